"""Time to an answer: the cylinder at Re = 100, in the smallest box that gives Cd and St to 1%.

Both codes have the same nodes across the cylinder, Bouzidi's wall, the same start and one thread.
Only the steps are timed for lbmpy, and the whole run for lbmbc, with the design of its layer.

lbmpy has the free stream upstream. It tries each of `EDGES` in its first box, and takes the best on
to the larger ones. Its inlet raises Cd and St, and its sides lower them, so a smaller box of the
right shape can hit the answer too. `FITTED` is the smallest that we found by trial.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import numpy as np
from lbmpy_peer import Lbmpy, Variant
from timing import seconds, table

from lbmbc.arrays import Array
from lbmbc.boundaries.kinds import make_side
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.results.shedding import shedding
from lbmbc.schemes.builtin import d2q9
from lbmbc.solver.simulation import Simulation

SPEED, DIAMETER, STEPS = 0.1, 20, 20_000
SCHEME = d2q9(1 / (0.5 + 3 * SPEED * DIAMETER / 100), [SPEED, 0])
_EVERY = 20
"""Steps between two readings of lbmpy's force: about 60 a period."""


class Box(NamedTuple):
    """In diameters. `ahead` is from the inlet to the cylinder's centre."""

    length: float
    height: float
    ahead: float

    def __str__(self) -> str:
        return f"{self.length:g} × {self.height:g}, {self.ahead:g}"

    @property
    def centre(self) -> Array:
        return np.array([self.ahead, self.height / 2]) * DIAMETER - 0.5

    @property
    def offsets(self) -> Array:
        """x and y of each node, from the centre."""
        shape = round(self.height * DIAMETER), round(self.length * DIAMETER)
        return np.indices(shape)[::-1] - self.centre[:, None, None]

    def initial(self) -> Array:
        """The free stream, and a sideways kick in the wake."""
        x, y = self.offsets / DIAMETER
        kick = SPEED / 2 * np.exp(-((x - 1.5) ** 2) - y**2)
        return SCHEME.equilibria(np.array([np.ones_like(x), np.full_like(x, SPEED), kick]))


class Answer(NamedTuple):
    drag: float
    strouhal: float
    seconds: float


REFERENCE = Box(30, 20, 10)
OURS = [Box(3, 2, 1), Box(4.5, 3, 1.5), Box(8, 4, 2), Box(15, 10, 5)]
THEIRS = [Box(side, side, side / 2) for side in (20, 30, 36, 44, 60)]
FITTED = Box(20, 8, 7)

EDGES = [
    ("outflow", "stream"),
    ("outflow", "outflow"),
    ("outflow", "density"),
    ("density", "stream"),
    ("density", "outflow"),
]
"""Downstream and beside: lbmpy's `ExtrapolationOutflow`, `FixedDensity`, or `UBB` of the stream."""


def time_to_an_answer() -> Iterator[str]:
    nearer = FITTED._replace(ahead=FITTED.ahead - 1)
    with redirect_stdout(sys.stderr):
        _require_same_forces()
        truth, rows, needed = _lbmbc(REFERENCE), [], []
        rows.append(["lbmbc, the reference", str(REFERENCE), *_cells(truth, truth)])
        first = {edges: _lbmpy(THEIRS[0], edges) for edges in EDGES}
        best = min(first, key=lambda edges: _miss(first[edges], truth, norm=2))
        for edges, answer in first.items():
            print(THEIRS[0], *edges, *_cells(answer, truth))
        ladders = {
            "lbmbc": ((box, _lbmbc(box)) for box in OURS),
            "lbmpy, {} behind and {} beside".format(*best): (
                (box, first[best] if box == THEIRS[0] else _lbmpy(box, best)) for box in THEIRS
            ),
        }
        for name, ladder in ladders.items():
            for box, answer in ladder:
                rows.append([name, str(box), *_cells(answer, truth)])
                if within := _miss(answer, truth) < 0.01:
                    break
            needed.append((answer.seconds, within))
        fitted, moved = (_lbmpy(box, best) for box in (FITTED, nearer))
        rows.append(["lbmpy, a box fitted to the answer", str(FITTED), *_cells(fitted, truth)])
        rows.append(["lbmpy, with the cylinder moved", str(nearer), *_cells(moved, truth)])
    (ours, arrived), (theirs, also) = needed
    yield f"The cylinder at Re = 100, {DIAMETER} nodes across, for {STEPS:,} steps:"
    yield table(["Code", "Box, and room ahead, in diameters", "Cd", "St", "Seconds"], rows)
    if arrived:
        bound = "" if also else "more than "
        yield (
            f"To within 1%, lbmpy takes {bound}{theirs / ours:.1f} times as long as lbmbc in a "
            f"square box, and {fitted.seconds / ours:.1f} times in the fitted one."
        )


