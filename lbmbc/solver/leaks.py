"""What the walls of obstacles lose never reaches a duct's outlet, which must not wait for it.

An interpolated wall does not conserve mass where the flow along it changes, as behind an inlet. In
an endless duct, the smallest steady loss makes the pressure fall without end. So the ends carry
that much less. They follow the slow mean of the loss, and in whole steps of a small size: a weak
wave then changes nothing, and meets an endless duct all the same.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.obstacles import Obstacles
from lbmbc.lattice.stages import State


class Drainage(NamedTuple):
    """How the ends of ducts answer a loss from each connected part of the fluid."""

    parts: Indices  # a field, which numbers them
    quanta: Array  # (parts,): the least loss in a step that counts
    response: Array  # (ends, parts): the change of each end's amplitude for a loss of 1
    lag: float  # the steps over which a loss is averaged


class Leaks:
    """Reads the walls' loss at the last step of each block."""

    def __init__(self, drainage: Drainage, obstacles: Obstacles, block: int) -> None:
        self._drainage, self._obstacles, self._block = drainage, obstacles, block
        self._owners = drainage.parts[*obstacles.link_nodes[::-1]]
        self._first = np.zeros(1, dtype=np.intp)  # step of the present block
        self._mean = np.zeros(len(drainage.quanta))
        self._counted = np.zeros((2, len(drainage.quanta)))

    def amplitudes(self, first: int) -> Array:
        """(2, ends): what to add to them at the start and the end of the block from this step."""
        _, quanta, response, lag = self._drainage
        if first > self._first[0]:
            lost = np.bincount(self._owners, self._obstacles.losses(first - 1), len(quanta))
            self._mean += (lost - self._mean) * -np.expm1(-self._block / lag)
            self._first[0], self._counted[0] = first, self._counted[1]
            moved = np.abs(self._mean - self._counted[1]) > quanta
            self._counted[1, moved] = np.round(self._mean[moved] / quanta[moved]) * quanta[moved]
        return np.asarray(self._counted @ response.T)

    def state(self) -> State:
        return {"first": self._first, "mean": self._mean, "counted": self._counted}
