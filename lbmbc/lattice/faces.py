"""The sides of a box: their names, and their nodes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.layout import Box, Layout, points

SIDES = {
    "left": (0, -1),
    "right": (0, 1),
    "bottom": (1, -1),
    "top": (1, 1),
    "back": (2, -1),
    "front": (2, 1),
}
"""The axis and the outward direction of each side."""


def side_names(dimension: int) -> list[str]:
    if not 1 <= dimension <= len(SIDES) // 2:
        raise ValueError(f"Sides have names in 1 to {len(SIDES) // 2} dimensions, not {dimension}.")
    return list(SIDES)[: 2 * dimension]


def axis_sides(axis: int) -> list[str]:
    """The low side and the high side of an axis."""
    return side_names(axis + 1)[-2:]


def cut(field: Array, names: Collection[str]) -> Array:
    """A field's values at the last nodes before all these sides, with as many axes as before."""
    for axis, sign in map(SIDES.__getitem__, names):
        field = field.take([-1 if sign > 0 else 0], axis=-1 - axis)
    return field


def reaches(field: Array, name: str) -> bool:
    """Whether a field has more than half of its largest size at that side."""
    return bool(np.abs(cut(field, [name])).max() > np.abs(field).max() / 2)


@dataclass(frozen=True)
class Face:
    """One side of a box. Depth 0 is its last node, 1 the one before, and -1 the first beyond."""

    layout: Layout
    axis: int
    sign: int
    box: Box

    @property
    def tangents(self) -> list[int]:
        """The axes along the face."""
        return [axis for axis in self.layout.axes if axis != self.axis]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a field on the face: () in 1D."""
        return tuple(len(self.box[axis]) for axis in reversed(self.tangents))

    def nodes(self, depth: ArrayLike) -> Indices:
        """(dimension, *depth.shape, nodes of the face), the last in the order of a field."""
        span = self.box[self.axis]
        last = span[-1:] if self.sign > 0 else span[:1]
        outermost = points([last if axis == self.axis else s for axis, s in enumerate(self.box)])
        inward = -self.sign * (np.array(self.layout.axes) == self.axis)
        moves = np.multiply.outer(inward, depth)[..., None]
        return np.asarray(moves + np.expand_dims(outermost, tuple(range(1, moves.ndim - 1))))

    def slots(self, population: Indices, depth: Indices) -> Indices:
        """(values, nodes of the face), for values given by their population and depth."""
        return self.layout.slot(population[:, None], self.nodes(depth))
