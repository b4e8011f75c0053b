"""What `precision: float32` cannot give."""

from collections.abc import Iterable

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.config.boundary_specs import Condition
from lbmbc.errors import InputError, warn
from lbmbc.schemes.scheme import Scheme

_ROUND_OFF = 1e-5
"""Of the data's size. The shipped cases gather from 1e-6 to 6e-6 in the course of a run."""

_SIZES = 1e-20, 1e15
"""Within these, a value keeps its digits as it decays, and its square is finite."""

_CURE = "or remove `precision: float32`."


def require_reachable(conditions: Iterable[Condition]) -> None:
    """Before the width of a layer is searched for."""
    for each in conditions:
        if each.type == "layer" and each.tolerance and each.tolerance < _ROUND_OFF:
            reason = f"is below the round-off of float32. Give {_ROUND_OFF:g} or more, {_CURE}"
            raise InputError(f"the layer's tolerance of {each.tolerance:g} {reason}", "boundary")


def require_representable(scheme: Scheme, initial: Array) -> None:
    pairs = zip(initial, scheme.outside.moments, strict=True)
    size = max(float(np.abs(field - reference).max()) for field, reference in pairs)
    if size and not _SIZES[0] <= size <= _SIZES[1]:
        reason = "has the size {:.3g}, but float32 needs one from {:g} to {:g}. Rescale it, {}"
        raise InputError(reason.format(size, *_SIZES, _CURE), "initial")


def warn_of_round_off(sides: Sides) -> None:
    if exact := [side.type for side in sides.values() if side.exact or side.papers]:
        warn(
            f"In float32, `{exact[0]}` is exact only to a round-off of up to {_ROUND_OFF:g} of the "
            "data. For that of float64, remove `precision: float32`."
        )
