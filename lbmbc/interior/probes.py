"""Probes: the moments at chosen points, at every step."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.interior.observer import Observer
from lbmbc.interior.sources import Sources
from lbmbc.interior.stencils import stencils
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import Layout, opposites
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
    Every piece has a column of `record`, and `after` adds the pieces up. Nodes that stand for their
    images beyond one of the `mirrors` make pieces of their own, in which odd moments change sign.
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
        mirrors: Collection[str] = (),
    ) -> None:
        super().__init__(scheme, layout, watched, sources)
        self.signals = np.zeros((block, len(self.shapes)))  # of the step after each
        points = np.vstack(list(probes.values()), dtype=float)
        fluid = np.ones(layout.nodes[::-1], dtype=bool) if solid is None else ~solid
        parities = np.array([_parities(scheme, self._watched, axis) for axis in layout.axes])
        mirrors = [name for name in mirrors if parities[SIDES[name][0]].all()]
        self._count, self._terms = len(points), stencils(points, fluid, layout.periodic, mirrors)
        owners, nodes, weights, flipped = self._terms
        self._signs = np.where(flipped[:, None], parities[..., None], 1).prod(axis=0)
        keys = np.vstack([nodes[layout.slow_axis], owners, flipped])
        order = np.lexsort(keys[::-1])
        self.places, self.weights = layout.place(nodes[:, order]), weights[order]
        pieces, starts = np.unique(keys[:, order], axis=1, return_index=True)
        self.starts = np.append(starts, len(order))  # the first term of each piece, and the end
        self.rows = pieces[0].copy()
        self.columns, self._spans = _columns(pieces[1])
        moments, odd = np.nonzero(self._signs[:, order[starts]] < 0)
        self._odd = moments, self.columns[odd]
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
        owners, nodes, weights, _ = self._terms
        deviations = moments[:, *nodes[::-1]][self._watched] - self._reference[:, None]
        deviations *= self._signs
        sums = np.array([np.bincount(owners, each * weights, self._count) for each in deviations])
        return dict(zip(self._names, (sums + self._reference[:, None])[:, None], strict=True))

    def after(self, steps: range) -> dict[str, Array]:
        """(steps, points) for each watched moment, once each of these steps has been taken."""
        first = steps.start % self.record.shape[1]
        pieces = self.record[:, first : first + len(steps)]
        if len(self._odd[0]):
            pieces = pieces.copy()
            pieces[self._odd[0], :, self._odd[1]] *= -1
        sums = np.zeros((len(self._names), len(steps), self._count))
        for points, columns in self._spans:
            sums[..., points] += pieces[..., columns]
        sums += self._reference[:, None, None]
        return dict(zip(self._names, sums, strict=True))


def _parities(scheme: Scheme, watched: list[int], axis: int) -> Array:
    """1 for a moment that is even in a mirror across the axis, and −1 for one that is odd.

    It is 0 for one that is neither, or whose reference value is not its own image.
    """
    if (images := opposites(scheme.velocities, axis)) is None:
        return np.zeros(len(watched))
    rows, reference = scheme.moment_matrix[watched], scheme.outside.whole_moments[watched]
    even, odd = (np.isclose(rows[:, images], sign * rows).all(axis=1) for sign in (1, -1))
    return np.asarray(1.0 * even - (odd & np.isclose(reference, 0)))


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
