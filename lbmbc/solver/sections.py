"""What lies beyond a side does not change along its normal, so one section stands for all of it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.local import Extrapolation, Periodic
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.boundaries.walls import Wall, WallVelocity
from lbmbc.errors import InputError
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.assembly import assemble
from lbmbc.solver.plan import plans

_SETTLING = 40
"""Steps for the moments that are not conserved. Each about halves what is left of their change."""

_LATE = 2.0**20
"""The step from which a wall's motion counts as that of the long run."""


class Settled(NamedTuple):
    """Populations (q, [z,] [y,] x) on a section, as deviations from the reference state."""

    steady: Array  # with the given conserved moments, and the others as the flow leaves them
    after: Array  # their collision
    before: Array  # and then their streaming. It differs from `steady` in conserved moments alone


def enclosed(fluid: Array, ends: Collection[str]) -> Array:
    """The fluid that has no way to any of these sides."""
    from scipy.ndimage import label

    parts = label(fluid)[0]
    return ~np.isin(parts, np.concatenate([[0], *(cut(parts, [end]).ravel() for end in ends)]))


class Section:
    """The last nodes before the sides `names`, as a lattice that is periodic along their normals.

    It has the walls and the solids that go on past those sides. With `capped`, it is closed along
    the normal instead: by the side itself, and opposite that by a wall at rest. Only then does a
    wall keep its motion in time.
    """

    def __init__(
        self,
        scheme: Scheme,
        nodes: tuple[int, ...],
        sides: Sides,
        contents: Contents,
        names: Collection[str],
        *,
        capped: bool = False,
    ) -> None:
        edges = {a: nodes[a] * (sign > 0) - 0.5 for a, sign in map(SIDES.__getitem__, names)}
        own = {n: _carried(side if capped else _steadied(side), edges) for n, side in sides.items()}
        obstacles = dict(contents.obstacles)
        for name in names:
            ends = axis_sides(SIDES[name][0])
            own |= dict.fromkeys(ends, Wall() if capped else Periodic()) | (
                {name: own[name]} if capped else {}
            )
            obstacles = {key: o.section(name) for key, o in obstacles.items() if o.reaches(name)}
        thin = tuple(1 if axis in edges else count for axis, count in enumerate(nodes))
        *_, plan = plans(scheme, thin, own, 1)
        self._program, interior, self.site = assemble(
            scheme, plan, own, 1, {}, {}, Contents(obstacles)
        )
        self._scheme, self._obstacles, layout = scheme, interior.obstacles, plan.layout
        self.fluid: Array = layout.view(self._program.active, layout.domain).copy()
        rough = obstacles or any(side.turns_back for side in own.values())
        ends = [name for name, side in own.items() if not side.closed]
        self.duct: Array = enclosed(self.fluid, ends) if rough else np.zeros_like(self.fluid)
        self._values = np.zeros(layout.size)
        self._leaving, self._arriving = (
            [layout.view(self._values, layout.domain, origin) for origin in origins.tolist()]
            for origins in (layout.origins[0], layout.origins[0] - layout.shifts)
        )
        for stage in self._program.stages:
            stage.load(np.arange(self._program.block))

    def settled(self, conserved: Array, *, settle: bool = True) -> Settled:
        """For these conserved moments, (conserved, ...). Solid nodes hold zeros.

        Without `settle`, the other moments stay at their equilibrium.
        """
        scheme, reference = self._scheme, self._scheme.outside.populations
        whole = np.where(self.fluid, conserved, _like(scheme.outside.conserved, conserved))
        steady = (scheme.outside_with(whole).populations - _like(reference, whole)) * self.fluid
        rows = scheme.moment_matrix[list(scheme.conserved)]
        others = np.eye(scheme.q) - scheme.lifts @ rows
        for turn in range(_SETTLING + 1):
            after = scheme.collide(steady + _like(reference, whole)) - _like(reference, whole)
            before = self._streamed(after := after * self.fluid)
            change = np.tensordot(others, before - steady, 1)
            if turn == _SETTLING * settle or np.abs(change).max() <= 1e-15 * np.abs(steady).max():
                break
            steady = steady + change / 2
        return Settled(steady, after, before)

    def flux(self, conserved: Array, axis: int) -> Array:
        """A field: the mass that the settled state hands along the axis from each node in a step.

        In the mean of what leaves and what arrives, a population that turns back counts only by
        what the wall adds to it. A sliding wall does hand that on. An obstacle's wall loses it.
        """
        _, after, before = self.settled(conserved)
        whole = (after + before) / 2 + _like(self._scheme.outside.whole_populations, after)
        flux = np.tensordot(self._scheme.velocities[:, axis], whole, 1)
        if walls := self._obstacles:
            lost = walls.link_moves[axis] * walls.losses(0) / 2
            np.subtract.at(flux, tuple(walls.link_nodes[::-1]), lost)
        return flux

    def _streamed(self, collided: Array) -> Array:
        for view, population in zip(self._leaving, collided, strict=True):
            view[...] = population
        for stage in self._program.stages:
            stage.apply(self._values, 0)
        return np.asarray(np.array(self._arriving) * self.fluid)


def _like(vector: Array, field: Array) -> Array:
    return vector.reshape(-1, *[1] * (field.ndim - 1))


def _carried(side: Side, edges: dict[int, float]) -> Side:
    """A side as the section meets it: a wall moves as it does at these edges of the domain."""
    if not side.closed:
        return Extrapolation()
    if not (isinstance(side, Wall) and (velocity := side.velocity)):
        return side

    def at(times: Array, points: Array) -> Array:
        moved = points.copy()
        for axis, position in edges.items():
            moved[axis] = position
        return velocity.at(times, moved)

    return replace(side, velocity=velocity._replace(at=at))


def _steadied(side: Side) -> Side:
    """A wall at the velocity that it keeps in the long run. Other motion is a disturbance.

    That is its mean in a late, smooth window: what is left after a ramp, and nothing of a
    vibration. The window does not depend on the run, so a longer run repeats a shorter one. A
    formula that ends sooner, or whose mean is different in the next window, counts as at rest.
    """
    if not (isinstance(side, Wall) and (velocity := side.velocity)) or velocity.steady:
        return side
    window = np.hanning(2048) ** 2
    times = _LATE * (1 + np.arange(len(window)) / len(window) / np.e)  # in step with no period

    def at(asked: Array, points: Array) -> Array:
        kept = np.zeros(points.shape)
        with suppress(InputError):
            first, second = (
                np.average(velocity.at(times + later, points), 0, window) for later in (0, _LATE)
            )
            kept = first * (np.abs(second - first) < np.abs(first) / 100)
        return np.broadcast_to(kept, (len(asked), *points.shape))

    return replace(side, velocity=WallVelocity(at, steady=True))
