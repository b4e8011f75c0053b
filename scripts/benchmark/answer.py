"""Time to an answer: configs/cylinder.yaml, with Cd, St and rms Cl within 0.5% of a large box.

One box must serve at Re = 100 and at Re = 200, so errors that cancel in one flow do not win. Both
codes have the same mesh, wall and start, float64 and one thread. lbmbc's time is that of the whole
run, with its links and machine code on disk. Only the steps are timed for lbmpy.
"""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from lbmpy_peer import Edges, Lbmpy, Variant, index_list
from timing import CONFIGS, seconds, table

import lbmbc
from lbmbc.arrays import Array
from lbmbc.results.shedding import shedding
from lbmbc.schemes.builtin import d2q9

SPEED, DIAMETER, STEPS, REYNOLDS = 0.1, 20, 20_000, (100, 200)
_EVERY = 10
"""Steps between two readings of lbmpy's force: at least 100 a period."""


class Box(NamedTuple):
    """In diameters. `ahead` is from the inlet to the cylinder's centre."""

    length: float
    height: float
    ahead: float

    def __str__(self) -> str:
        return f"{self.length:g} × {self.height:g}"

    @property
    def centre(self) -> Array:
        return np.array([self.ahead, self.height / 2]) * DIAMETER - 0.5


class Answer(NamedTuple):
    values: Array  # (Reynolds numbers, 3): Cd, St and rms Cl
    seconds: float


Forces = Callable[[int], tuple[Array, float]]
"""From a Reynolds number to the force (readings, 2) over `STEPS` steps, and the seconds taken."""

REFERENCE, OURS = Box(30, 20, 10), Box(4.5, 3, 1.5)
_WIDE = {"type": "layer", "width": 120}
"""For the reference, which would otherwise share any bias of the default layer."""

TRIAL, *THEIRS = (Box(side, side, side / 2) for side in (20, 72, 80))
"""lbmpy's boxes. The largest takes over three minutes for each Reynolds number."""

EDGES = [
    Edges("outflow", "stream"),
    Edges("outflow", "outflow"),
    Edges("outflow", "density"),
    Edges("density", "stream"),
    Edges("density", "outflow"),
]
BEST = Edges("density", "outflow")
"""As `best_edges` finds. The free stream is always imposed ahead."""

_HEADER = ["Box, in diameters", "Cd", "St", "rms Cl", "Seconds"]


def time_to_an_answer() -> Iterator[str]:
    with redirect_stdout(sys.stderr):  # lbmpy's compiler talks
        _require_same_forces()
        _answer(partial(_our_forces, OURS))  # which fills the cache on disk
        ours = _answer(partial(_our_forces, OURS))
        theirs = {box: _answer(partial(_their_forces, box, BEST)) for box in THEIRS}
    truth = [" and ".join(f"{value:.4f}" for value in each) for each in _reference().values.T]
    yield f"The cylinder at Re = {REYNOLDS[0]} and {REYNOLDS[1]}, both runs together:"
    yield table(
        ["Code", *_HEADER],
        [
            ["lbmbc, the reference", str(REFERENCE), *truth, _reference().seconds],
            ["lbmbc", str(OURS), *_cells(ours)],
            *([f"lbmpy, {BEST}", str(box), *_cells(answer)] for box, answer in theirs.items()),
        ],
    )


def best_edges() -> Iterator[str]:
    with redirect_stdout(sys.stderr):
        answers = {edges: _answer(partial(_their_forces, TRIAL, edges)) for edges in EDGES}
    rows = [[str(edges), str(TRIAL), *_cells(answer)] for edges, answer in answers.items()]
    yield table(["lbmpy's edges", *_HEADER], rows)


@cache
def _reference() -> Answer:
    return _answer(partial(_our_forces, REFERENCE, boundary=_WIDE))


def _answer(forces: Forces) -> Answer:
    values, total, pressure = [], 0.0, SPEED**2 * DIAMETER / 2
    for force, took in map(forces, REYNOLDS):
        values.append([math.nan] * 3)
        if np.isfinite(force).all():
            found = shedding(STEPS / len(force) * np.arange(len(force)), force / pressure)
            strouhal = (found.frequency or math.nan) * DIAMETER / SPEED
            values[-1] = [found.mean[0], strouhal, found.rms[1]]
        total += took
    return Answer(np.array(values), total)


