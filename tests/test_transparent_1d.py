"""Transparent sides against the unbounded lattice, for the scalar schemes in 1D."""

import numpy as np
import pytest
from truth import bump, gap, nodes, noise, side_of, simulate, unbounded

from lbmbc import AccuracyWarning, InputError
from lbmbc.schemes.builtin import d1q2, d1q3
from lbmbc.solver.caveats import warn_if_inexact

pytestmark = pytest.mark.filterwarnings("error")

GENERAL, SCALAR, SYSTEMIC = (side_of("transparent", m) for m in ("general", "scalar", "systemic"))

STABLE_RANGE = [
    *((omega, c) for omega in (0.3, 1, 1.5, 1.99) for c in (-1, -0.4, 0, 5 / 6, 1)),
    *((2, c) for c in (-0.99, -0.4, 0, 0.01, 5 / 6)),
    *((2 / (1 + abs(c)) + offset, c) for c in (5 / 6, -0.4) for offset in (-1e-9, 0, 1e-9)),
]


def inner_noise(scheme, count):
    return np.pad(noise(scheme, count - 2), [(0, 0), (1, 1)])


@pytest.mark.parametrize(("omega", "courant"), STABLE_RANGE)
def test_d1q2_in_its_whole_stable_range(omega, courant):
    scheme = d1q2(omega, courant)
    assert gap(scheme, noise(scheme, 30), GENERAL, 600, 5) < 1e-12
    initial = inner_noise(scheme, 30)
    truth = unbounded(scheme, initial, 600, 5)
    for side in (SCALAR, SYSTEMIC):
        assert np.abs(simulate(scheme, initial, side, 600, 5) - truth).max() < 1e-12


@pytest.mark.parametrize("courant", [-0.49, 0, 0.25])
def test_d1q3(courant):
    scheme = d1q3(courant)
    assert gap(scheme, noise(scheme, 30), GENERAL, 1200, 5) < 1e-12
    assert gap(scheme, inner_noise(scheme, 30), SCALAR, 1200, 5) < 1e-12


@pytest.mark.parametrize("steps", [1, 2, 3, 511, 512, 513, 1023, 1024, 1025, 2048, 2049])
def test_any_number_of_steps_on_two_nodes(steps):
    scheme = d1q2(2, 0.3)
    assert gap(scheme, noise(scheme, 2), GENERAL, steps) < 1e-12


@pytest.mark.parametrize(
    ("left", "right"),
    [(SCALAR, GENERAL), (side_of("unbounded"), SYSTEMIC), (side_of("unbounded"),) * 2],
)
def test_unequal_sides(left, right):
    scheme = d1q2(2, -0.6)
    assert gap(scheme, inner_noise(scheme, 9), {"left": left, "right": right}, 1100, 4) < 1e-12


@pytest.mark.parametrize("side", [SCALAR, SYSTEMIC], ids=lambda side: side.method)
@pytest.mark.parametrize(("name", "node"), [("left", 0), ("right", -1)])
def test_a_datum_on_the_edge_breaks_the_papers_methods_with_a_warning(side, name, node):
    scheme, sides = d1q2(1.5, 0.2), dict.fromkeys(["left", "right"], side)
    initial = inner_noise(scheme, 10)
    warn_if_inexact(scheme, initial, sides)
    initial[0, node] = 1
    warn_if_inexact(scheme, initial, dict.fromkeys(sides, GENERAL))
    with pytest.warns(AccuracyWarning, match=f"{name} edge.*`method: general`"):
        warn_if_inexact(scheme, initial, sides)
    assert gap(scheme, initial, sides, 20) > 0.01


def test_the_systemic_method_is_for_d1q2():
    with pytest.raises(InputError, match=r"d1q2 alone.*`method: general`"):
        simulate(d1q3(0.25), np.zeros((3, 5)), SYSTEMIC, 1)


def test_hidden_nodes_replace_a_kernel_that_grows():
    scheme = d1q2(2.5, 0.5)
    initial = noise(scheme, 10)
    with pytest.warns(AccuracyWarning, match="Hidden nodes"):
        rows = simulate(scheme, initial, GENERAL, 200, 200)
    truth = unbounded(scheme, initial, 200, 200)
    assert np.abs(rows - truth).max() < 1e-12 * np.abs(truth).max()


@pytest.mark.parametrize(("omega", "order"), [(0.8, 1), (1.5, 1), (2, 2)])
def test_d1q2_converges_while_the_pulse_crosses_the_edge(omega, order):
    scheme, errors = d1q2(omega, 5 / 6), []
    for cells in (1000, 2000):
        x, steps = nodes(-1, 1, cells - 1), 3 * cells // 5  # until t = 1, when half has left
        u = simulate(scheme, scheme.moments({"u": bump(x)}), GENERAL, steps, steps)[-1, 0]
        errors.append(np.abs(u - bump(x - 1)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)
