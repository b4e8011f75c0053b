"""Hosts that keep post-collision populations between steps, in an array with ghost nodes.

Their step fills that halo, applies their own boundary conditions, pulls each population from the
node upstream, and collides. The edges are opened by filling the halo with what comes from outside.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.adapters.hollow import crossing_values
from lbmbc.adapters.host import Exterior, Host
from lbmbc.adapters.journal import JournaledOutside
from lbmbc.adapters.region import Region
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.walls import Wall, rest_offsets, reversal, velocity_offsets
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import opposites
from lbmbc.schemes.scheme import Scheme


class HaloHost(Host):
    """Its `populations` are a view, through which the halo is written."""

    @abstractmethod
    def clock(self) -> Hashable:
        """A value that changes whenever the host has streamed."""

    @abstractmethod
    def install(self, fill_halo: Callable[[], None], wrap: bool) -> None:
        """Have each step call `fill_halo` just before the host's boundary conditions.

        Without `wrap`, no side needs the host's periodic copy into the halo any more.
        """

    def open(self, exterior: Exterior, watch: Callable[[], None]) -> None:
        outside = JournaledOutside(exterior.beyond, exterior.rest)
        exchange = HaloExchange(exterior, outside)
        stepped_at: Hashable = None
        entering = np.empty(0)

        def fill_halo() -> None:
            """The outside steps only if the host has: after Ctrl-C, a step is begun twice."""
            nonlocal entering, stepped_at
            populations, clock = self.populations(), self.clock()
            if clock != stepped_at:
                watch()
                entering, stepped_at = outside.step(exchange.read(populations)), clock
            exchange.write(populations, entering)

        self.install(fill_halo, wrap="periodic" in exterior.region.closed.values())


class _Places(NamedTuple):
    """Where the values lie in one of the host's arrays, as indices into its memory."""

    memory: Array  # a flat view, which also keeps the array alive
    leaving: Indices
    entering: Indices
    copies: Indices
    originals: Indices


class HaloExchange:
    """Reads what leaves, and writes what enters to the ghost nodes that it will be pulled from.

    Where a wall meets an open side, some links cross both. They belong to the wall, but pylbm
    counts them to a periodic side. So they are bounced back here, as they are outside; a host
    that does treat them overwrites that. A free-slip wall fills such a link from the mirror image
    of its ghost, so the value that enters is copied there.
    """

    def __init__(self, exterior: Exterior, outside: JournaledOutside) -> None:
        beyond, region, rest = exterior
        scheme = beyond.scheme
        moves = np.vstack([np.zeros(scheme.q, dtype=int), scheme.velocities.T[::-1]])
        ghosts = outside.entering - moves[:, outside.entering[0]]
        from_beyond = np.zeros((scheme.q, *region.nodes[::-1]), dtype=bool)
        opened = {side: beyond.sides[side] for side in region.open}
        from_beyond[crossing_values(-scheme.velocities, region.nodes, opened, beyond.solid)] = True
        from_beyond[outside.entering] = False
        corners = np.array(np.nonzero(from_beyond))
        reflected = corners.copy()
        if (opposite := opposites(scheme.velocities)) is not None:  # else there is no wall
            reflected[0] = opposite[corners[0]]
        images = _mirror_images(scheme, region, ghosts)
        mirrored = (images != ghosts).any(axis=0)
        copies = np.hstack([corners - moves[:, corners[0]], images[:, mirrored]])
        originals = np.hstack([reflected, ghosts[:, mirrored]])
        self._offsets = rest[copies[0]] - rest[originals[0]]
        self._offsets[: corners.shape[1]] += _wall_offsets(beyond, copies[:, : corners.shape[1]])

        origin = np.array([0, *(part.start for part in region.box)])[:, None]
        self._indices = [origin + each for each in (outside.leaving, ghosts, copies, originals)]
        self._known: dict[int, _Places] = {}

    def read(self, populations: Array) -> Array:
        places = self._places(populations)
        return places.memory.take(places.leaving)

    def write(self, populations: Array, entering: Array) -> None:
        places = self._places(populations)
        places.memory[places.entering] = entering
        if len(places.copies):
            places.memory[places.copies] = places.memory[places.originals] + self._offsets

    def _places(self, populations: Array) -> _Places:
        address = populations.__array_interface__["data"][0]
        if address not in self._known:
            strides = np.array(populations.strides) // populations.itemsize
            span = 1 + strides @ (np.array(populations.shape) - 1)  # rows may be padded
            memory = np.lib.stride_tricks.as_strided(populations, [span], [populations.itemsize])
            self._known[address] = _Places(memory, *(strides @ index for index in self._indices))
        return self._known[address]


def _wall_offsets(beyond: Beyond, ghosts: Indices) -> Array:
    """What a `Wall` adds to the bounce-back of deviations, at the ghosts (1 + dimension, n)."""
    offsets, scheme = np.zeros(ghosts.shape[1]), beyond.scheme
    for name, side in beyond.sides.items():
        if isinstance(side, Wall):
            axis, sign = SIDES[name]
            added = rest_offsets(scheme, "wall")
            if side.velocity:
                velocity = side.velocity.at(np.zeros(1), np.zeros((scheme.dimension, 1)))
                added = added + velocity_offsets(scheme) @ velocity.ravel()
            past = ghosts[-1 - axis] >= beyond.nodes[axis] if sign > 0 else ghosts[-1 - axis] < 0
            offsets[past] = added[ghosts[0, past]]
    return offsets


def _mirror_images(scheme: Scheme, region: Region, ghosts: Indices) -> Indices:
    """(1 + dimension, n): the same values, with those beyond a slip side mirrored in it."""
    images = ghosts.copy()
    for side in (side for side, kind in region.closed.items() if kind == "slip"):
        axis, sign = SIDES[side]
        plane = region.nodes[axis] - 0.5 if sign > 0 else -0.5
        beyond = sign * (images[-1 - axis] - plane) > 0
        images[0, beyond] = reversal(scheme, "slip", axis)[images[0, beyond]]
        images[-1 - axis, beyond] = 2 * plane - images[-1 - axis, beyond]
    return images
