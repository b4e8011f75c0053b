"""What the backends have in common."""

from abc import ABC, abstractmethod

import numpy as np

from lbmbc.arrays import Array, Indices, Precision
from lbmbc.lattice.layout import CACHE_LINE
from lbmbc.lattice.program import Program


def aligned_zeros(size: int, precision: Precision = "float64") -> Array:
    """An array that starts a cache line."""
    spare = np.zeros(size + 2 * CACHE_LINE, precision)
    start = -spare.__array_interface__["data"][0] % (8 * CACHE_LINE) // spare.itemsize
    return spare[start : start + size]


def runs_of(marked: Array) -> Indices:
    """(runs, 2): the start and the stop of each stretch of true values."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


class Stepper(ABC):
    """Runs a program on `values`, the lattice."""

    name: str

    def __init__(self, program: Program) -> None:
        self.program, self.layout = program, program.layout
        self.values = aligned_zeros(self.layout.size, self.layout.precision)

    @abstractmethod
    def select(self, rows: range) -> None:
        """From now on, only these rows need to be stepped."""

    @abstractmethod
    def advance(self, steps: range) -> None:
        """Take these steps, which lie within one block."""
