"""The lattice beyond a domain whose inside somebody else steps."""

from dataclasses import replace
from typing import cast

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.program import Program
from lbmbc.lattice.stages import Assignment, State
from lbmbc.solver.lattice import Backend, Lattice


class Hollow:
    """Takes the populations that leave the domain at each step, and returns those that enter.

    Both are deviations from the reference state. `leaving` and `entering` index them in an array
    (q, [z,] [y,] x), after the collision and after the streaming. Transparent sides are exact for
    `steps` steps. A layer runs for any number, and `steps` may then be None.
    """

    leaving: tuple[Indices, ...]
    entering: tuple[Indices, ...]

    def __init__(self, beyond: Beyond, backend: Backend = "auto") -> None:
        scheme, nodes, sides, steps, outside, _ = beyond
        self.leaving, self.entering = (
            crossing_values(way * scheme.velocities, nodes, sides, beyond.solid) for way in (1, -1)
        )
        self._lattice = Lattice(
            scheme, nodes, sides, steps, backend, beyond.contents, self._hollowed, outside
        )
        layout = self._lattice.layout
        self.backend = cast(Backend, self._lattice.backend.name)
        self._used = _used_places(layout)
        self._sources = layout.addresses(
            layout.arriving(self.entering[0], np.array(self.entering[:0:-1]))
        )

    def step(self, left: Array) -> Array:
        """Take what leaves in this step, and return what enters as a new array."""
        parity = self._lattice.step & 1
        assert self._left.offsets is not None
        np.take(left, self._left.order, out=self._left.offsets[0], mode="clip")
        self._lattice.advance(1)
        return np.asarray(self._lattice.backend.values.take(self._sources[parity]))

    def state(self) -> State:
        """Copies of the arrays to go on from, without the domain's inside, which stays zero."""
        state = self._lattice.state()
        values = state.pop("values").reshape(-1, len(self._used)).compress(self._used, axis=1)
        return {name: array.copy() for name, array in state.items()} | {"values": values}

    def restore(self, state: State) -> None:
        """From the state of an outside that was made with the same arguments and backend."""
        values = self._lattice.backend.values
        values.reshape(-1, len(self._used))[:, self._used] = state["values"]
        self._lattice.restore(state | {"values": values})

    def _hollowed(self, program: Program) -> Program:
        """Without the domain's nodes, whose place a stage takes that writes what leaves them."""
        layout = program.layout
        layout.view(program.active, layout.domain)[...] = False
        slots = layout.slot(self.leaving[0], self.leaving[:0:-1])
        nothing = np.zeros((0, len(slots)), dtype=np.intp)
        self._left = Assignment(
            layout, slots, nothing, None, np.zeros(len(slots)), rows=layout.row(slots)
        )
        return replace(program, departing=[self._left, *program.departing])


def _used_places(layout: Layout) -> Array:
    """A plane, false where no stage writes: a value lies up to one move from its node."""
    used, rim = np.ones(layout.plane, dtype=bool), 2 * layout.halo
    if min(layout.nodes) > 2 * rim:
        layout.view(used, [range(rim, count - rim) for count in layout.nodes])[...] = False
    return used


def crossing_values(
    moves: Indices, nodes: tuple[int, ...], sides: Sides, solid: Array | None = None
) -> tuple[Indices, ...]:
    """An index into (q, [z,] [y,] x): the values that these moves take through an open side.

    A value that crosses a wall too is the wall's, and a solid node has none. For those that enter,
    reverse the velocities.
    """
    through, stopped = np.zeros((2, len(moves), *nodes[::-1]), dtype=bool)
    for name, side in sides.items():
        if side.turns_back or not side.closed:
            axis, sign = SIDES[name]
            inward = np.moveaxis(stopped if side.closed else through, -1 - axis, 1)[:, ::-sign]
            for population, speed in enumerate(sign * moves[:, axis]):
                inward[population, : max(0, speed)] = True
    return np.nonzero(through & ~(stopped if solid is None else stopped | solid))
