"""The ghost values that stream into a lattice, and the sides that each lies beyond."""

from collections.abc import Iterable

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.exact.exterior import crossing
from lbmbc.lattice.faces import SIDES, Face, side_names
from lbmbc.lattice.layout import Layout


class Ghosts:
    """All but the slots that are `taken`, along the last axis of each array."""

    slots: Indices
    population: Indices
    nodes: Indices  # (dimension, values)
    receivers: Indices  # the nodes that they stream into

    def __init__(self, layout: Layout, taken: Indices) -> None:
        self._layout = layout
        found = np.hstack([self._entering(name) for name in side_names(len(layout.nodes))])
        slots = layout.slot(found[0], found[1:])
        _, first = np.unique(slots, return_index=True)
        first = first[~np.isin(slots[first], taken)]
        self.slots, self.population, self.nodes = slots[first], found[0, first], found[1:, first]
        self.receivers = self.nodes + layout.velocities[self.population].T

    def last(self, name: str) -> int:
        """The position of the last stepped node before this side."""
        axis, sign = SIDES[name]
        return self._layout.stepped[axis][-1 if sign > 0 else 0]

    def beyond(self, names: Iterable[str]) -> Array:
        """True for the values that lie beyond any of these sides."""
        beyond = np.zeros(len(self.slots), dtype=bool)
        for name in names:
            axis, sign = SIDES[name]
            beyond |= sign * (self.nodes[axis] - self.last(name)) > 0
        return beyond

    def mirrored(self, name: str) -> Indices:
        """The position along the side's axis of each node's mirror image in that side."""
        axis, sign = SIDES[name]
        return np.asarray(2 * self.last(name) + sign - self.nodes[axis])

    def _entering(self, name: str) -> Indices:
        """(1 + dimension, values): the population and the node of each that crosses this side."""
        velocities, (axis, sign) = self._layout.velocities, SIDES[name]
        _, entering = crossing(sign * velocities[:, axis])
        nodes = Face(self._layout, axis, sign, self._layout.stepped).nodes(entering.depth)
        drift = velocities[entering.population].T.copy()
        drift[axis] = 0
        population = np.broadcast_to(entering.population[:, None], nodes.shape[1:])
        return np.array([population, *(nodes - drift[..., None])]).reshape(1 + len(nodes), -1)
