"""The width that a layer needs for a tolerance, found by trials in a small box.

A trial lets a pulse and a vortex out through layers of some width, and compares the conserved
moments with those under a wider layer. The bound that the fit minimizes would be cheaper, but it
is up to thirty times too high for sound, and far too low in a duct.
"""

import math
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import reduce
from itertools import pairwise

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import LayerSide, Sponge
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.boundaries.walls import BounceBack
from lbmbc.errors import InputError
from lbmbc.lattice.faces import axis_sides
from lbmbc.layer.stored import stored
from lbmbc.layer.trips import DATA_SPREAD
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.simulation import Simulation

_RUNGS = 6, 12, 20, 32, 48, 72, 108, 160
"""The widths that are tried first, each against the next."""

_TRIALS = {1: (40, 40, 8192, 160), 2: (40, 128, 2048, 160), 3: (32, 32, 384, 48)}
"""By dimension: the nodes along an open axis, and the most along a closed one; the most steps; and
the widest layer."""

_FEWEST_STEPS, _EVERY = 128, 8
_MARGIN = 1.5  # for data that lie elsewhere in the box
_CLOSE_ENOUGH = 0.92  # a width is kept once the least that would do seems to be this share of it


def width_for(
    scheme: Scheme,
    tolerance: float,
    nodes: tuple[int, ...],
    steps: int,
    sides: Sides,
    layers: Collection[str],
) -> int:
    """For the sides named in `layers`, so that smooth data of size 1 err by less than `tolerance`.

    The scheme is linear. The answer is kept on disk, like the links.
    """
    usual, most, longest, widest = _TRIALS[scheme.dimension]
    closed = [all(sides[name].closed for name in axis_sides(axis)) for axis in range(len(nodes))]
    box = [min(count, most) if shut else usual for count, shut in zip(nodes, closed, strict=True)]
    others = {name: _stand_in(side) for name, side in sides.items() if name not in layers}
    initial, steps = _pulse_and_vortex(scheme, box), max(steps, _FEWEST_STEPS)

    def trial(width: int) -> Array:
        with warnings.catch_warnings(action="ignore"):  # the real run gives its own
            layer = dict.fromkeys(layers, LayerSide(width=width))
            simulation = Simulation(scheme, initial, others | layer, steps)
        rows = []
        for _ in range(min(steps, longest) // _EVERY):
            simulation.advance(_EVERY)
            rows.append(simulation.moments()[list(scheme.conserved)])
        return np.array(rows)

    matrices = [
        each.tolist() for each in (scheme.velocities, scheme.moment_matrix, scheme.collision)
    ]
    rungs = [rung for rung in _RUNGS if rung <= widest]
    problem = matrices, tolerance, box, steps, others, sorted(layers), rungs, longest, _MARGIN
    width, error = stored(problem, "width", lambda: _least(trial, tolerance, rungs))
    if not error <= tolerance:
        raise InputError(
            f"cannot be met. The least error found was {error:.1e}, at a width of {width}. Ask for "
            f"{1.1 * error:.1e} or more, or give a `width`.",
            "tolerance",
        )
    return int(width)


def _least(trial: Callable[[int], Array], tolerance: float, rungs: list[int]) -> tuple[int, float]:
    """A width and its error: about the least that meets the tolerance, or else the best rung."""
    errors: dict[int, float] = {0: 1}

    def note(width: int, rows: Array, reference: Array) -> bool:
        error = _MARGIN * np.abs(rows - reference).max() + np.finfo(float).eps
        errors[width] = float(np.fmin(error, 1))
        return errors[width] <= tolerance

    # The logarithm of the error falls about as the root of the width.
    guess = (math.log10(tolerance) / 1.6) ** 2
    rungs = [rung for rung in rungs[:-2] if rung > guess / 1.5] + rungs[-2:]
    reference = trial(rungs[0])
    for high, wider in pairwise(rungs):
        rows, reference = reference, trial(wider)
        if note(high, rows, reference):
            break
    else:
        return min(reversed(errors.items()), key=lambda each: each[1])
    while high > (low := max(width for width in errors if width < high)) + 1:
        share = math.log(errors[low] / tolerance) / math.log(errors[low] / errors[high])
        least = ((1 - share) * math.sqrt(low) + share * math.sqrt(high)) ** 2
        if least > _CLOSE_ENOUGH * high:
            break
        width = min(max(math.ceil(least), low + 1), high - 1)
        errors[width] = 1
        with suppress(InputError):  # no layer of that width is stable
            high = width if note(width, trial(width), reference) else high
    return high, errors[high]


def _stand_in(side: Side) -> Side:
    """A side without signals or kernels, for which the layers get the same links."""
    if isinstance(side, LayerSide):
        return LayerSide(width=side.width)
    if side.turns_back:
        return BounceBack()
    return side if side.closed else Sponge(width=10)


def _pulse_and_vortex(scheme: Scheme, box: list[int]) -> Array:
    """A Gaussian in each conserved moment but the momentum, which swirls at a top speed of 1."""

    def profile(count: int) -> Array:
        """With its mirror images, so that it stays smooth in a narrow duct."""
        offsets = np.arange(count) - (count - 1) / 2 + count * np.arange(-24, 25)[:, None]
        total = np.exp(-(offsets**2) / DATA_SPREAD).sum(axis=0)
        return np.asarray(total / total.max())

    bell = reduce(np.multiply.outer, map(profile, box[::-1]))
    fields = [bell] * len(scheme.conserved)
    for axis, moment in enumerate(scheme.momentum or ()):
        fields[moment] = np.zeros_like(bell)
        if axis < 2 <= len(box):  # jx = ∂ψ/∂y, jy = −∂ψ/∂x
            slope = (np.roll(bell, -1, axis - 2) - np.roll(bell, 1, axis - 2)) / 2
            fields[moment] = (-1) ** axis * slope * math.sqrt(math.e * DATA_SPREAD / 2)
    return scheme.moments(dict(zip(scheme.conserved_names, fields, strict=True)))
