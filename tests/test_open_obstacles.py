"""Obstacles that reach a side, against a larger lattice that holds what lies beyond it."""

import numpy as np
import pytest
from truth import noise, side_of

from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver.simulation import Simulation

D2Q9 = builtin.d2q9(1.6, [0, 0]).linearized()
STEPS = 12
BACKENDS = pytest.mark.parametrize("backend", ["numpy", "numba"])


def body(level, shape):
    return Obstacle(level(np.indices(shape)[::-1]) < 0, level)


def run(deviation, obstacle, backend, default, **kinds):
    sides = {name: side_of(kinds.get(name, default)) for name in side_names(2)}
    initial = D2Q9.outside.moments[:, None, None] + deviation
    simulation = Simulation(D2Q9, initial, sides, STEPS, backend, Contents({"body": obstacle}))
    simulation.advance(STEPS)
    return simulation.moments(), simulation.readings().forces["body"]


def slope(points):
    return points[1] - 2.3 - 0.37 * points[0]


@BACKENDS
def test_the_ground_goes_on_outward_with_its_last_section(backend):
    shape, pad = (12, 14), STEPS
    deviation = 0.01 * noise(D2Q9, *shape)

    def carried(points):
        return slope([np.clip(points[0] - pad, 0, 13), np.clip(points[1] - pad, 0, 11)])

    padded = np.pad(deviation, [(0, 0), (pad, pad), (pad, pad)])
    truth, _ = run(padded, body(carried, padded.shape[1:]), "numpy", "dirichlet")
    moments, _ = run(deviation, body(slope, shape), backend, "unbounded")
    assert np.abs(moments - truth[:, pad:-pad, pad:-pad]).max() < 1e-14


@BACKENDS
@pytest.mark.parametrize("ends", ["extrapolation", "periodic"])
def test_a_floor_bears_the_force_of_its_section_at_each_node(ends, backend):
    floor = body(lambda points: points[1] - 2.3, (9, 7))
    profile = np.zeros((9, 9, 1))
    profile[1] = 0.01 * noise(D2Q9, 9, 1)[1]
    walls = {"bottom": "wall", "top": "wall"}
    thin, force = run(profile, floor.section("right"), backend, "periodic", **walls)
    moments, total = run(np.tile(profile, 7), floor, backend, ends, **walls)
    assert np.abs(moments - thin).max() < 1e-14
    assert np.abs(total - 7 * force).max() < 1e-14 < 1e-4 < np.abs(force).max()


@BACKENDS
def test_half_a_body_on_a_mirror_is_the_whole(backend):
    def disc(points):
        return np.hypot(points[0] - 6.2, points[1] - 7.5) - 3.3

    half = 0.01 * noise(D2Q9, 8, 14)
    flip = [(D2Q9.velocities == [cx, -cy]).all(axis=1).argmax() for cx, cy in D2Q9.velocities]
    mirror = D2Q9.moment_matrix @ D2Q9.inverse[flip]
    whole = np.concatenate([half, np.tensordot(mirror, half, 1)[:, ::-1]], axis=1)
    truth, total = run(whole, body(disc, (16, 14)), "numpy", "wall")
    moments, force = run(half, body(disc, (8, 14)), backend, "wall", top="slip")
    assert np.abs(moments - truth[:, :8]).max() < 1e-14
    assert np.abs(2 * force - total)[:, 0].max() < 1e-14
