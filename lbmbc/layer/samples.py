"""The waves on which a layer is fitted and checked. They are fixed: nothing here is random."""

import numpy as np

from lbmbc.analysis.line import Medium, Waves
from lbmbc.arrays import Array

TOLERATED_GROWTH = 1e-6
"""Growth per step that counts as none. It keeps z off the unit circle, where modes meet."""

_LOWEST = 1e-3  # the frequency below which lasting waves are no longer graded
_SHORTEST = 2.6  # smooth data hold nothing above this wavenumber
_SLOWEST = 0.04  # the speed along the side of the slowest long waves that are sought out
_UNIFORM_SHARE = 0.3  # of the samples; the others are graded by octave
_LASTING = 0.9  # a wave that keeps less than this in a step dies before it crosses a layer
_SWEEP_POINTS = 32  # on either side of a frequency
_BATCH_STRIDE = 10_007  # more than the points of any batch


def spread(count: int, dimension: int, start: int = 0) -> Array:
    """(count, dimension) points that fill the unit cube evenly: a Kronecker sequence.

    Its steps are the powers of 1/g, where g is the root above 1 of g^(dimension + 1) = g + 1.
    """
    root = 1.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimension + 1))
    steps = root ** -np.arange(1.0, dimension + 1)
    return np.asarray((0.5 + np.outer(np.arange(start + 1, start + count + 1), steps)) % 1)


def _over_scales(share: Array, low: float, high: float) -> tuple[Array, Array]:
    """Map [0, 1] to [0, high], giving each octave above `low` its part. Also the derivative."""
    octaves, graded = np.arcsinh(high / low), 1 - _UNIFORM_SHARE
    grid = low * np.sinh(np.linspace(0, octaves, 1000))
    cumulative = graded * np.arcsinh(grid / low) / octaves + _UNIFORM_SHARE * grid / high
    value = np.interp(share, cumulative, grid)
    return value, 1 / (graded / octaves / np.hypot(value, low) + _UNIFORM_SHARE / high)


def smooth_waves(count: int, steps: int, spacings: tuple[float, ...]) -> tuple[Waves, Array]:
    """Nodes and weights of a quadrature for the inverse transform, over a run of `steps`.

    Along the side, a duct has only the multiples of its `spacing` as wavenumbers; an open axis
    has the spacing 0. Negative frequencies are left out, being conjugates.
    """
    points = spread(count, 1 + len(spacings))
    damping = 3 / steps  # on this circle, what comes after the run counts e⁻³ or less
    angles, weights = _over_scales(points[:, 0], damping, np.pi)
    wavenumbers = np.zeros((count, len(spacings)))
    for axis, spacing in enumerate(spacings):
        share = 2 * points[:, 1 + axis] - 1
        size, slope = _over_scales(np.abs(share), spacing / 2 or 6 * damping, _SHORTEST)
        wavenumbers[:, axis] = np.sign(share) * (
            spacing * np.round(size / spacing) if spacing else size
        )
        weights = weights * slope
    return Waves(np.exp(damping + 1j * angles), wavenumbers), weights / count


def lasting_waves(medium: Medium, count: int, batch: int) -> Waves:
    """About `count` waves that neither grow nor decay, on which to look for an instability.

    Each `batch` is another set. Half are spread over frequencies, an octave at a time, since each
    link acts on a band of its own; a third of those are long along the side too, as sound is. The
    others have the frequencies of plane waves, which crowd where waves are slow.
    """
    q, dimension = medium.velocities.shape
    points = spread(count // 2, dimension, batch * _BATCH_STRIDE)
    angles = _over_scales(points[:, 0], _LOWEST, np.pi)[0]
    shares = 2 * points[:, 1:] - 1
    wavenumbers = np.pi * shares
    reach = np.minimum(np.pi, angles[::3, None] / _SLOWEST)
    wavenumbers[::3] = reach * np.sinh(3 * shares[::3]) / np.sinh(3)
    wavenumbers[1::12] = 0  # and a few meet the side head on

    planes = np.pi * (2 * spread(count // q, dimension, batch * _BATCH_STRIDE) - 1)
    roots = np.linalg.eigvals(
        np.exp(-1j * planes @ medium.velocities.T)[..., None] * medium.collision
    )
    lasting = (np.abs(roots) > _LASTING) & (roots.imag > 0)
    angles = np.concatenate([angles, np.angle(roots[lasting])])
    wavenumbers = np.concatenate([wavenumbers, planes[np.nonzero(lasting)[0], 1:]])
    return Waves(np.exp(TOLERATED_GROWTH + 1j * angles), wavenumbers)


def neighbours(waves: Waves, count: int, distance: float) -> Waves:
    """`count` waves around each of these. The distance is relative for long and slow waves."""
    around = waves.take(np.repeat(np.arange(len(waves.z)), count))
    moves = distance * (2 * spread(len(around.z), 1 + around.wavenumbers.shape[1]) - 1)
    angles = around.frequencies
    scales = np.minimum(1, np.abs(around.wavenumbers) + angles[:, None])
    angles = np.minimum(np.pi, angles + moves[:, 0] * np.minimum(1, angles))
    return Waves(np.abs(around.z) * np.exp(1j * angles), around.wavenumbers + moves[:, 1:] * scales)


def frequency_sweeps(waves: Waves) -> Array:
    """(waves, points): values of z with rising frequencies, which crowd around each wave's own."""
    farthest = np.clip(2 * waves.frequencies, _LOWEST, 0.5)
    distances = np.geomspace(TOLERATED_GROWTH, farthest, _SWEEP_POINTS, axis=1)
    return np.asarray(waves.z[:, None] * np.exp(1j * np.hstack([-distances[:, ::-1], distances])))
