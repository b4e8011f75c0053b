"""Probes: the moments at chosen points, at every step."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.interior.observer import Observer
from lbmbc.interior.sources import Sources
from lbmbc.interior.stencils import stencils
from lbmbc.lattice.layout import Layout
from lbmbc.schemes.scheme import Scheme

if TYPE_CHECKING:
    from lbmbc.lattice.binding import Bound


def count_points(probes: Mapping[str, ArrayLike]) -> int:
    """Each probe is a point (dimension,), or a set of points (n, dimension)."""
    return sum(len(np.atleast_2d(points)) for points in probes.values())


class Probes(Observer):
    """All points of all probes, in their order. Each is a weighted sum over a few nodes.

    A row of the lattice can be read only just before it collides, and rows take their steps at
    different moments. So each point's sum is split into a *piece* for each row that it reads.
    Every piece has a column of `record`, and `after` adds the pieces up.
    """

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        probes: Mapping[str, ArrayLike],
        solid: Array | None,
        sources: Sources | None,
        block: int,
        watched: Sequence[int] | None = None,
    ) -> None:
        super().__init__(scheme, layout, watched, sources)
        self.signals = np.zeros((block, len(self.shapes)))  # of the step after each
        points = np.vstack(list(probes.values()), dtype=float)
        fluid = np.ones(layout.nodes[::-1], dtype=bool) if solid is None else ~solid
        self._count, self._terms = len(points), stencils(points, fluid, layout.periodic)
        owners, nodes, weights = self._terms
        keys = nodes[layout.slow_axis] * len(points) + owners
        order = np.argsort(keys, kind="stable")
        self.places, self.weights = layout.place(nodes[:, order]), weights[order]
        pieces, starts = np.unique(keys[order], return_index=True)
        self.starts = np.append(starts, len(keys))  # the first term of each piece, and the end
        self.rows, owners = np.divmod(pieces, len(points))
        self.columns, self._spans = _columns(owners)
        self.record = np.zeros((len(self._names), block, self.columns.max(initial=-1) + 1))

    def load(self, steps: Indices) -> None:
        if self._sources:
            self.signals[:] = self._sources.signals_at(steps + 1)

    def apply(self, values: Array, step: int) -> None:
        row = step % len(self.signals)
        terms = self.deviations(values, step + 1, self.signals[row], self.places) * self.weights
        self.record[:, row, self.columns] = np.add.reduceat(terms, self.starts[:-1], axis=1)

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        from lbmbc.interior.observer_kernels import bind_probes

        return bind_probes(self, values)

    def initial(self, moments: Array) -> dict[str, Array]:
        """(1, points) for each watched moment, from a field of all moments."""
        owners, nodes, weights = self._terms
        deviations = moments[:, *nodes[::-1]][self._watched] - self._reference[:, None]
        sums = np.array([np.bincount(owners, each * weights, self._count) for each in deviations])
        return dict(zip(self._names, (sums + self._reference[:, None])[:, None], strict=True))

    def after(self, steps: range) -> dict[str, Array]:
        """(steps, points) for each watched moment, once each of these steps has been taken."""
        first = steps.start % self.record.shape[1]
        sums = np.zeros((len(self._names), len(steps), self._count))
        for points, columns in self._spans:
            sums[..., points] += self.record[:, first : first + len(steps), columns]
        sums += self._reference[:, None, None]
        return dict(zip(self._names, sums, strict=True))


def _columns(owners: Indices) -> tuple[Indices, list[tuple[slice, slice]]]:
    """A column for each piece, such that the k-th pieces of all points lie in the points' order.

    For each k, it also returns a span of points and the span of columns to add to them.
    """
    columns, spans, width = np.empty_like(owners), [], 0
    waiting = np.arange(len(owners))
    while len(waiting):
        points, taken = np.unique(owners[waiting], return_index=True)
        low, high = points[0], points[-1] + 1
        columns[waiting[taken]] = width + points - low
        spans.append((slice(low, high), slice(width, width + high - low)))
        waiting, width = np.delete(waiting, taken), width + high - low
    return columns, spans
