"""A signal that enters through an open side."""

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.layout import Edge
from lbmbc.boundaries.sides import Signal
from lbmbc.coefficients.exterior import Channels
from lbmbc.schemes.scheme import Scheme


class Inflow:
    """The outside sees the field less the signal, and the domain sees the outside plus the signal.

    So the signal is taken off the last nodes before the transparent side reads them, and put
    back afterwards on every value that stays in the domain or streams into it. All moments are
    lifted by their equilibrium: lifting u alone, as the paper prints, gives a wrong amplitude.
    """

    def __init__(self, scheme: Scheme, edge: Edge, signal: Signal, block: int) -> None:
        self._signal, self._block, self._start, self.position = signal, block, 0, 0
        layout = edge.layout
        population, depth = np.mgrid[: scheme.q, -layout.halo : layout.halo].reshape(2, -1)
        self._population = population
        slots = edge.channels(Channels(population, depth))
        inside = np.broadcast_to(depth[:, None] >= 0, slots.shape)
        ends_inside = (depth >= edge.sign * scheme.velocities[population, edge.axis])[:, None]
        if scheme.dimension == 2 and not layout.periodic[1 - edge.axis]:
            across = layout.span(1 - edge.axis)
            target = edge.along + edge.drift(scheme.velocities)[population, None]
            meets_wall = (target < across.start) | (target >= across.stop)
            ends_inside = np.where(meets_wall, inside, ends_inside)
        self._masks = inside, np.broadcast_to(ends_inside, slots.shape)
        self.removed_slots, self.added_slots = (slots[mask] for mask in self._masks)
        self._load()

    def _load(self) -> None:
        lift = self._signal(self._start + np.arange(self._block))[:, self._population]
        self.removed, self.added = (np.ascontiguousarray(lift[:, mask]) for mask in self._masks)

    def remove(self, values: Array) -> None:
        np.subtract.at(values, self.removed_slots, self.removed[self.position])

    def add(self, values: Array) -> None:
        np.add.at(values, self.added_slots, self.added[self.position])
        self.advance()

    def advance(self, steps: int = 1) -> None:
        self.position += steps
        if self.position == self._block:
            self._start, self.position = self._start + self._block, 0
            self._load()
