"""Obstacles: no slip by interpolated bounce-back, and the force by momentum exchange.

Population i leaves the fluid node x and meets the wall after the share δ of its link. With F the
populations after the collision and ī the opposite of i, what returns to x is

    2δ · F_i(x) + (1 − 2δ) · F_i(x − c_i)            for δ < 1/2,
    F_i(x)/(2δ) + (1 − 1/(2δ)) · F_ī(x)              otherwise.

That is the linear rule of Bouzidi, Firdaouss and Lallemand. At δ = 1/2 it is plain bounce-back.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries import walls
from lbmbc.boundaries.sides import Sides
from lbmbc.errors import InputError
from lbmbc.interior.contents import Obstacle
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Assignment, Recording, Stage
from lbmbc.schemes.scheme import Scheme

_FLUID = -1
_BISECTIONS = 52
"""Enough to place a wall to round-off."""


class ObstacleError(InputError):
    """An obstacle that cannot be used. The key is its name."""


def require_usable(scheme: Scheme, sides: Sides, obstacles: Mapping[str, Obstacle]) -> None:
    for name, obstacle in obstacles.items():
        if np.abs(scheme.velocities).max() > 1:
            reason = "needs speeds of at most 1: a faster population could jump over its wall."
            raise ObstacleError(f"{reason} Choose another scheme.", name)
        try:
            walls.rest_offsets(scheme, "an obstacle")
        except InputError as error:
            raise ObstacleError(error.reason, name) from None
        for side in (side for side in sides if not sides[side].closed):
            axis, sign = SIDES[side]
            if obstacle.solid.take(-1 if sign > 0 else 0, axis=-1 - axis).any():
                raise ObstacleError(
                    f"reaches the {side} edge, which is open, and outside it there is only fluid. "
                    "Move the obstacle or the edge, or make that side a wall.",
                    name,
                )


class Obstacles:
    """The links from fluid to solid nodes. A node inside several obstacles belongs to the last."""

    def __init__(
        self, scheme: Scheme, layout: Layout, obstacles: Mapping[str, Obstacle], block: int
    ) -> None:
        self._owner = np.full(layout.nodes[::-1], _FLUID, dtype=np.int16)
        for number, obstacle in enumerate(obstacles.values()):
            self._owner[obstacle.solid] = number
        self.solid: Array = self._owner != _FLUID
        self._layout = layout
        population, nodes, owner = self._links()
        moves = scheme.velocities[population].T
        share = np.full(len(owner), 0.5)
        for number, obstacle in enumerate(obstacles.values()):
            own = owner == number
            if obstacle.level and own.any():
                share[own] = _crossing(obstacle.level, nodes[:, own], moves[:, own], layout.nodes)
        behind = layout.wrapped(nodes - moves)
        share[(share < 0.5) & ~self._is_fluid(behind)] = 0.5  # a gap of one node has no slope

        opposite = walls.reversal(scheme, "an obstacle")[population]
        at_rest = walls.rest_offsets(scheme, "an obstacle")[opposite]
        leaving = layout.slot(population, nodes)
        self.slots = layout.arriving(opposite, nodes)
        far = share >= 0.5
        weight = np.where(far, 1 / (2 * np.maximum(share, 0.5)), 2 * share)
        second = np.where(far, layout.slot(opposite, nodes), layout.arriving(population, nodes))
        sources, weights = np.array([leaving, second]), np.array([weight, 1 - weight])
        offsets = np.where(far, weight, 1) * at_rest

        def returning(chosen: Array) -> Stage:
            arguments = sources[:, chosen], weights[:, chosen], offsets[chosen]
            return Assignment(layout, self.slots[chosen], *arguments)

        rows = np.tile(nodes[layout.slow_axis], 2)
        self._exchange = Recording(layout, np.concatenate([leaving, self.slots]), rows, block)
        self.departing = [returning(far)]
        self.arriving = [returning(~far), self._exchange]  # F_i(x − c_i) is what arrives at x
        self._moves = {name: moves * (owner == number) for number, name in enumerate(obstacles)}
        excess = _excess_over_rest(scheme)
        self._excess = excess[population] + excess[opposite]

    def forces(self, steps: range) -> dict[str, Array]:
        """(steps, dimension) on each obstacle: Σ c_i · (what leaves + what returns).

        The pressure of the fluid at rest is left out. On a closed surface it sums to zero.
        """
        left, returned = np.split(self._exchange.recorded(steps), 2, axis=1)
        exchanged = (left + returned + self._excess)[:, None]
        # Not a matrix product, whose rounding may depend on how many steps are asked for at once.
        return {name: (exchanged * moves).sum(axis=2) for name, moves in self._moves.items()}

    def _links(self) -> tuple[Indices, Indices, Indices]:
        """The population, the fluid node (dimension, links) and the obstacle of each link."""
        solid, found = np.array(np.nonzero(self.solid)[::-1]), []
        for population, velocity in enumerate(self._layout.velocities):
            nodes = self._layout.wrapped(solid - velocity[:, None])
            fluid = self._is_fluid(nodes)
            owner = self._owner[tuple(solid[::-1, fluid])]
            found.append(np.array([np.full(len(owner), population), owner, *nodes[:, fluid]]))
        table = np.hstack(found)
        return table[0], table[2:], table[1]

    def _in_domain(self, nodes: Indices) -> Array:
        return np.asarray(((nodes.T >= 0) & (self._layout.nodes > nodes.T)).all(axis=1))

    def _is_fluid(self, nodes: Indices) -> Array:
        fluid = self._in_domain(nodes)
        fluid[fluid] = ~self.solid[tuple(nodes[::-1, fluid])]
        return fluid


def _crossing(
    level: Callable[[Array], Array], nodes: Indices, moves: Indices, counts: tuple[int, ...]
) -> Array:
    """The share of each link, from its fluid node, at which the level turns negative.

    A link through a periodic side leaves the domain at its midpoint, and goes on at the other end.
    """
    periods = np.array(counts)[:, None]
    low, high = np.zeros(nodes.shape[1]), np.ones(nodes.shape[1])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        points = nodes + middle * moves
        inside = level(points - periods * np.floor((points + 0.5) / periods)) < 0
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return low


def _excess_over_rest(scheme: Scheme) -> Array:
    """The populations of the reference state, less those of the same fluid at rest."""
    still = scheme.outside.conserved.copy()
    still[list(scheme.momentum or ())] = 0
    return np.asarray(scheme.inverse @ (scheme.outside.moments - scheme.equilibria(still)))
