"""Which open sides get a convolution, and which get hidden nodes.

In 1D a transparent side is a convolution. In 2D, per-mode kernels are exact for a half-plane,
so they can close only one axis, and only if the other is periodic or open. Every other exact side
is moved out of reach behind hidden nodes, and the sides across it are prolonged with it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from lbmbc.analysis.reach import Reach, effective_reach, strict_reach
from lbmbc.boundaries.layout import Layout
from lbmbc.boundaries.sides import SIDES, Sides, axis_sides
from lbmbc.schemes.scheme import Scheme


@dataclass(frozen=True)
class Strip:
    """Hidden nodes. One counts only once a signal can be there, and while it can still return."""

    outward: Reach
    inward: Reach
    steps: int

    def needed(self, first: int, last: int) -> int:
        """The width that steps `first` to `last` must update."""
        return min(self.outward(last), self.inward(self.steps - first))

    @property
    def width(self) -> int:
        low, high = 0, self.steps  # bisect for the step at which the two reaches meet
        while high - low > 1:
            middle = (low + high) // 2
            ahead = self.outward(middle) < self.inward(self.steps - middle)
            low, high = (middle, high) if ahead else (low, middle)
        return self.needed(low, high)


@dataclass(frozen=True)
class Plan:
    layout: Layout
    strips: Mapping[str, Strip]
    convolved: tuple[str, ...]
    period: int | None  # of the Fourier modes along the general sides, in 2D

    def rows(self, first: int, last: int) -> range:
        """The rows that steps `first` to `last` must update."""
        axis = self.layout.slow_axis
        low, high = (
            min(width, self.strips[name].needed(first, last)) if name in self.strips else width
            for name, width in zip(axis_sides(axis), self.layout.hidden[axis], strict=True)
        )
        return range(-low, self.layout.nodes[axis] + high)


def make_plan(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, *, kernels: bool = True
) -> Plan:
    """The cheapest exact plan. Without `kernels`, the general method gets hidden nodes only."""
    if scheme.dimension == 1:
        closable = [0]
    else:
        closable = [
            axis
            for axis in (0, 1)
            if any(sides[name].general for name in axis_sides(axis))
            and all(sides[n].exact or sides[n].type == "periodic" for n in axis_sides(1 - axis))
        ]
    options: list[int | None] = [*closable] if kernels and closable else [None]
    plans = [_plan(scheme, nodes, sides, steps, axis) for axis in options]
    return min(plans, key=lambda plan: plan.layout.size)


def _plan(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, closed: int | None
) -> Plan:
    convolved = tuple(
        name
        for name, side in sides.items()
        if side.type == "transparent" and (not side.general or SIDES[name][0] == closed)
    )
    # A wall can carry waves faster than the bulk does, and the reference relies on no estimate.
    free = closed is not None and all(side.general for side in sides.values())
    hiding = [name for name, side in sides.items() if side.exact and name not in convolved]
    reach = {
        (axis, sign): effective_reach(scheme, axis, sign, steps)
        if free
        else strict_reach(scheme, axis)
        for axis in {SIDES[name][0] for name in hiding}
        for sign in (-1, 1)
    }
    strips = {
        name: Strip(reach[axis, sign], reach[axis, -sign], steps)
        for name in hiding
        for axis, sign in [SIDES[name]]
    }
    halo = max(1, int(abs(scheme.velocities).max()))
    widths = {name: side.width * (side.type == "sponge") for name, side in sides.items()}
    widths |= {name: max(halo, strip.width) for name, strip in strips.items()}
    axes = range(scheme.dimension)
    hidden = tuple((widths[low], widths[high]) for low, high in map(axis_sides, axes))
    periodic = tuple(sides[axis_sides(axis)[0]].type == "periodic" for axis in axes)
    # Only whole rows can be skipped, so they lie across the axis that is hidden most.
    slow_axis = max(reversed(axes), key=lambda axis: sum(hidden[axis]) / nodes[axis])
    layout = Layout(scheme.q, halo, nodes, hidden, periodic, slow_axis)

    period = None
    if scheme.dimension == 2 and closed is not None:
        along = 1 - closed
        period = nodes[along]
        if not periodic[along]:  # long enough that nothing comes round in time
            gap = max(reach[along, sign](steps) for sign in (-1, 1))
            period = _smooth(max(nodes[along] + gap, len(layout.span(along))))
    return Plan(layout, strips, convolved, period)


def _smooth(length: int) -> int:
    """The next length whose prime factors are 2, 3 and 5, for which FFTs are quick."""
    while 30 ** length.bit_length() % length:
        length += 1
    return length
