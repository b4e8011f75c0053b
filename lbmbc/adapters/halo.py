"""Moving values between a host's array and the outside."""

from typing import NamedTuple

import numpy as np

from lbmbc.adapters.box import Region
from lbmbc.adapters.journal import JournaledOutside
from lbmbc.arrays import Array, Indices
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import opposites
from lbmbc.schemes.scheme import Scheme


class _Places(NamedTuple):
    """Where the values lie in one of the host's arrays, as indices into its memory."""

    memory: Array  # a flat view, which also keeps the array alive
    leaving: Indices
    entering: Indices
    corners: Indices
    reflected: Indices


class HaloExchange:
    """Reads what leaves, and writes what enters to the ghost nodes that it will be pulled from.

    Where a wall meets an open side, some links cross both. They belong to the wall, but pylbm
    counts them to a periodic side. So they are bounced back here, as they are outside; a host
    that does treat them overwrites that.
    """

    def __init__(
        self, scheme: Scheme, region: Region, outside: JournaledOutside, rest: Array
    ) -> None:
        self._region, self._rest = region, rest
        corners = _corner_links(scheme, region, outside.entering)
        reflected = corners.copy()
        if (opposite := opposites(scheme.velocities)) is not None:  # else there is no wall
            reflected[0] = opposite[corners[0]]
        self._corner_offsets = rest[corners[0]] - rest[reflected[0]]

        origin = np.array([0, *(part.start for part in region.box)])[:, None]
        moves = np.vstack([np.zeros(scheme.q, dtype=int), scheme.velocities.T[::-1]])
        self._indices = (
            origin + outside.leaving,
            origin + outside.entering - moves[:, outside.entering[0]],
            origin + corners - moves[:, corners[0]],
            origin + reflected,
        )
        self._known: dict[int, _Places] = {}

    def read(self, populations: Array) -> Array:
        places = self._places(populations)
        return places.memory.take(places.leaving)

    def write(self, populations: Array, entering: Array) -> None:
        places = self._places(populations)
        places.memory[places.entering] = entering
        if len(places.corners):
            places.memory[places.corners] = places.memory[places.reflected] + self._corner_offsets

    def _places(self, populations: Array) -> _Places:
        address = populations.__array_interface__["data"][0]
        if address not in self._known:
            self._clear_halo(populations)
            strides = np.array(populations.strides) // populations.itemsize
            span = 1 + strides @ (np.array(populations.shape) - 1)  # rows may be padded
            memory = np.lib.stride_tricks.as_strided(populations, [span], [populations.itemsize])
            self._known[address] = _Places(memory, *(strides @ index for index in self._indices))
        return self._known[address]

    def _clear_halo(self, populations: Array) -> None:
        """A free-slip wall reads ghost values that do not enter. Let it find the reference."""
        for side in self._region.open:
            populations[:, *self._region.layers(side, 0, 1)].T[...] = self._rest


def _corner_links(scheme: Scheme, region: Region, entering: tuple[Indices, ...]) -> Indices:
    """(1 + dimension, n): the values that come from beyond an open side, but not from outside."""
    from_beyond = np.zeros((scheme.q, *region.nodes[::-1]), dtype=bool)
    for side in region.open:
        axis, sign = SIDES[side]
        inward = np.moveaxis(from_beyond, -1 - axis, 1)[:, ::-sign]
        for population, speed in enumerate(-sign * scheme.velocities[:, axis]):
            inward[population, : max(0, speed)] = True
    from_beyond[entering] = False
    return np.array(np.nonzero(from_beyond))
