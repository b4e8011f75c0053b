"""Where the nodes are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array


class Grid(NamedTuple):
    """Node j = 1 … nodes[axis] lies at origin[axis] + j · dx. Tuples run over x, then y."""

    origin: tuple[float, ...]
    nodes: tuple[int, ...]
    dx: float

    @classmethod
    def covering(
        cls, bounds: Sequence[tuple[float, float]], points: int, periodic: Sequence[bool]
    ) -> "Grid":
        """`points` nodes along x. An open axis ends in ghosts; a periodic one's ends coincide."""
        width, *heights = (high - low for low, high in bounds)
        dx = width / (points if periodic[0] else points + 1)
        rows = [
            round(min(height / dx if periodic[1] else points * height / width, 1e18))
            for height in heights
        ]
        return cls(tuple(low for low, _ in bounds), (points, *rows), dx)

    @property
    def axes(self) -> dict[str, Array]:
        """The coordinates along each axis, by name."""
        return {
            name: low + self.dx * np.arange(1, count + 1)
            for name, low, count in zip("xy", self.origin, self.nodes, strict=False)
        }
