"""One axis of a problem, reduced to what its layers depend on."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from lbmbc.analysis.line import Medium
from lbmbc.analysis.symbols import balancing
from lbmbc.schemes.scheme import Scheme

SideKey = tuple[int, int]
"""An axis, and the outward direction along it."""

Closure = Literal["wall", "slip", "other"]
"""An end that is not a layer. `other` is taken to let nothing in."""

_CLOSURES: dict[str, Closure] = {"wall": "wall", "bounce_back": "wall", "slip": "slip"}

_SHORTEST_RUN, _LONGEST_RUN = 1 << 7, 1 << 15
"""Runs are rounded up to a power of 2 within these. One of unknown length counts as the longest."""

_WIDEST = 160
"""More fitted nodes gain little. A wider layer starts with plain nodes."""

_DIGITS = 12


class Axis(NamedTuple):
    """It can be a key, and is the same for two axes that look alike."""

    velocities: tuple[tuple[int, ...], ...]  # sorted, with the component along this axis first
    collision: tuple[tuple[float, ...], ...]  # linearized, and free of units
    ends: tuple[int | Closure, int | Closure]  # low and high; a number is the width of a layer
    nodes: int  # between them
    spacings: tuple[float, ...]  # of the wavenumbers along each other axis: 0 if it is open
    layered_axes: int  # how many layers overlap in a corner
    steps: int

    @property
    def widths(self) -> list[int]:
        """Of its one or two layers."""
        return [end for end in self.ends if isinstance(end, int)]

    @property
    def medium(self) -> Medium:
        return Medium(np.array(self.velocities), np.array(self.collision))


def describe(
    scheme: Scheme,
    axis: int,
    widths: Mapping[SideKey, int],
    steps: int | None,
    nodes: tuple[int, ...],
    others: Mapping[SideKey, str],
) -> Axis:
    """The other arguments are those of `choose_links`."""
    tangents = [other for other in range(scheme.dimension) if other != axis]
    velocities = scheme.velocities[:, [axis, *tangents]]
    order = np.lexsort(velocities.T)
    collision = (scheme.collision * balancing(scheme))[np.ix_(order, order)]
    walls = {face for face, kind in others.items() if kind in _CLOSURES}

    def end(face: SideKey) -> int | Closure:
        if face in widths:
            return min(widths[face], _WIDEST)
        return _CLOSURES[others[face]] if face in walls else "other"

    def spacing(tangent: int) -> float:
        if others.get((tangent, 1)) == "periodic":
            return 2 * math.pi / nodes[tangent]
        return math.pi / nodes[tangent] if {(tangent, -1), (tangent, 1)} <= walls else 0

    plain = sum(max(0, widths.get((axis, sign), 0) - _WIDEST) for sign in (-1, 1))
    rounded = 1 << (max(steps or _LONGEST_RUN, _SHORTEST_RUN) - 1).bit_length()
    return Axis(
        tuple(map(tuple, velocities[order].tolist())),
        tuple(map(tuple, collision.round(_DIGITS).tolist())),
        (end((axis, -1)), end((axis, 1))),
        nodes[axis] + plain,
        tuple(map(spacing, tangents)),
        len({each for each, _ in widths}),
        min(rounded, _LONGEST_RUN),
    )
