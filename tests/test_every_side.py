"""What holds for every kind of side. A new entry of `KINDS` is tested here as it is."""

from dataclasses import replace

import numpy as np
import pytest
from truth import noise, random_scheme, shipped_scheme, simulate

from lbmbc import InputError
from lbmbc.boundaries.kinds import KINDS, make_side, options_of
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import axis_sides, side_names
from lbmbc.lattice.stages import Stage
from lbmbc.schemes.builtin import d2q9, d3q19
from lbmbc.solver.lattice import Lattice
from lbmbc.solver.simulation import Simulation

BACKENDS = ["numpy", "numba"]
WITHOUT_A_RULE = [kind for kind in KINDS if "entering" not in options_of(kind)]
every_kind = pytest.mark.parametrize("kind", WITHOUT_A_RULE)


def narrow(kind):
    return make_side(kind, **({"width": 12} if "width" in options_of(kind) else {}))


def disturbed(scheme, shape, size=0.01):
    return (scheme.outside.moments + size * noise(scheme, *shape).T).T


def case(kind, size=0.01):
    """A scheme that this kind serves, its initial field, and the sides."""
    one_d = kind == "anti_bounce_back"
    scheme = shipped_scheme("shallow_water_nonlinear") if one_d else d2q9(1.6, (0, 0))
    initial = disturbed(scheme, (6, 7)[: scheme.dimension], size)
    return scheme, initial, dict.fromkeys(side_names(scheme.dimension), narrow(kind))


@every_kind
def test_the_state_outside_stays_as_it_is(kind):
    scheme, initial, sides = case(kind, size=0)
    assert np.abs(simulate(scheme, initial, sides, 20) - initial).max() < 1e-15


@every_kind
def test_the_backends_agree(kind):
    ours, theirs = (simulate(*case(kind), 20, 5, backend) for backend in BACKENDS)
    assert np.abs(ours - theirs).max() < 1e-14


@every_kind
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_run_resumes_bit_for_bit(kind, backend):
    whole, resumed = (Simulation(*case(kind), 50, backend) for _ in range(2))
    whole.advance(17)
    resumed.restore(whole.state())
    for simulation in (whole, resumed):
        simulation.advance(33)
    assert np.array_equal(whole.moments(), resumed.moments())


@pytest.mark.parametrize("kind", [kind for kind in KINDS if KINDS[kind].closed])
def test_a_closed_box_keeps_its_mass(kind):
    rows = simulate(*case(kind), 60, 20)
    assert np.ptp(rows[:, 0].sum(axis=(1, 2))) < 1e-13


def mirrored(scheme, moments, axis):
    """The field with its mirror image before it along this axis."""
    turned = scheme.velocities * np.where(np.arange(scheme.dimension) == axis, -1, 1)
    images = (scheme.velocities[:, None] == turned).all(axis=2).argmax(axis=1)
    image = np.flip(np.tensordot(scheme.inverse, moments, 1)[images], -1 - axis)
    return np.concatenate([np.tensordot(scheme.moment_matrix, image, 1), moments], -1 - axis)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("kind", sorted({*WITHOUT_A_RULE} - {"anti_bounce_back", "transparent"}))
def test_slip_is_half_of_a_mirrored_run(kind, axis, backend):
    scheme = d2q9(1.6, np.roll([0, 0.05], axis))
    low, high = axis_sides(axis)
    sides = dict.fromkeys(side_names(2), narrow(kind)) | {high: make_side("extrapolation")}
    if kind == "layer":  # its links must not depend on the size of the box
        sides = {name: replace(s, width=4) if s.stretches else s for name, s in sides.items()}
    initial = disturbed(scheme, (6, 7))
    half = simulate(scheme, initial, sides | {low: make_side("slip")}, 15, 15, backend)[-1]
    both = simulate(scheme, mirrored(scheme, initial, axis), sides | {low: sides[high]}, 15, 15)
    assert np.abs(mirrored(scheme, half, axis) - both[-1]).max() < 1e-14


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "scheme",
    [d3q19(1.7, (0, 0, 0)), shipped_scheme("custom_d1q5", parameters={"C": 0, "T": 0.75})],
    ids=["3D", "speed 2"],
)
def test_a_box_of_mirrors_is_a_part_of_a_periodic_one(scheme, backend):
    initial = disturbed(scheme, (5, 4, 3)[: scheme.dimension])
    part = simulate(scheme, initial, make_side("slip"), 12, 12, backend)[-1]
    for axis in range(scheme.dimension):
        initial, part = mirrored(scheme, initial, axis), mirrored(scheme, part, axis)
    assert np.abs(simulate(scheme, initial, make_side("periodic"), 12, 12)[-1] - part).max() < 1e-14


def test_slip_needs_mirror_images():
    scheme = random_scheme([[1, 1], [-1, -1], [0, 0]], 0)
    with pytest.raises(InputError, match="a mirror image for every velocity"):
        simulate(scheme, noise(scheme, 4, 4), make_side("slip"), 1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("when", ["departing", "arriving"])
def test_a_stage_without_a_kernel_still_runs(when, backend):
    steps = []

    class Counting(Stage):
        def apply(self, values, step):
            steps.append(step)

    def adapt(program):
        return replace(program, **{when: [*getattr(program, when), Counting()]})

    scheme, _, sides = case("periodic")
    Lattice(scheme, (7, 6), sides, 10, backend, Contents(), adapt).advance(10)
    assert steps == list(range(10))
