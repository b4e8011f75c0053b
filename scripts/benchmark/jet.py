"""Time to an answer: configs/flows/jet.yaml, with its last momentum within 1% of a large box.

The error is the largest over the config's own box, as a share of the slot's top speed. A box of
scale s is s times as long and as high. The terms of the contest are those of answer.py.
"""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import cache
from typing import Any

import numpy as np
from lbmpy_peer import Edges, Lbmpy, Variant, index_list
from timing import CONFIGS, seconds, table

import lbmbc
from lbmbc.arrays import Array
from lbmbc.schemes.builtin import d2q9

SPEED, SLOT, REYNOLDS, STEPS, BOUND = 0.08, 6, 100, 18_000, 0.01
LENGTH, HEIGHT = 30 * SLOT, 12 * SLOT
SCHEME = d2q9(1 / (0.5 + 3 * SPEED * SLOT / REYNOLDS), [0, 0])

REFERENCE, THEIRS = 5, (1, 1.5, 2, 3)
"""Scales. lbmpy tries all of `EDGES` in each of its boxes, until one is within the bound."""

EDGES = [Edges(a, b) for a in ("density", "outflow") for b in ("density", "outflow", "wall")]

_RAMP, _RAMP_ENDS = 200, 8000


def time_to_an_answer() -> Iterator[str]:
    with redirect_stdout(sys.stderr):
        if not (gap := np.abs(_ours(1, 24)[0] - _theirs(1, EDGES[0], 24)[0]).max()) < 1e-12:
            sys.exit(f"At the start, the two codes' jets differ by {gap:.1e}: not the same work.")
        _ours(1)  # which fills the cache on disk
        rows = [["lbmbc, the reference", *_cells(REFERENCE, _reference())]]
        rows.append(["lbmbc", *_cells(1, _ours(1))])
        for scale in THEIRS:
            answers = {edges: _theirs(scale, edges) for edges in EDGES}
            errors = {edges: _error(momentum) for edges, (momentum, _) in answers.items()}
            best = min(errors, key=errors.__getitem__)
            rows.append([f"lbmpy, {best}", *_cells(scale, answers[best])])
            if errors[best] < BOUND:
                break
    yield f"The slot jet, after {STEPS:,} steps:"
    yield table(["Code", "Nodes", "Error", "Seconds"], rows)


@cache
def _reference() -> tuple[Array, float]:
    return _ours(REFERENCE)


def _error(momentum: Array) -> float:
    largest = np.hypot(*(momentum - _reference()[0])).max()
    return float(np.nan_to_num(largest, nan=np.inf) / (1.5 * SPEED))


def _cells(scale: float, answer: tuple[Array, float]) -> list[str | float]:
    return [f"{scale * LENGTH:g} × {scale * HEIGHT:g}", f"{_error(answer[0]):.2%}", answer[1]]


def _own_box(field: Array) -> Array:
    margin = (field.shape[1] - HEIGHT) // 2
    return field[:, margin : margin + HEIGHT, :LENGTH]


def _ours(scale: int, steps: int = STEPS) -> tuple[Array, float]:
    mesh = {"nodes": [scale * LENGTH, scale * HEIGHT], "origin": [0.5, 0.5 - scale * HEIGHT / 2]}
    changes, results = {"mesh": mesh, "time": {"steps": steps}}, list[lbmbc.Result]()
    took = seconds(lambda: results.append(lbmbc.run(CONFIGS / "flows/jet.yaml", changes)))
    with results[0] as result:
        return _own_box(np.array([result.read(name, -1) for name in ("jx", "jy")])), took


def _theirs(scale: float, edges: Edges, steps: int = STEPS) -> tuple[Array, float]:
    from lbmpy import boundaries

    def profile(data: Any, **_: Any) -> None:
        nodes = data.index_array["y"] - 0.5 - scale * HEIGHT / 2  # the index counts the halo
        y = nodes + data.link_offsets()[:, 1] / 2
        data["vel_0"], data["vel_1"] = np.maximum(0, 1.5 * SPEED * (1 - (2 * y / SLOT) ** 2)), 0

    start = SCHEME.equilibrium(rho=np.ones((round(scale * HEIGHT), round(scale * LENGTH))))
    host = Lbmpy(SCHEME, start, False, Variant())
    inlet = boundaries.UBB(profile, density=1.0, dim=2)
    host.handling(edges, inlet).prepare()
    speeds = index_list(host, inlet)["vel_0"]
    full, took, ramped = speeds.copy(), 0.0, min(steps, _RAMP_ENDS)
    for step in range(ramped):
        speeds[:] = full * (1 - np.exp(-(step + 0.5) / _RAMP))
        took += seconds(lambda: host.advance(1))
    took += seconds(lambda: host.advance(steps - ramped))
    return _own_box(host.conserved()[1:]), took
