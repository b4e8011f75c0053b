"""The waves that a scheme carries: their kind, damping, group velocity, diffusion and order.

Waves are taken along a line through zero, ξΔx = frequency · direction, with a unit direction.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from lbmbc.analysis.expansion import SAME, Branches, clusters, expand
from lbmbc.analysis.law import Mode, law_waves
from lbmbc.analysis.symbols import amplification, balancing
from lbmbc.analysis.symmetry import normals
from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError
from lbmbc.schemes.scheme import Scheme

Kind = Literal["physical", "spurious"]

HIGHEST_ORDER = 8
"""A scheme with no error up to this order is taken to be exact."""

_STEP = np.pi / 1024  # between the frequencies through which a symbol is followed
_OBLIQUE = ((0.8, 0.6, 0.45), (-0.28, 0.96, 0.7))  # no lattice favours these, in any dimension


class Wave(NamedTuple):
    """One symbol near one frequency. Where it has no derivative, or is zero, the rest is NaN.

    Speeds are in the user's units. A packet at this frequency spreads by ν = diffusion · Δx.
    """

    kind: Kind
    symbol: complex
    speed: float  # the group velocity along the direction
    velocity: Array  # (dimension,)
    diffusion: float
    mode: Mode | None = None  # of a physical wave of a fluid

    @property
    def damping(self) -> float:
        return abs(self.symbol)


class Spectrum(NamedTuple):
    """The symbols from frequency −end to end, each continuous, the physical ones first."""

    kinds: tuple[Kind, ...]
    frequencies: Array  # (count,)
    symbols: Array  # (count, q)
    speeds: Array  # (count, q), by differences: for pictures
    modes: tuple[Mode | None, ...]
    courants: Array  # (physical,): the conservation law's own speeds, in nodes a step


class _Local(NamedTuple):
    """The symbols z(frequency + t) = roots · exp(Σ_k logarithm[k] t^k)."""

    roots: Array  # (q,)
    logarithm: Array  # (terms, q)
    sideways: Array  # (dimension − 1, q): the slopes of log z along the direction's `normals`

    def near(self, t: float) -> Array:
        first, second = np.nan_to_num(self.logarithm[1:3])
        return np.asarray(self.roots * (1 + first * t + (second + first**2 / 2) * t**2))

    def take(self, order: Indices) -> "_Local":
        return _Local(*(part[..., order] for part in self))


def unit_direction(scheme: Scheme, direction: Sequence[float] | None = None) -> Array:
    """The direction with length 1, by default that of x."""
    vector = np.eye(scheme.dimension)[0] if direction is None else np.array(direction, dtype=float)
    if vector.shape != (scheme.dimension,):
        reason = f"has {vector.size} components, but {scheme.name} is a {scheme.dimension}D scheme."
        raise InputError(reason, "direction")
    size = np.abs(vector).max()
    if not 0 < size < np.inf:
        diagonal = " ".join("1" * scheme.dimension)
        reason = f"must be finite and not zero, as in {diagonal} for the diagonal."
        raise InputError(reason, "direction")
    return np.asarray(vector / size / np.linalg.norm(vector / size))


def _logarithm(series: Array) -> Array:
    """The series (terms, ...) of log f from that of f, where f(0) = 1."""
    log = np.zeros_like(series)
    for k in range(1, len(series)):
        log[k] = series[k] - sum(j * log[j] * series[k - j] for j in range(1, k)) / k
    return log


def _local(scheme: Scheme, unit: Array, frequency: float, degree: int = 2) -> _Local:
    matrix = amplification(scheme, frequency * unit) * balancing(scheme)
    along, across = (
        -1j * (axes @ scheme.velocities.T)[..., None] for axes in (unit, normals(unit))
    )
    series = [matrix]
    for k in range(1, degree + scheme.q):  # a Jordan chain uses up a term for each link
        series.append(along * series[-1] / k)
    parts = []
    for root, cluster in clusters(Branches(np.array(series), across * matrix)):
        size = cluster.along.shape[-1]
        if abs(root) > SAME:
            relative, slopes = expand(1, Branches(cluster.along / root, cluster.across / root))
        else:  # this wave is gone after one step
            relative, slopes = (np.full((rows, size), np.nan) for rows in (degree + 1, len(across)))
        parts.append((np.full(size, root), _logarithm(relative[: degree + 1]), slopes))
    return _Local(*map(np.hstack, zip(*parts, strict=True)))


def _match(distances: Array) -> Indices:
    """For each row a column of its own, as near as can be."""
    return np.asarray(linear_sum_assignment(distances)[1])


def _origin(scheme: Scheme, unit: Array, degree: int = 2) -> _Local:
    """The symbols at zero frequency: the physical ones first, each kind in order of speed.

    A moment with rate 0 also gives z = 1, so a physical symbol must move as the law's wave does.
    """
    local = _local(scheme, unit, 0, degree)
    local = local.take(np.argsort(-local.logarithm[1].imag, kind="stable"))
    law = law_waves(scheme, unit)
    # Each is (the law's waves, symbols): the mismatch in speed, along the direction and across it.
    lag = np.abs(1j * local.logarithm[1] - law.courants[:, None])
    drift = np.abs(1j * local.sideways[:, None] - law.sideways[..., None]).sum(axis=0)
    lag, drift = np.nan_to_num([lag, drift], nan=1)
    physical = _match(np.abs(local.roots - 1) / SAME + lag + SAME * drift)
    return local.take(np.concatenate([physical, np.delete(np.arange(scheme.q), physical)]))


def _kinds(scheme: Scheme) -> tuple[Kind, ...]:
    return tuple("physical" if k < len(scheme.conserved) else "spurious" for k in range(scheme.q))


def _modes(scheme: Scheme, unit: Array) -> tuple[Mode | None, ...]:
    return law_waves(scheme, unit).modes + (None,) * (scheme.q - len(scheme.conserved))


def _follow(scheme: Scheme, unit: Array, end: float) -> tuple[Array, Array]:
    """Frequencies from 0 to `end` and the symbols there, in the order of `_origin`.

    Each symbol takes the root nearest to its own extrapolation, so it goes straight on at a
    crossing. The Taylor series gives the first steps, where several may leave one point.
    """
    if not abs(end) <= 2 * np.pi:
        raise InputError("is ξΔx, in radians a node: give a value from −2π to 2π.", "frequency")
    frequencies, step = np.linspace(0, end, int(abs(end) / _STEP) + 2, retstep=True)
    origin = _origin(scheme, unit)
    path = [origin.near(-2 * step), origin.near(-step), origin.roots]
    for roots in np.linalg.eigvals(amplification(scheme, frequencies[1:, None] * unit)):
        expected = 3 * (path[-1] - path[-2]) + path[-3]
        path.append(roots[_match(np.abs(expected[:, None] - roots))])
    return frequencies, np.array(path[2:])


def spectrum(
    scheme: Scheme, direction: Sequence[float] | None = None, end: float | None = None
) -> Spectrum:
    """Follow every symbol up to |frequency| = end, by default the shortest wave of the lattice."""
    unit = unit_direction(scheme, direction)
    end = end or np.pi / np.abs(unit).max()
    backward, forward = (_follow(scheme, unit, sign * end) for sign in (-1, 1))
    frequencies, symbols = (
        np.concatenate([before[:0:-1], after])
        for before, after in zip(backward, forward, strict=True)
    )
    slopes = np.gradient(symbols, frequencies, axis=0, edge_order=2)
    alive = np.abs(symbols) > SAME
    speeds = np.where(alive, -(slopes / np.where(alive, symbols, 1)).imag, np.nan)
    speeds *= scheme.lattice_velocity
    courants = law_waves(scheme, unit).courants.real
    return Spectrum(_kinds(scheme), frequencies, symbols, speeds, _modes(scheme, unit), courants)


def waves(
    scheme: Scheme, frequency: float = 0, direction: Sequence[float] | None = None
) -> list[Wave]:
    """All q waves at one frequency. Each keeps the kind and the place that it has at zero."""
    unit = unit_direction(scheme, direction)
    frequencies, path = _follow(scheme, unit, frequency)
    if frequency == 0:
        local = _origin(scheme, unit)
    else:
        local = _local(scheme, unit, frequency)
        before = local.near(frequencies[-2] - frequency)  # tells apart symbols that cross here
        distances = np.abs(path[-1, :, None] - local.roots) + np.abs(path[-2, :, None] - before)
        local = local.take(_match(distances))
    scale = scheme.lattice_velocity
    speeds, drifts = (scale * (1j * slope).real for slope in (local.logarithm[1], local.sideways))
    velocities = np.outer(speeds, unit) + drifts.T @ normals(unit)
    diffusions = -scale * local.logarithm[2].real
    columns = _kinds(scheme), local.roots.tolist(), speeds.tolist(), velocities, diffusions.tolist()
    return [Wave(*row) for row in zip(*columns, _modes(scheme, unit), strict=True)]


def order_of_accuracy(scheme: Scheme) -> int | None:
    """The largest p with z = exp(−i a ξΔt) + O(ξ^(p+1)) for each physical wave; None if exact."""
    powers = np.arange(HIGHEST_ORDER + 1)
    slowest = np.abs(scheme.rates[scheme.rates != 0]).min(initial=1)
    rounding = 1e-10 + 1e-14 / slowest ** powers[:, None]  # each term divides by the rates again
    orders = []
    for direction in _OBLIQUE:
        unit = unit_direction(scheme, direction[: scheme.dimension])
        speeds = law_waves(scheme, unit).courants
        errors = _origin(scheme, unit, HIGHEST_ORDER + 1).logarithm[1:, : len(speeds)]
        errors[0] = np.where(np.abs(errors[0] + 1j * speeds) < SAME, 0, 1)
        orders += powers[~(np.abs(errors) <= rounding).all(axis=1)].tolist()
    return min(orders, default=None)
