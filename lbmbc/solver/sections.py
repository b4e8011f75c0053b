"""What lies beyond a side does not change along its normal, so one section stands for all of it."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.local import Extrapolation, Periodic
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.boundaries.walls import Wall, WallVelocity
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.assembly import assemble
from lbmbc.solver.plan import plans

_SETTLING = 40
"""Steps for the moments that are not conserved. Each about halves what is left of their change."""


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
    the normal instead: by the side itself, and opposite that by a wall at rest.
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
        last = {a: nodes[a] - 1 if sign > 0 else 0 for a, sign in map(SIDES.__getitem__, names)}
        own = {name: _carried(side, last, unsteady=capped) for name, side in sides.items()}
        obstacles = dict(contents.obstacles)
        for name in names:
            ends = axis_sides(SIDES[name][0])
            own |= dict.fromkeys(ends, Wall() if capped else Periodic()) | (
                {name: own[name]} if capped else {}
            )
            obstacles = {key: o.section(name) for key, o in obstacles.items() if o.reaches(name)}
        thin = tuple(1 if axis in last else count for axis, count in enumerate(nodes))
        *_, plan = plans(scheme, thin, own, 1)
        self._program, _, self.site = assemble(scheme, plan, own, 1, {}, {}, Contents(obstacles))
        self._scheme, layout = scheme, plan.layout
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

    def _streamed(self, collided: Array) -> Array:
        for view, population in zip(self._leaving, collided, strict=True):
            view[...] = population
        for stage in self._program.stages:
            stage.apply(self._values, 0)
        return np.asarray(np.array(self._arriving) * self.fluid)


def _like(vector: Array, field: Array) -> Array:
    return vector.reshape(-1, *[1] * (field.ndim - 1))


def _carried(side: Side, last: dict[int, int], *, unsteady: bool) -> Side:
    """A side as the section meets it. A wall's motion in time is a disturbance, and is left out."""
    if not side.closed:
        return Extrapolation()
    if not (isinstance(side, Wall) and (velocity := side.velocity)):
        return side
    if not (velocity.steady or unsteady):
        return replace(side, velocity=None)

    def at(times: Array, points: Array) -> Array:
        moved = points.copy()
        for axis, position in last.items():
            moved[axis] += position
        return velocity.at(times, moved)

    return replace(side, velocity=WallVelocity(at, velocity.steady))
