"""Where each population of each node sits in the flat array of a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.coefficients.exterior import Channels


@dataclass(frozen=True)
class Layout:
    """One plane for each population: the domain, hidden nodes around it, then ghost nodes.

    Tuples run over the axes, x first. Node 0 is the domain's first, so hidden and ghost nodes on
    the low side count from -1 down. A row is a slice across `slow_axis`: a single node in 1D.
    """

    q: int
    halo: int
    nodes: tuple[int, ...]
    hidden: tuple[tuple[int, int], ...]
    periodic: tuple[bool, ...]
    slow_axis: int

    def span(self, axis: int) -> range:
        """The nodes that are stepped."""
        low, high = self.hidden[axis]
        return range(-low, self.nodes[axis] + high)

    @cached_property
    def padded(self) -> tuple[int, ...]:
        return tuple(len(self.span(axis)) + 2 * self.halo for axis in range(len(self.nodes)))

    @cached_property
    def strides(self) -> tuple[int, ...]:
        row = int(np.prod(self.padded)) // self.padded[self.slow_axis]
        return tuple(row if axis == self.slow_axis else 1 for axis in range(len(self.nodes)))

    @cached_property
    def plane(self) -> int:
        """Whole cache lines, and never a multiple of 4 KiB, where planes would evict each other."""
        return -(-int(np.prod(self.padded)) // 512) * 512 + 56

    @property
    def size(self) -> int:
        return self.q * self.plane

    def index(self, population: ArrayLike, position: Sequence[ArrayLike]) -> Indices:
        index = np.asarray(population) * self.plane
        for axis, node in enumerate(position):
            index = index + (np.add(node, self.halo) - self.span(axis).start) * self.strides[axis]
        return np.asarray(index, dtype=np.intp)

    def view(self, values: Array, spans: Sequence[range]) -> Array:
        """A box of nodes as (q, [y,] x), sharing memory with `values`."""
        start = self.index(0, [span.start for span in spans])
        return np.lib.stride_tricks.as_strided(
            values[int(start) :],
            (self.q, *(len(span) for span in reversed(spans))),
            [values.itemsize * stride for stride in (self.plane, *reversed(self.strides))],
        )

    def box(self, axis: int, nodes: range) -> list[range]:
        """These nodes along `axis`, and all that are stepped across it."""
        return [nodes if other == axis else self.span(other) for other in range(len(self.nodes))]


@dataclass(frozen=True)
class Edge:
    """One side of a box of nodes, addressed by depth from it and position along it."""

    layout: Layout
    axis: int
    sign: int
    box: Sequence[range]

    @property
    def along(self) -> Indices:
        """The positions along the edge; in 1D, a single one."""
        return np.array(self.box[1 - self.axis] if len(self.box) == 2 else [0], dtype=np.intp)

    def wrapped(self, along: Indices) -> Indices:
        """Positions brought back onto the edge, if it is periodic."""
        periodic = len(self.box) == 2 and self.layout.periodic[1 - self.axis]
        return along % len(self.along) if periodic else along

    def index(self, population: ArrayLike, depth: ArrayLike, along: ArrayLike) -> Indices:
        span = self.box[self.axis]
        normal = span[-1 if self.sign > 0 else 0] - self.sign * np.asarray(depth)
        if len(self.box) == 1:
            return self.layout.index(population, [normal + 0 * np.asarray(along)])
        return self.layout.index(population, [along, normal] if self.axis else [normal, along])

    def channels(self, channels: Channels, along: Indices | None = None) -> Indices:
        """(channels, positions)."""
        along = self.along if along is None else along
        return self.index(channels.population[:, None], channels.depth[:, None], along)

    def drift(self, velocities: Indices) -> Indices:
        """How far each population moves along the edge in a step."""
        return velocities[:, 1 - self.axis] if len(self.box) == 2 else 0 * velocities[:, 0]
