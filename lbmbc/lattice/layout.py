"""Where each population of each node sits in the flat array of a lattice.

Three numbers locate a value:

- the *place* of a node counts through one plane, which has room for every node and ghost;
- the *slot* population · plane + place names that population as it leaves that node's collision;
- the *address* is where the array holds a slot. It alternates between even and odd steps.

With two arrays, even steps write the first q planes and odd steps the other q. In place, there are
only q planes (the AA pattern of Bailey et al., 2009): an even step leaves each population at its
own node, in the plane of its opposite, and an odd step at the node that it moves to, in its own
plane. Either way a collision writes exactly the addresses that it has read.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices, Precision

CACHE_LINE = 8
"""Doubles in 64 bytes. The first node of each line of nodes starts a cache line."""

_PAGE = 512
_STAGGER = 7 * CACHE_LINE
"""Planes lie a whole number of 4 KiB pages apart, plus this. Otherwise all populations of a node
would compete for one set of the cache."""

Box = Sequence[range]
"""The nodes along each axis, x first."""


def opposites(velocities: Indices, axis: int | None = None) -> Indices | None:
    """For the k-th population of each velocity, the k-th of the opposite one, if all have one.

    With `axis`, only that component is reversed.
    """
    turned = velocities * [-1 if axis in (None, k) else 1 for k in range(velocities.shape[1])]
    forward, backward = np.lexsort(velocities.T), np.lexsort(turned.T)
    if not np.array_equal(velocities[forward], turned[backward]):
        return None
    return backward[np.argsort(forward)]


def halo_of(velocities: Indices) -> int:
    """The depth of the ghost nodes: as far as a population can move along an axis in a step."""
    return max(1, int(np.abs(velocities).max()))


def points(box: Box) -> Indices:
    """The nodes of a box, (dimension, nodes), in the order of a field: x varies fastest."""
    grids = np.meshgrid(*reversed(box), indexing="ij")
    return np.array([grid.ravel() for grid in reversed(grids)], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Layout:
    """The domain, hidden nodes around it, and ghost nodes around those.

    Tuples run over the axes, x first. Node 0 is the domain's first, so hidden and ghost nodes on
    the low side count from -1 down. A *row* is all the nodes at one position along the slow axis:
    a node in 1D, a line in 2D and a sheet in 3D.
    """

    velocities: Indices  # (q, dimension)
    nodes: tuple[int, ...]
    hidden: tuple[tuple[int, int], ...]
    periodic: tuple[bool, ...]
    order: tuple[int, ...]  # the axes, from the one along which nodes are adjacent to the slow one
    in_place: bool = False  # needs an opposite for every velocity
    precision: Precision = "float64"

    @property
    def q(self) -> int:
        return len(self.velocities)

    @property
    def axes(self) -> range:
        return range(len(self.nodes))

    @property
    def slow_axis(self) -> int:
        return self.order[-1]

    @cached_property
    def halo(self) -> int:
        return halo_of(self.velocities)

    @cached_property
    def domain(self) -> Box:
        return [range(count) for count in self.nodes]

    @cached_property
    def stepped(self) -> Box:
        """The domain and the hidden nodes."""
        return [
            range(-low, n + high) for n, (low, high) in zip(self.nodes, self.hidden, strict=True)
        ]

    @cached_property
    def _extents(self) -> list[int]:
        """The places that each axis takes up, ghosts included, in `order`."""
        line, *others = (len(self.stepped[axis]) + 2 * self.halo for axis in self.order)
        return [_rounded_up(line, CACHE_LINE), *others]

    @cached_property
    def strides(self) -> tuple[int, ...]:
        return tuple(math.prod(self._extents[: self.order.index(axis)]) for axis in self.axes)

    @cached_property
    def plane(self) -> int:
        return _rounded_up(math.prod(self._extents) + CACHE_LINE, _PAGE) + _STAGGER

    @property
    def size(self) -> int:
        """The length of the array. Its last value is spare, and stays zero."""
        return self.plane * self.q * (1 if self.in_place else 2)

    @cached_property
    def _first_place(self) -> int:
        """Of the first ghost: such that the first stepped node starts a cache line."""
        return -self.halo % CACHE_LINE

    @cached_property
    def shifts(self) -> Indices:
        """How many places each population moves in a step."""
        shifts: Indices = self.velocities @ np.array(self.strides)
        return shifts

    @cached_property
    def origins(self) -> Indices:
        """(2, q): the address of place 0 for each population, after an even and an odd step."""
        own = np.arange(self.q) * self.plane
        if self.in_place:
            return np.array([own[opposites(self.velocities)], own + self.shifts])
        return np.array([own, own + self.q * self.plane])

    def place(self, nodes: Sequence[ArrayLike] | Indices) -> Indices:
        """Of nodes (dimension, ...)."""
        place: Indices = np.asarray(self._first_place)
        for node, span, stride in zip(nodes, self.stepped, self.strides, strict=True):
            place = place + (np.asarray(node, dtype=np.intp) + self.halo - span.start) * stride
        return place

    def slot(self, population: ArrayLike, nodes: Sequence[ArrayLike] | Indices) -> Indices:
        return np.asarray(np.asarray(population) * self.plane + self.place(nodes))

    def arriving(self, population: Indices, nodes: Indices) -> Indices:
        """The slots that stream into these nodes."""
        return self.slot(population, nodes) - self.shifts[population]

    def addresses(self, slots: Indices) -> Indices:
        """(2, *slots.shape): after an even step, and after an odd one."""
        population, place = np.divmod(slots, self.plane)
        return np.ascontiguousarray(self.origins[:, population] + place)

    def row(self, slots: Indices) -> Indices:
        """The position along the slow axis, of slots or places."""
        axis = self.slow_axis
        counted = (slots % self.plane - self._first_place) // self.strides[axis]
        return np.asarray(counted - self.halo + self.stepped[axis].start)

    def row_start(self, rows: ArrayLike) -> Indices:
        """The first place of each row, its ghosts included."""
        nodes: list[ArrayLike] = [span.start - self.halo for span in self.stepped]
        nodes[self.slow_axis] = rows
        return self.place(nodes)

    def view(self, values: Array, box: Box, origin: int = 0) -> Array:
        """A box of the plane that starts at `origin`, as a field that shares its memory."""
        start = origin + int(self.place([span.start for span in box]))
        return np.lib.stride_tricks.as_strided(
            values[start:],
            [len(span) for span in reversed(box)],
            [values.itemsize * stride for stride in reversed(self.strides)],
        )

    def domain_plane(self) -> Array:
        """A plane that is true at the domain's nodes."""
        plane = np.zeros(self.plane, dtype=bool)
        self.view(plane, self.domain)[...] = True
        return plane

    def across(self, axis: int, nodes: range) -> Box:
        """These nodes along `axis`, and all that are stepped along the other axes."""
        return [nodes if other == axis else self.stepped[other] for other in self.axes]

    def wrapped(self, nodes: Indices) -> Indices:
        """Nodes (dimension, ...) brought back into the domain along the periodic axes."""
        pairs = zip(nodes, self.nodes, self.periodic, strict=True)
        return np.array([node % count if periodic else node for node, count, periodic in pairs])


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit
