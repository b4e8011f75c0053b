"""The conditions without memory, against their definitions and what they conserve."""

import numpy as np
import pytest
from truth import bounded, bump, gap, nodes, noise, random_scheme, shipped_scheme, side_of, simulate

from lbmbc import InputError
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d1q2, d1q3, d2q5, d2q9

pytestmark = pytest.mark.filterwarnings("error")

KINDS = ["dirichlet", "extrapolation", "sponge", "transparent", "unbounded", "bounce_back"]


def gap_to_definition(scheme, shape, sides, steps):
    initial = noise(scheme, *shape)
    truth = bounded(scheme, initial, sides, steps)
    return np.abs(simulate(scheme, initial, sides, steps, steps)[-1] - truth).max()


@pytest.mark.parametrize("left", KINDS)
@pytest.mark.parametrize("right", KINDS)
def test_every_pair_of_sides_in_1d(left, right):
    sides = {"left": side_of(left, width=3, strength=0.8), "right": side_of(right, width=5)}
    assert gap_to_definition(d1q3(0.25), [6], sides, 30) < 1e-13


@pytest.mark.parametrize("kind", [*KINDS[:3], "periodic"])
@pytest.mark.parametrize("velocities", [[0, 3, -2, 1], [-1, -2]], ids=str)
def test_speeds_above_1(kind, velocities):
    sides = dict.fromkeys(["left", "right"], side_of(kind, width=2))
    for count in (3, 40):
        assert gap_to_definition(random_scheme(velocities, 0), [count], sides, 9) < 1e-13


@pytest.mark.parametrize("seed", range(60))
def test_random_mixes_of_sides_in_2d(seed):
    rng = np.random.default_rng(seed)
    wide = random_scheme([[0, 0], [1, -2], [2, 1], [-2, -1], [-1, 0]], seed)
    scheme = [d2q9(1.7, (0.1, -0.05)).linearized(), d2q5(1.5, (-0.3, 0.2)), wide][seed % 3]
    kinds = rng.choice(KINDS[:-1] if scheme is wide else KINDS, 4).tolist()
    if seed % 4 < 2:
        kinds[2 * (seed % 4) : 2 * (seed % 4) + 2] = ["periodic"] * 2
    sides = {name: side_of(kind, width=3) for name, kind in zip(side_names(2), kinds, strict=True)}
    shape = rng.integers(2 if "periodic" in kinds else 3, 8, 2)
    assert gap_to_definition(scheme, shape, sides, 12) < 1e-13


def test_a_wall_is_a_mirror_half_a_cell_outside():
    scheme = shipped_scheme("custom_d1q5", parameters={"C": 0, "T": 0.75})
    initial = noise(scheme, 7)
    mirrored = np.hstack([initial, initial[:, ::-1] * [[1], [-1], [1], [-1], [1]]])
    ring = simulate(scheme, mirrored, side_of("periodic"), 50)
    assert (
        np.abs(simulate(scheme, initial, side_of("bounce_back"), 50) - ring[..., :7]).max() < 1e-13
    )


@pytest.mark.parametrize("kind", ["bounce_back", "periodic"])
@pytest.mark.parametrize(
    "scheme",
    [
        d2q9(1.5, (0, 0)),
        random_scheme([[2, 2], [-2, -2], [2, -1], [-2, 1], [0, 1], [0, -1]], 0),
        shipped_scheme("euler"),
    ],
    ids=lambda scheme: scheme.name,
)
def test_closed_boxes_keep_their_mass(scheme, kind):
    initial = (scheme.outside.moments + noise(scheme, *(5, 6)[: scheme.dimension]).T / 100).T
    rows = simulate(scheme, initial, side_of(kind), 60, 20)
    assert np.ptp(rows[:, 0].reshape(len(rows), -1).sum(axis=1)) < 1e-13


def test_anti_bounce_back_follows_the_papers_formula():
    scheme = shipped_scheme("shallow_water")  # ū = 1/2, c = 1, λ = 2
    initial = noise(scheme, 6)
    rest, right, left = scheme.collide(scheme.inverse @ initial)
    h, hu, _ = initial
    flux = 0.75 * h + hu
    from_left = -left[0] + (flux[0] + 2 * (-0.5 * h[0] - hu[0])) / 4
    from_right = -right[-1] + (flux[-1] + 2 * (-1.5 * h[-1] + hu[-1])) / 4
    expected = scheme.moment_matrix @ [rest, [from_left, *right[:-1]], [*left[1:], from_right]]
    stepped = simulate(scheme, initial, side_of("anti_bounce_back"), 1)[1]
    assert stepped == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("kind", [*KINDS, "anti_bounce_back", "periodic"])
def test_a_nonlinear_scheme_stays_at_its_reference_state(kind):
    scheme = shipped_scheme("shallow_water_nonlinear")
    initial = scheme.moments({"h": np.ones(8)})
    assert np.abs(simulate(scheme, initial, side_of(kind), 50) - initial).max() < 1e-14


def test_the_sponge_beats_extrapolation_and_gains_with_its_width():
    scheme = shipped_scheme("shallow_water")
    initial = scheme.moments({"h": bump(nodes(-2, 2, 150))})
    sides = [side_of("extrapolation"), side_of("sponge", width=10), side_of("sponge")]
    kinetic, thin, default = (gap(scheme, initial, side, 500, 5) for side in sides)
    assert default < thin / 3
    assert default < kinetic / 10


@pytest.mark.parametrize(
    ("scheme", "kind", "words"),
    [
        (d1q2(1, 0), "anti_bounce_back", "d1q3_shallow_water alone"),
        (random_scheme([0, 1, -2], 0), "bounce_back", "an opposite for every velocity"),
    ],
)
def test_a_condition_that_does_not_fit_the_scheme(scheme, kind, words):
    with pytest.raises(InputError, match=words):
        simulate(scheme, noise(scheme, 5), side_of(kind), 1)