def _errors(answer: Answer, truth: Answer) -> Array:
    return np.divide(answer[:2], truth[:2]) - 1


def _miss(answer: Answer, truth: Answer, norm: float = math.inf) -> float:
    return float(np.nan_to_num(np.linalg.norm(_errors(answer, truth), norm), nan=math.inf))


def _cells(answer: Answer, truth: Answer) -> list[str | float]:
    pairs = zip(answer[:2], _errors(answer, truth), strict=True)
    return [*(f"{value:.4f} ({error:+.1%})" for value, error in pairs), answer.seconds]


def _answer(forces: Array, every: int, took: float) -> Answer:
    found = shedding(every * np.arange(len(forces)), forces)
    drag = 2 * found.mean[0] / SPEED**2 / DIAMETER
    return Answer(drag, (found.frequency or math.nan) * DIAMETER / SPEED, took)


def _our_forces(box: Box, kind: str, steps: int) -> Array:
    def level(points: Array) -> Array:
        return np.linalg.norm(points.T - box.centre, axis=1) - DIAMETER / 2

    contents = Contents({"cylinder": Obstacle(np.hypot(*box.offsets) < DIAMETER / 2, level)})
    sides = dict.fromkeys(side_names(2), make_side(kind))
    simulation = Simulation(SCHEME, box.initial(), sides, steps, "numba", contents)
    simulation.advance(steps)
    return simulation.readings().forces["cylinder"][1:]


def _lbmbc(box: Box) -> Answer:
    forces: list[Array] = []
    took = seconds(lambda: forces.append(_our_forces(box, "layer", STEPS)))
    return _answer(forces[0], 1, took)


def _their_forces(box: Box, steps: int, edges: tuple[str, str] | None) -> tuple[Array, float]:
    """Every few steps, and the seconds that the steps took. With no `edges`, it is periodic."""
    from lbmpy import boundaries
    from pystencils import make_slice

    host = Lbmpy(SCHEME, np.tensordot(SCHEME.inverse, box.initial(), 1), not edges, Variant())
    method, pattern = host.method, host.pattern
    handling = boundaries.LatticeBoltzmannBoundaryHandling(method, host.data, "f", pattern)

    def condition(kind: str, normal: tuple[int, int]) -> Any:
        if kind == "outflow":
            return boundaries.ExtrapolationOutflow(
                normal, method, streaming_pattern=pattern, zeroth_timestep=host.last
            )
        if kind == "density":
            return boundaries.FixedDensity(1.0)
        return boundaries.UBB((SPEED, 0), density=1.0)

    if edges:
        behind, beside = edges
        handling.set_boundary(condition(behind, (1, 0)), make_slice[-1, :])
        handling.set_boundary(condition(beside, (0, -1)), make_slice[:, 0])
        handling.set_boundary(condition(beside, (0, 1)), make_slice[:, -1])
        handling.set_boundary(condition("stream", (-1, 0)), make_slice[0, :])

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
    host.edges.append(handling)
    forces, took = [], 0.0
    for _ in range(steps // _EVERY):
        took += seconds(lambda: host.advance(_EVERY))
        forces.append(_exchanged(host, handling, wall))
    return np.array(forces), took


def _exchanged(host: Lbmpy, handling: Any, wall: Any) -> Array:
    """The force of the next step. lbmpy's own routine would run all the boundaries once more."""
    from lbmpy.advanced_streaming import AccessPdfValues

    (block,) = host.data.iterate(ghost_layers=1)
    links = block["boundary_handlingIndexArrays"].boundary_object_to_index_list[wall]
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


def _lbmpy(box: Box, edges: tuple[str, str]) -> Answer:
    forces, took = _their_forces(box, STEPS, edges)
    return _answer(forces, _EVERY, took)


def _require_same_forces() -> None:
    box, steps = OURS[1], 10 * _EVERY
    theirs, _ = _their_forces(box, steps, None)
    ours = _our_forces(box, "periodic", steps + 1)[_EVERY::_EVERY]
    if not (gap := np.abs(theirs - ours).max()) < 1e-12:
        sys.exit(
            f"In a periodic box, the two codes' forces differ by {gap:.1e}: not the same work."
        )
