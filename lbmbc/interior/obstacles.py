"""Obstacles: no slip by interpolated bounce-back, and the force by momentum exchange.

Population i leaves the fluid node x and meets the wall after the share δ of its link. With F the
populations after the collision and ī the opposite of i, what returns to x is

    2δ · F_i(x) + (1 − 2δ) · F_i(x − c_i)            for δ < 1/2,
    F_i(x)/(2δ) + (1 − 1/(2δ)) · F_ī(x)              otherwise.

That is the linear rule of Bouzidi, Firdaouss and Lallemand. At δ = 1/2 it is plain bounce-back.

The terms at x are taken as x departs, before a layer alters what leaves its nodes. The term
F_i(x − c_i) is added as it arrives at x, so in a layer it has crossed a link like any other value.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries import walls
from lbmbc.boundaries.sides import Sides
from lbmbc.errors import InputError
from lbmbc.interior.balance import Balance
from lbmbc.interior.contents import Obstacle
from lbmbc.interior.surface import Surface
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Assignment, Recording, Stage
from lbmbc.schemes.scheme import Scheme

_HALFWAY = 1e-14
"""A link whose weight is this close to 1 bounces back plainly, and loses no mass."""


class ObstacleError(InputError):
    """An obstacle that cannot be used. The key is its name."""


def require_usable(scheme: Scheme, sides: Sides, obstacles: Mapping[str, Obstacle]) -> None:
    if not obstacles:
        return
    name = next(iter(obstacles))
    if np.abs(scheme.velocities).max() > 1:
        reason = "needs speeds of at most 1: a faster population could jump over its wall."
        raise ObstacleError(f"{reason} Choose another scheme.", name)
    try:
        walls.rest_offsets(scheme, "an obstacle")
    except InputError as error:
        raise ObstacleError(error.reason, name) from None
    for (name, obstacle), (side, condition) in product(obstacles.items(), sides.items()):
        if condition.papers and obstacle.reaches(side):
            raise ObstacleError(
                f"reaches the {side} edge, where the paper's methods know only fluid outside. "
                "Give that side `method: general`, or make it a `layer`.",
                name,
            )


class Obstacles:
    """The stages that make the walls of all obstacles, and the forces that they record.

    `solid` is a field over the domain, and `solid_stepped` over the hidden nodes too. `slots` are
    those that the walls fill, some of which are ghosts. `link_nodes` and `link_moves` are
    (dimension, links), for the links from the domain's nodes.
    """

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        obstacles: Mapping[str, Obstacle],
        block: int,
        sides: Sides,
    ) -> None:
        surface = Surface(layout, sides, list(obstacles.values()))
        self.solid, self.solid_stepped = surface.solid, surface.solid_stepped

        population, nodes = surface.population, surface.nodes
        opposite = walls.reversal(scheme, "an obstacle")[population]
        leaving = layout.slot(population, nodes)
        self.slots = layout.arriving(opposite, nodes)
        # A gap of one node has no slope to interpolate along.
        share = np.where(surface.backed, surface.share, np.maximum(surface.share, 0.5))
        near = share < 0.5
        weight = np.where(near, 2 * share, 1 / (2 * np.maximum(share, 0.5)))
        at_rest = walls.rest_offsets(scheme, "an obstacle")[opposite]
        at_node = Assignment(
            layout,
            self.slots,
            np.array([leaving, layout.slot(opposite, nodes)]),
            np.array([weight, np.where(near, 0, 1 - weight)]),
            np.where(near, 1, weight) * at_rest,
        )
        rows = nodes[layout.slow_axis]
        from_behind = Assignment(
            layout,
            self.slots[near],
            np.array([self.slots, layout.arriving(population, nodes)])[:, near],
            np.array([np.ones(len(weight)), 1 - weight])[:, near],
            rows=rows[near],
        )
        interpolated = np.abs(weight - 1) > _HALFWAY
        regions = surface.closed_regions(interpolated)
        closed = (each[regions >= 0] for each in (regions, leaving, self.slots, at_rest))
        balance = [Balance(layout, *closed)] if (regions >= 0).any() else []

        inside = ((nodes.T >= 0) & (layout.nodes > nodes.T)).all(axis=1)
        self._left = Recording(layout, leaving[inside], rows[inside], block)
        self._returned = Recording(layout, self.slots[inside], rows[inside], block)
        self.departing: list[Stage] = [at_node, self._left]
        self.arriving: list[Stage] = [from_behind, *balance, self._returned]
        self._names, self._at_rest = list(obstacles), at_rest[inside]
        self.link_nodes, self.link_moves = nodes[:, inside], surface.moves[:, inside]
        self.leaky = bool((interpolated & (regions < 0)).any())
        self._wetted, self._first_links = np.unique(surface.owner[inside], return_index=True)
        excess = _excess_over_rest(scheme)
        self._excess = (excess[population] + excess[opposite])[inside]

    def forces(self, steps: range) -> dict[str, Array]:
        """(steps, dimension) on each obstacle: Σ c_i · (what leaves + what returns).

        The sum is over the links from the domain's nodes. The pressure of the fluid at rest is
        left out. On a closed surface it sums to zero.
        """
        exchanged = self._left.recorded(steps) + self._returned.recorded(steps) + self._excess
        forces = np.zeros((len(self._names), len(steps), len(self.link_moves)))
        # Not a matrix product, whose rounding may depend on how many steps are asked for at once.
        for axis, moves in enumerate(self.link_moves):
            sums = np.add.reduceat(exchanged * moves, self._first_links, axis=1)
            forces[self._wetted, :, axis] = sums.T
        return dict(zip(self._names, forces, strict=True))

    def losses(self, step: int) -> Array:
        """The mass that each link did not return, at the step that was taken last."""
        left, returned = (
            r.recorded(range(step, step + 1))[0] for r in (self._left, self._returned)
        )
        return np.asarray(left - returned + self._at_rest)


def _excess_over_rest(scheme: Scheme) -> Array:
    """The populations of the reference state, less those of the same fluid at rest."""
    still = scheme.outside.conserved.copy()
    still[list(scheme.momentum or ())] = 0
    return np.asarray(scheme.inverse @ (scheme.outside.moments - scheme.equilibria(still)))
