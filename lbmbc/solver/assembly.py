"""The program of a step: all that acts on one lattice, in the order in which it acts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.ghosts import Ghosts
from lbmbc.boundaries.inflow import inflow
from lbmbc.boundaries.local import remaining_ghosts
from lbmbc.boundaries.sides import Phase, Sides, Site
from lbmbc.exact.history import block_length
from lbmbc.exact.memory import Coefficients
from lbmbc.interior.contents import Contents
from lbmbc.interior.obstacles import Obstacles, require_usable
from lbmbc.interior.probes import Probes
from lbmbc.interior.sources import Sources
from lbmbc.interior.statistics import Statistics
from lbmbc.lattice.program import Program
from lbmbc.lattice.stages import Stage
from lbmbc.layer import passes as absorbing
from lbmbc.layer.links import Links
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.plan import Plan


class Interior(NamedTuple):
    """The parts of a program that have something to tell."""

    obstacles: Obstacles | None
    sources: Sources | None
    probes: Probes | None
    statistics: Statistics | None


def assemble(
    scheme: Scheme,
    plan: Plan,
    sides: Sides,
    steps: int,
    coefficients: Mapping[str, Coefficients],
    links: Mapping[str, Links],
    contents: Contents,
    *,
    fading: bool = True,
) -> tuple[Program, Interior, Site]:
    """Without `fading`, walls keep all their motion against the mean flow inside a layer."""
    layout, block = plan.layout, block_length(scheme.dimension)
    interior = _interior(scheme, plan, sides, steps, contents, block)
    obstacles, sources, probes, statistics = interior
    active = np.zeros(layout.plane, dtype=bool)
    layout.view(active, layout.stepped)[...] = True
    if obstacles:
        layout.view(active, layout.stepped)[obstacles.solid_stepped] = False
    fixed = {n: each for n, side in sides.items() if (each := side.links(scheme.dimension))}
    absorption = absorbing.absorption(layout, {**links, **fixed})
    ghosts = Ghosts(layout, obstacles.slots if obstacles else np.zeros(0, np.intp))
    nonlinear = absorption.nonlinear if absorption and fading else None
    site = Site(
        scheme, layout, sides, ghosts, steps, block, active, nonlinear, coefficients, plan.period
    )
    staged: list[tuple[Phase, Stage]] = []
    for name, side in sides.items():
        staged += side.stages(site, name)
        staged += inflow(site, name, side.inflow) if side.inflow else ()
    staged += ((Phase.TURN_BACK, stage) for stage in (obstacles.departing if obstacles else ()))
    if (passes := absorbing.Passes(layout, links, active.copy())).passes:
        staged.append((Phase.PASS, passes))
    staged += ((Phase.COPY, stage) for stage in remaining_ghosts(site))
    departing = [stage for _, stage in sorted(staged, key=lambda pair: pair[0])]
    departing += [statistics] if statistics else []
    departing += [sources] if sources and sources.varying else []
    arriving = [*(obstacles.arriving if obstacles else ()), *([probes] if probes else ())]

    forcing = sources.forcing if sources else None
    return Program(layout, block, active, absorption, forcing, departing, arriving), interior, site


def _interior(
    scheme: Scheme, plan: Plan, sides: Sides, steps: int, contents: Contents, block: int
) -> Interior:
    layout, obstacles, sources, probes, statistics = plan.layout, None, None, None, None
    solid: Array | None = None
    if contents.obstacles:
        require_usable(scheme, sides, contents.obstacles)
        obstacles = Obstacles(scheme, layout, contents.obstacles, block, sides)
        solid = obstacles.solid
    if contents.sources:
        sources = Sources(scheme, layout, contents.sources, solid, block, steps)
    if contents.probes:
        mirrors = [name for name, side in sides.items() if side.mirrors]
        probes = Probes(
            scheme, layout, contents.probes, solid, sources, block, contents.watched, mirrors
        )
    if sampled := contents.statistics:
        statistics = Statistics(scheme, layout, sampled, solid, sources, block, contents.watched)
    return Interior(obstacles, sources, probes, statistics)
