"""Kernels of bounded memory: a shorter history, or a sum of exponentials.

Errors are in ℓ¹: the sum over the lags of each term's largest row sum. That bounds the error of
an entering value, relative to the largest value that left.

The poles come from Ho and Kalman's realization of a linear system, in its form with an SVD: Kung's
method, or the eigensystem realization algorithm. If k[n] = Σ_j w_j·p_jⁿ has r terms, then

    H[a, b] = k[a + b] = (V·diag(w)·Vᵀ)[a, b],      H′[a, b] = k[a + b + 1] = (V·diag(w·p)·Vᵀ)[a, b]

with V[a, j] = p_j^a. So the Hankel matrix H has rank r, and with H = U·S·Wᵀ the r × r matrix

    A = S^(−1/2) · Uᵀ · H′ · W · S^(−1/2)

has the eigenvalues p_j. This holds for any choice of rows and columns, and any scaling of them.
A kernel is only close to such a sum, and the leading corners of A give ever better sets of poles.
The weights w_j then follow by least squares.

>>> fit, _ = fit_exponentials((0.99 ** np.arange(2000)).reshape(-1, 1, 1), 1e-8)
>>> fit.poles.round(9)
array([0.99+0.j])
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError

HEAD = 128
"""Lags below this keep their exact coefficients; the exponentials stand for the rest."""

_SAMPLES = (300, 800, 2000)
"""Sizes of the Hankel matrix, tried in turn: each undamped wave of a system adds to its rank."""

_SAMPLES_PER_POLE = 6
_NEARLY = 100
"""A larger matrix is tried only if this one had fewer samples than that for each pole, or if the
first one missed the tolerance by less than this factor. Otherwise round-off sets the limit."""

_RANK_SHARES = np.geomspace(0.1, 1, 15)
"""Of the numerical rank, tried in turn: past some rank, the poles follow round-off."""

_SPARE = 8
"""The first sum aims this far below the tolerance, which leaves room to shorten it."""

_FITTED_LAGS, _LAGS_PER_RANK = 600, 4
"""Least squares sees this many lags, and this many more for each unknown."""

_ROUND_OFF = 1e-15
"""Singular values below this share of the largest are noise."""

_INSIDE = 1 + 4e-16
"""Dividing by |p| and by this, two units in the last place, leaves |p| ≤ 1 after rounding."""

_STEADY = 1e-6
"""A mean that changes by less than this share from one third of the lags to the next is steady."""

_HUGE, _NEGLIGIBLE = 1e100, 1e-100
"""Beyond these, products of a few terms would overflow, or turn subnormal and slow."""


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
        """The `count` terms from lag HEAD on, (count, rows, columns).

        With B about √count, p^(a·B + b) = p^(a·B) · p^b makes them one product of two small tables.
        """
        block = int(np.sqrt(count)) + 1
        starts = self.powers(np.arange(0, count, block))[..., None, None] * self.weights
        values = np.tensordot(self.powers(np.arange(block)), starts, (1, 1)).real.swapaxes(0, 1)
        return values.reshape(block * len(starts), *self.weights.shape[1:])[:count]


class Fit(NamedTuple):
    exponentials: Exponentials
    error: float  # in ℓ¹, over every lag of the kernel


def fit_exponentials(kernel: Array, tolerance: float) -> Fit:
    """A short sum that matches (lag, rows, columns), with no pole outside the unit disk."""
    if not np.abs(kernel).max(initial=0) < _HUGE:
        raise InputError("exponentials cannot fit a kernel that blows up. Use `full`.", "memory")
    steady = _steady_part(kernel[HEAD:], tolerance)
    found, error = _decaying_part(kernel[HEAD:] - steady.values(len(kernel) - HEAD), tolerance)
    return Fit(Exponentials(*map(np.concatenate, zip(steady, found, strict=True))), error)


def _steady_part(tail: Array, tolerance: float) -> Exponentials:
    """The terms with a pole at 1 or −1, if any: no fit would place those to the last digit.

    Their weights are the means of k[n] and (−1)ⁿ·k[n] at late lags. The window of the mean is a
    power of Hann's, whose smooth ends let next to nothing through of any other oscillation.
    """
    poles, third = np.array([1, -1], complex), len(tail) // 3
    window = np.hanning(third) ** 4
    signs = poles.real[:, None] ** (np.arange(3 * third) % 2)
    early, late = (
        np.tensordot(signs[:, part] * window / window.sum(), tail[part], 1)
        for part in (slice(third, 2 * third), slice(2 * third, 3 * third))
    )
    size = _sizes(late)
    steady = (size * len(tail) > tolerance) & (_sizes(late - early) < _STEADY * size)
    return Exponentials(poles[steady], late[steady] + 0j)


def _decaying_part(tail: Array, tolerance: float) -> Fit:
    """Exponentials with all their poles inside the unit disk.

    The whole of H is far too large. A few hundred of its rows and columns give an accurate sum,
    but with terms to spare, since the sampling aliases one oscillation onto another. `_shortest`
    then removes those.
    """
    none = Exponentials(np.zeros(0, complex), np.zeros((0, *tail.shape[1:]), complex))
    best = Fit(none, float(_sizes(tail).sum()))
    if best.error <= tolerance:
        return best
    for samples in _SAMPLES:
        shift = _sampled_shift(tail, samples)
        for share in _RANK_SHARES:
            best = min(best, _fit(shift, round(share * len(shift)), tail), key=lambda f: f.error)
            if best.error <= tolerance / _SPARE:
                break
        if best.error <= tolerance:
            return _shortest(best, tail, tolerance)
        close = samples == _SAMPLES[0] and best.error < _NEARLY * tolerance
        if not (close or _SAMPLES_PER_POLE * len(best.exponentials.poles) > samples):
            break
    raise InputError(
        f"no sum of decaying exponentials matches this kernel within {tolerance:g}; the best "
        f"errs by {best.error:.1e}. Raise the tolerance, or use `memory: full`.",
        "tolerance",
    )


def _shortest(fit: Fit, tail: Array, tolerance: float) -> Fit:
    """The sum of the lowest rank that meets the tolerance, by bisection.

    The whole Hankel matrix of `fit` is Re V·diag(w)·Vᵀ. Each of its two tall factors can give way
    to a few rows with the same Gram matrix, which changes neither S nor A. So this is A with no
    sampling: the balanced truncation of `fit`.
    """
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
    """A few rows with the Gram matrix of the rows start · polesⁿ, for n up to about `count`.

    If R stands for the first L of those, [R; R·diag(p^L)] stands for the first 2L, and so does the
    triangle of its QR factorization. Real and imaginary parts count as columns of their own.
    """
    for length in 1 << np.arange(count.bit_length() - 1):
        both = np.ascontiguousarray(np.vstack([start, start * _powers(poles, length[None])]))
        start = np.asarray(np.linalg.qr(both.view(float), "r")).view(complex)
    return start


def _sampled_shift(tail: Array, samples: int) -> Array:
    """A, from `samples` rows and columns of H.

    Each column mixes the kernel's entries at random, so that they all share their poles.
    """
    entries = tail.reshape(len(tail), -1)
    lags, weights = _sample_lags(len(tail) // 2, samples)
    mixes = np.random.default_rng(0).standard_normal((len(lags), entries.shape[1]))
    hankels = (
        np.array([entries[lags + lag + step] @ mix for lag, mix in zip(lags, mixes, strict=True)])
        for step in (0, 1)
    )
    return _shift(*(hankel.T * np.outer(weights, weights) for hankel in hankels))


def _sample_lags(count: int, samples: int) -> tuple[Indices, Array]:
    """Ever sparser lags below `count`, and the weight of each.

    A squared weight is the number of lags that a sample stands for, times √(1 + lag/HEAD). That
    factor favours the far lags, whose many small errors count for more in ℓ¹ than in ℓ².
    """
    lags = np.arange(min(count, samples))
    lags += np.geomspace(1, 1 + count - len(lags), len(lags)).astype(np.intp) - 1
    return lags, np.sqrt(np.diff(lags, prepend=-1) * np.sqrt(1 + lags / HEAD))


def _shift(hankel: Array, shifted: Array) -> Array:
    """A from H and H′, with the strongest directions first."""
    left, singular, right = np.linalg.svd(hankel, full_matrices=False)
    rank = int((singular > _ROUND_OFF * singular[0]).sum())
    scale = np.sqrt(singular[:rank])
    return np.asarray(left[:, :rank].T @ shifted @ right[:rank].T / np.outer(scale, scale))


def _fit(shift: Array, rank: int, tail: Array) -> Fit:
    """The poles of A's leading corner, drawn into the unit disk, with weights by least squares.

    Re(w·pⁿ) = Re w · Re p̄ⁿ + Im w · Im p̄ⁿ, so the problem is real, with two unknowns for a pole.
    """
    poles = np.linalg.eigvals(shift[:rank, :rank]).astype(complex)
    poles = poles[poles.imag >= 0]
    poles /= np.maximum(1, np.abs(poles) * _INSIDE)
    lags, weights = _sample_lags(len(tail), _FITTED_LAGS + _LAGS_PER_RANK * rank)
    basis = _powers(poles.conj(), lags) * weights[:, None]
    norms = np.linalg.norm(basis, axis=0)
    target = tail[lags].reshape(len(lags), -1) * weights[:, None]
    parts = np.linalg.lstsq((basis / norms).view(float), target, _ROUND_OFF)[0]
    solution = (parts[::2] + 1j * parts[1::2]) / norms[:, None]
    found = Exponentials(poles, solution.reshape(len(poles), *tail.shape[1:]))
    return Fit(found, float(_sizes(found.values(len(tail)) - tail).sum()))


def _powers(poles: Array, exponents: Indices) -> Array:
    """(exponents, poles), with zero for what would be subnormal and slow to compute with."""
    powers = poles ** exponents[:, None]
    return np.where(np.abs(powers) < _NEGLIGIBLE, 0, powers)
