"""Kernels of bounded memory: a shorter history, or a sum of exponentials."""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError

HEAD = 32
"""Lags below this keep their exact coefficients; the exponentials stand for the rest."""

_SAMPLES = 400


def needed_length(kernel: Array, tolerance: float) -> int:
    """The fewest terms such that the dropped ones sum to at most `tolerance`."""
    return max(1, int((np.cumsum(_sizes(kernel)[::-1]) > tolerance).sum()))


def _sizes(kernel: Array) -> Array:
    """The largest row sum of each term of (lag, rows, columns, ...)."""
    return np.asarray(np.abs(kernel).sum(axis=2).reshape(len(kernel), -1).max(axis=1, initial=0))


class Exponentials(NamedTuple):
    """kernel[HEAD + n] ≈ Re Σ_j weights[j] · poles[j]ⁿ. One term stands for a conjugate pair."""

    poles: Array  # (terms,)
    weights: Array  # (terms, rows, columns)

    def powers(self, exponents: Indices) -> Array:
        """(exponents, terms)."""
        return np.asarray(self.poles ** exponents[:, None])

    def values(self, count: int) -> Array:
        """The `count` terms from lag HEAD on, (count, rows, columns)."""
        block = min(count, 2048)
        powers = self.powers(np.arange(block))
        starts = self.powers(np.arange(0, count, block))
        pieces = [np.tensordot(powers * start, self.weights, 1).real for start in starts]
        return np.concatenate(pieces)[:count]


def fit_exponentials(kernel: Array, tolerance: float) -> tuple[Exponentials, float]:
    """A fit to (lag, rows, columns) with all poles inside the unit disk, and its ℓ¹ error.

    A sum of r exponentials has a Hankel matrix of rank r, and its poles are the eigenvalues of
    the shift on that matrix's range. Far lags vary slowly but for their oscillation, so a few
    hundred rows and columns, spread geometrically, stand for the whole matrix.
    """
    tail = kernel[HEAD:]
    _, rows, columns = kernel.shape
    best = float(_sizes(tail).sum()) if len(tail) else 0.0
    if best <= tolerance:
        return Exponentials(np.zeros(0, complex), np.zeros((0, rows, columns), complex)), best
    lags, root = _sample_lags((len(tail) - 1) // 2)

    def hankel(shift: int) -> Array:
        blocks = tail[lags[:, None] + lags + shift] * np.outer(root, root)[..., None, None]
        return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(len(lags) * rows, -1))

    if np.isfinite(best):
        left, singular, right = np.linalg.svd(hankel(0), full_matrices=False)
        usable = int((singular > 1e-15 * singular[0]).sum())
        scale = np.sqrt(singular[:usable])
        shift = left[:, :usable].T @ hankel(1) @ right[:usable].T / np.outer(scale, scale)
        observe, excite = left[:rows, :usable] * scale, scale[:, None] * right[:usable, :columns]
        first = min(usable, max(1, int((singular > tolerance).sum())))
        for rank in [*range(first, usable, 2), usable]:
            fit = _diagonalize(shift[:rank, :rank], observe[:, :rank], excite[:rank])
            if np.abs(fit.poles).max() < 1:
                error = float(_sizes(fit.values(len(tail)) - tail).sum())
                if error <= tolerance:
                    return fit, error
                best = min(best, error)
    raise InputError(
        f"no sum of decaying exponentials matches this kernel within {tolerance:g}; the best "
        f"errs by {best:.1e}. Raise the tolerance, or use `memory: full`.",
        "tolerance",
    )


def _sample_lags(count: int) -> tuple[Indices, Array]:
    """Lags below `count`, and the square root of how many lags each stands for."""
    lags = np.unique(np.geomspace(1, count, _SAMPLES).astype(np.intp)) - 1
    if count <= _SAMPLES:
        lags = np.arange(count)
    return lags, np.sqrt(np.diff(lags, prepend=-1))


def _diagonalize(shift: Array, observe: Array, excite: Array) -> Exponentials:
    """observe · shiftⁿ · excite as a sum of exponentials."""
    poles, vectors = np.linalg.eig(shift)
    weights = np.einsum("rj,jc->jrc", observe @ vectors, np.linalg.solve(vectors, excite))
    keep = poles.imag >= 0
    doubled = np.where(poles.imag > 0, 2 + 0j, 1)[:, None, None] * weights
    return Exponentials(poles[keep].astype(complex), doubled[keep])
