"""φ(state + m) − φ(state), in a form that keeps the digits of a small m.

In single precision, 1 + m holds one digit of an m of 1e-6. With Δa = a′ − a, the rules

    Δ(a·b) = a′·Δb + Δa·b,        Δ(a/b) = (Δa − Δb·a/b) · (1/b′)

are exact, and subtract no two large numbers.

>>> square = differences((variable("u") * variable("u"),), frozenset())
>>> square({"u": 1.0, "d u": 1e-30})
[2e-30]
"""

from functools import lru_cache
from typing import NamedTuple

from lbmbc.schemes.expression import Evaluator, Expression, apply, constant, variable

_ZERO = constant(0)


class _Move(NamedTuple):
    before: Expression
    after: Expression
    change: Expression


@lru_cache(maxsize=16)
def differences(formulas: tuple[Expression, ...], zero: frozenset[str]) -> Evaluator | None:
    """The change of each formula as each variable x moves by `d x`. Those in `zero` start at 0.

    None if a formula holds anything but + − × and /.
    """
    try:
        return Evaluator([_moved(formula, zero).change for formula in formulas])
    except NotImplementedError:
        return None


def _moved(node: Expression, zero: frozenset[str]) -> _Move:
    operands = [_moved(argument, zero) for argument in node.arguments]
    match node.operation, operands:
        case "constant", _:
            return _Move(node, node, _ZERO)
        case "variable", _:
            before, change = _ZERO if node.name in zero else node, variable(f"d {node.name}")
            return _Move(before, _plus(before, change), change)
        case "multiply", [a, b]:
            change = _plus(_times(a.after, b.change), _times(a.change, b.before))
            return _Move(_times(a.before, b.before), a.after * b.after, change)
        case "divide", [a, b]:
            change = _plus(a.change, _times(b.change, -(a.before / b.before))) * (1 / b.after)
            return _Move(a.before / b.before, a.after / b.after, change)
        case (("add" | "subtract" | "negative"), _):
            return _Move(*(apply(node.operation, *parts) for parts in zip(*operands, strict=True)))
    raise NotImplementedError(node.operation)


def _plus(a: Expression, b: Expression) -> Expression:
    return b if a == _ZERO else a if b == _ZERO else a + b


def _times(a: Expression, b: Expression) -> Expression:
    return _ZERO if _ZERO in (a, b) else a * b
