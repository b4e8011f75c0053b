"""What a user should know about a run's edges: which are exact, and what may not be as meant."""

from typing import Literal

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import LayerSide
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.boundaries.transparent import transparent_sides
from lbmbc.boundaries.walls import Wall, flowing
from lbmbc.errors import warn
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, axis_sides, reaches
from lbmbc.lattice.layout import points
from lbmbc.resources import format_bytes
from lbmbc.schemes.outside import offset
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.costs import cost, make_plan
from lbmbc.solver.holding import Held
from lbmbc.solver.plan import Plan

EdgeKind = Literal["exact", "approximate", "closed"]

_ROUNDING = 1e-14

_FAR = 0.1
"""An edge starts far from the reference state if it departs by this share of the datum, and…"""

_LEVEL = 0.05
"""…if the datum changes by less than this share of that departure over the last nodes."""

_LAST_NODES = 4

_CHEAPER = {True: 10, False: 3}
"""The layer is advised where it is this many times cheaper: for a linear scheme, which gives up
exactness for it, and for a non-linear one, which has little to give up."""

_WORTH_TELLING = 1.0
"""Seconds of a run below which its cost is nobody's concern."""


def edge_kinds(scheme: Scheme, initial: Array, sides: Sides, plan: Plan) -> dict[str, EdgeKind]:
    """`exact` where only round-off comes back, and `closed` for walls and periodic sides."""

    def exact(name: str, side: Side) -> bool:
        if name in plan.strips:
            return scheme.linear or not plan.linear_reach
        kernel = transparent_sides(sides).get(name)
        if not (kernel and kernel.memory == "full" and scheme.linear):
            return False
        return side.general or not (_has_tangents(scheme) or _edge_datum(scheme, initial, name))

    return {
        name: "closed" if side.closed else "exact" if exact(name, side) else "approximate"
        for name, side in sides.items()
    }


def warn_if_inexact(scheme: Scheme, initial: Array, sides: Sides) -> None:
    papers = {name: side for name, side in transparent_sides(sides).items() if side.papers}
    for name in papers:
        if size := _edge_datum(scheme, initial, name):
            warn(
                f"The initial datum is {size:.2g} on the {name} edge, where the "
                f"{papers[name].method} method needs it to vanish, and errs by about as much. "
                "Use `method: general`, which is exact for any datum."
            )
    if not _has_tangents(scheme):
        return
    if {SIDES[name][0] for name in papers if papers[name].order[SIDES[name][0]] == 2} == {0, 1}:
        warn(
            "The scalar method of order [2, 2] can turn unstable along the sides. "
            "Use order [2, 1], or `method: general`, which is exact."
        )
    inexact = [name for name, side in sides.items() if not (side.exact or side.closed)]
    if inexact and any(side.general for side in sides.values()):
        listed = ", ".join(
            f"{name} ({papers[name].method if name in papers else sides[name].type})"
            for name in inexact
        )
        warn(
            f"This mix cannot be exact for the whole space, since waves reflect at: {listed}. "
            "The transparent sides are exact for those sides prolonged beyond the domain."
        )


def warn_if_unmeant(scheme: Scheme, initial: Array, sides: Sides, held: Held | None) -> None:
    """Of set-ups that run as they are written, but seldom as they were meant."""
    holds = [n for n, s in sides.items() if s.exact or s.papers or s.hidden(scheme.dimension)]
    for name, side in sides.items():
        meant = side.inflow or not side.sees_outside or (held and name in holds)
        if not meant and (found := _plateau(scheme, initial, name)):
            moment, value, reference = found
            steps = ["make that side a `layer`"] * (name not in holds)
            steps += ["set `outside: initial`"] * (not held)
            cure = f"To keep it outside, {' and '.join(steps)}."
            if scheme.linear:
                cure += (
                    " If it is a mean flow: a linear or linearized scheme takes the disturbance "
                    "alone, so subtract the constant, or set `linearized: false`."
                )
            elif abs(value) < _FAR * abs(reference):
                cure += (
                    f" If it is a disturbance: add {reference:.3g}, as the scheme is non-linear."
                )
            warn(
                f"{moment} starts at {value:.3g} on the {name} edge, but at {reference:.3g} beyond "
                f"it, so the difference will drain away. {cure}"
            )
            break
    moving = flowing(scheme) and not scheme.linear
    if moving and any(side.turns_back and not side.stirs(scheme) for side in sides.values()):
        warn("bounce_back moves with the mean flow. For a wall at rest, use `wall`.")


