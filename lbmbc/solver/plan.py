"""The ways in which a lattice can stand for the space around its domain.

Kernels for each Fourier mode along a side are exact for a half-space. So they can close only one
axis, and only if the other axes are periodic or open. Every other exact side is moved out of reach
behind a *strip* of hidden nodes, and the sides across it are prolonged with it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from lbmbc.analysis.reach import EVERYWHERE, Reach, effective_reach, strict_reach
from lbmbc.boundaries.inflow import signal_passes
from lbmbc.boundaries.sides import Sides
from lbmbc.lattice.faces import SIDES, axis_sides
from lbmbc.lattice.layout import Layout, halo_of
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
    convolved: tuple[str, ...]  # the sides with a kernel
    period: tuple[int, ...]  # of the Fourier modes of the general method, along each other axis
    linear_reach: bool  # whether strips end where the waves of the linearized scheme do

    def rows(self, first: int, last: int) -> range:
        """The rows that steps `first` to `last` must update."""
        axis = self.layout.slow_axis
        low, high = (
            min(width, self.strips[name].needed(first, last)) if name in self.strips else width
            for name, width in zip(axis_sides(axis), self.layout.hidden[axis], strict=True)
        )
        return range(-low, self.layout.nodes[axis] + high)


def plans(scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int) -> Iterator[Plan]:
    """One for each axis that the general method's kernels can close, and last the one without."""
    axes = range(scheme.dimension)
    # A wall can carry waves faster than the bulk does, and the reference relies on no estimate.
    free = all(side.general or side.joins for side in sides.values())

    @cache
    def reach(axis: int, sign: int) -> Reach:
        if carried := max((s.carries for n, s in sides.items() if SIDES[n][0] != axis), default=0):
            speeds = np.maximum(strict_reach(scheme, axis).speeds, carried)
            return Reach(speeds, 2 * speeds)  # it also reads from, and sends to, nodes further on
        return effective_reach(scheme, axis, sign, steps) if free else strict_reach(scheme, axis)

    def strip(name: str) -> Strip:
        axis, sign = SIDES[name]
        stirred = any(sides[other].stirs(scheme) for other in sides if SIDES[other][0] != axis)
        busy = stirred or signal_passes(sides, name) or not sides[name].quiet
        outward = EVERYWHERE if busy else reach(axis, sign)
        return Strip(outward, reach(axis, -sign), steps)

    for closed in (*(axis for axis in axes if _closable(sides, axis)), None):
        convolved = tuple(
            name
            for name, side in sides.items()
            if side.papers or (side.general and SIDES[name][0] == closed)
        )
        strips = {n: strip(n) for n, side in sides.items() if side.exact and n not in convolved}
        layout = _layout(scheme, nodes, sides, strips)
        period = []
        for axis in (axis for axis in axes if closed not in (None, axis)):
            period.append(nodes[axis])
            if not layout.periodic[axis]:  # long enough that nothing comes round in time
                gap = max(reach(axis, sign)(steps) for sign in (-1, 1))
                period[-1] = _quick_length(max(nodes[axis] + gap, len(layout.stepped[axis])))
        yield Plan(layout, strips, convolved, tuple(period), free and bool(strips))


def _closable(sides: Sides, axis: int) -> bool:
    """With strips along two axes, the kernels would cost more than the hidden nodes they save."""
    across = [side for name, side in sides.items() if SIDES[name][0] != axis]
    unjoined = [side for side in across if not side.joins]
    return (
        any(sides[name].general for name in axis_sides(axis))
        and not any(signal_passes(sides, name) for name in axis_sides(axis))
        and all(side.exact for side in unjoined)
        and (not unjoined or len(across) == 2)
    )


def _layout(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, strips: Mapping[str, Strip]
) -> Layout:
    axes, halo = range(scheme.dimension), halo_of(scheme.velocities)
    widths = {name: side.hidden(scheme.dimension) for name, side in sides.items()}
    widths |= {name: max(halo, strip.width) for name, strip in strips.items()}
    hidden = tuple((widths[low], widths[high]) for low, high in map(axis_sides, axes))
    periodic = tuple(sides[axis_sides(axis)[0]].joins for axis in axes)
    # Only whole rows can be skipped, so they lie across the axis that is hidden most.
    slow = max(reversed(axes), key=lambda axis: sum(hidden[axis]) / nodes[axis])
    order = (*(axis for axis in axes if axis != slow), slow)
    return Layout(scheme.velocities, nodes, hidden, periodic, order)


def _quick_length(length: int) -> int:
    """The next length for which a real FFT is quick."""
    from scipy.fft import next_fast_len

    return int(next_fast_len(length, real=True)) if length < 2**40 else length
