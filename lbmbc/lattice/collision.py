"""A scheme's collision in the form that the backends run."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Precision
from lbmbc.lattice.differences import differences
from lbmbc.lattice.sums import Sums
from lbmbc.schemes.scheme import Scheme

_CANCELLED = 1e-14
"""An entry of a product that is this small beside its summands is an exact zero, rounded."""

_SHARING = 9
"""From this many populations, the sums that rows share save more than a count of entries shows."""


class Collision(NamedTuple):
    """The inputs x are the source terms, then the deviations g from the reference state. With φ the
    equilibrium's non-linear terms,

        m = moments · x,        g ← direct · x + mixing · m + nonlinear · (φ(state + m) − φ(state)).

    φ reads the first moments of m, which are `scheme.read`: the conserved ones, and after them
    the stresses if the collision is regularized.
    """

    scheme: Scheme
    moments: Array  # (moments, inputs)
    direct: Array  # (q, inputs)
    mixing: Array  # (q, moments)
    nonlinear: Array  # (q, terms)
    precision: Precision = "float64"

    @classmethod
    def dense(cls, scheme: Scheme) -> "Collision":
        """Without mixing: a single product, which suits BLAS."""
        read = scheme.moment_matrix[list(scheme.read)]
        nonlinear = (scheme.inverse * scheme.rates) @ scheme.targets.weights
        slopes = scheme.targets.term_jacobian(scheme.read_at(scheme.outside))
        direct = scheme.collision - nonlinear @ slopes @ read
        return cls(scheme, read, direct, np.zeros_like(read.T), nonlinear)

    @classmethod
    def sparse(cls, scheme: Scheme) -> "Collision":
        """Relax the populations at the commonest rate, and mix in what the other rates change."""
        read, rates, targets = list(scheme.read), scheme.rates, scheme.targets
        common = Counter(np.delete(rates, read).tolist() or [0]).most_common(1)[0][0]
        rows = read + [k for k in range(scheme.q) if rates[k] != common and k not in read]
        mixing = np.diag(common - rates)[:, rows]
        mixing[:, : len(read)] += rates[:, None] * targets.linear
        inverse = _inverse(scheme)
        nonlinear = _product(inverse * rates, targets.weights)
        direct = (1 - common) * np.eye(scheme.q)
        return cls(scheme, scheme.moment_matrix[rows], direct, _product(inverse, mixing), nonlinear)

    def forced(self, lifts: Array) -> "Collision":
        """With source terms that each add a column of `lifts`: half before, and half after."""
        half = lifts / 2
        return self._replace(
            moments=np.hstack([_product(self.moments, half), self.moments]),
            direct=np.hstack([self.direct @ half + half, self.direct]),
        )

    @property
    def results(self) -> Sums:
        """The new populations, as few sums of the inputs, the moments and the terms.

        A collision that keeps nothing of the old populations may do better to build the new
        moments first, since the way back from those takes little but additions.
        """
        matrix, scheme = np.hstack([self.direct, self.mixing, self.nonlinear]), self.scheme
        at_once = Sums.factored(matrix)
        if self.direct[:, -scheme.q :].any():
            return at_once
        inverse = _inverse(scheme)
        units = np.abs(inverse).min(axis=0, where=inverse != 0, initial=np.inf)
        moments = Sums.factored(_product(scheme.moment_matrix, matrix) * units[:, None])
        in_turn = moments.then(Sums.factored(inverse / units), matrix.shape[1])
        return min(at_once, in_turn, key=lambda sums: sums.operations)

    @property
    def products(self) -> int:
        """What a node costs: the coefficients that are not zero, less those that rows share."""
        if self.mixing.any() and self.scheme.q >= _SHARING:
            return Sums.factored(self.moments).operations + self.results.operations
        used = self.moments if self.nonlinear.size else self.moments[self.mixing.any(axis=0)]
        parts = (used, self.direct, self.mixing, self.nonlinear)
        return sum(int(np.count_nonzero(part)) for part in parts)

    @property
    def outside(self) -> Array:
        """The reference state's values of the moments that φ reads."""
        return self.scheme.read_at(self.scheme.outside)

    def phi(self, whole: Sequence[Any] | Array) -> list[Any]:
        """φ, of the whole values of those moments: arrays, or a backend's symbols."""
        return self.scheme.targets.terms(whole)

    @property
    def slopes(self) -> Array:
        """(terms, moments that φ reads): the linearization of φ at the reference state."""
        return self.scheme.targets.term_jacobian(self.outside)

    def terms(
        self, moments: Sequence[Any], state: Sequence[Any] | Array, rest: Sequence[Any] = ()
    ) -> list[Any]:
        """φ(state + m) − φ(state), on arrays or symbols.

        With `rest`, the two are symbols for `outside` and for φ(outside). Most of those are zero
        in still fluid or in a stream along an axis, and are then neither added nor subtracted.
        """
        if self.precision == "float32":
            return self._single_terms(moments, state, uniform=bool(rest))
        if not rest:
            return self.scheme.targets.term_changes(moments, state)
        with np.errstate(all="ignore"):  # `where` also computes the branch that it leaves
            known = self.phi(self.outside)
        given = zip(moments, state, self.outside, strict=False)
        whole = [moment + symbol if value else moment for moment, symbol, value in given]
        terms = zip(self.phi(whole), rest, known, strict=True)
        return [term - symbol if value else term for term, symbol, value in terms]

    def _single_terms(
        self, moments: Sequence[Any], state: Sequence[Any] | Array, uniform: bool
    ) -> list[Any]:
        """By exact differences if φ is rational, and otherwise by way of double precision."""
        targets, names = self.scheme.targets, self.scheme.targets.names
        zero = (name for name, value in zip(names, self.outside, strict=False) if not value)
        if changes := differences(targets.expressions, frozenset(zero if uniform else ())):
            values = dict(zip((f"d {name}" for name in names), moments, strict=False))
            return changes(values | dict(zip(names, state, strict=False)))
        moments, state = (
            [each if isinstance(each, float) else each.astype("float64") for each in given]
            for given in (moments[: len(names)], state)
        )
        return [term.astype("float32") for term in targets.term_changes(moments, state)]

    def linear_terms(self, moments: Sequence[Any], state: Sequence[Any] | Array) -> list[Any]:
        """φ′(state) · m, exactly. The state too may be arrays or symbols, and so vary by node."""
        return self.scheme.targets.linear_terms(moments, state)


def _inverse(scheme: Scheme) -> Array:
    """Of the moment matrix, with exact zeros."""
    sizes = np.abs(scheme.inverse)
    return np.where(sizes > _CANCELLED * sizes.max(axis=0), scheme.inverse, 0)


def _product(left: Array, right: Array) -> Array:
    product = left @ right
    return np.where(np.abs(product) > _CANCELLED * (np.abs(left) @ np.abs(right)), product, 0)
