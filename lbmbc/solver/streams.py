"""Walls and bodies that do not fit the stream outside, and so give a flow that nobody meant."""

import numpy as np

from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import Wall, WallVelocity
from lbmbc.boundaries.walls import flowing as flowing
from lbmbc.errors import warn
from lbmbc.lattice.faces import SIDES, axis_sides
from lbmbc.schemes.scheme import Scheme

_MISMATCH = 0.1
"""The share of an inlet's speed by which the stream outside may differ from it."""


def stops_the_stream(scheme: Scheme, sides: Sides) -> bool:
    """Whether a wall is at rest in a mean flow."""
    return any(s.turns_back and s.stirs(scheme) and not s.driven for s in sides.values())


def warn_if_linearized(scheme: Scheme, sides: Sides, obstacles: bool) -> None:
    if scheme.linear and (stops_the_stream(scheme, sides) or (obstacles and flowing(scheme))):
        warn(
            f"The scheme is linearized, but {'an obstacle' if obstacles else 'a wall'} stops the "
            "mean flow, which is no small disturbance: the flow and its forces will be wrong. "
            "Set `linearized: false`."
        )


def warn_if_duct_fills(scheme: Scheme, nodes: tuple[int, ...], sides: Sides) -> None:
    """An open end draws what the stream outside carries. The rest of an inlet's flow piles up."""
    if scheme.linear or not scheme.momentum:
        return
    populations = scheme.outside.populations
    stream = populations @ scheme.velocities / (populations.sum() or 1)
    for name, side in sides.items():
        axis, ends = SIDES[name][0], axis_sides(SIDES[name][0])
        is_duct = all(other.closed for n, other in sides.items() if n not in ends)
        drawn = any(sides[end].sees_outside for end in ends)
        if not (
            isinstance(side, Wall) and side.velocity and side.velocity.steady and is_duct and drawn
        ):
            continue
        inlet = _mean_speed(side.velocity, nodes, name)
        if abs(inlet - stream[axis]) > _MISMATCH * abs(inlet) > 0:
            given, outside = (scheme.lattice_velocity * speed for speed in (inlet, stream[axis]))
            warn(
                f"The {name} wall feeds the duct at a mean speed of {given:.3g}, but the stream "
                f"outside has {outside:.3g}, so the density will drift. Give the scheme that mean "
                "speed as its `velocity`, or in its `reference`."
            )


def _mean_speed(velocity: WallVelocity, nodes: tuple[int, ...], name: str) -> float:
    """Along the axis of this side, over its nodes."""
    axis, sign = SIDES[name]
    face = [1 if other == axis else count for other, count in enumerate(nodes)]
    points = np.indices(face, dtype=float).reshape(len(nodes), -1)
    points[axis] = -0.5 if sign < 0 else nodes[axis] - 0.5
    speeds = velocity.at(np.zeros(1), points)[0, axis]
    mean = float(speeds.mean())
    return mean if abs(mean) > 1e-9 * np.abs(speeds).max() else 0.0  # else in and out cancel
