"""Stability on the unbounded lattice, found numerically for any scheme."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.peaks import climb, highest, summits
from lbmbc.analysis.symbols import amplification, balancing
from lbmbc.analysis.symmetry import distinct_directions, distinct_wavenumbers, normals, symmetries
from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError
from lbmbc.schemes.scheme import Scheme

_ROUNDING = 1e-12  # a change of E this small, relative to E, is put down to floating point
_DOUBLINGS = 20  # waves are watched for 2²⁰ steps
_LONG_WAVES = (0.2, 0.02, 0.002)  # |ξΔx| at which to look for negative diffusion
_COINCIDENT = 1e-4  # roots this close count as one: a triple root is computed to 1e-5 only
_FINEST_GRID = {1: 1024, 2: 64, 3: 32}  # intervals in [0, π], by dimension
_MOST_POINTS = 20_000  # of the grid, once symmetric ones are left out: under a second for D3Q19
_DIRECTIONS = 6  # long waves start from the directions of a grid with this many intervals in 45°
_HILLS = 96  # of the grid, that are looked at closely
_CLIMBS = 16  # of the energy, in 1D; more dimensions make each one dearer, and share this number
_FLAT = 1e-6  # growth of _ROUNDING a step changes the energy by this fraction
_CACHED_ENTRIES = 2**14  # of the matrices that are multiplied at a time: 256 kB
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


def _squared_norm(matrices: Array) -> Array:
    """Σ |entry|² of each complex matrix (count, q, q)."""
    parts = matrices.view(float)
    return np.asarray(np.einsum("nij,nij->n", parts, parts))


class Stability:
    """What the powers of a scheme's amplification matrix do. Ignores `scheme.conditions`.

    Unless the collision is a contraction, this is a search. A cheap measure on a grid of
    wavenumbers finds the hills, a finer one climbs the highest of them, and the symbols are then
    computed at their tops and for the least damped long waves.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._balancing = scheme, balancing(scheme)

    def _matrices(self, wavenumbers: Array) -> Array:
        matrices = amplification(self._scheme, wavenumbers)
        matrices *= self._balancing
        return matrices

    def _early_sizes(self, wavenumbers: Array) -> Array:
        """‖E³²‖² and ‖E²⁵⁶‖², (2, ...): rougher than the energy, but cheap enough for a grid.

        The lower power has the wider hills, which a coarse grid is less likely to step over.
        """
        points = wavenumbers.reshape(-1, self._scheme.dimension)
        count = max(1, _CACHED_ENTRIES // self._scheme.q**2)
        sizes = np.empty((2, len(points)))
        with np.errstate(all="ignore"):
            for start in range(0, len(points), count):
                batch = slice(start, start + count)
                lower = np.linalg.matrix_power(self._matrices(points[batch]), 32)
                higher = np.linalg.matrix_power(lower, 8)
                sizes[:, batch] = _squared_norm(lower), _squared_norm(higher)
        return np.where(np.isnan(sizes), np.inf, sizes).reshape(2, *wavenumbers.shape[:-1])

    def _energy(self, wavenumbers: Array, doublings: int = _DOUBLINGS) -> Array:
        """The mean of ‖Eⁿ‖² over n < 2^doublings.

        It rises where |z| nears 1, and also where two undamped symbols are about to collide. So it
        leads to a narrow band of instability even when |z| is exactly 1 all around that band.
        The sum S_N = Σ_(n<N) Eⁿ Eⁿ* doubles its length by S_2N = S_N + E^N S_N E^N*.
        """
        power = self._matrices(wavenumbers.reshape(-1, self._scheme.dimension))
        total, sums = np.eye(self._scheme.q), np.empty(len(power))
        alive = np.arange(len(power))  # the others have died out, and their sums are complete
        with np.errstate(all="ignore"):
            for _ in range(doublings):
                total = total + power @ total @ power.conj().mT
                power = power @ power
                sums[alive] = np.abs(np.trace(total, axis1=-2, axis2=-1))
                lasting = ~(_squared_norm(power) < _ROUNDING)
                if not lasting.all():
                    alive, power, total = alive[lasting], power[lasting], total[lasting]
                if not len(alive):
                    break
        means = np.where(np.isnan(sums), np.inf, sums) / 2**doublings
        return np.asarray(means.reshape(wavenumbers.shape[:-1]))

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
    def _contracts(self) -> bool:
        """Whether no collision raises Σ f_i²/w_i, with w the populations at equilibrium.

        Streaming keeps that sum too, so this proves ℓ² stability. It holds for BGK at rest.
        """
        weights = self._scheme.inverse @ self._scheme.jacobian[:, 0]
        if not (weights > 0).all():
            return False
        weighted = self._scheme.collision * np.sqrt(weights / weights[:, None])
        return bool(np.linalg.norm(weighted, 2) <= 1 + _ROUNDING / 100)

    @cached_property
    def _turns(self) -> Indices:
        return symmetries(self._scheme, self._scheme.collision * self._balancing)

    @cached_property
    def _intervals(self) -> int:
        """Those of the grid in [0, π]: fewer where few symmetries share the work. Always even."""
        dimension = self._scheme.dimension
        affordable = (_MOST_POINTS * len(self._turns)) ** (1 / dimension) / 2
        return min(_FINEST_GRID[dimension], 2 * int(affordable / 2))

    @property
    def _step(self) -> float:
        return np.pi / self._intervals

    @cached_property
    def _hills(self) -> Array:
        """Where to look closer: the tops of the early sizes, and the corners of the grid.

        The constant and checkerboard waves often bound the stable region without standing out.
        """
        grid = distinct_wavenumbers(self._turns, self._intervals)
        wide, sharp = self._early_sizes(grid.points)
        is_top = summits(wide[grid.standing_in]) | summits(sharp[grid.standing_in])
        tops = is_top.ravel()[grid.places]
        starts = highest(grid.points[tops], sharp[tops], _HILLS)
        hills = climb(lambda at: self._early_sizes(at)[1], starts, self._step, halvings=4)
        corners = distinct_wavenumbers(self._turns, 1).points
        return np.unique(np.concatenate([hills, corners]), axis=0)

    @cached_property
    def _energetic(self) -> Array:
        count = _CLIMBS // self._scheme.dimension
        starts = highest(self._hills, self._energy(self._hills), count)
        return climb(self._energy, starts, 2 * self._step, flat=_FLAT)

    def _least_damped(self, length: float) -> Array:
        """Wavenumbers (count, dimension) of this length, at the two highest tops of |z|."""
        spacing = 1 / _DIRECTIONS
        units = distinct_directions(self._turns, _DIRECTIONS)
        radii = self._radius(length * units)
        neighbours = np.abs(units @ units.T) > np.cos(1.5 * spacing)
        tops = radii >= np.where(neighbours, radii, 0).max(axis=1)

        def turned_uphill(unit: Array) -> Array:
            sideways = normals(unit)

            def wavenumbers(tilts: Array) -> Array:
                vectors = unit + tilts @ sideways
                return np.asarray(length * vectors / np.linalg.norm(vectors, axis=-1)[..., None])

            def excess(tilts: Array) -> Array:
                return self._radius(wavenumbers(tilts)) - 1

            start = np.zeros((1, len(sideways)))
            return wavenumbers(climb(excess, start, spacing, halvings=14, flat=1e-2))

        return np.concatenate([*map(turned_uphill, highest(units[tops], radii[tops], 2))])

    @cached_property
    def _growing(self) -> Array:
        """Some wavenumbers that grow geometrically: none for a stable scheme."""
        suspects = np.concatenate([self._energetic, *map(self._least_damped, _LONG_WAVES)])
        return np.asarray(suspects[self._grows(suspects)])

    @property
    def von_neumann(self) -> bool:
        """Whether |z| ≤ 1 for every symbol at every wavenumber."""
        return self._contracts or len(self._growing) == 0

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
        if self._contracts:
            return np.empty((0, self._scheme.dimension))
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


def objection(scheme: Scheme, stability: Stability) -> tuple[str, str] | None:
    """Why the scheme is not fit to run and the key to change, or None if it is stable."""
    for condition in scheme.conditions:
        if not condition.holds:
            return f"{scheme.name} is unstable: it needs {condition.text}.", condition.key
    if scheme.conditions or (growth := stability.growth) is None:
        return None
    place = ", ".join(f"{component:.4g}" for component in growth.wavenumber)
    reason = (
        f"{scheme.name} is unstable: it needs |z| ≤ 1 for every wave (the von Neumann condition), "
        f"but |z| = 1 + {growth.factor - 1:.3g} at ξΔx = ({place})."
    )
    if np.abs(scheme.rates - 1).max() > 1:
        return f"{reason} Keep every relaxation rate between 0 and 2.", scheme.remedies.rates
    slower = (
        f"the velocity, or bring the rates closer to 1: the largest is {scheme.rates.max():.6g}."
    )
    for keys, build in scheme.remedies.sturdier:
        if Stability(build()).von_neumann:
            advice = f"Set {keys}, which is stable here. Or lower {slower}"
            return f"{reason} {advice}", scheme.remedies.flow
    if scheme.remedies.rates == "omega":
        slower += " To keep a Reynolds number, raise tau and refine the mesh."
    return f"{reason} Lower {slower}", scheme.remedies.flow


def require_stable(scheme: Scheme) -> None:
    """Refuse a scheme that breaks its closed-form conditions, or without any, von Neumann's."""
    if found := objection(scheme, Stability(scheme)):
        reason, key = found
        raise InputError(f"{reason} {_OVERRIDE}", key)
