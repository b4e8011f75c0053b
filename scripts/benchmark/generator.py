"""Why the compiled backend writes LLVM's instructions, and not source code for numba.

The same sums that lbmbc compiles are written out as Python and given to numba, with every option
that helps it to vectorize. Both collide non-linear D2Q9 in place, on a lattice that fits the cache.
"""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from timing import best_seconds, table

from lbmbc.arrays import Array
from lbmbc.lattice import kernels, native
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.layout import opposites
from lbmbc.lattice.stepper import aligned_zeros
from lbmbc.lattice.sums import Sums
from lbmbc.schemes.builtin import d2q9

SCHEME = d2q9(1.7, [0.1, 0.05])
_PLANE, _CALLS = 4152, 200
_RUNS = {"Runs of 400 nodes": 400, "Runs of 40, as in a layer": 40}


def numba_source_against_ir() -> Iterator[str]:
    collision, swaps = Collision.sparse(SCHEME), opposites(SCHEME.velocities)
    origins = _PLANE * np.arange(SCHEME.q)
    started = perf_counter()
    source = _numba_kernel(collision, swaps)
    kernel, constants = kernels.collide(collision, kernels.Extras(), swaps, native.lanes())
    compiling, rows = perf_counter() - started, []
    for name, length in _RUNS.items():
        runs = np.arange(0, _PLANE - length, length + 8)[:, None] + [0, length]
        ours, theirs = (aligned_zeros(SCHEME.q * _PLANE) for _ in range(2))
        ours[:] = theirs[:] = np.random.default_rng(0).uniform(-1e-3, 1e-3, len(ours))
        offsets = np.tile(origins, 2)
        call = native.Call(
            kernel,
            values=ours,
            constants=constants,
            runs=runs,
            offsets=offsets,
            sizes=np.array([0, _PLANE]),  # nothing is prefetched
            shapes=None,
            signals=None,
        )
        codes = {
            "ir": partial(call, 0, len(runs), 0),
            "numba": partial(source, theirs, origins, runs),
        }
        for code in codes.values():
            code()
        assert np.abs(ours - theirs).max() < 1e-15
        best = best_seconds({key: partial(_repeat, code) for key, code in codes.items()}, rounds=9)
        rates = [_CALLS * len(runs) * length / best[key] / 1e6 for key in codes]
        rows.append([name, *rates, rates[1] / rates[0]])
    yield f"Million collisions a second. numba took {compiling:.1f} s to import and compile:"
    yield table(["Case", "llvmlite.ir", "numba source", "Ratio"], rows)


def _repeat(code: Callable[[], object]) -> None:
    for _ in range(_CALLS):
        code()


def _numba_kernel(collision: Collision, swaps: Array) -> Any:
    import numba
    import sympy

    q, body = SCHEME.q, []

    def written(matrix: Array, inputs: list[str], prefix: str) -> list[str]:
        sums, names = Sums.factored(matrix), list(inputs)
        for row in sums.shared + sums.results:
            names.append(f"{prefix}{len(names)}")
            body.append(f"{names[-1]} = " + " + ".join(f"{w!r}*{names[k]}" for k, w in row.items()))
        return names[-len(matrix) :]

    before = [f"f{i}" for i in range(q)]
    body += [f"f{i} = p{i}[n]" for i in range(q)]
    moments = written(collision.moments, before, "m")
    terms = [
        str(term)
        for term in collision.terms(sympy.symbols(moments), SCHEME.outside.conserved.tolist())
    ]
    body += [f"t{k} = {term}" for k, term in enumerate(terms)]
    matrix = np.hstack([collision.direct, collision.mixing, collision.nonlinear])
    after = written(matrix, [*before, *moments, *(f"t{k}" for k in range(len(terms)))], "r")
    body += [f"p{swap}[n] = {name}" for swap, name in zip(swaps, after, strict=True)]
    lines = ["def collide(values, origins, runs):", " for run in range(len(runs)):"]
    lines += [f"  p{i} = values[origins[{i}] + runs[run, 0] :]" for i in range(q)]
    lines += ["  for n in range(runs[run, 1] - runs[run, 0]):", *(f"   {line}" for line in body)]
    scope: dict[str, Any] = {}
    exec("\n".join(lines), scope)
    signature = "void(float64[::1], int64[::1], int64[:, ::1])"
    return numba.njit(signature, fastmath=True, error_model="numpy")(scope["collide"])
