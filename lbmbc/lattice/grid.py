"""Where the nodes are."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array

_MOST_NODES = 1e18
"""Keeps the count of an absurdly long axis finite, for the memory check to refuse."""


class Grid(NamedTuple):
    """Node j = 0, 1, … of an axis lies at origin[axis] + (first + j) · dx.

    Tuples run over x, y, z.
    """

    origin: tuple[float, ...]
    nodes: tuple[int, ...]
    dx: float
    first: int = 1  # 1 where the origin is a ghost node, and 0 where it is the first node

    @classmethod
    def covering(
        cls, bounds: Sequence[tuple[float, float]], points: int, periodic: Sequence[bool]
    ) -> "Grid":
        """`points` nodes along x. An open axis ends in ghosts; a periodic one's ends coincide.

        The other axes take the same spacing, so they meet their upper bounds only roughly.
        """
        width, *lengths = (high - low for low, high in bounds)
        dx = width / (points if periodic[0] else points + 1)
        counts = [
            round(min(length / dx if wraps else points * length / width, _MOST_NODES))
            for length, wraps in zip(lengths, periodic[1:], strict=True)
        ]
        return cls(tuple(low for low, _ in bounds), (points, *counts), dx)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a field: ([z,] [y,] x)."""
        return self.nodes[::-1]

    @property
    def axes(self) -> dict[str, Array]:
        """The coordinates along each axis, by name."""
        return self.coordinates([np.arange(count) for count in self.nodes])

    def coordinates(self, points: Iterable[ArrayLike]) -> dict[str, Array]:
        """x, y, z of points (dimension, ...) that count nodes from the first one."""
        names = "xyz"[: len(self.nodes)]
        return {
            name: low + self.dx * (self.first + np.asarray(index))
            for name, low, index in zip(names, self.origin, points, strict=True)
        }

    def point(self, position: Sequence[float]) -> Array:
        """The reverse of `coordinates`, for one position."""
        return np.asarray(np.subtract(position, self.origin) / self.dx - self.first)

    def spanning(self) -> dict[str, Array]:
        """x, y, z of all nodes, as thin arrays that broadcast to a field."""
        return self.coordinates(np.indices(self.shape, sparse=True)[::-1])
