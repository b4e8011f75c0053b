"""A signal that enters through an open side."""

from collections.abc import Collection

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.layout import Edge
from lbmbc.boundaries.sides import SIDES, Method, Signal
from lbmbc.coefficients.exterior import Channels
from lbmbc.schemes.scheme import Scheme


class Inflow:
    """The outside sees the field less the signal, and the domain sees the outside plus the signal.

    So the signal is taken off the values that leave, and put on those that enter. All moments are
    lifted by their equilibrium: lifting u alone, as the paper prints, gives a wrong amplitude.

    `remove` runs before the convolutions and `add` after them. `method` is that of this side's
    convolution, or None behind hidden nodes; `walls` names the sides that bounce back.
    """

    def __init__(
        self,
        scheme: Scheme,
        edge: Edge,
        signal: Signal,
        block: int,
        method: Method | None = "general",
        walls: Collection[str] = (),
    ) -> None:
        self._signal, self._block, self._start, self.position = signal, block, 0, 0
        halo = edge.layout.halo
        population, depth = np.mgrid[: scheme.q, -halo:halo].reshape(2, -1)
        self._population = population
        slots = edge.channels(Channels(population, depth))
        inside = np.broadcast_to(depth[:, None] >= 0, slots.shape)
        ends_inside = (depth >= edge.sign * scheme.velocities[population, edge.axis])[:, None]
        target = edge.along + edge.drift(scheme.velocities)[population, None]
        for axis, sign in (SIDES[wall] for wall in walls):
            if axis != edge.axis:  # what meets a wall turns back before it crosses this side
                turns = target >= len(edge.along) if sign > 0 else target < 0
                ends_inside = np.where(turns, inside, ends_inside)
        leaves, enters = inside & ~ends_inside, ~inside & ends_inside
        if method is None:  # the convolutions of the adjoining sides must see both changes
            self._signs = leaves * 1.0 - enters, np.zeros(slots.shape)
        elif method == "general":
            self._signs = leaves * 1.0, enters * 1.0
        else:  # the paper's methods also read values that stay
            self._signs = inside * 1.0, (inside & ~leaves | enters) * 1.0
        self.removed_slots, self.added_slots = (slots[signs != 0] for signs in self._signs)
        self._load()

    def _load(self) -> None:
        lift = self._signal(self._start + np.arange(self._block))[:, self._population]
        self.removed, self.added = (
            np.ascontiguousarray((lift * signs)[:, signs != 0]) for signs in self._signs
        )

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
