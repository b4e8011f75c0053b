"""The box that a host's fluid fills, and which of its sides are to be opened."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from lbmbc.adapters.host import Host, refusal
from lbmbc.arrays import Indices
from lbmbc.boundaries.sides import BoundaryType
from lbmbc.errors import InputError, suggestion
from lbmbc.lattice.faces import SIDES, side_names


class Region(NamedTuple):
    """`box` holds one slice of the host's fields for each axis, in their order ([z,] [y,] x)."""

    box: tuple[slice, ...]
    closed: dict[str, BoundaryType]  # the sides left to the host: "periodic" or "bounce_back"

    @property
    def nodes(self) -> tuple[int, ...]:
        """Along x, y, z."""
        return tuple(part.stop - part.start for part in reversed(self.box))

    @property
    def open(self) -> list[str]:
        return [name for name in side_names(len(self.box)) if name not in self.closed]

    def layers(self, side: str, inside: int, outside: int) -> tuple[slice, ...]:
        """The last `inside` layers of nodes at a side, and the first `outside` beyond it."""
        axis, sign = SIDES[side]
        box = list(self.box)
        start, stop = box[-1 - axis].start, box[-1 - axis].stop
        ends = (stop - inside, stop + outside) if sign > 0 else (start - outside, start + inside)
        box[-1 - axis] = slice(*ends)
        return tuple(box)

    def edge(self, shape: tuple[int, ...]) -> tuple[Indices, ...]:
        """An index into fields of this shape: the last nodes of all open sides."""
        marked = np.zeros(shape, dtype=bool)
        for side in self.open:
            marked[self.layers(side, 1, 0)] = True
        return np.nonzero(marked)


def find_region(host: Host, kept: Iterable[str] | None) -> Region:
    """A side stays the host's if it has a boundary condition all along it, or if it is `kept`.

    A wall may lie in the halo or take up the outer layers of the domain.
    """
    solid = host.solid()
    domain = tuple(slice(h, n - h) for h, n in zip(host.halo[::-1], solid.shape, strict=True))
    if solid[domain].all():
        raise refusal("has no fluid node.")
    box = tuple(
        slice(part.start + int(fluid.min()), part.start + int(fluid.max()) + 1)
        for part, fluid in zip(domain, np.nonzero(~solid[domain]), strict=True)
    )
    region = Region(box, {})
    for side in side_names(len(box)):
        if solid[region.layers(side, 0, 1)].all():
            region.closed[side] = "bounce_back"
    _keep_periodic(region, host, kept or ())
    if not region.open:
        raise refusal(
            "has no side left to open. Set it up periodic, with no boundary condition, "
            "on the sides that should be open."
        )
    for side in region.open:
        depth = max(1, host.halo[SIDES[side][0]])
        if solid[region.layers(side, depth, depth)].any():
            raise refusal(
                f"has an obstacle or a boundary condition on a part of its {side} side, and only "
                "flat walls can go on outside. Move it inward, or close the whole side."
            )
    return region


def _keep_periodic(region: Region, host: Host, kept: Iterable[str]) -> None:
    if isinstance(kept, str):
        kept = [kept]
    if not isinstance(kept, Iterable):
        raise InputError('must list sides, as in ["bottom", "top"].', "sides")
    names = side_names(len(region.box))
    for side in kept:
        if side not in names:
            raise InputError(f"'{side}' is not known. {suggestion(str(side), names)}", "sides")
        found = region.closed.setdefault(side, "periodic")
        if found == "periodic" and not host.periodic[SIDES[side][0]]:
            reason = f"{host.name} is not periodic at {side}, and has no boundary condition there."
            raise InputError(f"{reason} Set one before attach, or let the side be opened.", "sides")
        if isinstance(kept, Mapping) and kept[side] != found:
            reason = f"{host.name} has {side} as '{found}', not '{kept[side]}'."
            raise InputError(f"{reason} Set its boundary conditions before attach.", "sides")
    for side, kind in region.closed.items():
        axis, sign = SIDES[side]
        (facing,) = (name for name in names if SIDES[name] == (axis, -sign))
        if kind == "periodic" and region.closed.get(facing) != "periodic":
            raise InputError(
                f"{side} has no boundary condition in {host.name}, so it would stay periodic, "
                f"but {facing} would not. Name both, or set a wall before attach.",
                "sides",
            )
