"""Warnings, before a run, where its boundary will not be exact."""

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import SIDES, Sides
from lbmbc.errors import warn
from lbmbc.schemes.scheme import Scheme


def warn_if_inexact(scheme: Scheme, initial: Array, sides: Sides) -> None:
    reference = scheme.reference.reshape((-1,) + (1,) * (scheme.dimension - 1))
    papers = [n for n, side in sides.items() if side.type == "transparent" and not side.general]
    for name in papers:
        axis, sign = SIDES[name]
        size = np.abs(initial.take(-1 if sign > 0 else 0, axis=-1 - axis) - reference).max()
        if size > 1e-14 * np.abs(initial).max():
            warn(
                f"The initial datum is {size:.2g} on the {name} edge, where the "
                f"{sides[name].method} method needs it to vanish, and errs by about as much. "
                "Use `method: general`, which is exact for any datum."
            )
    if scheme.dimension == 1:
        return
    if {SIDES[name][0] for name in papers if sides[name].order[SIDES[name][0]] == 2} == {0, 1}:
        warn(
            "The scalar method of order [2, 2] can turn unstable along the sides. "
            "Use order [2, 1], or `method: general`, which is exact."
        )
    inexact = [n for n, side in sides.items() if not side.exact and side.type != "periodic"]
    if inexact and any(side.general for side in sides.values()):
        listed = ", ".join(
            f"{name} ({sides[name].method if name in papers else sides[name].type})"
            for name in inexact
        )
        warn(
            f"This mix cannot be exact for the whole plane, since waves reflect at: {listed}. "
            "The transparent sides are exact for those sides prolonged beyond the domain."
        )
