"""The functions that an expression may call."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from lbmbc.errors import InputError, suggestion
from lbmbc.schemes.expression import Expression, apply

_MOST_ARGUMENTS = 16


def _bump(s: Expression) -> Expression:
    outside = apply("greater_equal", apply("absolute", s), 1)
    clipped = apply("minimum", apply("maximum", s, -1), 1)
    return apply("where", outside, 0, apply("cos", math.pi * clipped / 2) ** 10)


def _heaviside(s: Expression, at_zero: Expression | float = 0.5) -> Expression:
    return apply("where", apply("equal", s, 0), at_zero, (apply("sign", s) + 1) / 2)


def _sinc(s: Expression) -> Expression:
    """sin(πs)/(πs), as in numpy and MATLAB. At 0 any tiny angle gives the limit, 1."""
    angle = math.pi * apply("where", s, s, 1e-9)
    return apply("sin", angle) / angle


class _Function(NamedTuple):
    """How to build it, and the fewest and the most arguments that it takes."""

    build: Callable[..., Expression]
    fewest: int = 1
    most: int = 1


def _folded(operation: str) -> _Function:
    return _Function(lambda *values: reduce(partial(apply, operation), values), 2, _MOST_ARGUMENTS)


_UNARY = "sin cos tan arcsin arccos arctan sinh cosh tanh exp log log2 log10 sqrt sign floor ceil"
FUNCTIONS = {
    **{name: _Function(partial(apply, name)) for name in (*_UNARY.split(), "erf", "erfc")},
    **{f"a{name}": _Function(partial(apply, f"arc{name}")) for name in ("sin", "cos", "tan")},
    **dict.fromkeys(["arctan2", "atan2"], _Function(partial(apply, "arctan2"), 2, 2)),
    **dict.fromkeys(["min", "minimum"], _folded("minimum")),
    **dict.fromkeys(["max", "maximum"], _folded("maximum")),
    **dict.fromkeys(["pow", "power"], _Function(partial(apply, "power"), 2, 2)),
    "mod": _Function(partial(apply, "remainder"), 2, 2),
    "hypot": _folded("hypot"),
    "abs": _Function(partial(apply, "absolute")),
    "ln": _Function(partial(apply, "log")),
    "where": _Function(partial(apply, "where"), 3, 3),
    "sech": _Function(lambda s: 1 / apply("cosh", s)),
    "heaviside": _Function(_heaviside, 1, 2),
    "sinc": _Function(_sinc),
    "bump": _Function(_bump),
}


def builder(name: str, arguments: int) -> Callable[..., Expression]:
    """What makes the tree of a call with this many arguments."""
    if name not in FUNCTIONS:
        raise InputError(f"'{name}' is no function. {suggestion(name, FUNCTIONS)}")
    build, fewest, most = FUNCTIONS[name]
    if not fewest <= arguments <= most:
        counts = f"{fewest} to {most}" if most > fewest else fewest
        raise InputError(
            f"{name} takes {counts} argument(s), not {arguments}. "
            "Commas separate arguments; numbers take a decimal point."
        )
    return build
