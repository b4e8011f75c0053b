"""The stability of a side, by the normal modes of Gustafsson, Kreiss and Sundström.

A side has a mode of its own where its mismatch is singular on the incoming modes alone: a field
that it keeps up with nothing arriving. That is a zero of the Kreiss–Lopatinskii determinant Δ(z).

- Δ is analytic in |z| > 1, so its winding along a circle counts the zeros outside. Each of those
  grows exponentially, by |z| a step.
- At a zero on the unit circle, force the side at z·(1 + ε). If the field's ℓ² norm is ε^(−1 − p),
  then after one kick it is n^p at step n. So p = 0 for a mode that stays at the side, and p = 1/2
  for one that radiates.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.halfspace import Echo, HalfSpace, inverted
from lbmbc.analysis.line import Waves
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_MARGINS = (1e-6, 1e-5, 1e-4, 1e-3)
"""|z| − 1 of the first circle: the least at which Δ(±|z|) stands clear of round-off, `_CLEAR`.
A slower growth counts as none. Only a multiple zero at z = ±1 needs more than the first."""

_CLEAR = 1e-8
_LARGEST_CHANGE = 0.5  # of log Δ, between two samples of a circle
_MOST_SAMPLES = 400_000
_SEEDS, _SECANT_STEPS, _CIRCLES = 40, 30, 30
_VIOLENT = 1e4  # a zero beyond this is not located: the last circle stands for it
_FAST = 5e-4  # growth that is looked for first in a box, since a wider circle needs fewer samples
_FASTER = 1.02  # a mode whose rate is within this factor of the fastest may be named in its place

Determinant = Callable[[Waves], tuple[Array, Array]]
"""Δ, and the determinant before it was scaled. A zero of Δ counts only if it is one of both."""


class SideMode(NamedTuple):
    """A field zⁿ·κᵈ·exp(iξ·y), at the depth d, that a side keeps up by itself."""

    z: complex
    kappa: complex  # of its largest part
    wavenumber: Array  # ξ, (dimension − 1,)
    power: float | None  # p, or None if |z| > 1

    @property
    def grows(self) -> bool:
        return self.power is None or self.power > 0


@np.errstate(all="ignore")
def worst_mode(scheme: Scheme, axis: int, sign: int, echo: Echo, intervals: int) -> SideMode | None:
    """The mode that grows fastest, or else one that lasts. None if all die out.

    Along the side, the wavenumbers from 0 to π are taken in this many `intervals`.
    """

    def solved(waves: Waves) -> tuple[HalfSpace, Array]:
        half = HalfSpace(scheme, axis, sign, waves)
        return half, half.unknowns(echo(half))

    def measure(waves: Waves) -> tuple[Array, Array]:
        half, matrix = solved(waves)
        determinant = np.linalg.det(matrix)
        return determinant * _scale(half), determinant

    def response(waves: Waves, margin: float) -> tuple[Array, Array]:
        return _response(*solved(waves._replace(z=waves.z * (1 + margin))))

    def named(wave: Waves, power: float | None) -> SideMode:
        return SideMode(wave.z[0], response(wave, 1e-6)[1][0], wave.wavenumbers[0], power)

    wavenumbers = _wavenumbers(scheme.dimension - 1, intervals)
    search = _Search(measure, wavenumbers, 256 if scheme.dimension == 1 else 48)
    if root := search.fastest():
        return named(root, None)
    dips, margin = search.dips(search.first, sharp=True), max(search.margin, 1e-5)
    if not len(dips.z):
        return None
    dips = dips._replace(z=dips.z / np.abs(dips.z))
    near, far = (response(dips, each)[0] for each in (margin, 10 * margin))
    powers = np.nan_to_num(np.round(4 * (np.log10(near / far) - 1)) / 4 + 0.0, nan=-1)
    return named(dips.take(powers.argsort()[-1:]), powers.max()) if powers.max() >= 0 else None


@np.errstate(all="ignore")
def line_growth(scheme: Scheme, nodes: int, low: Echo, high: Echo, least: float) -> float:
    """The largest |z| of a 1D lattice between two sides, or 1 if none is above 1 + `least`.

    The modes that come in at one end go out at the other, so both mismatches make one determinant.
    """

    def measure(waves: Waves) -> tuple[Array, Array]:
        first = HalfSpace(scheme, 0, -1, waves)
        halves, carried = (first, first.opposite()), first.kappa[:, None] ** (nodes - 1)
        own, arriving = [], []
        for half, echo in zip(halves, (low, high), strict=True):
            own.append(half.unknowns(mismatch := echo(half)))
            arriving.append(mismatch[..., half.outgoing] * carried[..., half.outgoing])
        to_low, to_high = (  # what the other side keeps does not travel
            np.pad(each, [(0, 0), (0, 0), (0, other.shape[2] - each.shape[2])])
            for each, other in zip(arriving, own[::-1], strict=True)
        )
        determinant = np.linalg.det(np.block([[own[0], to_low], [to_high, own[1]]]))
        return determinant * _scale(halves[0]) * _scale(halves[1]), determinant

    # The phase turns with the nodes that a wave can cross before it has shrunk by e⁻¹⁰.
    samples = 256 + 4 * round(min(nodes, 10 / least)) * int(np.abs(scheme.velocities).sum())
    for margin in sorted({max(least, _FAST), least}, reverse=True):
        if root := _Search(measure, np.zeros((1, 0)), samples, margin).fastest():
            return float(abs(root.z[0]))
    return 1.0


def _wavenumbers(tangents: int, intervals: int) -> Array:
    """Half of all, since the others are conjugates. In 2D, long waves get some more."""
    grid = np.pi * np.arange(1 - intervals, intervals + 1) / intervals
    first = np.concatenate(
        [grid[grid >= 0], np.pi / intervals / np.array([4, 16])[: 2 * (tangents == 1)]]
    )
    return np.array(list(product(*[first, grid][:tangents])))


def _scale(half: HalfSpace) -> Array:
    """Makes Δ analytic, whatever the order and the sizes of the modes, and 1 for an exact side.

    It vanishes where the lattice outside has a mode of its own, which is no zero of the side's.
    """
    crossing, out = half.crossing, half.outgoing
    return np.asarray(np.linalg.det(crossing[:, out, out]) / np.linalg.det(crossing))


def _response(half: HalfSpace, matrix: Array) -> tuple[Array, Array]:
    """The ℓ² norm of the field that unit errors in the rule bring in, and its largest part's κ."""
    kappa, shapes = half.kappa[:, half.incoming], half.populations[..., half.incoming]
    amplitudes = inverted(matrix)[:, : kappa.shape[1]]
    products = shapes.conj().mT @ shapes / (1 - kappa.conj()[..., None] * kappa[:, None])
    parts = (amplitudes.conj() * (products @ amplitudes)).sum(axis=2)
    largest = np.take_along_axis(kappa, np.abs(parts).argmax(axis=1)[:, None], axis=1)[:, 0]
    return np.sqrt(np.abs(parts.sum(axis=1))), largest


