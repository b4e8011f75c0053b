"""Transparent sides in 2D: exact with corners, and the paper's approximate method."""

import numpy as np
import pytest
from truth import bump, gap, nodes, noise, random_scheme, side_of, simulate, unbounded

from lbmbc import AccuracyWarning, InputError
from lbmbc.analysis.reach import effective_reach
from lbmbc.lattice.faces import axis_sides, side_names
from lbmbc.schemes.builtin import d2q5, d2q9
from lbmbc.solver.caveats import warn_if_inexact
from lbmbc.solver.costs import make_plan

pytestmark = pytest.mark.filterwarnings("error")

SIDES = side_names(2)
GENERAL = side_of("transparent")

SCHEMES = {
    "d2q5": d2q5(1.99, (-0.3, 0.2), (0.5, 0.5)),
    "undamped d2q5": d2q5(2, (0.45, -0.05)),
    "d2q5 at rest": d2q5(0.8, (0, 0)),
    "d2q5 along y": d2q5(1.5, (0, -1)),
    "d2q9": d2q9(1.8, (-0.1, 0.05)).linearized(),
    "speed 2": random_scheme([[0, 0], [2, 1], [-1, 1], [0, -2], [-1, -1]], 0, conserved=2),
    "one-sided": random_scheme([[0, 0], [1, 0], [1, -1]], 0),
}


def channel(axis, side):
    return dict.fromkeys(SIDES, side_of("periodic")) | dict.fromkeys(axis_sides(axis), side)


def scalar(*order):
    return side_of("transparent", "scalar", order)


def relative_gap(scheme, initial, sides, steps, periodic=()):
    truth = unbounded(scheme, initial, steps, 1, periodic)
    return np.abs(simulate(scheme, initial, sides, steps) - truth).max() / np.abs(truth).max()


def pulse(count):
    x = nodes(-1.5, 1.5, count)
    return bump(np.hypot(x, x[:, None]))


@pytest.mark.parametrize("shape", [(5, 17), (17, 4)])
@pytest.mark.parametrize("case", SCHEMES)
def test_random_data_up_to_the_corners(case, shape):
    scheme = SCHEMES[case]
    steps = 70 // np.abs(scheme.velocities).max()
    assert relative_gap(scheme, noise(scheme, *shape), GENERAL, int(steps)) < 1e-12


@pytest.mark.parametrize("steps", [1, 2, 15, 16, 17, 31, 32, 33, 64])
def test_any_number_of_steps_on_four_nodes(steps):
    scheme = SCHEMES["d2q9"]
    assert relative_gap(scheme, noise(scheme, 2, 2), GENERAL, steps) < 1e-12


def test_strips_narrower_than_the_fastest_population_are_still_exact():
    scheme, sides, steps = d2q5(1.2, (0.3, 0.1), (0.3, 0.15)), dict.fromkeys(SIDES, GENERAL), 260
    assert max(map(max, make_plan(scheme, (9, 6), sides, steps).layout.hidden)) < 0.4 * steps
    assert gap(scheme, noise(scheme, 6, 9), sides, steps, 10) < 1e-12


@pytest.mark.parametrize("case", ["undamped d2q5", "d2q9", "speed 2"])
def test_nothing_outruns_the_estimated_reach(case):
    scheme, steps = SCHEMES[case], 600
    margin = np.abs(scheme.velocities).max() * steps
    initial = np.pad(noise(scheme, 1, 8), [(0, 0), (margin, margin), (0, 0)])
    field = np.abs(unbounded(scheme, initial, steps, steps, periodic=[0, 1])[-1]).max(axis=(0, 2))
    for sign in (-1, 1):
        reach = effective_reach(scheme, 1, sign, steps)(steps)
        assert reach < margin
        assert field[::sign][margin + reach :].max() < 1e-16


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("case", SCHEMES)
def test_a_periodic_channel_is_exact_without_hidden_nodes(case, axis):
    scheme, sides = SCHEMES[case], channel(axis, GENERAL)
    assert make_plan(scheme, (6, 7), sides, 150).layout.hidden == ((0, 0), (0, 0))
    assert relative_gap(scheme, noise(scheme, 7, 6), sides, 150, [1 - axis]) < 1e-12


@pytest.mark.parametrize("hidden", [["top"], ["left", "bottom"], list(SIDES)], ids=str)
def test_unbounded_sides_mix_with_transparent_ones(hidden):
    scheme = SCHEMES["d2q9"]
    sides = dict.fromkeys(SIDES, GENERAL) | dict.fromkeys(hidden, side_of("unbounded"))
    assert relative_gap(scheme, noise(scheme, 6, 9), sides, 66) < 1e-12


def test_a_nonlinear_d2q9_pulse_reflects_as_the_square_of_its_amplitude():
    scheme = d2q9(1.8, (0.1, 0.05))
    errors = [
        gap(scheme, scheme.moments({"rho": 1 + size * pulse(24)}), GENERAL, 50, 5)
        for size in (1e-2, 1e-3, 1e-4)
    ]
    assert np.log10(errors[:-1]) - np.log10(errors[1:]) == pytest.approx([2, 2], abs=0.01)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_scalar_method_has_its_order_in_the_tangential_wavenumber(order, axis):
    scheme, errors = d2q5(1.6, (0.3, -0.2), (0.5, 0.4)), []
    for period in (100, 200):
        u = np.outer(np.cos(2 * np.pi * np.arange(period) / period), bump(nodes(-1.5, 1.5, 9)))
        initial = scheme.moments({"u": u.T if axis else u})
        errors.append(gap(scheme, initial, channel(axis, scalar(order, order)), 40, 2, [1 - axis]))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.1)


def test_the_scalar_method_cannot_serve_d2q9():
    scheme = SCHEMES["d2q9"]
    with pytest.raises(InputError, match=r"3 populations leave.*`method: general`"):
        simulate(scheme, noise(scheme, 4, 4), scalar(1, 1), 1)


@pytest.mark.parametrize(
    ("sides", "words"),
    [
        (dict.fromkeys(SIDES, scalar(2, 2)), r"order \[2, 2\] can turn unstable"),
        (
            dict.fromkeys(SIDES, GENERAL) | {"top": side_of("extrapolation")},
            r"top \(extrapolation\)",
        ),
        (dict.fromkeys(SIDES, GENERAL) | {"left": scalar(1, 1)}, r"exact.*left \(scalar\)"),
    ],
)
def test_sides_that_are_warned_of(sides, words):
    scheme = SCHEMES["d2q5"]
    with pytest.warns(AccuracyWarning, match=words):
        warn_if_inexact(scheme, scheme.moments({"u": pulse(12)}), sides)


def test_sides_that_need_no_warning(recwarn):
    scheme = SCHEMES["d2q5"]
    rectangles = (dict.fromkeys(SIDES, side) for side in (GENERAL, scalar(2, 1), side_of("sponge")))
    duct = dict.fromkeys(SIDES, GENERAL) | dict.fromkeys(axis_sides(1), side_of("bounce_back"))
    for sides in (*rectangles, duct, channel(0, GENERAL), channel(1, scalar(2, 2))):
        warn_if_inexact(scheme, scheme.moments({"u": pulse(12)}), sides)
    assert not recwarn
