"""Obstacles and sources against a periodic lattice that has them in plain lines."""

import numpy as np
import pytest
from truth import noise, plain_equilibrium, side_of

from lbmbc.boundaries.walls import WallVelocity
from lbmbc.interior.contents import Contents, Obstacle, Source
from lbmbc.lattice import compiled
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver.simulation import Simulation

D2Q9 = builtin.d2q9(1.6, [0.08, -0.03])
D3Q19 = builtin.d3q19(1.6, [0.05, -0.03, 0.02])
STEPS = 37


@pytest.fixture(params=["numpy", "numba", "tiled"])
def backend(request, monkeypatch):
    if request.param != "tiled":
        return request.param
    for name in ("_SMALL", "_SLAB", "_VALUES_PER_THREAD"):
        monkeypatch.setattr(compiled, name, 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    return "numba"


def start(scheme, shape):
    return (scheme.outside.moments + 0.01 * noise(scheme, *shape).T).T


def collided(scheme, f):
    m = np.tensordot(scheme.moment_matrix, f, 1)
    m += (scheme.rates * (plain_equilibrium(scheme, m) - m).T).T
    return np.tensordot(scheme.inverse, m, 1)


def shifted(field, move):
    return np.roll(field, move[::-1], range(len(move)))


def run(scheme, initial, backend, contents=None, sides=None):
    sides = dict.fromkeys(side_names(scheme.dimension), side_of("periodic")) | (sides or {})
    simulation = Simulation(scheme, initial, sides, STEPS, backend, contents)
    for steps in (1, 20, STEPS - 21):
        simulation.advance(steps)
    return simulation.moments(), simulation.readings()


@pytest.mark.parametrize("curved", [True, False], ids=["interpolated", "mask"])
@pytest.mark.parametrize(("scheme", "shape"), [(D2Q9, (40, 13)), (D3Q19, (24, 11, 12))])
def test_a_ball_and_the_force_on_it(scheme, shape, curved, backend):
    centre, radius = np.array([5.3, 5.1, 9.6][: scheme.dimension]), 2.7
    offsets = (np.indices(shape)[::-1].T - centre).T
    solid = (offsets**2).sum(axis=0) < radius**2
    initial = start(scheme, shape)
    f, forces = np.tensordot(scheme.inverse, initial, 1), []
    for _ in range(STEPS):
        after = collided(scheme, f)
        f = np.array([shifted(each, c) for each, c in zip(after, scheme.velocities, strict=True)])
        links = []
        for i, c in enumerate(scheme.velocities):
            back, link = (scheme.velocities == -c).all(1).argmax(), ~solid & shifted(solid, -c)
            along, distance = c @ offsets[:, link], (offsets[:, link] ** 2).sum(0) - radius**2
            share = (-along - np.sqrt(along**2 - c @ c * distance)) / (c @ c) if curved else 0.5
            near = 2 * share * after[i][link] + (1 - 2 * share) * shifted(after[i], c)[link]
            far = (after[i][link] + (2 * share - 1) * after[back][link]) / (2 * share)
            f[back][link] = np.where(share < 0.5, near, far)
            links.append((c, after[i][link], back, link))
        loss = np.concatenate([left - f[back][link] for _, left, back, link in links]).mean()
        for _, _, back, link in links:
            f[back][link] += loss
        forces.append(sum(c * (left + f[back][link]).sum() for c, left, back, link in links))
        f[:, solid] = (scheme.outside.populations)[:, None]

    def level(points):
        return np.linalg.norm(points.T - centre, axis=1) - radius

    contents = Contents({"ball": Obstacle(solid, level if curved else None)})
    moments, readings = run(scheme, initial, backend, contents)
    assert np.abs(moments - np.tensordot(scheme.moment_matrix, f, 1)).max() < 1e-13
    assert np.abs(readings.forces["ball"][1:] - forces).max() < 1e-13
    assert readings.steps.tolist() == list(range(STEPS + 1))


@pytest.mark.parametrize("varying", [False, True], ids=["separable", "varying"])
def test_sources(varying, backend):
    scheme, shape = D2Q9, (40, 21)
    y, x = np.indices(shape)
    spot, force = 1e-3 * ((x == 4) & (abs(y - 30) < 2)), 1e-4 * np.cos(y / 5)
    patch = 1e-3 * (np.hypot(x - 5, y - 29) < 3)
    sources = [Source(0, spot, lambda n: np.sin(n / 3)), Source(1, force)]
    if varying:
        sources.append(Source(2, patch, varying=lambda n, nodes: np.sin(nodes[0] - n / 4)))

    def half(n):
        added = [spot * np.sin(n / 3), force, varying * patch * np.sin(x - n / 4)]
        return np.tensordot(scheme.inverse @ scheme.jacobian, added, 1) / 2

    initial = start(scheme, shape)
    f = np.tensordot(scheme.inverse, initial, 1)
    for n in range(STEPS):
        after = collided(scheme, f) + half(n)
        f = np.array([shifted(each, c) for each, c in zip(after, scheme.velocities, strict=True)])
        f += half(n + 1)
    moments, _ = run(scheme, initial, backend, Contents(sources=sources))
    assert np.abs(moments - np.tensordot(scheme.moment_matrix, f, 1)).max() < 1e-14


@pytest.mark.parametrize("flow", [[0, 0], [0.05, 0]], ids=["still", "mean flow"])
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_lid_over_a_wall_at_rest_gives_couette_flow(flow, backend):
    scheme, height = builtin.d2q9(1.0, flow), 8

    def sliding(times, points):
        return np.broadcast_to([[0.02], [0]], (len(times), *points.shape))

    sides = dict.fromkeys(side_names(2), side_of("periodic"))
    sides |= {
        "bottom": side_of("wall"),
        "top": side_of("wall", velocity=WallVelocity(sliding, True)),
    }
    initial = np.tile(scheme.outside.moments[:, None, None], (1, height, 3))
    simulation = Simulation(scheme, initial, sides, 2000, backend)
    simulation.advance(2000)
    line = 0.02 * (np.arange(height) + 0.5) / height
    assert np.abs(simulation.moments()[1].T - line).max() < 1e-13


@pytest.mark.parametrize("kind", ["layer", "transparent", "sponge", "unbounded"])
@pytest.mark.parametrize("stop", [1, 20, 33])
def test_a_restored_run_goes_on_bit_for_bit(kind, stop, backend):
    scheme, shape = D2Q9.linearized(), (30, 13)
    y, x = np.indices(shape)
    contents = Contents(
        {"post": Obstacle(np.hypot(x - 6, y - 9) < 3)},
        [Source(0, 1e-3 * (x + y == 20), lambda n: np.sin(n / 3))],
    )
    sides = dict.fromkeys(side_names(2), side_of(kind, width=12))
    whole, first, second = (
        Simulation(scheme, start(scheme, shape), sides, 70, backend, contents) for _ in range(3)
    )
    whole.advance(70)
    first.advance(stop)
    second.restore({name: values.copy() for name, values in first.state().items()})
    second.advance(70 - stop)
    assert np.array_equal(second.moments(), whole.moments())
    rest, everything = second.readings(), whole.readings()
    assert np.array_equal(rest.forces["post"], everything.forces["post"][stop + 1 :])
