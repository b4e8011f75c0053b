"""What a plan will cost, and which plan and backend to take.

The constants are from one core of an AMD EPYC. Only their ratios decide anything, and they are
fixed, so that the same run gets the same plan and the same backend every time.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.transparent import Unbounded, transparent_sides
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import opposites
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.plan import Plan, plans

_PER_VALUE = {False: 2.2e-9, True: 0.3e-9}
"""Seconds to step one population of one node, with numpy and compiled."""

_PER_STEP = {False: 7e-6, True: 0.1e-6}
_PER_PASS = 20e-6
"""Seconds that the calls of a step take, whatever the size; and with numpy, those of a pass."""

LOADING = 0.12
"""Seconds that the compiled backend takes to start from its cache. Filling that is not counted."""

_NEGLIGIBLE_SECONDS, _NEGLIGIBLE_BYTES = 0.15, 20e6
"""Kernels are kept where they cost only this much more, since a result then holds their tables."""

_TIME_FOR_MEMORY = 3
"""How many times longer a run may take, to stay within the memory of the unbounded lattice."""


class Cost(NamedTuple):
    seconds: float
    bytes: float


def fits_in_place(scheme: Scheme, sides: Sides) -> bool:
    """Whether the compiled backend can do with one array."""
    return opposites(scheme.velocities) is not None and all(s.in_place for s in sides.values())


def cost(scheme: Scheme, plan: Plan, sides: Sides, steps: int, compiled: bool) -> Cost:
    layout = replace(plan.layout, in_place=compiled and fits_in_place(scheme, sides))
    moments = (np.arange(8) + 0.5) / 8 * steps  # hidden rows come and go
    rows = np.mean([len(plan.rows(int(step), int(step))) for step in moments])
    stepped = scheme.q * layout.plane * rows / len(layout.stepped[layout.slow_axis])
    seconds = _PER_STEP[compiled] + _PER_VALUE[compiled] * stepped
    values = layout.size * np.dtype(layout.precision).itemsize / 8
    values += 3.0 * scheme.q * math.prod(layout.nodes)  # the start, and rows to store
    for name, side in sides.items():
        axis = SIDES[name][0]
        face = math.prod(len(span) for other, span in enumerate(layout.stepped) if other != axis)
        work = side.work(scheme, axis, face, steps, plan.period if name in plan.convolved else None)
        seconds += _PER_VALUE[compiled] * work.values + _PER_PASS * work.passes * (not compiled)
        seconds, values = seconds + work.seconds, values + work.held
    return Cost(float(seconds * steps), 8.0 * values)


def make_plan(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    steps: int,
    *,
    compiled: bool = False,
    kernels: bool = True,
) -> Plan:
    """The cheapest exact plan. Without `kernels`, the general method gets hidden nodes only."""
    # Hidden nodes are non-linear and kernels are not, so there both backends must choose alike.
    compiled = compiled or not scheme.linear
    *closing, hiding = plans(scheme, nodes, sides, steps)
    if not (kernels and closing):
        return hiding
    best = min(closing, key=lambda plan: cost(scheme, plan, sides, steps, compiled).seconds)
    if any(s.general and s.memory != "full" for s in transparent_sides(sides).values()):
        return best  # a compressed kernel was asked for
    endless = {n: Unbounded(inflow=s.inflow) if s.general else s for n, s in sides.items()}
    *_, unbounded = plans(scheme, nodes, endless, steps)
    closed, hidden = (cost(scheme, plan, sides, steps, compiled) for plan in (best, hiding))
    slower = closed.seconds > hidden.seconds + _NEGLIGIBLE_SECONDS
    larger = (
        closed.bytes > cost(scheme, unbounded, endless, steps, compiled).bytes + _NEGLIGIBLE_BYTES
    )
    return (
        hiding
        if slower or (larger and hidden.seconds < _TIME_FOR_MEMORY * closed.seconds)
        else best
    )