def warn_if_unbalanced(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, contents: Contents, held: Held | None
) -> None:
    """Of a steady drive that reaches a layer or a sponge, in a run that gives no `outside`."""
    for name in (name for name, side in sides.items() if side.hidden(len(nodes))):
        axis = SIDES[name][0]
        across = {n: side for n, side in sides.items() if SIDES[n][0] != axis}
        floors = {SIDES[n][0] for n, side in across.items() if side.closed and not side.joins}
        pressing = [k for along, k in enumerate(scheme.momentum or ()) if along in floors]
        for source in contents.sources:
            if source.steady and source.moment in pressing and reaches(source.shape, name):
                warn(
                    f"The source of {scheme.conserved_names[source.moment]} presses the fluid "
                    f"against a wall, but ends at the {name} side, so it will drive a current. If "
                    "it goes on beyond, give the state there as `outside`: its hydrostatic "
                    "density, and the profile of any flow."
                )
                return
        if held or flowing(scheme) or not all(side.closed for side in across.values()):
            continue
        for other, side in across.items():
            if isinstance(side, Wall) and _slides(side, nodes, name, other):
                blind = any(sides[end].closed for end in axis_sides(axis))
                returning = ", with the return flow that makes its rate zero" * blind
                warn(
                    f"The {other} wall slides along a duct, whose fluid is at rest beyond the "
                    f"{name} side and will hold the flow back. If the wall goes on beyond, give "
                    f"the profile that it drives as `outside`{returning}."
                )
                return


def _slides(wall: Wall, nodes: tuple[int, ...], end: str, name: str) -> bool:
    """Whether the wall at the side `name` moves steadily through the side `end`."""
    if not (wall.velocity and wall.velocity.steady):
        return False
    box, (axis, sign) = [range(count) for count in nodes], SIDES[name]
    box[axis] = box[axis][-1:] if sign > 0 else box[axis][:1]
    speeds = wall.velocity.at(np.zeros(1), points(box).astype(float))[0, SIDES[end][0]]
    return reaches(speeds.reshape([len(span) for span in reversed(box)]), end)


def advise_layer(scheme: Scheme, sides: Sides, steps: int, plan: Plan, compiled: bool) -> None:
    """One line, where the layer would serve better than `transparent`."""
    if not (_has_tangents(scheme) and any(side.general for side in sides.values())):
        return
    if not scheme.linear and any(sides[name].general for name in plan.convolved):
        warn(
            "`transparent` is exact for small waves only: here it reflects as the square of the "
            "amplitude. `layer` keeps the non-linear collision outside, and lets vortices leave."
        )
        return
    seconds, size = cost(scheme, plan, sides, steps, compiled)
    layers = {n: LayerSide(inflow=s.inflow) if s.general else s for n, s in sides.items()}
    layered = make_plan(scheme, plan.layout.nodes, layers, steps, compiled=compiled)
    ratio = seconds / cost(scheme, layered, layers, steps, compiled).seconds
    if seconds > _WORTH_TELLING and ratio > _CHEAPER[scheme.linear]:
        warn(
            f"`transparent` will take about {seconds:.0f} s and {format_bytes(size)} here. "
            f"`layer` is not exact, but would be about {ratio:.0f} times cheaper."
        )


def _has_tangents(scheme: Scheme) -> bool:
    """Whether a side is more than a point, so that waves can meet it at an angle."""
    return scheme.dimension > 1


def _by_depth(field: Array, name: str) -> Array:
    """(moments, depth from the side, nodes of the side)."""
    axis, sign = SIDES[name]
    near = np.moveaxis(field, -1 - axis, 1)[:, ::-sign][:, :_LAST_NODES]
    return near.reshape(*near.shape[:2], -1)


def _edge_datum(scheme: Scheme, initial: Array, name: str) -> float:
    """Its largest departure from the reference state on this edge, or 0 if that is round-off."""
    size = float(np.abs(_by_depth(initial, name)[:, 0] - scheme.outside.moments[:, None]).max())
    return size if size > _ROUNDING * max(initial.max(), -initial.min()) else 0.0


def _plateau(scheme: Scheme, initial: Array, name: str) -> tuple[str, float, float] | None:
    """A conserved moment that meets the edge level and off its reference, and both values.

    A datum that still varies there is a wave that the edge cuts, which is an ordinary use.
    """
    for row in scheme.conserved:
        reference = float(scheme.outside.moments[row])
        departures = _by_depth(initial[row][None], name)[0] - reference
        largest = max(initial[row].max() - reference, reference - initial[row].min())
        typical = offset(departures[0], max(_FAR * largest, _ROUNDING * abs(reference)), scatter=0)
        if np.median(np.ptp(departures, axis=0)) < _LEVEL * abs(typical):
            return scheme.moment_names[row], reference + typical, reference
    return None
