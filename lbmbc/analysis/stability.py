"""Stability on the unbounded lattice, found numerically for any scheme."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.peaks import climb, highest, peaks
from lbmbc.analysis.symbols import amplification, balancing
from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.schemes.scheme import Scheme

_ROUNDING = 1e-12  # a change of E this small, relative to E, is put down to floating point
_DOUBLINGS = 20  # waves are watched for 2²⁰ steps
_LONG_WAVES = (0.2, 0.02, 0.002)  # |ξΔx| at which to look for negative diffusion
_COINCIDENT = 1e-4  # roots this close count as one: a triple root is computed to 1e-5 only
_OVERRIDE = "Set `allow_unstable: true` to run it anyway."


class Growth(NamedTuple):
    """The largest |z|, and the wavenumber ξΔx (dimension,) that has it."""

    factor: float
    wavenumber: Array


class MultipleRoot(NamedTuple):
    """Symbols that meet on the unit circle. If they lack eigenvectors, that wave grows like n."""

    wavenumber: Array
    root: complex
    multiplicity: int
    defective: bool


class Stability:
    """What the powers of a scheme's amplification matrix do. Ignores `scheme.conditions`."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._balancing = scheme, balancing(scheme)
        self._intervals = 1024 if scheme.dimension == 1 else 64  # of the grid, in [0, π]
        self._step = np.pi / self._intervals

    def _matrices(self, wavenumbers: Array) -> Array:
        return np.asarray(amplification(self._scheme, wavenumbers) * self._balancing)

    def _early_size(self, wavenumbers: Array) -> Array:
        """‖E²⁵⁶‖: rougher than the energy, but cheap enough for a fine grid."""
        with np.errstate(all="ignore"):
            power = np.linalg.matrix_power(self._matrices(wavenumbers), 256)
            size = np.linalg.norm(power, axis=(-2, -1))
        return np.where(np.isnan(size), np.inf, size)

    def _energy(self, wavenumbers: Array, doublings: int = _DOUBLINGS) -> Array:
        """The mean of ‖Eⁿ‖² over n < 2^doublings.

        It rises where |z| nears 1, and also where two undamped symbols are about to collide. So it
        leads to a narrow band of instability even when |z| is exactly 1 all around that band.
        """
        power = self._matrices(wavenumbers)
        total = np.eye(self._scheme.q)
        with np.errstate(all="ignore"):
            for _ in range(doublings):
                total = total + power @ total @ power.conj().mT
                power = power @ power
            mean = np.abs(np.trace(total, axis1=-2, axis2=-1)) / 2**doublings
        return np.where(np.isnan(mean), np.inf, mean)

    def _radius(self, wavenumbers: Array) -> Array:
        return np.asarray(np.abs(np.linalg.eigvals(self._matrices(wavenumbers))).max(axis=-1))

    def _grows(self, wavenumbers: Array) -> Array:
        """Whether a symbol lies outside the unit circle by more than rounding explains.

        Rounding moves a double root by 1e-8 and a simple one by 1e-16, so no single tolerance on
        |z| will do. Ask instead if the point halfway to the circle is an eigenvalue of nearly E.
        """
        matrices = self._matrices(wavenumbers)
        roots = np.linalg.eigvals(matrices)
        halfway = (roots + np.exp(1j * np.angle(roots))) / 2
        shifted = matrices[:, None] - halfway[..., None, None] * np.eye(self._scheme.q)
        singular = np.linalg.svd(shifted, compute_uv=False)
        distinct = singular[..., -1] > _ROUNDING * np.maximum(singular[..., 0], 1)
        return np.asarray((np.abs(roots) > np.where(distinct, 1, 1 + _COINCIDENT)).any(axis=1))

    @cached_property
    def _hills(self) -> Array:
        """Where to look closer, among half of all wavenumbers: E(−ξ) is the conjugate of E(ξ)."""
        whole = np.arange(-self._intervals, self._intervals + 1) * self._step
        axes = [whole[self._intervals :], whole][: self._scheme.dimension]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        return peaks(self._early_size, grid, self._step, count=96, halvings=4)

    @cached_property
    def _energetic(self) -> Array:
        starts = highest(self._hills, self._energy(self._hills), 16 // self._scheme.dimension)
        return climb(self._energy, starts, 2 * self._step)

    def _least_damped(self, length: float) -> Array:
        """The wavenumbers of this length with the largest |z|."""
        if self._scheme.dimension == 1:
            return np.array([[length]])

        def ring(angles: Array) -> Array:
            return np.concatenate([length * np.cos(angles), length * np.sin(angles)], axis=-1)

        angles, step = np.linspace([0], [np.pi], 25, retstep=True)
        return ring(peaks(lambda at: self._radius(ring(at)), angles, step.item(), count=2))

    @cached_property
    def _growing(self) -> Array:
        """Some wavenumbers that grow geometrically: none for a stable scheme."""
        suspects = np.concatenate([self._energetic, *map(self._least_damped, _LONG_WAVES)])
        return np.asarray(suspects[self._grows(suspects)])

    @property
    def von_neumann(self) -> bool:
        """Whether |z| ≤ 1 for every symbol at every wavenumber."""
        return len(self._growing) == 0

    @cached_property
    def growth(self) -> Growth | None:
        """The wave that grows fastest, or None if the scheme is von Neumann stable."""
        if self.von_neumann:
            return None
        starts = np.concatenate([self._hills, self._growing])
        tops = climb(self._radius, highest(starts, self._radius(starts), 4), 4 * self._step)
        factors = self._radius(tops)
        return Growth(float(factors.max()), tops[factors.argmax()])

    @cached_property
    def _unbounded(self) -> Array:
        """Wavenumbers whose energy is still rising at the end: by 256 if they grow like n."""
        late, early = (self._energy(self._energetic, _DOUBLINGS - less) for less in (0, 4))
        return np.asarray(self._energetic[late / 4 > early])

    @property
    def bounded(self) -> bool:
        """Whether the scheme is ℓ² stable: ‖E(ξ)ⁿ‖ has one bound for all ξ and n."""
        return self.von_neumann and len(self._unbounded) == 0

    @cached_property
    def multiple_roots(self) -> list[MultipleRoot]:
        """Those of the constant and checkerboard waves, and of one wave that grows like n."""
        places = np.array(list(product((0, np.pi), repeat=self._scheme.dimension)))
        elsewhere = self._unbounded[np.abs(np.sin(self._unbounded)).max(axis=1) > _COINCIDENT]
        found = []
        for wavenumber in (*places, *elsewhere[:1]):
            matrix = self._matrices(wavenumber)
            roots = np.linalg.eigvals(matrix)
            for group in np.unique(np.abs(roots - roots[:, None]) < _COINCIDENT, axis=0):
                root, count = complex(roots[group].mean()), int(group.sum())
                if count > 1 and abs(abs(root) - 1) < _ROUNDING**0.5:
                    rank = np.linalg.matrix_rank(matrix - root * np.eye(len(roots)), tol=1e-3)
                    defective = bool(rank > len(roots) - count)
                    found.append(MultipleRoot(wavenumber, root, count, defective))
        return found


def objection(scheme: Scheme) -> tuple[str, str] | None:
    """Why the scheme is not fit to run and the key to change, or None if it is stable."""
    for condition in scheme.conditions:
        if not condition.holds:
            return f"{scheme.name} is unstable: it needs {condition.text}.", condition.key
    if scheme.conditions or (growth := Stability(scheme).growth) is None:
        return None
    rates_key, flow_key = (
        ("relaxation", "equilibrium") if scheme.name == "custom" else ("omega", "courant")
    )
    place = ", ".join(f"{component:.4g}" for component in growth.wavenumber)
    reason = (
        f"{scheme.name} is unstable: it needs |z| ≤ 1 for every wave (the von Neumann condition), "
        f"but |z| = 1 + {growth.factor - 1:.3g} at ξΔx = ({place})."
    )
    if np.abs(scheme.rates - 1).max() > 1:
        return f"{reason} Keep every relaxation rate between 0 and 2.", rates_key
    return f"{reason} Lower the Courant number, or bring the rates closer to 1.", flow_key


def require_stable(scheme: Scheme) -> None:
    """Refuse a scheme that breaks its closed-form conditions, or without any, von Neumann's."""
    if found := objection(scheme):
        reason, key = found
        raise InputError(f"{reason} {_OVERRIDE}", key)
