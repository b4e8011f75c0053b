"""The program of a step: all that acts on one lattice, in the order in which it acts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.characteristic import Characteristic
from lbmbc.boundaries.ghosts import Ghosts
from lbmbc.boundaries.inflow import inflow
from lbmbc.boundaries.sides import Sides
from lbmbc.exact.convolution import (
    Convolution,
    ModalConvolution,
    PointConvolution,
    TangentialConvolution,
)
from lbmbc.exact.history import block_length
from lbmbc.exact.memory import Coefficients
from lbmbc.interior.contents import Contents
from lbmbc.interior.obstacles import Obstacles, require_usable
from lbmbc.interior.probes import Probes
from lbmbc.interior.sources import Sources
from lbmbc.lattice.faces import SIDES, Face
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


def assemble(
    scheme: Scheme,
    plan: Plan,
    sides: Sides,
    steps: int,
    coefficients: Mapping[str, Coefficients],
    links: Mapping[str, Links],
    contents: Contents,
) -> tuple[Program, Interior]:
    layout, block = plan.layout, block_length(scheme.dimension)
    obstacles, sources, probes = interior = _interior(scheme, plan, sides, steps, contents, block)
    convolutions = _convolutions(plan, sides, coefficients, block)
    inflows = [
        inflow(layout, sides, name, side.inflow, block, coefficients)
        for name, side in sides.items()
        if side.inflow
    ]
    active = np.zeros(layout.plane, dtype=bool)
    layout.view(active, layout.stepped)[...] = True
    if obstacles:
        layout.view(active, layout.domain)[obstacles.solid] = False
    outflows = [name for name, side in sides.items() if side.type == "characteristic"]
    ghosts = Ghosts(scheme, layout, sides, obstacles.slots if obstacles else np.zeros(0, np.intp))
    passes = absorbing.Passes(layout, links)
    sponges = {
        name: absorbing.sponge_links(side, scheme.dimension)
        for name, side in sides.items()
        if side.type == "sponge"
    }
    damping = absorbing.damping(layout, {**links, **sponges})

    departing: list[Stage] = [
        *(stage for each in inflows for stage in each.before),
        *convolutions.values(),
        *(c.recording for c in convolutions.values() if isinstance(c, TangentialConvolution)),
        *(stage for each in inflows for stage in each.after),
        *([Characteristic(scheme, layout, sides, active)] if outflows else ()),
        # What turns back at a wall crosses no link, so walls act before the passes.
        *ghosts.reflections(block, steps, damping.nonlinear if damping else None),
        *(obstacles.departing if obstacles else ()),
        *([passes] if passes.passes else ()),
        *ghosts.others(filled=[*convolutions, *outflows]),
        *([sources] if sources and sources.varying else ()),
    ]
    arriving = [*(obstacles.arriving if obstacles else ()), *([probes.stage] if probes else ())]

    forcing = sources.forcing if sources else None
    return Program(layout, block, active, damping, forcing, departing, arriving), interior


def _interior(
    scheme: Scheme, plan: Plan, sides: Sides, steps: int, contents: Contents, block: int
) -> Interior:
    layout, obstacles, sources, probes = plan.layout, None, None, None
    solid: Array | None = None
    if contents.obstacles:
        require_usable(scheme, sides, contents.obstacles)
        obstacles = Obstacles(scheme, layout, contents.obstacles, block)
        solid = obstacles.solid
    if contents.sources:
        sources = Sources(scheme, layout, contents.sources, solid, block, steps)
    if contents.probes:
        probes = Probes(scheme, layout, contents.probes, solid, sources, block)
    return Interior(obstacles, sources, probes)


def _convolutions(
    plan: Plan, sides: Sides, coefficients: Mapping[str, Coefficients], block: int
) -> dict[str, Convolution]:
    convolutions: dict[str, Convolution] = {}
    for name, used in coefficients.items():
        face = Face(plan.layout, *SIDES[name], plan.layout.stepped)
        if not used.filter.kernel.size:  # nothing leaves, or nothing enters
            if not (sides[name].inflow and len(used.filter.writes.population)):
                continue
            used = used.silenced()  # the signal must not pile up on the ghosts
        if not face.tangents:
            form = PointConvolution if used.filter.kernel[0].size == 1 else Convolution
            convolutions[name] = form(face, used, block)
        elif sides[name].general:
            convolutions[name] = ModalConvolution(face, used, block, plan.period)
        else:
            convolutions[name] = TangentialConvolution(face, used, block, coefficients)
    return convolutions
