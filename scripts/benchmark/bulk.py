"""The benchmark of the step itself, with nothing stored."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from importlib.util import find_spec
from unittest import mock

import numpy as np
import peers
from lbmpy_peer import VARIANTS, periodic_lbmpy
from timing import BACKENDS, best_seconds, seconds, table

from lbmbc.arrays import Array
from lbmbc.boundaries.kinds import make_side
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d1q2, d2q5, d2q9, d3q19
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.lattice import Backend
from lbmbc.solver.simulation import Simulation

D1Q2, D2Q5, D2Q9 = d1q2(1.7, 0.5), d2q5(1.7, [0.2, 0.1]), d2q9(1.7, [0.1, 0.05])
CASES = {
    "D1Q2, 1,000": (D1Q2, (1000,)),
    "D1Q2, 100,000": (D1Q2, (100_000,)),
    "D2Q5, 300×200": (D2Q5, (200, 300)),
    "D2Q5, 2000²": (D2Q5, (2000, 2000)),
    "linear D2Q9, 2000²": (D2Q9.linearized(), (2000, 2000)),
    "non-linear D2Q9, 2000²": (D2Q9, (2000, 2000)),
    "non-linear D3Q19, 160³": (d3q19(1.7, [0.1, 0.05, 0.02]), (160, 160, 160)),
}
CODES = ("numpy", "numba", "numba, all cores", "copy", "pylbm numpy", "pylbm Cython", "lbmpy")
RATIOS = (
    ("numpy", "pylbm numpy"),
    ("numba", "pylbm Cython"),
    ("numba", "lbmpy"),
    ("numba", "copy"),
    ("numba, all cores", "numba"),
)

_CHECKED_STEPS = 3
_TURN = 0.16
"""Seconds that a turn should last: a code with shorter turns would find quieter moments."""


def against_peers() -> Iterator[str]:
    if not (find_spec("pylbm") and find_spec("lbmpy")):
        sys.exit("The bulk section needs pylbm and lbmpy. Use `make bench`, which installs them.")
    with redirect_stdout(sys.stderr):  # the peers' compilers talk
        rates = {name: _rates(*case) for name, case in CASES.items()}
    yield "Million node updates a second, on a periodic lattice:"
    yield table(["Case", *CODES], [[name, *map(rate.get, CODES)] for name, rate in rates.items()])
    yield table(
        ["Case", *(f"{ours} / {theirs}" for ours, theirs in RATIOS)],
        [
            [name, *(rate[a] / rate[b] if b in rate else None for a, b in RATIOS)]
            for name, rate in rates.items()
        ],
    )


def decayed_field() -> Iterator[str]:
    rows = []
    for name, scheme, shape in (("D1Q2, 1,000", D1Q2, (1000,)), ("D2Q5, 100²", D2Q5, (100, 100))):
        for backend in BACKENDS:
            fresh, decayed = (
                _simulation(scheme, _noise(scheme, shape, size), "periodic", backend)
                for size in (1, 1e-310)  # the second is subnormal, and stays so unless flushed
            )
            tasks = {run: partial(run.advance, 1024) for run in (fresh, decayed)}
            best = best_seconds(tasks, rounds=15)
            rows.append([name, backend, best[decayed] / best[fresh]])
    yield "The time of a step on a field that has decayed to subnormal numbers:"
    yield table(["Case", "Backend", "Decayed / fresh"], rows)


def edges_and_obstacles() -> Iterator[str]:
    shape, centre = (300, 400), np.array([100, 150])

    def level(points: Array) -> Array:
        return np.linalg.norm(points.T - centre, axis=-1).T - 20

    cylinder = Contents({"cylinder": Obstacle(level(np.indices(shape)[::-1]) < 0, level)})
    setups: dict[str, tuple[str, Contents | None]] = {
        "Periodic": ("periodic", None),
        "Sponge": ("sponge", None),
        "Layer": ("layer", None),
        "Layer and obstacle": ("layer", cylinder),
    }
    moments, rows, steps = _noise(D2Q9, shape, 1e-3), [], 64
    runs = {
        (backend, name): _simulation(D2Q9, moments, kind, backend, contents)
        for backend in BACKENDS
        for name, (kind, contents) in setups.items()
    }
    best = best_seconds({key: partial(run.advance, steps) for key, run in runs.items()}, rounds=9)
    for name in setups:
        _require_same(runs["numba", name].moments(), runs["numpy", name].moments(), name)
    for backend in BACKENDS:
        _, sponge, layer, obstacle = times = [1e6 * best[backend, name] / steps for name in setups]
        rows.append([backend, *times, layer / sponge, obstacle / layer])
    yield "Microseconds a step of non-linear D2Q9 on 400×300 nodes, with edges 40 wide:"
    yield table(["Backend", *setups, "Layer / sponge", "With obstacle / without"], rows)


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
) -> Simulation:
    sides = dict.fromkeys(side_names(scheme.dimension), make_side(kind))
    return Simulation(scheme, moments, sides, 100_000, backend, contents)


def _ours(scheme: Scheme, moments: Array, backend: Backend, threads: int = 1) -> peers.Peer:
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(threads)):
        simulation = _simulation(scheme, moments, "periodic", backend)
    return peers.Peer(simulation.advance, lambda: simulation.moments()[list(scheme.conserved)])


def _copier(populations: Array) -> Callable[[int], None]:
    """As many values as a step reads and writes, with no arithmetic."""
    arrays = [populations.copy(), populations.copy()]

    def advance(steps: int) -> None:
        for _ in range(steps):
            np.copyto(*arrays)
            arrays.reverse()

    return advance


def _rates(scheme: Scheme, shape: tuple[int, ...]) -> dict[str, float]:
    """Million node updates a second for each code, at its best where it has variants."""
    moments = _noise(scheme, shape, 1e-3)
    populations = np.tensordot(scheme.inverse, moments, 1)
    codes = {
        "numpy": _ours(scheme, moments, "numpy"),
        "numba": _ours(scheme, moments, "numba"),
        "numba, all cores": _ours(scheme, moments, "numba", os.cpu_count() or 1),
    }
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

    steppers = {name: code.advance for name, code in codes.items()} | {"copy": _copier(populations)}
    counts = {name: _steps_per_turn(advance) for name, advance in steppers.items()}
    counts |= {name: max(16, counts[name]) for name in counts if "numba" in name}  # whole tiles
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
