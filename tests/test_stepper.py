"""The bulk step of both backends, against the plain lattice."""

import tracemalloc

import numpy as np
import pytest
from truth import noise, plain_step, random_scheme, side_of

from lbmbc.lattice import numpy_stepper as stepper
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver.simulation import Simulation

SCHEMES = {
    "d1q2": builtin.d1q2(1.7, 0.5),
    "d1q2 at omega 1": builtin.d1q2(1, 1),
    "d1q3": builtin.d1q3(0.25),
    "shallow water": builtin.d1q3_shallow_water(1.5, 3, 0.7, 1, 4),
    "vectorial water": builtin.d1q2_shallow_water(1.5, 3, 2.1, 1, 5),
    "speeds up to 3": random_scheme([0, 1, -1, 3, -2], seed=1, conserved=2),
    "d2q5": builtin.d2q5(1.7, [0.3, -0.2]),
    "d2q9": builtin.d2q9(1.7, [0.1, 0.07]),
    "linear d2q9": builtin.d2q9(1.7, [0.1, 0.07]).linearized(),
    "knight's moves": random_scheme([[0, 0], [2, 1], [-1, 2], [-2, -1], [1, -2]], seed=2),
    "d3q19": builtin.d3q19(1.7, [0.1, 0.07, -0.03]),
    "lopsided in 3D": random_scheme([[0, 0, 0], [1, 0, 2], [-1, 1, 0], [0, -2, -1]], seed=4),
}
every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
both_backends = pytest.mark.parametrize("backend", ["numpy", "numba"])


def start(scheme, shape, kind, steps, backend, size=0.01):
    shape = shape[-scheme.dimension :]
    initial = (scheme.outside.moments + size * noise(scheme, *shape).T).T
    sides = dict.fromkeys(side_names(scheme.dimension), side_of(kind))
    return Simulation(scheme, initial, sides, steps, backend)


@every_scheme
@both_backends
@pytest.mark.parametrize("length", [3, 7, 8, 9, 37])  # around the width of a vector
def test_steps_equal_the_plain_lattice(scheme, backend, length, monkeypatch):
    monkeypatch.setattr(stepper, "_SCRATCH", 100)  # several parts, even on so small a lattice
    simulation = start(scheme, (4, 5, length), "periodic", 20, backend)
    populations = np.tensordot(scheme.inverse, simulation.moments(), 1)
    for steps in (1, 2, 17):
        simulation.advance(steps)
        for _ in range(steps):
            populations = plain_step(scheme, populations)
        expected = np.tensordot(scheme.moment_matrix, populations, 1)
        assert np.abs(simulation.moments() - expected).max() < 1e-13 * np.abs(expected).max()


@every_scheme
@both_backends
def test_the_reference_state_stays_exactly_at_rest(scheme, backend):
    simulation = start(scheme, (4, 5, 21), "dirichlet", 10, backend, size=0)
    simulation.advance(10)
    assert (scheme.outside.moments == simulation.moments().T).all()


@every_scheme
def test_the_sparse_collision_equals_the_dense_one(scheme):
    dense, sparse = Collision.dense(scheme), Collision.sparse(scheme)
    assert np.abs(sparse.direct + sparse.mixing @ sparse.moments - dense.direct).max() < 1e-14
    assert np.abs(sparse.nonlinear - dense.nonlinear).max(initial=0) < 1e-14


@every_scheme
def test_numpy_steps_allocate_no_arrays(scheme):
    shape = [(60_000,), (200, 300), (30, 40, 50)][scheme.dimension - 1]
    simulation = start(scheme, shape, "periodic", 100, "numpy")
    simulation.advance(2)
    tracemalloc.start()
    try:
        simulation.advance(20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8000  # a few Python objects: one row of the scratch array is 30 kB or more


@both_backends
@pytest.mark.parametrize("scheme", [builtin.d1q2(1, 0.2), builtin.d2q5(1, [0.2, 0.1])])
def test_a_decayed_field_is_zeroed_before_it_turns_subnormal(scheme, backend):
    simulation = start(scheme, (12, 12), "periodic", 1025, backend, size=1e-290)
    simulation.advance(1)
    assert simulation.moments().any()  # and the scheme conserves their sum
    simulation.advance(1024)
    assert not simulation.moments().any()


@both_backends
def test_an_unstable_run_stops_early(backend):
    simulation = start(builtin.d1q2(1.9, 3), (50,), "periodic", 100_000, backend)
    simulation.advance(100_000)
    assert simulation.diverged
    assert simulation.step <= 1024
