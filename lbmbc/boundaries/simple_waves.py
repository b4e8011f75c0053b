"""Waves of finite amplitude: the states of a non-linear scheme that chosen waves can reach.

Across a simple wave, the change dm of the conserved moments is at each state an eigenvector of the
flux's Jacobian A(m), so the other waves' Riemann invariants keep their values. For shallow water
at rest that gives u = 2(√(gh) − √(gh₀)), and for an isothermal gas u = c·log(ρ/ρ₀).
"""

import numpy as np
from numpy.polynomial import chebyshev

from lbmbc.arrays import Array
from lbmbc.boundaries.incident import Incident
from lbmbc.schemes.flux import eigenwaves, projectors

_PATH_STEPS = 8
"""Runge–Kutta steps from the reference state to a given one."""

_LOST = 1e-2
"""If half as many steps move the end by this share of the path, it has met a singularity."""

_TABLE_SIZE, _MOST_POINTS = 512, 20
"""Chebyshev points in a whole table, and at most along one moment."""


def local_waves(incident: Incident, deviations: Array) -> tuple[Array, Array]:
    """Speeds (waves, points) and projectors (waves, points, N, N) at `deviations` (N, points).

    The waves are those of `incident.waves`, which keep their order of speed.
    """
    scheme = incident.scheme
    flux = scheme.flux(incident.inward, scheme.outside.conserved[:, None] + deviations)
    roots = eigenwaves(np.nan_to_num(flux, posinf=0, neginf=0))[0].real
    ends = np.cumsum([wave.multiplicity for wave in incident.waves])[:-1]
    speeds = np.array([group.mean(axis=1) for group in np.split(roots, ends, axis=1)])
    return speeds, np.array(projectors(flux, speeds.T))


def follow(incident: Incident, targets: Array) -> Array:
    """Deviations (N, points) of the states whose given moments deviate by `targets`; NaN if none.

    The given moments move on a straight line, and the others so that dm lies in the used waves.

    The steps are fixed. `solve_ivp` would choose them for all points together, so that one singular
    path would stall the rest, and each result would depend on which others were asked for with it.
    """

    def tangent(deviations: Array) -> Array:
        _, parts = local_waves(incident, deviations)
        basis = np.nan_to_num(parts[list(incident.used)].sum(axis=0) @ incident.filling)
        amounts = np.linalg.pinv(basis[:, incident.given]) @ targets.T[..., None]
        return np.asarray((basis @ amounts)[..., 0].T)

    def integrate(steps: int) -> Array:
        deviations = np.zeros((len(incident.filling), targets.shape[1]))
        for _ in range(steps):
            k1 = tangent(deviations) / steps
            k2 = tangent(deviations + k1 / 2) / steps
            k3 = tangent(deviations + k2 / 2) / steps
            k4 = tangent(deviations + k3) / steps
            deviations += (k1 + 2 * k2 + 2 * k3 + k4) / 6
        return deviations

    with np.errstate(all="ignore"):
        fine, coarse = integrate(_PATH_STEPS), integrate(_PATH_STEPS // 2)
        misses = np.vstack([fine - coarse, fine[incident.given] - targets])
        reached = np.abs(misses).max(axis=0) <= _LOST * np.abs(fine).max(axis=0)
    return np.where(reached, fine, np.nan)


class SimpleWaves:
    """`follow`, from a Chebyshev table while the given moments stay between `low` and `high`.

    A path costs a hundred small eigenvalue problems: too many for each node at each step.
    """

    def __init__(self, incident: Incident, low: Array, high: Array) -> None:
        self._incident, self._low, self._high = incident, low[:, None], high[:, None]
        varying = high > low
        count = min(_MOST_POINTS, round(_TABLE_SIZE ** (1 / max(1, varying.sum()))))
        self._middle = (self._low + self._high) / 2
        self._radius = np.where(varying, (high - low) / 2, 1)[:, None]
        axes = [chebyshev.chebpts1(count if varies else 1) for varies in varying]
        grid = np.array(np.meshgrid(*axes, indexing="ij"))
        targets = self._middle + self._radius * grid.reshape(len(axes), -1)
        # The table holds what the linear wave lacks, so its error shrinks with the amplitude.
        series = follow(incident, targets) - incident.filling @ targets
        series = series.reshape(-1, *grid.shape[1:])
        for points in axes:  # each pass turns the first axis of values into a last one of terms
            to_terms = np.linalg.inv(chebyshev.chebvander(points, len(points) - 1))
            series = np.tensordot(series, to_terms, (1, 1))
        self._series = series

    def __call__(self, targets: Array) -> Array:
        """(given, points) to (N, points), as deviations."""
        scaled = (np.clip(targets, self._low, self._high) - self._middle) / self._radius
        bases = [
            chebyshev.chebvander(values, count - 1).T
            for values, count in zip(scaled, self._series.shape[1:], strict=True)
        ]
        excess = self._series @ bases.pop()
        while bases:
            excess = np.einsum("...kp,kp->...p", excess, bases.pop())
        found: Array = self._incident.filling @ targets + excess
        outside = ((targets < self._low) | (targets > self._high)).any(axis=0)
        missing = outside | np.isnan(found).any(axis=0)
        if missing.any():
            distinct, places = np.unique(targets[:, missing], axis=1, return_inverse=True)
            found[:, missing] = follow(self._incident, distinct)[:, places.ravel()]
        return found
