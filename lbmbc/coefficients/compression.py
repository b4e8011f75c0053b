"""Kernels of bounded memory: a shorter history, or a sum of exponentials."""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError

HEAD = 128
"""Lags below this keep their exact coefficients; the exponentials stand for the rest."""

_SAMPLES = (300, 800, 2000)
"""Sizes of the Hankel matrix, tried in turn: each undamped wave of a system adds to its rank."""


def needed_length(kernel: Array, tolerance: float) -> int:
    """The fewest terms such that the dropped ones sum to at most `tolerance`."""
    droppable = np.cumsum(_sizes(kernel)[::-1]) <= tolerance
    return max(1, len(kernel) - int(droppable.sum()))


def _sizes(kernel: Array) -> Array:
    """The largest row sum of each term of (lag, rows, columns, ...)."""
    sums = np.abs(kernel).sum(axis=2)
    return np.asarray(sums.max(axis=tuple(range(1, sums.ndim)), initial=0))


class Exponentials(NamedTuple):
    """kernel[HEAD + n] ≈ Re Σ_j weights[j] · poles[j]ⁿ. One term stands for a conjugate pair."""

    poles: Array  # (terms,)
    weights: Array  # (terms, rows, columns)

    def powers(self, exponents: Indices) -> Array:
        """(exponents, terms)."""
        return _powers(self.poles, exponents)

    def values(self, count: int) -> Array:
        """The `count` terms from lag HEAD on, (count, rows, columns)."""
        block = int(np.sqrt(count)) + 1
        starts = self.powers(np.arange(0, count, block))[..., None, None] * self.weights
        values = np.tensordot(self.powers(np.arange(block)), starts, (1, 1)).real.swapaxes(0, 1)
        return values.reshape(block * len(starts), *self.weights.shape[1:])[:count]


class Fit(NamedTuple):
    exponentials: Exponentials
    error: float  # in ℓ¹, over every lag of the kernel


def fit_exponentials(kernel: Array, tolerance: float) -> Fit:
    """A short sum that matches (lag, rows, columns), with no pole outside the unit disk."""
    if not np.abs(kernel).max(initial=0) < 1e100:
        raise InputError("exponentials cannot fit a kernel that blows up. Use `full`.", "memory")
    steady = _steady_part(kernel[HEAD:], tolerance)
    found, error = _decaying_part(kernel[HEAD:] - steady.values(len(kernel) - HEAD), tolerance)
    return Fit(Exponentials(*map(np.concatenate, zip(steady, found, strict=True))), error)


def _steady_part(tail: Array, tolerance: float) -> Exponentials:
    """The terms with a pole at 1 or −1, if any: no fit would place those to the last digit."""
    poles, third = np.array([1, -1], complex), len(tail) // 3
    window = np.hanning(third) ** 4
    signs = poles.real[:, None] ** (np.arange(3 * third) % 2)
    early, late = (
        np.tensordot(signs[:, part] * window / window.sum(), tail[part], 1)
        for part in (slice(third, 2 * third), slice(2 * third, 3 * third))
    )
    size = _sizes(late)
    steady = (size * len(tail) > tolerance) & (_sizes(late - early) < 1e-6 * size)
    return Exponentials(poles[steady], late[steady] + 0j)


def _decaying_part(tail: Array, tolerance: float) -> Fit:
    """Exponentials with all their poles inside the unit disk.

    A sum of r exponentials has a Hankel matrix of rank r, and its poles are the eigenvalues of
    the shift on that matrix's range. A few hundred of its rows and columns give an accurate sum,
    but with terms to spare, since the sampling aliases one oscillation onto another. That sum's
    own Hankel matrix is known in full, and shows which terms can go.
    """
    none = Exponentials(np.zeros(0, complex), np.zeros((0, *tail.shape[1:]), complex))
    best = Fit(none, float(_sizes(tail).sum()))
    if best.error <= tolerance:
        return best
    for samples in _SAMPLES:
        shift = _sampled_shift(tail, samples)
        for share in np.geomspace(0.1, 1, 15):  # past some rank, the poles follow round-off
            best = min(best, _fit(shift, round(share * len(shift)), tail), key=lambda f: f.error)
            if best.error <= tolerance / 8:
                break
        if best.error <= tolerance:
            return _shortest(best, tail, tolerance)
        close = samples == _SAMPLES[0] and best.error < 100 * tolerance
        if not (close or 6 * len(best.exponentials.poles) > samples):  # more would not help
            break
    raise InputError(
        f"no sum of decaying exponentials matches this kernel within {tolerance:g}; the best "
        f"errs by {best.error:.1e}. Raise the tolerance, or use `memory: full`.",
        "tolerance",
    )


