"""A lattice Boltzmann scheme as plain data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError, suggestion
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.families import Family
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.outside import Outside


class Criterion(NamedTuple):
    """One closed-form stability condition, and the parameter to change when it fails."""

    key: str
    text: str
    holds: bool


class Remedies(NamedTuple):
    """The parameters to change when von Neumann's condition fails."""

    rates: str = "relaxation"
    flow: str = "equilibrium"
    # Schemes for the same physics that may be stable, each with the keys that ask for it.
    sturdier: tuple[tuple[str, Callable[[], "Scheme"]], ...] = ()


@dataclass(frozen=True, eq=False)
class Scheme:
    """Velocities, moments and relaxation: all that the solver, boundaries and analysis read.

    A step relaxes the moments m = moment_matrix · f at each node, m ← m + rates · (m_eq − m),
    then moves population i by velocities[i] nodes. Build one with `lbmbc.make_scheme`.

    >>> import lbmbc
    >>> scheme = lbmbc.make_scheme("d1q2", omega=1, courant=0.5)
    >>> scheme.collide(np.array([1.0, 1.0])), scheme.equilibrium(u=2)
    (array([1.5, 0.5]), array([1.5, 0.5]))
    """

    name: str
    velocities: Indices  # (q, dimension), columns x, y, z
    moment_names: tuple[str, ...]
    moment_matrix: Array  # (q, q)
    rates: Array  # (q,)
    conserved: tuple[int, ...]  # rows of moment_matrix
    equilibria: Equilibria  # all q moments, from the conserved ones
    conserved_outside: Array  # what `outside` is made from: zero for a linear scheme
    lattice_velocity: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    conditions: tuple[Criterion, ...] = ()  # empty where no closed form is known
    remedies: Remedies = field(default_factory=Remedies)
    family: Family | None = None
    wave_speeds: tuple[float, float] | None = None  # ū − c and ū + c, where `radiation` applies
    mean_flow: Array | None = None  # (q,) moments that `linearized` has taken out
    stresses: tuple[int, ...] = ()  # rows that a regularized collision reads, besides `conserved`
    regularization: Equilibria | None = None  # its m_eq, from the moments of both kinds

    def __post_init__(self) -> None:
        _ = self.outside  # found now, and not when torch's compiler is tracing `collide`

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
        return not self.equilibria.expressions

    @property
    def read(self) -> tuple[int, ...]:
        """The rows of the moments on which `targets` depends."""
        return self.conserved + self.stresses

    @property
    def targets(self) -> Equilibria:
        """What the moments relax to: their equilibria, unless the collision is regularized."""
        return self.regularization or self.equilibria

    def read_at(self, state: Outside) -> Array:
        """(read, ...): the values of those moments in a state."""
        return np.concatenate([state.conserved, state.moments[list(self.stresses)]])

    @cached_property
    def outside(self) -> Outside:
        """The reference state: uniform, and what lies outside unless a run says otherwise."""
        return self.outside_with(self.conserved_outside)

    def outside_with(self, conserved: Array) -> Outside:
        """The equilibrium of these conserved moments, (conserved, ...)."""
        moments = whole = self.equilibria(conserved)
        if self.mean_flow is not None:
            whole = (moments.T + self.mean_flow).T
        populations, whole_populations = (
            np.tensordot(self.inverse, m, 1) for m in (moments, whole)
        )
        return Outside(conserved, moments, populations, whole, whole_populations)

    @cached_property
    def positive(self) -> tuple[int, ...]:
        """Which of the conserved moments must stay above 0, as a density or a height must."""
        return tuple(k for k in self.equilibria.singular_at_zero if self.outside.conserved[k] > 0)

    @cached_property
    def momentum(self) -> tuple[int, ...] | None:
        """Which of the conserved moments is the momentum along each axis, if all are conserved.

        Its row of the moment matrix is a positive multiple of the velocities along that axis.
        """
        rows = self.moment_matrix[list(self.conserved)]
        directions = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        found = []
        for speeds in self.velocities.T:
            length = np.linalg.norm(speeds)
            parallel = np.abs(length * directions - speeds).max(axis=1) < 1e-12 * length
            if not parallel.any():
                return None
            found.append(int(parallel.argmax()))
        return tuple(found)

    def radiation(self, sign: int) -> Array | None:
        """(q,) weights on the last node's populations that give the one entering at side `sign`.

        This is the paper's anti-bounce-back for D1Q3 shallow water, and None for other schemes:
        entering = −leaving + (w_eq ± λ(hu − (ū ± c)h))/λ², with + on the right. The source
        cancels the incoming physical wave at low frequency.
        """
        if self.wave_speeds is None:
            return None
        scale, outgoing = self.lattice_velocity, self.wave_speeds[1 if sign > 0 else 0]
        source = (self.jacobian[2] + sign * scale * np.array([-outgoing, 1])) / scale**2
        leaving = self.velocities[:, 0] == sign
        return np.asarray(source @ self.moment_matrix[:2] - leaving)

    @cached_property
    def inverse(self) -> Array:
        """The matrix from moments to populations."""
        return np.linalg.inv(self.moment_matrix)

    @cached_property
    def jacobian(self) -> Array:
        """(q, conserved): the derivative of the equilibrium moments at the reference state."""
        return self.equilibria.jacobian(self.outside.conserved)

    @cached_property
    def lifts(self) -> Array:
        """(q, conserved): the equilibrium populations that a unit of each conserved moment adds."""
        return np.asarray(self.inverse @ self.jacobian)

    def flux(self, speeds: Array, conserved: Array | None = None) -> Array:
        """(conserved, conserved): A of the law ∂m/∂t + A·∂m/∂x = 0, in nodes a step.

        The populations have `speeds` (q,) along x. The law is linearized at the reference state,
        or at the states `conserved` (conserved, points), which puts `points` first.
        """
        slopes = self.jacobian if conserved is None else self.equilibria.jacobian(conserved)
        rows = self.moment_matrix[list(self.conserved)]
        return np.asarray(rows * speeds @ (self.inverse @ slopes))

    @cached_property
    def collision(self) -> Array:
        """(q, q): the collision of the populations, linearized at the reference state."""
        relaxed = np.diag(1 - self.rates)
        slopes = self.targets.jacobian(self.read_at(self.outside))
        relaxed[:, self.read] += self.rates[:, None] * slopes
        return np.asarray(self.inverse @ relaxed @ self.moment_matrix)

    def linearized(self) -> "Scheme":
        """The scheme that small deviations from the reference state obey."""
        slopes = self.targets.jacobian(self.read_at(self.outside))
        return replace(
            self,
            equilibria=Equilibria.of_matrix(self.jacobian),
            regularization=self.regularization and Equilibria.of_matrix(slopes),
            conserved_outside=np.zeros(len(self.conserved)),
            mean_flow=self.outside.whole_moments,
        )

    def moments(self, given: Mapping[str, ArrayLike]) -> Array:
        """All moments, (q, ...): conserved ones left out at the reference, others relaxed."""
        self._require_moments(given)
        values = {**dict(zip(self.conserved_names, self.outside.conserved, strict=True)), **given}
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        conserved = np.array([arrays[name] for name in self.conserved_names], dtype=float)
        for k in self.positive:
            if (lowest := conserved[k].min(initial=np.inf)) <= 0:
                reference = self.outside.conserved[k]
                raise InputError(
                    f"falls to {lowest:g}, but must be positive. If it is a disturbance, add the "
                    f"reference state, {reference:g}: a non-linear scheme takes the whole value. "
                    "If it is a dry bed or a vacuum, this scheme cannot run it: keep the value "
                    f"well above 0, as with max(…, {reference / 4:g}).",
                    self.conserved_names[k],
                )
        moments = self.equilibria(conserved)
        undefined = np.isfinite(conserved).all(axis=0) & ~np.isfinite(moments).all(axis=0)
        if undefined.any():
            pairs = zip(self.conserved_names, conserved[:, undefined][:, 0], strict=True)
            state = ", ".join(f"{name} = {value:g}" for name, value in pairs)
            raise InputError(f"has no finite equilibrium at {state}. Keep away from that state.")
        for name, value in arrays.items():
            moments[self.moment_names.index(name)] = value
        return moments

    def _require_moments(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.moment_names:
                hint = suggestion(name, self.moment_names)
                raise InputError(f"{self.name} has no such moment. {hint}", name)

    def equilibrium(self, **conserved: Any) -> Any:
        """Populations (q, ...) at equilibrium with the named moments.

        They have the library (numpy, torch or JAX), precision and device of the moments. Only
        numpy's values are checked, since the others may be traced, or on another device.
        """
        library = Library.of(conserved.values())
        if library.xp is np:
            return library.array(np.tensordot(self.inverse, self.moments(conserved), 1))
        self._require_moments(conserved)
        xp, outside = library.xp, self.outside
        reference = dict(zip(self.moment_names, library.array(outside.moments), strict=True))
        values = {**reference, **{name: library.array(each) for name, each in conserved.items()}}
        arrays = xp.broadcast_arrays(*(values[name] - reference[name] for name in reference))
        relaxed = self.equilibria.change([arrays[k] for k in self.conserved], outside.conserved)
        moments = [
            arrays[k] if name in conserved else relaxed[k] for k, name in enumerate(reference)
        ]
        deviations = library.product(self.inverse, xp.stack(moments))
        return deviations + library.column(outside.populations, deviations)

    def collide(self, populations: Any) -> Any:
        """Populations (q, ...) after one collision, as a new array of the same kind.

        The change is found from their deviations from the reference state. So that state stays as
        it is to the last bit, and in float32 the weights' rounding does not add mass at each step.
        """
        library = Library.of([populations])
        f = np.asarray(populations) if library.xp is np else library.array(populations)
        if tuple(f.shape[:1]) != (self.q,):
            reason = f"has the shape {tuple(f.shape)}. Put its {self.q} populations first."
            raise InputError(reason, "populations")
        deviations = f - library.column(self.outside.populations, f)
        moments = library.product(self.moment_matrix, deviations)
        targets = self.targets.change([moments[k] for k in self.read], self.read_at(self.outside))
        return f + library.product(self.inverse * self.rates, targets - moments)
