"""The benchmark of the step itself, with nothing stored."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from importlib.util import find_spec
from itertools import product
from unittest import mock

import numpy as np
import peers
from lbmpy_peer import VARIANTS, periodic_lbmpy
from timing import BACKENDS, best_seconds, seconds, table

from lbmbc.arrays import Array, Precision
from lbmbc.boundaries.kinds import make_side
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d1q2, d2q5, d2q9, d3q19
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.lattice import Backend
from lbmbc.solver.simulation import Simulation

D1Q2, D2Q5, D2Q9 = d1q2(1.7, 0.5), d2q5(1.7, [0.2, 0.1]), d2q9(1.7, [0.1, 0.05])
D3Q19 = d3q19(1.7, [0.1, 0.05, 0.02])
CASES = {
    "D1Q2, 1,000": (D1Q2, (1000,)),
    "D2Q5, 300 × 200": (D2Q5, (200, 300)),
    "non-linear D2Q9, 2000²": (D2Q9, (2000, 2000)),
    "non-linear D3Q19, 160³": (D3Q19, (160, 160, 160)),
}
CODES = ("numpy", "numba", "pylbm numpy", "pylbm Cython", "lbmpy")
PRECISIONS: tuple[Precision, ...] = ("float64", "float32")

_BOX, _CHECKED_STEPS = (300, 400), 3
_TURN = 0.16
"""Seconds that a turn should last: a code with shorter turns would find quieter moments."""


def against_peers() -> Iterator[str]:
    if not (find_spec("pylbm") and find_spec("lbmpy")):
        sys.exit("The bulk section needs pylbm and lbmpy. Use `make bench`, which installs them.")
    with redirect_stdout(sys.stderr):  # the peers' compilers talk
        rates = {name: _rates(*case) for name, case in CASES.items()}
    yield "Million node updates a second, on a periodic lattice:"
    yield table(["Case", *CODES], [[name, *map(rate.get, CODES)] for name, rate in rates.items()])


def decayed_field() -> Iterator[str]:
    rows = []
    for backend, (precision, subnormal) in product(
        BACKENDS, zip(PRECISIONS, (1e-310, 1e-40), strict=True)
    ):
        fresh, decayed = (
            _simulation(
                D2Q5, _noise(D2Q5, (100, 100), size), "periodic", backend, precision=precision
            )
            for size in (1, subnormal)  # the second stays subnormal unless it is flushed
        )
        best = best_seconds({run: partial(run.advance, 1024) for run in (fresh, decayed)}, rounds=7)
        rows.append([backend, precision, best[decayed] / best[fresh]])
    yield "The time of a step of D2Q5 on 100² nodes, once they have decayed to subnormal numbers:"
    yield table(["Backend", "Precision", "Decayed / fresh"], rows)


def edges_and_obstacles() -> Iterator[str]:
    setups: dict[str, tuple[str, Contents | None]] = {
        "Periodic": ("periodic", None),
        "Sponge": ("sponge", None),
        "Layer": ("layer", None),
        "Layer and cylinder": ("layer", _cylinder()),
    }
    moments, rows, steps = _noise(D2Q9, _BOX, 1e-3), [], 32
    runs = {
        (backend, name): _simulation(D2Q9, moments, kind, backend, contents)
        for backend in BACKENDS
        for name, (kind, contents) in setups.items()
    }
    best = best_seconds({key: partial(run.advance, steps) for key, run in runs.items()}, rounds=9)
    for name in setups:
        _require_same(runs["numba", name].moments(), runs["numpy", name].moments(), name)
    for backend in BACKENDS:
        times = [1e6 * best[backend, name] / steps for name in setups]
        rows.append([backend, *times, times[2] / times[1]])
    yield "Microseconds a step of non-linear D2Q9 on 400 × 300 nodes, with edges 40 wide:"
    yield table(["Backend", *setups, "Layer / sponge"], rows)


def cores_and_precision() -> Iterator[str]:
    cases = {
        "D2Q9, 400 × 300, layer and cylinder": (D2Q9, _BOX, "layer", _cylinder(), 128),
        "D3Q19, 160³, periodic": (D3Q19, (160, 160, 160), "periodic", None, 16),
    }
    choices, rows = list(product(PRECISIONS, (1, os.cpu_count() or 1))), []
    for name, (scheme, shape, kind, contents, steps) in cases.items():
        moments, tasks = _noise(scheme, shape, 1e-3), {}
        for precision, threads in choices:
            with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(threads)):
                run = _simulation(scheme, moments, kind, "numba", contents, precision)
            tasks[precision, threads] = partial(run.advance, steps)
        best = best_seconds(tasks, rounds=7)
        rows.append([name, *(1e3 * best[choice] / steps for choice in choices)])
    yield "Milliseconds a step on numba, by precision and by the number of threads:"
    yield table(["Case", *(f"{precision}, {threads}" for precision, threads in choices)], rows)


def _cylinder() -> Contents:
    def level(points: Array) -> Array:
        return np.linalg.norm(points.T - [100, 150], axis=-1).T - 20

    return Contents({"cylinder": Obstacle(level(np.indices(_BOX)[::-1]) < 0, level)})


def _require_same(found: Array, expected: Array, case: str) -> None:
    if not (gap := np.abs(found - expected).max()) < 1e-13:
        sys.exit(f"{case} differs from lbmbc on numpy by {gap:.1e}: not the same work.")


def _noise(scheme: Scheme, shape: tuple[int, ...], size: float) -> Array:
    moments = size * np.random.default_rng(0).uniform(-1, 1, (scheme.q, *shape))
    return moments + scheme.outside.moments.reshape((-1,) + (1,) * len(shape))


def _simulation(
    scheme: Scheme,
    moments: Array,
    kind: str,
    backend: Backend,
    contents: Contents | None = None,
    precision: Precision = "float64",
) -> Simulation:
    sides = dict.fromkeys(side_names(scheme.dimension), make_side(kind))
    return Simulation(scheme, moments, sides, 100_000, backend, contents, precision=precision)


def _ours(scheme: Scheme, moments: Array, backend: Backend) -> peers.Peer:
    simulation = _simulation(scheme, moments, "periodic", backend)
    return peers.Peer(simulation.advance, lambda: simulation.moments()[list(scheme.conserved)])


def _rates(scheme: Scheme, shape: tuple[int, ...]) -> dict[str, float]:
    """Million node updates a second for each code, at its best where it has variants."""
    moments = _noise(scheme, shape, 1e-3)
    populations = np.tensordot(scheme.inverse, moments, 1)
    codes: dict[str, peers.Peer] = {name: _ours(scheme, moments, name) for name in BACKENDS}
    if scheme.dimension < 3:
        codes["pylbm numpy"] = peers.pylbm_numpy(scheme, populations)
        codes["pylbm Cython"] = peers.pylbm_cython(scheme, populations)
    if not scheme.linear:
        codes |= {f"lbmpy/{each}": periodic_lbmpy(scheme, populations, each) for each in VARIANTS}
    for code in codes.values():
        code.advance(_CHECKED_STEPS)
    expected = codes["numpy"].conserved()
    for name, code in codes.items():
        _require_same(code.conserved(), expected, f"{name} on {scheme.name}")

    steppers = {name: code.advance for name, code in codes.items()}
    counts = {name: _steps_per_turn(advance) for name, advance in steppers.items()}
    counts["numba"] = max(16, counts["numba"])  # whole tiles
    best = best_seconds({name: partial(steppers[name], counts[name]) for name in counts}, rounds=5)
    rates: dict[str, float] = {}
    for name, count in counts.items():
        family = name.split("/")[0]
        rates[family] = max(rates.get(family, 0), math.prod(shape) * count / best[name] / 1e6)
    return rates


def _steps_per_turn(advance: Callable[[int], None]) -> int:
    steps = 2  # even, since in-place streaming alternates between two kernels
    while seconds(partial(advance, steps)) < _TURN / 2:
        steps *= 2
    return steps
