"""A lattice Boltzmann scheme as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError, suggestion


class Condition(NamedTuple):
    """One closed-form stability condition, and the config key to change when it fails."""

    key: str
    text: str
    holds: bool


class Monomials(NamedTuple):
    """The function m ↦ weights · (∏_j m_j^powers[k, j])_k of the conserved moments m."""

    powers: Indices  # (terms, conserved), negative where a moment divides
    weights: Array  # (outputs, terms)

    @classmethod
    def linear(cls, matrix: ArrayLike) -> "Monomials":
        weights = np.array(matrix, dtype=float)
        return cls(np.eye(weights.shape[1], dtype=np.intp), weights)

    def terms(self, conserved: Array) -> Array:
        """(conserved, ...) to (terms, ...)."""
        powers = self.powers.reshape(self.powers.shape + (1,) * (conserved.ndim - 1))
        return np.asarray(np.prod(conserved**powers, axis=1))

    def __call__(self, conserved: Array) -> Array:
        return np.tensordot(self.weights, self.terms(conserved), 1)

    def jacobian(self, state: Array) -> Array:
        columns = []
        for power, unit in zip(self.powers.T, np.eye(len(state), dtype=np.intp), strict=True):
            lowered = self.powers - np.outer(power != 0, unit)
            columns.append(Monomials(lowered, self.weights * power)(state))
        return np.stack(columns, axis=1)


@dataclass(frozen=True, eq=False)
class Scheme:
    """Velocities, moments and relaxation: all that the solver, boundaries and analysis read.

    A step relaxes the moments m = moment_matrix · f at each node, m ← m + rates · (m_eq − m),
    then moves population i by velocities[i] nodes. Build one with `lbmbc.make_scheme`.
    """

    name: str
    velocities: Indices  # (q, dimension), columns x then y
    moment_names: tuple[str, ...]
    moment_matrix: Array  # (q, q)
    rates: Array  # (q,)
    conserved: tuple[int, ...]  # rows of moment_matrix
    equilibria: Monomials  # all q moments, from the conserved ones
    state: Array  # conserved moments of the reference state: zero for a linear scheme
    lattice_velocity: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()  # empty where no closed form is known

    @property
    def q(self) -> int:
        return len(self.velocities)

    @property
    def dimension(self) -> int:
        return int(self.velocities.shape[1])

    @property
    def conserved_names(self) -> tuple[str, ...]:
        return tuple(self.moment_names[row] for row in self.conserved)

    @property
    def linear(self) -> bool:
        return np.array_equal(self.equilibria.powers, np.eye(len(self.conserved)))

    @cached_property
    def reference(self) -> Array:
        """All q moments of the reference state."""
        return self.equilibria(self.state)

    @cached_property
    def inverse(self) -> Array:
        """The matrix from moments to populations."""
        return np.linalg.inv(self.moment_matrix)

    @cached_property
    def jacobian(self) -> Array:
        """(q, conserved): the derivative of the equilibrium moments at the reference state."""
        return self.equilibria.jacobian(self.state)

    @cached_property
    def collision(self) -> Array:
        """(q, q): the collision of the populations, linearized at the reference state."""
        relaxed = np.diag(1 - self.rates)
        relaxed[:, self.conserved] += self.rates[:, None] * self.jacobian
        return np.asarray(self.inverse @ relaxed @ self.moment_matrix)

    def linearized(self) -> "Scheme":
        """The scheme that small deviations from the reference state obey."""
        return replace(self, equilibria=Monomials.linear(self.jacobian), state=0 * self.state)

    def moments(self, given: Mapping[str, ArrayLike]) -> Array:
        """All moments, (q, ...): conserved ones left out at the reference, others relaxed."""
        for name in given:
            if name not in self.moment_names:
                hint = suggestion(name, self.moment_names)
                raise InputError(f"{self.name} has no such moment. {hint}", name)
        values = {**dict(zip(self.conserved_names, self.state, strict=True)), **given}
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        conserved = np.array([arrays[name] for name in self.conserved_names], dtype=float)
        for name, value, powers in zip(
            self.conserved_names, conserved, self.equilibria.powers.T, strict=True
        ):
            if powers.min() < 0 and value.min() <= 0:
                raise InputError(
                    f"falls to {value.min():g}, but must be positive. A non-linear scheme takes "
                    "the whole value: add the reference state to the disturbance.",
                    name,
                )
        moments = self.equilibria(conserved)
        for name, value in arrays.items():
            moments[self.moment_names.index(name)] = value
        return moments

    def equilibrium(self, **conserved: ArrayLike) -> Array:
        """Populations (q, ...) at equilibrium with the named moments."""
        return np.tensordot(self.inverse, self.moments(conserved), 1)

    def collide(self, populations: Array) -> Array:
        """Populations (q, ...) after one collision, as a new array."""
        if np.shape(populations)[:1] != (self.q,):
            reason = f"has the shape {np.shape(populations)}. Put its {self.q} populations first."
            raise InputError(reason, "populations")
        moments = np.tensordot(self.moment_matrix, populations, 1)
        change = self.equilibria(moments[list(self.conserved)]) - moments
        return np.asarray(populations + np.tensordot(self.inverse * self.rates, change, 1))
