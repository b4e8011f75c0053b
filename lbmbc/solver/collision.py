"""A scheme's collision in the form that the backends run."""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.schemes.scheme import Monomials, Scheme


class Collision(NamedTuple):
    """On deviations g from the reference state, with φ the equilibrium's non-linear terms:

    g ← matrix · [g; φ(state + conserved · g) − φ(state)].
    """

    matrix: Array  # (q, q + terms)
    conserved: Array  # (conserved, q)
    state: Array  # (conserved,)
    powers: Indices  # (terms, conserved); no terms for a linear scheme
    rest: Array  # φ(state)

    @classmethod
    def of(cls, scheme: Scheme) -> "Collision":
        powers, weights = scheme.equilibria
        curved = np.abs(powers).sum(axis=1) > 1
        terms = Monomials(powers[curved], (scheme.inverse * scheme.rates) @ weights[:, curved])
        conserved = scheme.moment_matrix[list(scheme.conserved)]
        linear = scheme.collision - terms.jacobian(scheme.state) @ conserved
        matrix = np.hstack([linear, terms.weights])
        return cls(matrix, conserved, scheme.state, terms.powers, terms.terms(scheme.state))

    def factors(self, term: int) -> tuple[list[int], list[int]]:
        """The conserved moments that multiply in a term, and those that divide, with repeats."""
        powers, moments = self.powers[term], np.arange(len(self.state))
        above, below = (np.repeat(moments, np.maximum(way * powers, 0)) for way in (1, -1))
        return above.tolist(), below.tolist()
