"""Probes: the moments at chosen points, at every step."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.sources import Sources
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Recording
from lbmbc.schemes.scheme import Scheme


class Probes:
    """Each interpolates linearly between the nodes around it, as the stored fields have them."""

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        points: Mapping[str, Sequence[float]],
        solid: Array | None,
        sources: Sources | None,
        block: int,
    ) -> None:
        self._scheme, self._sources = scheme, sources
        around = {name: _around(layout, np.array(point)) for name, point in points.items()}
        self._nodes = np.hstack([nodes for nodes, _ in around.values()])
        ends = np.cumsum([len(weights) for _, weights in around.values()])
        self._weights = {
            name: (slice(end - len(weights), end), weights)
            for (name, (_, weights)), end in zip(around.items(), ends, strict=True)
        }
        self._field_index = tuple(self._nodes[::-1])
        self._solid = np.zeros(ends[-1], bool) if solid is None else solid[self._field_index]
        slots = layout.arriving(np.arange(scheme.q)[:, None], self._nodes[:, None])
        rows = np.tile(self._nodes[layout.slow_axis], scheme.q)
        self.stage = Recording(layout, slots.ravel(), rows, block)

    def initial(self, moments: Array) -> dict[str, Array]:
        """(1, q) for each probe, from a field of moments."""
        return self._interpolated(
            (moments[:, *self._field_index].T - self._scheme.outside.moments).T[None]
        )

    def after(self, steps: range) -> dict[str, Array]:
        """(steps, q) for each probe: the moments once each of these steps has been taken."""
        scheme = self._scheme
        populations = self.stage.recorded(steps).reshape(len(steps), scheme.q, -1)
        if self._sources:
            populations += self._sources.half_at(np.array(steps) + 1, self._nodes)
        # Not a matrix product, whose rounding may depend on how many steps are asked for at once.
        columns = zip(scheme.moment_matrix.T, populations.swapaxes(0, 1), strict=True)
        return self._interpolated(np.asarray(sum(c[:, None] * f[:, None] for c, f in columns)))

    def _interpolated(self, deviations: Array) -> dict[str, Array]:
        deviations = np.where(self._solid, 0, deviations)
        return {
            name: self._scheme.outside.moments + (deviations[..., own] * weights).sum(axis=2)
            for name, (own, weights) in self._weights.items()
        }


def _around(layout: Layout, point: Array) -> tuple[Indices, Array]:
    """The nodes (dimension, n) of the cell that holds the point, and their weights (n,)."""
    low = np.floor(point).astype(np.intp)
    corners = np.array(list(product((0, 1), repeat=len(point))))
    weights = np.where(corners, point - low, 1 - (point - low)).prod(axis=1)
    nodes = layout.wrapped((low + corners[weights > 0]).T)
    return np.clip(nodes.T, 0, np.array(layout.nodes) - 1).T, weights[weights > 0]
