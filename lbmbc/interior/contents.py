"""What a domain holds besides the fluid: obstacles, sources and probes.

All of it is in lattice units. A point is an array (dimension, ...), x first, that counts nodes
from the domain's first one. A field is an array ([z,] [y,] x) over the domain.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.faces import SIDES

Level = Callable[[Array], Array]
"""From points to a number for each, which is negative inside a body."""


@dataclass(frozen=True)
class Obstacle:
    """A body at rest. Its wall lies where `level` changes sign, or else halfway between nodes."""

    solid: Array  # a field of booleans
    level: Level | None = None

    def reaches(self, side: str) -> bool:
        """Whether it holds any of the last nodes before that side."""
        axis, sign = SIDES[side]
        return bool(self.solid.take(-1 if sign > 0 else 0, axis=-1 - axis).any())

    def section(self, side: str) -> "Obstacle":
        """Its cut through the last nodes before that side, for a domain one node thick."""
        axis, sign = SIDES[side]
        last = self.solid.shape[-1 - axis] - 1 if sign > 0 else 0
        solid, level = self.solid.take([last], axis=-1 - axis), self.level
        if level is None:
            return Obstacle(solid)

        def on_the_cut(points: Array) -> Array:
            moved = points.copy()
            moved[axis] = last
            return level(moved)

        return Obstacle(solid, on_the_cut)


@dataclass(frozen=True)
class Source:
    """What step n adds to a conserved moment: shape · signal(n) · varying(n), around time n.

    It acts only where `shape` is not zero. A steady source has neither function. `signal` maps
    step numbers (n,) to factors (n,). `varying` maps a step and nodes (dimension, n) to factors
    (n,), and is dearer, since it is called at every step.
    """

    moment: int  # counted among the conserved ones
    shape: Array  # a field
    signal: Callable[[Indices], Array] | None = None
    varying: Callable[[int, Indices], Array] | None = None

    @property
    def steady(self) -> bool:
        return not (self.signal or self.varying)


@dataclass(frozen=True)
class Contents:
    obstacles: Mapping[str, Obstacle] = field(default_factory=dict)
    sources: Sequence[Source] = ()
    probes: Mapping[str, Array] = field(default_factory=dict)  # (dimension,), or (n, dimension)
    statistics: range = range(0)  # the steps that they cover
    watched: Sequence[int] | None = None  # the moments that probes and statistics keep; None: all
