"""The sides of a domain, and the condition asked for on each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.lattice.faces import axis_sides
from lbmbc.layer.design import default_width

BoundaryType = Literal[
    "transparent",
    "layer",
    "sponge",
    "characteristic",
    "anti_bounce_back",
    "extrapolation",
    "dirichlet",
    "wall",
    "bounce_back",
    "periodic",
    "unbounded",
]
Method = Literal["general", "scalar", "systemic"]
Memory = Literal["full", "truncated", "exponentials"]

WALLS = ("wall", "bounce_back")

SPONGE_WIDTH = 40

Signal = Callable[[Array], Array]
"""Step numbers (n,) to the populations of an incoming signal, after the collision.

They are (n, q, nodes of the side), or (n, depths, q, nodes of the side) to give each depth its own
value, from the outermost ghost to the innermost node that a population can leave from.
"""


class WallVelocity(NamedTuple):
    """`at` maps times (n,) and points (dimension, m) to velocities (n, dimension, m).

    All are in lattice units, and points count nodes from the domain's first.
    """

    at: Callable[[Array, Array], Array]
    steady: bool


def require_paired(types: Mapping[str, str]) -> None:
    for low, high in map(axis_sides, range(len(types) // 2)):
        if (types[low] == "periodic") != (types[high] == "periodic"):
            raise InputError(f"periodic joins {low} to {high}. Give it to both, or to neither.")


@dataclass(frozen=True)
class Side:
    """The condition on one side. Options that its type does not use are ignored."""

    type: BoundaryType
    method: Method = "general"
    order: tuple[int, int] = (1, 1)
    memory: Memory = "full"
    tolerance: float = 1e-8
    inflow: Signal | None = None
    width: int | None = None
    strength: float = 0.5
    velocity: WallVelocity | None = None
    sigma: float | None = None  # of `characteristic`
    k2: float | None = None  # likewise

    @property
    def exact(self) -> bool:
        """Whether the side stands for the lattice beyond it, whatever the data."""
        return self.type == "unbounded" or self.general

    @property
    def general(self) -> bool:
        return self.type == "transparent" and self.method == "general"

    @property
    def closed(self) -> bool:
        """Whether the side is a part of the problem, and not a stand-in for what lies beyond."""
        return self.type == "periodic" or self.type in WALLS

    @property
    def pulls_to_reference(self) -> bool:
        """Whether the side takes what lies beyond it to be in the reference state."""
        return not (self.closed or self.type in ("extrapolation", "anti_bounce_back"))

    def absorbing_width(self, dimension: int) -> int:
        """The hidden nodes of a layer or a sponge, and 0 for any other type."""
        defaults = {"layer": default_width(dimension), "sponge": SPONGE_WIDTH}
        return (self.width or defaults[self.type]) if self.type in defaults else 0


Sides = Mapping[str, Side]
