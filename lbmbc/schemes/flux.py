"""The waves of a conservation law ∂m/∂t + A·∂m/∂x = 0: the eigenvalues of A, and their projectors.

`Scheme.flux` gives A. Sound in still fluid, with a speed of 1/2:

>>> left, right = split(np.array([[0, 1], [0.25, 0]]))
>>> round(right.speed, 12), right.projector.round(12).tolist()
(0.5, [[0.5, 1.0], [0.25, 0.5]])
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError

SAME_SPEED = 1e-7
"""Speeds closer than this, in nodes per step, are one. A wave slower than this stands still."""


class FluxWave(NamedTuple):
    speed: float
    projector: Array  # (conserved, conserved): takes this wave out of the moments

    @property
    def multiplicity(self) -> int:
        """More than 1 for the two shear waves of a 3D flow, for instance."""
        return round(float(np.trace(self.projector)))


def eigenwaves(flux: Array) -> tuple[Array, Array]:
    """Of A (..., N, N): its speeds (..., N) in rising order, and its eigenvectors as columns."""
    speeds, vectors = np.linalg.eig(flux)
    order = np.argsort(speeds)
    return np.sort(speeds), np.take_along_axis(vectors, order[..., None, :], axis=-1)


def fastest(flux: Array) -> float:
    """The largest speed, whichever its sign."""
    return float(np.abs(eigenwaves(flux)[0]).max())


def projectors(flux: Array, speeds: Array) -> list[Array]:
    """Sylvester's formula P_j = ∏_{k≠j} (A − s_k)/(s_j − s_k), for A (..., N, N) and s (..., J).

    Unlike computed eigenvectors, it is well conditioned at a repeated eigenvalue.
    """
    one = np.eye(flux.shape[-1])
    each = list(np.moveaxis(speeds, -1, 0)[..., None, None])
    found = []
    for j, own in enumerate(each):
        product = np.broadcast_to(one, flux.shape)
        for other in each[:j] + each[j + 1 :]:
            product = product @ (flux - other * one) / (own - other)
        found.append(product)
    return found


def _repeated(speeds: Array, tolerance: float) -> list[Array]:
    """Rising speeds, in groups that count as one."""
    return np.split(speeds.real, np.flatnonzero(np.diff(speeds.real) > tolerance) + 1)


def split(flux: Array) -> list[FluxWave]:
    """The waves of A, by rising speed. If A is not hyperbolic, all of m is one standing wave."""
    speeds = np.array([group.mean() for group in _repeated(eigenwaves(flux)[0], SAME_SPEED)])
    parts = projectors(flux, speeds)
    if np.abs(np.tensordot(speeds, parts, 1) - flux).max() > 10 * SAME_SPEED * np.abs(parts).max():
        return [FluxWave(0.0, np.eye(len(flux)))]
    speeds[np.abs(speeds) < SAME_SPEED] = 0
    return [FluxWave(float(speed), part) for speed, part in zip(speeds, parts, strict=True)]


def require_hyperbolic(flux: Array) -> None:
    """Refuse a matrix, in any units, that lacks real speeds or a full set of eigenvectors."""
    from scipy.linalg import matrix_balance

    with np.errstate(invalid="ignore"):  # scipy casts its scale factors to integers, unused
        balanced = matrix_balance(flux, permute=False)[0]
    speeds, tolerance = eigenwaves(balanced)[0], SAME_SPEED * np.linalg.norm(balanced, 2)
    if abs((worst := speeds[np.abs(speeds.imag).argmax()]).imag) > tolerance:
        raise InputError(
            f"is not hyperbolic: it has the complex eigenvalue {worst:.4g}. "
            "Give a matrix with real eigenvalues and a full set of eigenvectors."
        )
    for group in _repeated(speeds, tolerance):
        shifted = balanced - group.mean() * np.eye(len(flux))
        if np.linalg.matrix_rank(shifted, tol=10 * tolerance) > len(flux) - len(group):
            raise InputError(
                f"is not hyperbolic: the repeated eigenvalue {group[0]:.4g} lacks eigenvectors. "
                "Give a diagonalizable matrix."
            )
