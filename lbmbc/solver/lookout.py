"""Telling whether a run has gone wrong in a layer, which the stored fields do not show."""

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import Layout
from lbmbc.solver.health import Fault

_SUDDEN = 30
"""A value this many times as large as the data, and as any at the last look, is a blow-up."""


class Lookout:
    """Looks at one population after each block, which costs far less than a step.

    A blow-up fills the lattice soon after it starts. So its place is that of the largest value at
    the last look that had a finite one, and it is in a layer if that node is.
    """

    def __init__(self, layout: Layout, sides: Sides, values: Array) -> None:
        self._layout, self._sides = layout, sides
        origins = (layout.origins[::-1, 0] - layout.shifts[0]).tolist()
        self._views = [layout.view(values, layout.stepped, origin) for origin in origins]
        self._node: tuple[int, ...] = ()
        self._size, self._settled = np.inf, False

    def look(self, step: int, cause: float) -> bool:
        """Whether all is finite. `cause` is the size of the data."""
        sizes = np.abs(self._views[step & 1])
        index = sizes.argmax()  # or that of the first NaN
        size = float(sizes.flat[index])
        if not self._settled:
            if not np.isfinite(size):  # its front has moved from the start at one speed
                lost = np.argwhere(~np.isfinite(sizes))
                known = self._node and not np.isfinite(sizes[self._index(self._node)])
                place = None if known else np.median(lost, axis=0).astype(int)
            else:
                place = np.array(np.unravel_index(index, sizes.shape))
            if place is not None:
                spans = zip(place[::-1].tolist(), self._layout.stepped, strict=True)
                self._node = tuple(span[k] for k, span in spans)
        self._settled = not size < _SUDDEN * max(self._size, cause) or (self._settled and size > self._size)
        self._size = size
        return bool(np.isfinite(size))

    def fault(self, step: int, reason: str) -> Fault | None:
        """With this reason, if the trouble began in a layer."""
        names = [
            name
            for name, side in self._sides.items()
            for axis, sign in [SIDES[name]]
            if side.stretches and self._node
            if (self._node[axis] >= self._layout.nodes[axis] if sign > 0 else self._node[axis] < 0)
        ]
        return Fault(step, self._node, reason, f"in the {' and '.join(names)} layer") if names else None

    def _index(self, node: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(k - span.start for k, span in zip(node, self._layout.stepped, strict=True))[::-1]
