"""Conditions without memory: each ghost that streams in is a fixed combination of other values."""

from collections.abc import Collection, Iterator

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries import walls
from lbmbc.boundaries.sides import WALLS, Side, Sides
from lbmbc.errors import InputError
from lbmbc.exact.exterior import crossing
from lbmbc.lattice.faces import SIDES, Face
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Assignment, Series, Stage
from lbmbc.schemes.scheme import Scheme


class Ghosts:
    """The ghost values that stream into the lattice, but for the slots that are `taken`.

    A ghost at a corner lies beyond several sides. A wall among them sends it back, and of two
    walls the one of the later axis. Otherwise each of them acts along its own axis.
    """

    def __init__(self, scheme: Scheme, layout: Layout, sides: Sides, taken: Indices) -> None:
        self._scheme, self._layout, self._sides = scheme, layout, sides
        found = np.hstack([self._entering(name) for name in sides])
        slots = layout.slot(found[0], found[1:])
        _, first = np.unique(slots, return_index=True)
        first = first[~np.isin(slots[first], taken)]
        self._slots, self._population, self._nodes = slots[first], found[0, first], found[1:, first]
        self._receivers = self._nodes + scheme.velocities[self._population].T
        self._beyond = {
            name: self._nodes[axis] > self._last(name)
            if sign > 0
            else self._nodes[axis] < self._last(name)
            for name in sides
            for axis, sign in [SIDES[name]]
        }
        self._reflected = self._beyond_any([n for n in sides if sides[n].type in WALLS])

    def reflections(self, block: int, steps: int, nonlinear: Array | None) -> Iterator[Stage]:
        """What the walls send back, in a run of `steps` steps.

        Where a layer keeps only the share `nonlinear` (a plane) of the non-linear terms, a wall
        keeps that share of its motion against the mean flow, which is no weak disturbance.
        """
        scheme, layout = self._scheme, self._layout
        free = np.ones(len(self._slots), dtype=bool)
        for name in (name for name in reversed(SIDES) if name in self._sides):
            side, (axis, sign) = self._sides[name], SIDES[name]
            if side.type not in WALLS:
                continue
            chosen, free = self._beyond[name] & free, free & ~self._beyond[name]
            mirrored = self._receivers[:, chosen]
            mirrored[axis] = 2 * self._last(name) + sign - self._nodes[axis, chosen]
            sources = layout.slot(
                walls.reversal(scheme, side.type)[self._population[chosen]], mirrored
            )
            offsets = None
            if walls.stirs(scheme, side):
                shares = 1.0 if nonlinear is None else nonlinear[sources % layout.plane]
                offsets = self._wall_offsets(name, side, chosen, steps, shares)
            yield Assignment(layout, self._slots[chosen], sources[None], None, offsets, block=block)

    def others(self, filled: Collection[str]) -> Iterator[Stage]:
        """All other ghosts. Those of the `filled` sides are written by a stage of their own."""
        layout, sides = self._layout, self._sides
        origins, empty = layout.wrapped(self._nodes), []
        for name, side in sides.items():
            if side.type == "extrapolation":  # the paper's: a ghost repeats the last node
                origins[SIDES[name][0], self._beyond[name]] = self._last(name)
            elif side.type == "anti_bounce_back":
                yield self._anti_bounce_back(name)
            elif not side.closed and name not in filled:
                empty.append(name)
        zero = self._beyond_any(empty) & ~self._reflected
        copied = (origins != self._nodes).any(axis=0) & ~zero & ~self._reflected
        if copied.any():
            sources = layout.slot(self._population[copied], origins[:, copied])
            yield Assignment(layout, self._slots[copied], sources[None])
        if layout.in_place and zero.any():  # with two arrays, nothing else ever writes there
            nothing = np.zeros((0, zero.sum()), dtype=np.intp)
            rows = self._receivers[layout.slow_axis, zero]
            yield Assignment(layout, self._slots[zero], nothing, rows=rows)

    def _entering(self, name: str) -> Indices:
        """(1 + dimension, values): the population and the node of each that crosses this side."""
        velocities, (axis, sign) = self._scheme.velocities, SIDES[name]
        _, entering = crossing(sign * velocities[:, axis])
        nodes = Face(self._layout, axis, sign, self._layout.stepped).nodes(entering.depth)
        drift = velocities[entering.population].T.copy()
        drift[axis] = 0
        population = np.broadcast_to(entering.population[:, None], nodes.shape[1:])
        return np.array([population, *(nodes - drift[..., None])]).reshape(1 + len(nodes), -1)

    def _last(self, name: str) -> int:
        """The position of the last stepped node before this side."""
        axis, sign = SIDES[name]
        return self._layout.stepped[axis][-1 if sign > 0 else 0]

    def _beyond_any(self, names: Collection[str]) -> Array:
        beyond = np.zeros(len(self._slots), dtype=bool)
        for name in names:
            beyond |= self._beyond[name]
        return beyond

    def _wall_offsets(
        self, name: str, side: Side, chosen: Array, steps: int, shares: Array | float
    ) -> Array | Series:
        population, (axis, sign) = self._population[chosen], SIDES[name]
        at_rest = walls.rest_offsets(self._scheme, side.type)[population]
        if (velocity := side.velocity) is None:
            return np.asarray(shares * at_rest)
        per_velocity = walls.velocity_offsets(self._scheme)[population].T
        # Where each population meets the wall. Beyond the domain, the wall goes on as it ends.
        halfway = (self._nodes[:, chosen] + self._receivers[:, chosen]) / 2
        halfway[axis] = self._last(name) + sign / 2
        meeting = np.clip(halfway.T, -0.5, np.array(self._layout.nodes) - 0.5).T

        def series(numbers: Indices) -> Array:
            times = np.minimum(numbers, steps - 1) + 0.5  # a formula may end with the run
            moving = (per_velocity * velocity.at(times, meeting)).sum(axis=1)
            return np.asarray(shares * (at_rest + moving))

        return series(np.zeros(1, dtype=np.intp))[0] if velocity.steady else series

    def _anti_bounce_back(self, name: str) -> Stage:
        """The paper's shallow-water condition: what enters is a combination of the last node."""
        scheme, chosen = self._scheme, self._beyond[name]
        if (weights := scheme.radiation(SIDES[name][1])) is None:
            raise InputError(
                f"anti_bounce_back is for d1q3_shallow_water alone, not {scheme.name}. "
                "Use transparent, or a kinetic condition such as extrapolation."
            )
        sources = self._layout.slot(np.arange(scheme.q)[:, None], self._receivers[:, None, chosen])
        return Assignment(self._layout, self._slots[chosen], sources, weights[:, None])
