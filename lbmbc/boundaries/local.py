"""Sides without memory: each ghost that streams in is a fixed combination of other values."""

from collections.abc import Iterator

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Phase, Side, Site, Staged
from lbmbc.boundaries.walls import flowing, reversal, wall_populations
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.stages import Assignment, Stage
from lbmbc.schemes.scheme import Scheme


class Dirichlet(Side):
    """What enters is at the state outside."""

    type = "dirichlet"


class Extrapolation(Side):
    """The paper's: a ghost repeats the last node."""

    type, sees_outside = "extrapolation", False

    def redirect(self, site: Site, name: str, population: Indices, nodes: Indices) -> None:
        nodes[SIDES[name][0], site.ghosts.beyond([name])] = site.ghosts.last(name)


class Periodic(Side):
    type, closed, joins, sees_outside = "periodic", True, True, False

    def redirect(self, site: Site, name: str, population: Indices, nodes: Indices) -> None:
        axis = SIDES[name][0]
        nodes[axis] %= site.layout.nodes[axis]


class Slip(Side):
    """A mirror half a cell outside the last node: a wall without friction, or a symmetry plane."""

    type, closed, mirrors, sees_outside = "slip", True, True, False

    def stirs(self, scheme: Scheme) -> bool:
        return flowing(scheme)

    def redirect(self, site: Site, name: str, population: Indices, nodes: Indices) -> None:
        axis, chosen = SIDES[name][0], site.ghosts.beyond([name])
        wall_populations(site.scheme, self.type)
        population[chosen] = reversal(site.scheme, self.type, axis)[population[chosen]]
        nodes[axis, chosen] = site.ghosts.mirrored(name)[chosen]


class AntiBounceBack(Side):
    """The paper's shallow-water condition: what enters is a combination of the last node."""

    type, fills, sees_outside = "anti_bounce_back", True, False

    def stages(self, site: Site, name: str) -> Staged:
        scheme, ghosts, chosen = site.scheme, site.ghosts, site.ghosts.beyond([name])
        if (weights := scheme.radiation(SIDES[name][1])) is None:
            raise InputError(
                f"anti_bounce_back is for d1q3_shallow_water alone, not {scheme.name}. "
                "Use transparent, or a kinetic condition such as extrapolation."
            )
        sources = site.layout.slot(np.arange(scheme.q)[:, None], ghosts.receivers[:, None, chosen])
        yield Phase.FILL, Assignment(site.layout, ghosts.slots[chosen], sources, weights[:, None])


def remaining_ghosts(site: Site) -> Iterator[Stage]:
    """The ghosts that no side writes by itself: copies, and those at the state outside.

    A ghost at a corner lies beyond several sides. A wall among them sends it back. Otherwise it is
    at the state outside if any of them says so.
    """
    layout, ghosts, sides = site.layout, site.ghosts, site.sides
    population, nodes = ghosts.population.copy(), ghosts.nodes.copy()
    for name, side in sides.items():
        side.redirect(site, name, population, nodes)
    free = ~ghosts.beyond(name for name, side in sides.items() if side.turns_back)
    # The mirror image of a ghost at a corner does not stream in, so no side has written it.
    free &= ~(ghosts.beyond(_filled(site)) & (population != ghosts.population))
    outside = unwritten_ghosts(site)
    copied = free & ~outside & (nodes != ghosts.nodes).any(axis=0)
    if copied.any():
        whole = site.scheme.outside.whole_populations
        turned = (whole[population] - whole[ghosts.population])[copied]
        offsets = turned if np.abs(turned).max() > 1e-15 * np.abs(whole).max() else None
        sources = layout.slot(population[copied], nodes[:, copied])
        yield Assignment(layout, ghosts.slots[copied], sources[None], None, offsets)
    if layout.in_place and outside.any():  # with two arrays, nothing else ever writes there
        nothing = np.zeros((0, outside.sum()), dtype=np.intp)
        rows = ghosts.receivers[layout.slow_axis, outside]
        yield Assignment(layout, ghosts.slots[outside], nothing, rows=rows)


def unwritten_ghosts(site: Site) -> Array:
    """True for the ghosts that stay zero."""
    sides, beyond = site.sides, site.ghosts.beyond
    empty = beyond(name for name in sides if sides[name].sees_outside and name not in _filled(site))
    for name, side in sides.items():
        empty = empty | side.skipped(site, name)
    return np.asarray(empty & ~beyond(name for name in sides if sides[name].turns_back))


def _filled(site: Site) -> list[str]:
    return [name for name, side in site.sides.items() if side.fills or name in site.coefficients]
