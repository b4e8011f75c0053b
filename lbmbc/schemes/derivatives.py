"""Exact derivatives of expressions, as expressions.

>>> from lbmbc.schemes.expression import variable
>>> rho, j = variable("rho"), variable("j")
>>> change = derivative(j * j / rho, {"rho": variable("drho"), "j": variable("dj")})
>>> float(change({"rho": 1, "j": 0.5, "drho": 0, "dj": 0.1}))
0.1
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce

from lbmbc.schemes.expression import Expression, apply, constant
from lbmbc.schemes.operations import ARITHMETIC, COMPARISONS


def _share_of_larger(a: Expression, b: Expression) -> Expression:
    """The slope of max(a, b) to a. At the kink it is the mean of both sides, as for |a|."""
    return (1 + apply("sign", a - b)) / 2


def _bell(a: Expression) -> Expression:
    return 2 / math.sqrt(math.pi) * apply("exp", -a * a)


SLOPES: dict[str, Callable[..., tuple[Expression | float, ...]]] = {
    "add": lambda a, b: (1, 1),
    "subtract": lambda a, b: (1, -1),
    "multiply": lambda a, b: (b, a),
    "divide": lambda a, b: (1 / b, -(a / b) * (1 / b)),
    "negative": lambda a: (-1,),
    "power": lambda a, b: (b * a ** (b - 1), a**b * apply("log", a)),
    "remainder": lambda a, b: (1, -apply("floor", a / b)),
    "sqrt": lambda a: (0.5 / apply("sqrt", a),),
    "exp": lambda a: (apply("exp", a),),
    "log": lambda a: (1 / a,),
    "log2": lambda a: (1 / (a * math.log(2)),),
    "log10": lambda a: (1 / (a * math.log(10)),),
    "sin": lambda a: (apply("cos", a),),
    "cos": lambda a: (-apply("sin", a),),
    "tan": lambda a: (apply("cos", a) ** -2,),
    "arcsin": lambda a: (1 / apply("sqrt", 1 - a * a),),
    "arccos": lambda a: (-1 / apply("sqrt", 1 - a * a),),
    "arctan": lambda a: (1 / (1 + a * a),),
    "arctan2": lambda a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "sinh": lambda a: (apply("cosh", a),),
    "cosh": lambda a: (apply("sinh", a),),
    "tanh": lambda a: (apply("cosh", a) ** -2,),
    "erf": lambda a: (_bell(a),),
    "erfc": lambda a: (-_bell(a),),
    "hypot": lambda a, b: (a / apply("hypot", a, b), b / apply("hypot", a, b)),
    "absolute": lambda a: (apply("sign", a),),
    "maximum": lambda a, b: (_share_of_larger(a, b), _share_of_larger(b, a)),
    "minimum": lambda a, b: (_share_of_larger(b, a), _share_of_larger(a, b)),
    "where": lambda c, a, b: (0, apply("not_equal", c, 0), apply("equal", c, 0)),
    **dict.fromkeys(["sign", "floor", "ceil"], lambda a: (0,)),
    **dict.fromkeys(COMPARISONS, lambda a, b: (0, 0)),
}
"""Every operation, with its partial derivative to each operand."""

_ZERO, _ONE = constant(0), constant(1)


def derivative(formula: Expression, direction: Mapping[str, Expression]) -> Expression:
    """Σ ∂formula/∂name · direction[name], by the chain rule.

    What has no influence must not spread its inf or NaN: the branch that `where` leaves aside, or
    the slope of the root in u·√(u² + v²) at rest. So a product with a factor of zero is zero. A
    rational formula has finite slopes wherever it is finite, and is spared that test.
    """
    rational = _is_rational(formula)

    def times(slope: Expression, change: Expression) -> Expression:
        product = change if slope == _ONE else slope * change
        if rational or slope.is_constant:
            return product
        return apply("where", slope, apply("where", change, product, 0), 0)

    def of(node: Expression) -> Expression:
        if not node.arguments:
            return direction.get(node.name, _ZERO)
        slopes = SLOPES[node.operation](*node.arguments)
        factors = (s if isinstance(s, Expression) else constant(s) for s in slopes)
        pairs = zip(factors, map(of, node.arguments), strict=True)
        parts = [times(*pair) for pair in pairs if _ZERO not in pair]
        return reduce(Expression.__add__, parts) if parts else _ZERO

    return of(formula)


def _is_rational(node: Expression) -> bool:
    own = not node.arguments or node.operation in ARITHMETIC
    return own and all(map(_is_rational, node.arguments))
