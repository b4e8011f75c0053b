"""What `attach` needs to know of another solver, the host."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbmbc.adapters.arguments import Beyond
from lbmbc.adapters.region import Region
from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError
from lbmbc.schemes.scheme import Scheme

Mask = NDArray[np.bool_]

CONSERVED = ("rho", "jx", "jy", "jz")
"""The names of a fluid's moments, in a host that has none of its own."""


class HostCollision(NamedTuple):
    """The collision as the host states it, in sympy, for whole populations.

    This is only a claim: the host's compiled code may add to it, and is checked against it.
    """

    conserved: Mapping[Any, int]  # the symbol of each conserved moment, and its row
    moment_matrix: Array  # (q, q)
    equilibria: list[Any]  # of all q moments, in the conserved symbols
    rates: Array | None  # (q,), or None if these moments do not relax at fixed rates


class Exterior(NamedTuple):
    """What `attach` has found to lie beyond a host's fluid."""

    beyond: Beyond
    region: Region
    rest: Array  # (q,): the reference state, as the host stores it


class Host(ABC):
    """One simulation of another solver.

    Fields are in lbmbc's order, ([z,] [y,] x), and have a halo of ghost nodes around the domain.
    """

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
        """(q, *field): the present array."""

    @abstractmethod
    def solid(self) -> Mask:
        """A field: where the host has a boundary condition and no fluid."""

    @abstractmethod
    def conditions(self) -> Iterable[tuple[str, Mask]]:
        """Each boundary condition and where it acts: "bounce_back", "slip", or else its name."""

    @abstractmethod
    def trial_step(self, populations: Array) -> Array:
        """Streaming and collision by the host's own code, which leave its state as it was."""

    @abstractmethod
    def open(self, exterior: Exterior, watch: Callable[[], None]) -> None:
        """Have each step from now on call `watch`, and take what enters from the exterior."""

    def conserved(self, scheme: Scheme) -> Array:
        """(conserved, *field): the present values of the scheme's conserved moments."""
        rows = scheme.moment_matrix[list(scheme.conserved)]
        return np.asarray((np.tensordot(rows, self.populations(), 1).T + rows @ self.shift).T)

    def domain(self) -> tuple[slice, ...]:
        """The part of a field within the halo."""
        return tuple(slice(depth, -depth or None) for depth in self.halo[::-1])

    def trial_walls(self, populations: Array) -> Array | None:
        """The same array after the host's boundary conditions, if they can be tried alone."""
        return None

    def trial_times(self) -> Generator[float, None, None]:
        """Set the host's clock to each time at which its step may differ, and then put it back."""
        yield from ()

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


def field_order(populations: Array) -> Array:
    """A view of (q, x, [y,] [z]) as (q, [z,] [y,] x), or the reverse."""
    return np.moveaxis(populations.T, -1, 0)


def refusal(reason: str) -> InputError:
    return InputError(reason, "simulation")
