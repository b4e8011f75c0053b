"""The sides of a domain, and the condition asked for on each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from lbmbc.arrays import Array
from lbmbc.errors import InputError

BoundaryType = Literal[
    "transparent",
    "dirichlet",
    "extrapolation",
    "anti_bounce_back",
    "sponge",
    "bounce_back",
    "periodic",
    "unbounded",
]
Method = Literal["general", "scalar", "systemic"]
Memory = Literal["full", "truncated", "exponentials"]

SIDES = {"left": (0, -1), "right": (0, 1), "bottom": (1, -1), "top": (1, 1)}
"""The axis and the outward direction of each side."""

Signal = Callable[[Array], Array]
"""Step numbers (n,) to the populations (n, q, nodes along the side) of an incoming signal."""


def side_names(dimension: int) -> list[str]:
    return list(SIDES)[: 2 * dimension]


def axis_sides(axis: int) -> list[str]:
    """The low side and the high side of an axis."""
    return list(SIDES)[2 * axis : 2 * axis + 2]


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
    width: int = 40
    strength: float = 0.5

    @property
    def exact(self) -> bool:
        """Whether the side stands for the lattice beyond it, whatever the data."""
        return self.type == "unbounded" or self.general

    @property
    def general(self) -> bool:
        return self.type == "transparent" and self.method == "general"


Sides = Mapping[str, Side]
