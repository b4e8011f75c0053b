"""The equilibrium moments as functions of the conserved ones."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array
from lbmbc.schemes.derivatives import derivative
from lbmbc.schemes.expression import Evaluator, Expression, variable
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.polynomials import Expander


@dataclass(frozen=True, eq=False)
class Equilibria:
    """m_eq = linear · m + weights · terms(m), for the conserved moments m.

    `terms` holds only what is not linear, each term once however many equilibria use it: for
    D2Q9, jx²/ρ, jx·jy/ρ and jy²/ρ.

    >>> h, hu = variable("h"), variable("hu")
    >>> flux = Equilibria.of_expressions([hu, hu**2 / h + h**2 / 2], ["h", "hu"])
    >>> flux.jacobian(np.array([1.0, 0.5])).tolist()
    [[0.0, 1.0], [0.75, 1.0]]
    """

    linear: Array  # (q, conserved)
    weights: Array  # (q, terms)
    expressions: tuple[Expression, ...] = ()  # the terms
    names: tuple[str, ...] = ()  # what the terms call the conserved moments
    _program: Evaluator = field(init=False, repr=False)
    _derivative: Evaluator = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Not left until first use, when a compiler such as torch's may be tracing.
        direction = {name: variable(f"d {name}") for name in self.names}
        changes = [derivative(term, direction) for term in self.expressions]
        shaped = [0 * direction[self.names[0]] if each.is_constant else each for each in changes]
        object.__setattr__(self, "_program", Evaluator(self.expressions))
        object.__setattr__(self, "_derivative", Evaluator(shaped))

    @classmethod
    def of_matrix(cls, matrix: ArrayLike) -> "Equilibria":
        """m_eq = matrix · m."""
        linear = np.array(matrix, dtype=float)
        return cls(linear, np.zeros((len(linear), 0)))

    @classmethod
    def of_expressions(cls, formulas: Sequence[Expression], names: Sequence[str]) -> "Equilibria":
        """One formula for each equilibrium, in the variables `names`."""
        expand = Expander(names)
        rows = [expand(formula) for formula in formulas]
        moments = [((number, 1),) for number in range(len(names))]
        others = sorted({monomial for row in rows for monomial in row}.difference(moments))
        one = 0 * variable(names[0]) + 1  # so that a constant term has the shape of the others
        return cls(
            np.array([[row.get(monomial, 0.0) for monomial in moments] for row in rows]),
            np.array([[row.get(monomial, 0.0) for monomial in others] for row in rows]),
            tuple(expand.expression(monomial) if monomial else one for monomial in others),
            tuple(names),
        )

    def combined(self, matrix: Array) -> "Equilibria":
        """matrix · m_eq: the moments of equilibrium populations, for instance."""
        return replace(self, linear=matrix @ self.linear, weights=matrix @ self.weights)

    def terms(self, conserved: Sequence[Any] | Array) -> list[Any]:
        """The non-linear terms, for conserved moments that are arrays or symbolic values."""
        return self._program(dict(zip(self.names, conserved, strict=False)))

    def term_changes(self, moments: Sequence[Any], state: Sequence[Any] | Array) -> list[Any]:
        """terms(state + moments) − terms(state).

        Both come from the same operations in the same precision, so that a fluid at rest stays
        at rest to the last bit.
        """
        library = Library.of(moments)
        state = [library.array(value) for value in state]
        whole = [moment + value for moment, value in zip(moments, state, strict=False)]
        pairs = zip(self.terms(whole), self.terms(state), strict=True)
        return [term - base for term, base in pairs]

    def linear_terms(
        self, moments: Sequence[Any] | Array, state: Sequence[Any] | Array
    ) -> list[Any]:
        """terms′(state) · moments: the exact linear part of `term_changes`."""
        library = Library.of(moments)
        values = {}
        for name, value, moment in zip(self.names, state, moments, strict=False):
            values[name], values[f"d {name}"] = library.array(value), moment
        return self._derivative(values)

    def __call__(self, conserved: Array) -> Array:
        """(conserved, ...) to (q, ...)."""
        moments = np.tensordot(self.linear, conserved, 1)
        if self.expressions:
            with np.errstate(all="ignore"):  # `where` also computes the branch that it leaves
                moments += np.tensordot(self.weights, self.terms(conserved), 1)
        return moments

    def change(self, moments: Sequence[Any], state: Array) -> Any:
        """(q, ...): m_eq(state + moments) − m_eq(state), in the library of the moments."""
        library = Library.of(moments)
        with np.errstate(all="ignore") if library.xp is np else nullcontext():
            parts = library.xp.stack([*moments, *self.term_changes(moments, state)])
        return library.product(np.hstack([self.linear, self.weights]), parts)

    def jacobian(self, state: Array) -> Array:
        """(..., q, conserved): the exact derivative at the states (conserved, ...)."""
        return np.asarray(self.linear + self.weights @ self.term_jacobian(state))

    def term_jacobian(self, state: Array) -> Array:
        """(..., terms, conserved): the same of the terms."""
        state = np.asarray(state, dtype=float)
        slopes = np.empty((*state.shape[1:], len(self.expressions), len(state)))
        with np.errstate(all="ignore"):
            for k, row in enumerate(self.linear_terms(np.eye(len(state)), state[..., None])):
                slopes[..., k, :] = row
        return slopes

    @cached_property
    def singular_at_zero(self) -> tuple[int, ...]:
        """The conserved moments that a term divides by, or takes a root or a logarithm of."""
        found = {name for term in self.expressions for name in _singular_at_zero(term)}
        return tuple(number for number, name in enumerate(self.names) if name in found)


def _singular_at_zero(node: Expression) -> Iterator[str]:
    match node.operation, node.arguments:
        case "where", _:  # its condition may be the guard
            return
        case "divide", (_, divisor):
            yield from _vanishes_with(divisor)
        case (("sqrt" | "log" | "log2" | "log10"), (operand,)):
            yield from _vanishes_with(operand, odd=True)
        case "power", (base, exponent) if exponent.is_constant:
            if exponent.value < 0 or not exponent.value.is_integer():
                yield from _vanishes_with(base, odd=exponent.value > 0)
    for argument in node.arguments:
        yield from _singular_at_zero(argument)


def _vanishes_with(node: Expression, *, odd: bool = False) -> set[str]:
    """The variables that are factors of the node; with `odd`, only those that change its sign."""
    match node.operation, node.arguments:
        case "variable", _:
            return {node.name}
        case "multiply", (left, right):
            first, second = _vanishes_with(left, odd=odd), _vanishes_with(right, odd=odd)
            return first ^ second if odd else first | second
        case "divide", (numerator, _):
            return _vanishes_with(numerator, odd=odd)
    return set()