def _shortest(fit: Fit, tail: Array, tolerance: float) -> Fit:
    """Bisect for the lowest rank that meets the tolerance."""
    poles, weights = fit.exponentials
    rows = _all_lags(np.ones_like(poles)[None], poles, len(tail))
    columns = _all_lags(weights.reshape(len(poles), -1).T, poles, len(tail))
    shift = _shift((rows @ columns.T).real, (rows * poles @ columns.T).real)
    low, high = 0, len(shift)
    while high - low > 1:
        rank = (low + high) // 2
        trial = _fit(shift, rank, tail)
        fit, low, high = (trial, low, rank) if trial.error <= tolerance else (fit, rank, high)
    return fit


def _all_lags(start: Array, poles: Array, count: int) -> Array:
    """A few rows with the Gram matrix of all the rows start · polesⁿ up to `count`, by doubling."""
    for length in 1 << np.arange(count.bit_length() - 1):
        both = np.ascontiguousarray(np.vstack([start, start * _powers(poles, length[None])]))
        start = np.asarray(np.linalg.qr(both.view(float), "r")).view(complex)
    return start


def _sampled_shift(tail: Array, samples: int) -> Array:
    """Each column mixes the kernel's entries at random, so that they all share their poles."""
    entries = tail.reshape(len(tail), -1)
    lags, weights = _sample_lags(len(tail) // 2, samples)
    mixes = np.random.default_rng(0).standard_normal((len(lags), entries.shape[1]))
    hankels = (
        np.array([entries[lags + lag + step] @ mix for lag, mix in zip(lags, mixes, strict=True)])
        for step in (0, 1)
    )
    return _shift(*(hankel.T * np.outer(weights, weights) for hankel in hankels))


def _sample_lags(count: int, samples: int) -> tuple[Indices, Array]:
    """Ever sparser lags below `count`, weighted toward the far ones as the ℓ¹ norm is."""
    lags = np.arange(min(count, samples))
    lags += np.geomspace(1, 1 + count - len(lags), len(lags)).astype(np.intp) - 1
    return lags, np.sqrt(np.diff(lags, prepend=-1) * np.sqrt(1 + lags / HEAD))


def _shift(hankel: Array, shifted: Array) -> Array:
    """The shift by one lag on the range of a Hankel matrix, the strongest directions first."""
    left, singular, right = np.linalg.svd(hankel, full_matrices=False)
    rank = int((singular > 1e-15 * singular[0]).sum())
    scale = np.sqrt(singular[:rank])
    return np.asarray(left[:, :rank].T @ shifted @ right[:rank].T / np.outer(scale, scale))


def _fit(shift: Array, rank: int, tail: Array) -> Fit:
    """The poles of this rank, drawn into the unit disk, with weights by least squares."""
    poles = np.linalg.eigvals(shift[:rank, :rank]).astype(complex)
    poles = poles[poles.imag >= 0]
    poles /= np.maximum(1, np.abs(poles) * (1 + 4e-16))
    lags, weights = _sample_lags(len(tail), 600 + 4 * rank)
    basis = _powers(poles.conj(), lags) * weights[:, None]
    norms = np.linalg.norm(basis, axis=0)
    target = tail[lags].reshape(len(lags), -1) * weights[:, None]
    parts = np.linalg.lstsq((basis / norms).view(float), target, 1e-15)[0]
    solution = (parts[::2] + 1j * parts[1::2]) / norms[:, None]
    found = Exponentials(poles, solution.reshape(len(poles), *tail.shape[1:]))
    return Fit(found, float(_sizes(found.values(len(tail)) - tail).sum()))


def _powers(poles: Array, exponents: Indices) -> Array:
    """(exponents, poles), with zero for what would be subnormal and slow to compute with."""
    powers = poles ** exponents[:, None]
    return np.where(np.abs(powers) < 1e-100, 0, powers)
