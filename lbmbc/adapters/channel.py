"""The flow that a host's inlets or body force drive through a duct, as the state outside."""

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.adapters.hollow import crossing_values
from lbmbc.adapters.host import Host
from lbmbc.adapters.region import Region
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.absorbing import LayerSide
from lbmbc.boundaries.walls import Wall, WallVelocity, velocity_offsets
from lbmbc.interior.contents import Contents, Obstacle, Source
from lbmbc.solver.ducts import duct_flow


def with_walls_and_flow(host: Host, region: Region, beyond: Beyond, force: Array) -> Beyond:
    """With the host's walls at their own velocity, and unless `outside` is given, a duct's flow.

    Where neither is to be had, walls stay as they are, and move with the reference state.
    """
    scheme, solid = beyond.scheme, host.solid()[region.box]
    if not scheme.momentum or scheme.linear or scheme.dimension == 1:
        return beyond
    velocities, added = _wall_velocities(host, region, beyond)
    sides = {**beyond.sides, **{name: _wall(u) for name, u in velocities.items()}}
    outside = beyond.outside
    if outside is None:
        sources = [
            Source(k, np.full(solid.shape, force[k])) for k in np.flatnonzero(force).tolist()
        ]
        contents = Contents({"solid": Obstacle(solid)} if solid.any() else {}, sources)
        # The host may give the links in an inlet's corners to the walls. Its own rate counts.
        held = duct_flow(scheme, beyond.nodes, sides, contents, 1, added)
        outside = held.conserved if held else None
    return beyond if outside is None else beyond._replace(sides=sides, outside=outside)


def _wall_velocities(host: Host, region: Region, beyond: Beyond) -> tuple[dict[str, Array], Array]:
    """The mean velocity of each wall, and the mass that the inlets add to each node in a step.

    Both follow from what the host's walls return to a fluid at rest. If those cannot be tried, or
    a condition of another kind might keep a trace of the trial, the walls count as at rest.
    """
    scheme, walls = beyond.scheme, [name for name, s in beyond.sides.items() if s.turns_back]
    still = scheme.outside.conserved.copy()
    still[list(scheme.momentum or ())] = 0
    at_rest, before = scheme.outside_with(still).populations, np.empty_like(host.populations())
    before.T[...] = at_rest - host.shift
    known = all(name in ("bounce_back", "slip") or not at.any() for name, at in host.conditions())
    added = np.zeros(beyond.nodes[::-1])
    if not (walls and known) or (after := host.trial_walls(before)) is None:
        return dict.fromkeys(walls, np.zeros(scheme.dimension)), added

    def returned(names: list[str], others: list[str]) -> tuple[Array, list[Indices], Array]:
        """The populations that enter through these walls and no others, their nodes and gains."""
        sides = {**dict.fromkeys(others, Wall()), **dict.fromkeys(names, LayerSide())}
        solid = host.solid()[region.box]
        i, *nodes = crossing_values(-scheme.velocities, beyond.nodes, sides, solid)
        ghosts = (np.transpose(nodes) + [part.start for part in region.box]).T
        ghosts -= scheme.velocities[i].T[::-1]
        return i, nodes, (after - before)[i, *ghosts]

    noise, velocities, inlets = 1000 * np.finfo(before.dtype).eps, {}, []
    for name in walls:
        i, _, gains = returned([name], list(beyond.sides))
        fitted = np.linalg.lstsq(velocity_offsets(scheme)[i], gains)[0]
        velocities[name] = np.where(np.abs(fitted) > noise, fitted, 0)
        head_on = np.count_nonzero(scheme.velocities[i], axis=1) == 1
        inlets += [name] * bool((np.abs(gains[head_on]) > noise / 10).any())
    _, nodes, gains = returned(inlets, [])
    np.add.at(added, tuple(nodes), gains)
    return velocities, added


def _wall(velocity: Array) -> Wall:
    def at(times: Array, points: Array) -> Array:
        return np.broadcast_to(velocity[:, None], (len(times), *points.shape))

    return Wall(WallVelocity(at, steady=True) if velocity.any() else None)
