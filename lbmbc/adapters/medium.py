"""The runner's hidden nodes as plain fields, for a layer that steps them in another library."""

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import layer_links
from lbmbc.interior.surface import Surface
from lbmbc.lattice.layout import halo_of, opposites
from lbmbc.layer.links import Links
from lbmbc.resources import require_memory
from lbmbc.solver.assembly import assemble
from lbmbc.solver.costs import make_plan
from lbmbc.solver.ducts import held_outside
from lbmbc.solver.holding import Hold


def hidden_medium(beyond: Beyond) -> tuple[dict[str, Links], dict[str, Array]]:
    """The links of each open side, and fields (..., [z,] [y,] x) over all nodes, hidden or not.

    The fields are the planes of `Absorption`, and the share of its `motion` against the flow that a
    wall keeps. With solids there are also `solid`, and `returns` for what bounces back from them.
    If neither solids nor `outside` are given, the fields' domain is only a few nodes large.
    """
    scheme, nodes, sides, steps, outside, solid = beyond
    opened, contents = [name for name, side in sides.items() if not side.closed], beyond.contents
    matrices = sum(scheme.q * sides[name].hidden(len(nodes)) ** 2 for name in opened)
    require_memory(24 * matrices, "width", "Lower it: a side's links are dense matrices here.")
    held = held_outside(scheme, nodes, sides, contents, 1, outside)
    links = layer_links(held.typical(scheme, opened) if held else scheme, nodes, sides, steps)

    if not held and solid is None:
        nodes = (halo_of(scheme.velocities),) * len(nodes)
    plan = make_plan(scheme, nodes, sides, 1)
    program, _, site = assemble(scheme, plan, sides, 1, {}, links, contents, fading=not held)
    layout, absorption, planes = plan.layout, program.absorption, {}
    if held:
        absorption = Hold(site, contents, held, opened, absorption).absorption
    if absorption:  # with the reference state spelled out, which `collide` would take from numpy
        ones = np.ones(layout.plane)
        planes = {"state": np.outer(scheme.read_at(scheme.outside), ones)}
        if absorption.viscosity is not None:
            planes["speed"] = np.linalg.norm(strength(scheme).flow) * ones
        given = absorption._asdict() | {"motion": site.nonlinear}
        planes |= {name: plane for name, plane in given.items() if plane is not None}
    if solid is not None:
        surface = Surface(layout, sides, list(contents.obstacles.values()))
        opposite = np.asarray(opposites(scheme.velocities))[surface.population]
        planes["solid"], planes["returns"] = ~site.active, np.zeros((scheme.q, layout.plane), bool)
        planes["returns"][opposite, layout.place(surface.nodes)] = True

    def field(plane: Array) -> Array:
        if plane.ndim == 1:
            return layout.view(plane, layout.stepped)
        return np.array([field(each) for each in plane])

    return links, {name: field(plane) for name, plane in planes.items()}
