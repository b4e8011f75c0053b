"""Finding the box that a host's fluid fills, and which of its sides are to be opened."""

from collections.abc import Iterable, Mapping

import numpy as np

from lbmbc.adapters.host import Host, refusal
from lbmbc.adapters.region import Region
from lbmbc.errors import InputError, suggestion, warn
from lbmbc.lattice.faces import SIDES, side_names


def find_region(host: Host, kept: Iterable[str] | None) -> Region:
    """A side stays the host's if it has a boundary condition all along it, or if it is `kept`.

    A wall may lie in the halo or take up the outer layers of the domain.
    """
    solid, domain = host.solid(), host.domain()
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
        last = solid[region.layers(side, 1, 0)]
        if (solid[region.layers(side, 0, depth)] & ~last).any() or (
            depth > 1 and solid[region.layers(side, depth, 0)].any()
        ):
            raise refusal(
                f"has a boundary condition on a part of its {side} side that cannot go on outside. "
                "Move it inward, or close the whole side."
            )
    for side in [side for side, kind in region.closed.items() if kind != "periodic"]:
        region.closed[side] = _continued(host, region, side)
    return region


def _continued(host: Host, region: Region, side: str) -> str:
    """The type with which a closed side goes on outside: that of its ends at the open sides."""
    ends, beyond = np.zeros((2, *host.solid().shape), dtype=bool)
    beyond[region.layers(side, 0, 1)] = True
    axis, sign = SIDES[side]
    for other in (other for other in region.open if SIDES[other][0] != axis):
        ends[region.layers(other, 1, 0)] = True
    ends = np.roll(ends, sign, -1 - axis) & beyond
    found = {name for name, nodes in host.conditions() if (nodes & ends).any()}
    if found == {"slip"}:
        return "slip"
    if others := sorted(found - {"bounce_back"}):
        warn(
            f"The {side} side has the condition {others[0]}, but beyond the open sides it can only "
            "go on as a no-slip wall, whose start reflects waves and slows a stream. If fluid "
            f"should pass there, leave {side} without a condition, and attach will open it too."
        )
    return "bounce_back"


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
        if isinstance(kept, Mapping) and (kept[side] == "periodic") != (found == "periodic"):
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
