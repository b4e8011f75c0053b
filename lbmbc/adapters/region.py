"""The box that a host's fluid fills."""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.faces import SIDES, side_names


class Region(NamedTuple):
    """`box` holds one slice of the host's fields for each axis, in their order ([z,] [y,] x)."""

    box: tuple[slice, ...]
    closed: dict[str, str]  # the sides left to the host: "periodic", "bounce_back" or "slip"

    @property
    def nodes(self) -> tuple[int, ...]:
        """Along x, y, z."""
        return tuple(part.stop - part.start for part in reversed(self.box))

    @property
    def open(self) -> list[str]:
        return [name for name in side_names(len(self.box)) if name not in self.closed]

    def layers(self, side: str, inside: int, outside: int) -> tuple[slice, ...]:
        """The last `inside` layers of nodes at a side, and the first `outside` beyond it."""
        axis, sign = SIDES[side]
        box = list(self.box)
        start, stop = box[-1 - axis].start, box[-1 - axis].stop
        ends = (stop - inside, stop + outside) if sign > 0 else (start - outside, start + inside)
        box[-1 - axis] = slice(*ends)
        return tuple(box)

    def edge(self, solid: Array) -> tuple[Indices, ...]:
        """An index into the host's fields: the last fluid nodes of all open sides."""
        marked = np.zeros(solid.shape, dtype=bool)
        for side in self.open:
            marked[self.layers(side, 1, 0)] = True
        return np.nonzero(marked & ~solid)
