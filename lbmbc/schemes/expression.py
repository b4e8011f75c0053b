"""Formulas as trees of plain data, and their values.

>>> rho, j = variable("rho"), variable("j")
>>> Evaluator([j / rho, j * (j / rho)])({"rho": 2.0, "j": 0.5})
[0.25, 0.125]
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.operations import operate


@dataclass(frozen=True)
class Expression:
    """A constant, a variable, or an operation applied to other expressions.

    Build it with `constant`, `variable`, `apply` and the arithmetic operators. Equal trees
    compare equal, which is how common parts are found.
    """

    operation: str
    arguments: tuple["Expression", ...] = ()
    value: float = 0.0  # of a constant
    name: str = ""  # of a variable
    variables: frozenset[str] = field(default=frozenset(), compare=False)
    size: int = field(default=1, compare=False)  # nodes, with shared parts counted each time
    depth: int = field(default=0, compare=False)

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    @cached_property
    def _program(self) -> "Evaluator":
        return Evaluator([self])

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """The value, broadcast over the variables that it uses. It may not be finite."""
        arrays = {name: np.asarray(values[name], dtype=float) for name in self.variables}
        with np.errstate(all="ignore"):
            return np.asarray(self._program(arrays)[0], dtype=float)

    def __add__(self, other: "Expression | float") -> "Expression":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Expression":
        return apply("add", other, self)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return apply("subtract", other, self)

    def __mul__(self, other: "Expression | float") -> "Expression":
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> "Expression":
        return apply("multiply", other, self)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return apply("divide", other, self)

    def __pow__(self, other: "Expression | float") -> "Expression":
        return apply("power", self, other)

    def __neg__(self) -> "Expression":
        return apply("negative", self)


def constant(value: float) -> Expression:
    return Expression("constant", value=float(value))


def variable(name: str) -> Expression:
    return Expression("variable", name=name, variables=frozenset([name]))


def apply(operation: str, *operands: Expression | float) -> Expression:
    """An operation on its operands. What does not depend on a variable is worked out."""
    arguments = tuple(each if isinstance(each, Expression) else constant(each) for each in operands)
    if all(argument.is_constant for argument in arguments):
        values = [np.float64(argument.value) for argument in arguments]
        with np.errstate(all="ignore"):
            return constant(operate(operation, values, Library()))
    if operation == "where" and arguments[0].is_constant:
        return arguments[1] if arguments[0].value else arguments[2]
    return Expression(
        operation,
        arguments,
        variables=frozenset().union(*(argument.variables for argument in arguments)),
        size=1 + sum(argument.size for argument in arguments),
        depth=1 + max(argument.depth for argument in arguments),
    )


class _Instruction(NamedTuple):
    operation: str
    operands: tuple[int, ...]  # the places of earlier instructions
    value: float
    name: str


class Evaluator:
    """Several expressions as one list of instructions, in which a common part stands once."""

    def __init__(self, expressions: Iterable[Expression]) -> None:
        places: dict[_Instruction, int] = {}
        found: dict[int, int] = {}  # by identity: a derivative holds the same node many times
        roots = list(expressions)
        waiting = roots[::-1]
        while waiting:  # not by recursion, since a derivative is several times as deep
            node = waiting[-1]
            if missing := [each for each in node.arguments if id(each) not in found]:
                waiting += missing[::-1]
                continue
            operands = tuple(found[id(each)] for each in waiting.pop().arguments)
            instruction = _Instruction(node.operation, operands, node.value, node.name)
            found[id(node)] = places.setdefault(instruction, len(places))
        self._outputs = [found[id(root)] for root in roots]
        self._instructions = list(places)
        last_reader = {k: at for at, each in enumerate(self._instructions) for k in each.operands}
        self._spent_after: dict[int, list[int]] = {}
        for operand, reader in last_reader.items():
            if operand not in self._outputs:
                self._spent_after.setdefault(reader, []).append(operand)

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        """The value of each expression, for arrays of any library or for symbolic values."""
        library = Library.of(values.values())
        results: list[Any] = []
        for place, (operation, operands, value, name) in enumerate(self._instructions):
            if operands:
                results.append(operate(operation, [results[k] for k in operands], library))
            else:
                results.append(library.array(values[name]) if name else value)
            for operand in self._spent_after.get(place, ()):
                results[operand] = None  # on a large mesh, each is a whole field
        return [results[place] for place in self._outputs]
