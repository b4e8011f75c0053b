"""Telling whether a run has gone wrong in a layer, which the stored fields do not show."""

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import Layout
from lbmbc.solver.health import Fault

_SUDDEN = 30
"""A value this many times as large as the data, and as any at the last look, is a blow-up."""

_NEAR = 8
"""Nodes. What an overtaxed layer sends back can blow up this far inside the domain."""


class Lookout:
    """Looks at one population after each block, which costs far less than a step.

    A blow-up fills the lattice soon after it starts. So its place is that of the largest value at
    the look that first saw it.
    """

    def __init__(self, layout: Layout, sides: Sides, values: Array) -> None:
        self._layout, self._sides = layout, sides
        origins = (layout.origins[::-1, 0] - layout.shifts[0]).tolist()
        self._views = [layout.view(values, layout.stepped, origin) for origin in origins]
        self._sizes = np.empty(self._views[0].shape, values.dtype)
        self._place: tuple[int, ...] = ()  # an index into a view
        self._size, self._growing = np.inf, False

    def look(self, step: int, cause: float) -> bool:
        """Whether all is finite. `cause` is the size of the data."""
        sizes = np.abs(self._views[step & 1], out=self._sizes)
        place = np.unravel_index(sizes.argmax(), sizes.shape)  # or that of the first NaN
        size = float(sizes[place])
        if not self._growing and np.isfinite(size):
            self._place = tuple(map(int, place))
        elif not self._growing and (not self._place or np.isfinite(sizes[self._place])):
            # It came and overflowed between two looks, and has spread evenly from its start.
            middle = np.median(np.argwhere(~np.isfinite(sizes)), axis=0)
            self._place = tuple(map(int, middle))
        sudden = not size < _SUDDEN * max(self._size, cause)
        self._size, self._growing = size, sudden or (self._growing and size > self._size)
        return bool(np.isfinite(size))

    @property
    def node(self) -> tuple[int, ...]:
        """Where a blow-up began."""
        spans = self._layout.stepped
        return tuple(span[k] for k, span in zip(self._place[::-1], spans, strict=True))

    def fault(self, step: int) -> Fault | None:
        """Nothing, unless the trouble began in a layer or next to one."""
        layout, node = self._layout, self.node
        for where, reach in (("in", 0), ("next to", _NEAR)):
            names = []
            for name in (name for name, side in self._sides.items() if side.stretches):
                axis, sign = SIDES[name]
                depth = layout.nodes[axis] - 1 - node[axis] if sign > 0 else node[axis]
                names += [name] * (depth < min(reach, layout.nodes[axis] // _NEAR))
            if names:
                region = f"{where} the {' and '.join(names)} layer"
                return Fault(step, node, "the flow blew up", region)
        return None
