"""What `attach` needs to know of another solver, the host.

A host keeps post-collision populations between steps, in an array with a halo of ghost nodes. Its
step fills the halo, applies its own boundary conditions, pulls each population from the node
upstream, and collides. The edges are opened by filling the halo with what comes from outside.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError

Mask = NDArray[np.bool_]


class HostCollision(NamedTuple):
    """The collision as the host states it, in sympy, for whole populations.

    This is only a claim: the host's compiled code may add to it, and is checked against it.
    """

    conserved: Mapping[Any, int]  # the symbol of each conserved moment, and its row
    moment_matrix: Array  # (q, q)
    equilibria: list[Any]  # of all q moments, in the conserved symbols
    rates: Array | None  # (q,), or None if these moments do not relax at fixed rates


class Host(ABC):
    """One simulation of another solver. Fields are in lbmbc's order, ([z,] [y,] x)."""

    name: str
    velocities: Indices  # (q, dimension), columns x, y, z
    halo: tuple[int, ...]  # its depth along x, y, z
    periodic: tuple[bool, ...]  # along x, y, z: whether the host wraps this axis
    shift: Array  # (q,): a whole population is the stored value plus this

    @abstractmethod
    def collision(self) -> HostCollision:
        """The collision, with the present values of its parameters."""

    @abstractmethod
    def parameters(self) -> Mapping[Any, Any]:
        """The values that the user can change between two steps."""

    @abstractmethod
    def populations(self) -> Array:
        """A view (q, *field) of the present array, halo included."""

    @abstractmethod
    def solid(self) -> Mask:
        """A field, halo included: where the host has a boundary condition and no fluid."""

    @abstractmethod
    def trial_step(self, populations: Array) -> Array:
        """Streaming and collision by the host's own code, which leave its state as it was."""

    @abstractmethod
    def clock(self) -> Hashable:
        """A value that changes whenever the host has streamed."""

    @abstractmethod
    def install(self, fill_halo: Callable[[], None], wrap: bool) -> None:
        """Have each step call `fill_halo` just before the host's boundary conditions.

        Without `wrap`, no side needs the host's periodic copy into the halo any more.
        """

    def geometry_version(self) -> Hashable:
        """A value that changes whenever `solid` may have, and is quicker to get."""
        return 0


@contextmanager
def preserved(arrays: Iterable[Array]) -> Iterator[None]:
    """Put the arrays' values back on leaving."""
    saved = [(array, array.copy()) for array in arrays]
    try:
        yield
    finally:
        for array, values in saved:
            array[...] = values


def refusal(reason: str) -> InputError:
    return InputError(reason, "simulation")