def _cells(answer: Answer) -> list[str | float]:
    errors = (answer.values / _reference().values - 1).T
    return [*(" and ".join(f"{error:+.2%}" for error in each) for each in errors), answer.seconds]


def _our_forces(box: Box, reynolds: int, **changes: Any) -> tuple[Array, float]:
    changes |= {"define": {"U": SPEED, "D": DIAMETER, "Re": reynolds, **box._asdict()}}
    results: list[lbmbc.Result] = []
    took = seconds(lambda: results.append(lbmbc.run(CONFIGS / "cylinder.yaml", changes)))
    with results[0] as result:
        return result.forces["cylinder"][1:], took


def _their_forces(box: Box, edges: Edges, reynolds: int, steps: int = STEPS) -> tuple[Array, float]:
    from lbmpy import boundaries

    scheme = d2q9(1 / (0.5 + 3 * SPEED * DIAMETER / reynolds), [SPEED, 0])
    shape = round(box.height * DIAMETER), round(box.length * DIAMETER)
    x, y = (np.indices(shape)[::-1] - box.centre[:, None, None]) / DIAMETER
    start = scheme.equilibrium(jy=SPEED / 2 * np.exp(-((x - 1.5) ** 2) - y**2))
    host = Lbmpy(scheme, start, False, Variant())
    handling = host.handling(edges, boundaries.UBB((SPEED, 0), density=1.0))

    def distances(data: Any, **_: Any) -> None:
        nodes = np.transpose([data.index_array[axis] - 1 for axis in "xy"])  # less the halo
        start, moves = nodes - box.centre, data.link_offsets()
        half, square = (start * moves).sum(axis=1), (moves**2).sum(axis=1)
        outside = (start**2).sum(axis=1) - DIAMETER**2 / 4
        data["q"] = (-half - np.sqrt(half**2 - square * outside)) / square

    wall = boundaries.NoSlipLinearBouzidi("cylinder", distances)
    x0, y0 = box.centre + 0.5
    handling.set_boundary(wall, mask_callback=lambda x, y: np.hypot(x - x0, y - y0) < DIAMETER / 2)
    handling.prepare()
    forces, took = [], 0.0
    for _ in range(steps // _EVERY):
        took += seconds(lambda: host.advance(_EVERY))
        forces.append(_exchanged(host, index_list(host, wall)))
    return np.array(forces), took


def _exchanged(host: Lbmpy, links: Any) -> Array:
    """The force of the next step. lbmpy's own routine would run all the boundaries once more."""
    from lbmpy.advanced_streaming import AccessPdfValues

    moves, array = np.array(host.stencil)[links["dir"]], host.data.cpu_arrays["f"]
    opposite = np.array([host.stencil.inverse_index(c) for c in host.stencil])[links["dir"]]

    def read(step: Any, way: str, populations: Array) -> Array:
        accesses = AccessPdfValues(host.stencil, host.pattern, step, way).accs
        places = np.array([[*map(int, (*a.offsets, *a.index))] for a in accesses])[populations]
        return np.asarray(array[links["x"] + places[:, 0], links["y"] + places[:, 1], places[:, 2]])

    share, left = links["q"], read(host.last, "out", links["dir"])
    near = 2 * share * left + (1 - 2 * share) * read(host.last.next(), "in", links["dir"])
    far = (left + (2 * share - 1) * read(host.last, "out", opposite)) / (2 * share)
    return np.asarray((left + np.where(share < 0.5, near, far)) @ moves)


def _require_same_forces() -> None:
    """Until the edges can be felt."""
    box, steps = Box(10, 10, 5), 8 * _EVERY
    theirs, _ = _their_forces(box, BEST, REYNOLDS[0], steps)
    ours, _ = _our_forces(box, REYNOLDS[0], time={"steps": steps + 1})
    if not (gap := np.abs(theirs - ours[_EVERY::_EVERY]).max()) < 1e-12:
        sys.exit(f"At the start, the two codes' forces differ by {gap:.1e}: not the same work.")
