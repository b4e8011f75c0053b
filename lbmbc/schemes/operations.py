"""What an expression is made of: each operation, under numpy's name, in any array library.

The backends trace these functions on symbolic values. So they compute with nothing but
+ - * /, ufuncs and `where`, and every value is a float: a comparison gives 1 or 0.
"""

import operator
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from lbmbc.schemes.libraries import Library

ARITHMETIC = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
}
COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")

_STANDARD_NAMES = {"power": "pow", "absolute": "abs"}
"""The array API calls any other function as numpy does, with `arc` shortened to `a`."""

_SPECIAL = {"array_api_compat.torch": "torch.special", "jax.numpy": "jax.scipy.special"}
"""Where each library keeps the error function, which the array API lacks."""


def operate(operation: str, operands: Sequence[Any], library: Library) -> Any:
    """One operation on numbers, on arrays of the library, or on a backend's symbolic values."""
    if operation in ARITHMETIC:
        return ARITHMETIC[operation](*operands)  # type: ignore[operator]
    xp, arrays = library.xp, [library.array(operand) for operand in operands]
    if operation == "where":
        return xp.where(xp.not_equal(arrays[0], library.array(0.0)), *arrays[1:])
    if operation in ("erf", "erfc"):
        special = import_module(_SPECIAL.get(xp.__name__, "scipy.special"))
        return getattr(special, operation)(*arrays)
    result = getattr(xp, _STANDARD_NAMES.get(operation, operation.replace("arc", "a")))(*arrays)
    if operation in COMPARISONS:
        return xp.where(result, library.array(1.0), library.array(0.0))
    return result
