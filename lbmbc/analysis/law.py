"""The waves of the conservation law that a scheme solves, and their names in a fluid."""

from typing import Literal, NamedTuple

import numpy as np

from lbmbc.analysis.symmetry import normals
from lbmbc.arrays import Array
from lbmbc.schemes.flux import SAME_SPEED, eigenwaves
from lbmbc.schemes.scheme import Scheme

Mode = Literal["sound", "shear"]

_ALIKE = 10 * SAME_SPEED


class LawWaves(NamedTuple):
    """One for each conserved moment, in order of speed. Speeds are in nodes a step."""

    courants: Array  # (conserved,): along the direction
    sideways: Array  # (dimension − 1, conserved): the group velocity along its `normals`
    modes: tuple[Mode | None, ...]


def law_waves(scheme: Scheme, unit: Array) -> LawWaves:
    """The eigenvalues of Σ_a unit_a A_a, for the linearized law ∂m/∂t + Σ_a A_a ∂m/∂x_a = 0."""
    fluxes = np.array([scheme.flux(speeds) for speeds in scheme.velocities.T])
    along, across = (np.tensordot(axes, fluxes, 1) for axes in (unit, normals(unit)))
    courants, vectors = eigenwaves(along)
    sideways = np.diagonal(np.linalg.pinv(vectors) @ across @ vectors, axis1=1, axis2=2)
    return LawWaves(courants, sideways, _modes(scheme, unit, along, courants))


def _modes(scheme: Scheme, unit: Array, flux: Array, courants: Array) -> tuple[Mode | None, ...]:
    """Shear carries only momentum across the direction. Sound is the slowest and fastest wave."""
    if scheme.momentum is None:
        return (None,) * len(courants)
    transverse = np.eye(len(courants))[:, list(scheme.momentum)] @ normals(unit).T

    def mode(courant: complex) -> Mode | None:
        alike = np.abs(courants - courant) < _ALIKE
        residuals = np.linalg.svd(flux @ transverse - courant * transverse, compute_uv=False)
        if (residuals < _ALIKE).sum() == alike.sum():
            return "shear"
        return "sound" if alike.sum() == 1 and (alike[0] or alike[-1]) else None

    return tuple(map(mode, courants))
