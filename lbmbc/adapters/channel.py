"""The flow that a host's inlets or body force drive through a duct, as the state outside."""

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.adapters.hollow import crossing_values
from lbmbc.adapters.host import Host
from lbmbc.adapters.region import Region
from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import LayerSide
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import Wall, WallVelocity, velocity_offsets
from lbmbc.interior.contents import Contents, Obstacle, Source
from lbmbc.lattice.faces import SIDES, cut
from lbmbc.solver.ducts import held_outside


def with_walls_and_flow(host: Host, region: Region, beyond: Beyond, force: Array) -> Beyond:
    """With the host's walls at their own velocity, and unless `outside` is given, a duct's flow.

    Where neither is to be had, walls stay as they are, and move with the reference state.
    """
    scheme, solid = beyond.scheme, host.solid()[region.box]
    if not scheme.momentum or scheme.linear or scheme.dimension == 1:
        return beyond
    velocities, rate = _wall_velocities(host, region, beyond)

    def sides(inflow: float) -> Sides:
        """With the normal velocities multiplied by `inflow`."""
        normals = {name: np.eye(scheme.dimension)[SIDES[name][0]] for name in velocities}
        scaled = {name: u * (1 + (inflow - 1) * normals[name]) for name, u in velocities.items()}
        return {**beyond.sides, **{name: _wall(u) for name, u in scaled.items()}}

    def developed(inflow: float) -> Array | None:
        sources = [
            Source(k, np.full(solid.shape, force[k])) for k in np.flatnonzero(force).tolist()
        ]
        contents = Contents({"solid": Obstacle(solid)} if solid.any() else {}, sources)
        held = held_outside(scheme, beyond.nodes, sides(inflow), contents, 1, None)
        return held.conserved if held else None

    outside = beyond.outside
    if outside is None and (outside := developed(1)) is not None and rate:
        # The host may give the links in an inlet's corners to the walls. Its own rate counts.
        outside = developed(rate / _outflow(beyond, region, outside * ~solid))
    return beyond if outside is None else beyond._replace(sides=sides(1), outside=outside)


def _wall_velocities(host: Host, region: Region, beyond: Beyond) -> tuple[dict[str, Array], float]:
    """The mean velocity of each wall, and the mass that all of them add in a step.

    Both follow from what the host's walls return to a fluid at rest. If those cannot be tried, or
    a condition of another kind might keep a trace of the trial, the walls count as at rest.
    """
    scheme, walls = beyond.scheme, [name for name, s in beyond.sides.items() if s.turns_back]
    still = scheme.outside.conserved.copy()
    still[list(scheme.momentum or ())] = 0
    at_rest, before = scheme.outside_with(still).populations, np.empty_like(host.populations())
    before.T[...] = at_rest - host.shift
    known = all(name in ("bounce_back", "slip") or not at.any() for name, at in host.conditions())
    if not (walls and known) or (after := host.trial_walls(before)) is None:
        return dict.fromkeys(walls, np.zeros(scheme.dimension)), 0.0

    def returned(names: list[str], others: list[str]) -> tuple[Array, Array]:
        """The populations that enter through these walls and no others, and what they gain."""
        sides = {**dict.fromkeys(others, Wall()), **dict.fromkeys(names, LayerSide())}
        solid = host.solid()[region.box]
        i, *nodes = crossing_values(-scheme.velocities, beyond.nodes, sides, solid)
        ghosts = (np.transpose(nodes) + [part.start for part in region.box]).T
        ghosts -= scheme.velocities[i].T[::-1]
        return i, (after - before)[i, *ghosts]

    noise, velocities = 10 * np.finfo(before.dtype).eps, {}
    for name in walls:
        i, gains = returned([name], list(beyond.sides))
        fitted = np.linalg.lstsq(velocity_offsets(scheme)[i], gains)[0]
        velocities[name] = np.where(np.abs(fitted) > 100 * noise, fitted, 0)
    inlets = [name for name in walls if velocities[name][SIDES[name][0]]]
    return velocities, float(returned(inlets, [])[1].sum())


def _wall(velocity: Array) -> Wall:
    def at(times: Array, points: Array) -> Array:
        return np.broadcast_to(velocity[:, None], (len(times), *points.shape))

    return Wall(WallVelocity(at, steady=True) if velocity.any() else None)


def _outflow(beyond: Beyond, region: Region, conserved: Array) -> float:
    """The mass that this state carries out through the open sides in a step."""
    scheme = beyond.scheme
    fluxes = scheme.velocities.T @ scheme.lifts
    parts = (
        (SIDES[name], cut(conserved, [name]).reshape(len(conserved), -1)) for name in region.open
    )
    return float(sum(sign * (fluxes[axis] @ part).sum() for (axis, sign), part in parts))
