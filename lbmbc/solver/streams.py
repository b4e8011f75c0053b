"""Walls and bodies that do not fit the stream outside, and so give a flow that nobody meant."""

from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import flowing
from lbmbc.errors import warn
from lbmbc.schemes.scheme import Scheme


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
