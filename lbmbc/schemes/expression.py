"""Formulas as trees of plain data, with their values and exact derivatives.

>>> rho, j = variable("rho"), variable("j")
>>> flux = Evaluator([j * j / rho + rho / 3])
>>> flux.jacobian({"rho": 1.0, "j": 0.5}).round(4).tolist()
[[0.0833, 1.0]]
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.schemes.operations import OPERATIONS


@dataclass(frozen=True)
class Expression:
    """A constant, a variable, or one of `OPERATIONS` applied to other expressions.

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
    """One of `OPERATIONS` on its operands. What does not depend on a variable is worked out."""
    arguments = tuple(each if isinstance(each, Expression) else constant(each) for each in operands)
    if all(argument.is_constant for argument in arguments):
        values = (np.float64(argument.value) for argument in arguments)
        with np.errstate(all="ignore"):
            return constant(OPERATIONS[operation].function(*values))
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

        def place(node: Expression) -> int:
            operands = tuple(map(place, node.arguments))
            instruction = _Instruction(node.operation, operands, node.value, node.name)
            return places.setdefault(instruction, len(places))

        self._outputs = [place(expression) for expression in expressions]
        self._instructions = list(places)
        last_reader = {k: at for at, each in enumerate(self._instructions) for k in each.operands}
        self._spent_after: dict[int, list[int]] = {}
        for operand, reader in last_reader.items():
            if operand not in self._outputs:
                self._spent_after.setdefault(reader, []).append(operand)

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        """The value of each expression, for arrays or for anything that mimics them."""
        results: list[Any] = []
        for place, instruction in enumerate(self._instructions):
            results.append(_execute(instruction, results, values))
            for operand in self._spent_after.get(place, ()):
                results[operand] = None  # on a large mesh, each is a whole field
        return [results[place] for place in self._outputs]

    def jacobian(self, point: Mapping[str, float]) -> Array:
        """(expressions, variables) at one point, by the chain rule along the instructions."""
        values = {name: np.float64(value) for name, value in point.items()}
        results: list[Any] = []
        gradients: list[Array] = []
        with np.errstate(all="ignore"):
            for instruction in self._instructions:
                results.append(np.float64(_execute(instruction, results, values)))
                gradient = np.array([name == instruction.name for name in point], dtype=float)
                if instruction.operands:
                    operands = (results[k] for k in instruction.operands)
                    slopes = OPERATIONS[instruction.operation].slopes(*operands)
                    for slope, k in zip(slopes, instruction.operands, strict=True):
                        # What has no influence must not spread its inf or NaN: the branch that
                        # `where` leaves aside, or the log u in the slope of u³ to its exponent.
                        has_influence = (slope != 0) & (gradients[k] != 0)
                        gradient += np.where(has_influence, slope * gradients[k], 0.0)
                gradients.append(gradient)
        rows = [gradients[place] for place in self._outputs]
        return np.reshape(rows, (len(rows), len(point)))


def _execute(instruction: _Instruction, results: list[Any], values: Mapping[str, Any]) -> Any:
    if instruction.operation == "constant":
        return instruction.value
    if instruction.operation == "variable":
        return values[instruction.name]
    operands = (results[k] for k in instruction.operands)
    return OPERATIONS[instruction.operation].function(*operands)
