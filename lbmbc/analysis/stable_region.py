"""The stability region of D2Q5 in the plane of its symmetric equilibria (Sx, Sy)."""

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array
from lbmbc.schemes.families import MagicRates
from lbmbc.schemes.scheme import Scheme

_INTERVALS = 24  # of the grid of wavenumbers, in [0, π]
_LONG_WAVE, _ANGLES = (
    0.02,
    720,
)  # |ξΔx| at which the diffusion is tested, and in how many directions


def region_family(scheme: Scheme) -> MagicRates | None:
    """D2Q5's numbers, if stability depends on (Sx, Sy). At ω = 2 nothing relaxes to them."""
    family = scheme.family
    return family if isinstance(family, MagicRates) and 0 < family.omega < 2 else None


def _wavenumbers() -> Array:
    """(count, 2), with ξy > 0: a grid, and a small half circle that tests the diffusion."""
    grid = np.meshgrid(
        np.linspace(-np.pi, np.pi, 2 * _INTERVALS + 1), np.linspace(0, np.pi, _INTERVALS + 1)[1:]
    )
    angles = np.linspace(0, np.pi, _ANGLES + 2)[1:-1]
    circle = _LONG_WAVE * np.array([np.cos(angles), np.sin(angles)])
    return np.hstack([np.reshape(grid, (2, -1)), circle]).T


def stable_range(scheme: Scheme, sx: ArrayLike) -> tuple[Array, Array]:
    """For each Sx, the least and greatest stable Sy at D2Q5's Courant numbers; NaN if none is.

    The region is the same for every 0 < ω < 2 (Bellotti), so take ω = 1. The only symbol is then
    z = Σ_i f_i^eq e^(−i c_i·ξ) = a + b Sy, and each wavenumber allows one interval of Sy.
    """
    rows = [scheme.moment_names.index(name) for name in ("wx", "wy")]
    shares = np.exp(-1j * _wavenumbers() @ scheme.velocities.T) @ scheme.inverse
    fixed = np.delete(shares, rows, axis=1) @ np.delete(scheme.jacobian[:, 0], rows)
    a, b = fixed + np.multiply.outer(sx, shares[:, rows[0]]), shares[:, rows[1]]
    along = a * b.conj() / np.abs(b)  # |z|² = (along.real + |b| Sy)² + along.imag²
    room = 1 - along.imag**2
    half = np.sqrt(np.where(room >= 0, room, np.nan))
    lowest = ((-along.real - half) / np.abs(b)).max(axis=-1)
    highest = ((-along.real + half) / np.abs(b)).min(axis=-1)
    some = lowest <= highest + 1e-6  # a region may be a single point
    return np.where(some, lowest, np.nan), np.where(some, np.maximum(lowest, highest), np.nan)
