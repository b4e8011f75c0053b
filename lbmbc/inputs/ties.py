"""Evaluating a formula so that a tie in exact arithmetic is a tie.

The node that a user knows as x = 0.3 may hold 0.30000000000000004. So whatever enters a comparison
carries a bound on its rounding error, and two numbers that agree within their bounds are equal.
The same goes for the other functions that jump: `sign`, `floor`, `ceil` and `%`.

>>> from lbmbc.schemes.expression import apply, variable
>>> x, hit = -1 + 0.1 * np.arange(12, 15), apply("equal", variable("x"), 0.3)
>>> hit({"x": x}).tolist(), evaluate(hit, {"x": x}).tolist()
([0.0, 0.0, 0.0], [0.0, 1.0, 0.0])
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lbmbc.arrays import Array
from lbmbc.schemes.expression import Expression
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.operations import COMPARISONS, operate

_ROUNDING = 8 * np.finfo(float).eps
"""Of each number and each operation. A coordinate has it of the largest on its axis."""

_JUMPS = (*COMPARISONS, "sign", "floor", "ceil", "remainder")


def evaluate(formula: Expression, variables: Mapping[str, Array]) -> Array:
    """As `formula(variables)`, but for the ties."""
    if not _has_jump(formula):
        return formula(variables)
    with np.errstate(all="ignore"):
        return np.asarray(_value(formula, variables, bounded=False)[0], dtype=float)


def _has_jump(node: Expression) -> bool:
    return node.operation in _JUMPS or any(map(_has_jump, node.arguments))


def _value(node: Expression, variables: Mapping[str, Array], *, bounded: bool) -> tuple[Any, Any]:
    """Its value, and the bound on its error if that is asked for."""
    if not node.arguments:
        value = np.asarray(node.value if node.is_constant else variables[node.name], dtype=float)
        return value, _ROUNDING * np.abs(value).max(initial=0)

    def function(*operands: Any) -> Any:
        return operate(node.operation, operands, Library())

    jumps = node.operation in _JUMPS
    pairs = [_value(each, variables, bounded=bounded or jumps) for each in node.arguments]
    values, errors = zip(*pairs, strict=True)
    if not jumps:
        value = function(*values)
        return value, _error(function, value, values, errors) if bounded else 0.0
    first, last = values[0], values[-1]
    if node.operation in COMPARISONS:
        nearest, slack = last, sum(errors)
    elif node.operation == "remainder":
        multiple = np.round(first / last)
        slack = errors[0] + np.abs(multiple) * errors[1]
        return np.where(np.abs(first - multiple * last) <= slack, 0, function(*values)), slack
    else:
        nearest, slack = 0.0 if node.operation == "sign" else np.round(first), errors[0]
    tied = np.isfinite(slack) & (np.abs(first - nearest) <= slack)
    return function(np.where(tied, nearest, first), *values[1:]), 0.0


def _error(
    function: Callable[..., Any], value: Any, operands: Sequence[Any], errors: Sequence[Any]
) -> Any:
    """Move each operand by its error, both ways. The lesser change counts, so a cut does not."""
    total = _ROUNDING * np.abs(value)
    for k, error in enumerate(errors):
        down, up = (
            np.abs(function(*operands[:k], operands[k] + move, *operands[k + 1 :]) - value)
            for move in (-error, error)
        )
        total = total + np.nan_to_num(np.fmin(down, up), posinf=0)
    return total