class _Circle(NamedTuple):
    """Δ along one circle for each of some wavenumbers, by group and then by angle."""

    radius: float
    groups: Array  # rows of the wavenumbers
    angles: Array
    values: Array

    @property
    def changes(self) -> Array:
        """Of log Δ, from each sample to the next of its group."""
        return np.where(np.diff(self.groups), 0, np.log(self.values[1:] / self.values[:-1]))


class _Search:
    """For the zeros of a measure outside the unit circle."""

    def __init__(
        self, measure: Determinant, wavenumbers: Array, samples: int, least: float = 0
    ) -> None:
        self._measure, self._wavenumbers = measure, wavenumbers
        graded = np.geomspace(1e-4, np.pi / samples, 4)  # long waves have features at every scale
        around = np.add.outer([0, np.pi], [*-graded, *graded]).ravel()
        self._angles = np.sort([*np.linspace(-0.5, 1.5, samples + 1) * np.pi, *around])
        groups = np.arange(len(wavenumbers))
        for self.margin in np.maximum(_MARGINS, least).tolist():
            ends = self._at(np.repeat([1, -1], len(groups)) * (1 + self.margin), np.tile(groups, 2))
            if np.abs(ends).min() > _CLEAR:
                break
        self.first = self._circle(1 + self.margin, groups)

    def fastest(self) -> Waves | None:
        """Each circle that has zeros outside it gives way to one just beyond the best found."""
        circle, best = self.first, None
        for _ in range(_CIRCLES):
            changes, groups = circle.changes, circle.groups[1:]
            counts = np.round(-np.bincount(groups, changes.imag) / (2 * np.pi))
            if not len(live := np.flatnonzero(counts > 0)):
                break
            if circle.radius > _VIOLENT:
                return Waves(np.array([circle.radius + 0j]), self._wavenumbers[live[:1]])
            # The mean of 1/z over the zeros outside, which is the zero itself if there is one.
            moments = changes / np.exp(1j * (circle.angles[1:] + circle.angles[:-1]) / 2)
            sums = np.array([moments[groups == group].sum() for group in live])
            centres = -2j * np.pi * circle.radius * counts[live] / sums
            seeds = self.dips(circle, live).join(Waves(centres, self._wavenumbers[live]))
            roots = self._polished(seeds)
            roots = roots.take(np.flatnonzero(np.abs(roots.z) > circle.radius))
            excess = 4 * (circle.radius - 1)
            if len(roots.z):
                best = roots.take(np.abs(roots.z).argsort()[-1:])
                excess = _FASTER * (abs(best.z[0]) - 1)
            circle = self._circle(1 + excess, live)
        return best

    def dips(self, circle: _Circle, groups: Array | None = None, *, sharp: bool = False) -> Waves:
        """The lowest local minima of |Δ|. One is `sharp` if it took the finest samples."""
        sizes = np.abs(circle.values)
        low = (sizes <= np.roll(sizes, 1)) & (sizes <= np.roll(sizes, -1))
        if sharp:
            low &= np.abs(np.gradient(circle.angles)) < 4 * self.margin
        found = np.flatnonzero(low if groups is None else low & np.isin(circle.groups, groups))
        found = found[np.argsort(sizes[found])[:_SEEDS]]
        z = circle.radius * np.exp(1j * circle.angles[found])
        return Waves(z, self._wavenumbers[circle.groups[found]])

    def _at(self, z: Array, groups: Array) -> Array:
        return self._measure(Waves(z.astype(complex), self._wavenumbers[groups]))[0]

    def _circle(self, radius: float, chosen: Array) -> _Circle:
        """Intervals over which Δ changes much are split, and so are their neighbours."""
        groups, angles = np.repeat(chosen, len(self._angles)), np.tile(self._angles, len(chosen))
        circle = _Circle(radius, groups[:0], angles[:0], angles[:0])
        while len(groups) and len(circle.groups) < _MOST_SAMPLES:
            new = groups, angles, self._at(radius * np.exp(1j * angles), groups)
            joined = [np.concatenate(pair) for pair in zip(circle[1:], new, strict=True)]
            order = np.lexsort(joined[1::-1])
            circle = _Circle(radius, *(each[order] for each in joined))
            widths, rough = np.diff(circle.angles), np.abs(circle.changes) > _LARGEST_CHANGE
            wide = widths >= np.maximum(np.roll(widths * rough, 1), np.roll(widths * rough, -1))
            rough |= wide & (np.roll(rough, 1) | np.roll(rough, -1))
            split = np.flatnonzero(rough & (widths > (radius - 1) / 2))
            groups = np.repeat(circle.groups[split], 3)
            angles = (circle.angles[split, None] + np.outer(widths[split], [1, 2, 3]) / 4).ravel()
        return circle

    def _polished(self, seeds: Waves) -> Waves:
        """The zeros that the secant method reaches from these seeds."""

        def outside(z: Array) -> Array:
            z = np.where(np.isfinite(z) & (z != 0), z, 2)
            return np.asarray(z / np.abs(z) * np.clip(np.abs(z), 1 + self.margin / 2, 1e6))

        def measured(z: Array) -> tuple[Array, Array]:
            return self._measure(seeds._replace(z=z))

        z = outside(seeds.z)
        step = (np.abs(z) - 1) * z * (0.1 + 0.05j) / np.abs(z)  # off the real axis
        before, z = measured(z)[0], z + step
        for _ in range(_SECANT_STEPS):
            now = measured(z)[0]
            moving = (np.abs(step) > 1e-13 * np.abs(z)) & (now != before)
            if not moving.any():
                break
            aim = np.where(moving, outside(z - step * now / (now - before)), z)
            z, step, before = aim, aim - z, now
        at, beside = (np.abs(measured(z * (1 + d * (1 - 1 / np.abs(z))))[1]) for d in (0, 0.1))
        return seeds._replace(z=z).take(np.flatnonzero(at < 1e-3 * beside))
