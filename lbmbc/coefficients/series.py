"""Arithmetic on power series of matrices, by FFT.

A series is an array (terms, rows, columns, batch). The batch holds independent problems: the
tangential Fourier modes of a 2D edge, or a single one in 1D.
"""

import numpy as np

from lbmbc.arrays import Array


def transform(series: Array, size: int) -> Array:
    fft = np.fft.fft if np.iscomplexobj(series) else np.fft.rfft
    return fft(series, size, axis=0)


def restore(spectrum: Array, size: int) -> Array:
    """Undo `transform`; a half spectrum comes back real."""
    ifft = np.fft.ifft if len(spectrum) == size else np.fft.irfft
    return ifft(spectrum, size, axis=0)


def pointwise(left: Array, right: Array) -> Array:
    """The matrix product at each index and in each batch."""
    if left.shape[2] > 3 and left.shape[3] == right.shape[3] == 1:
        return np.asarray(left[..., 0] @ right[..., 0])[..., None]
    total = left[:, :, :1] * right[:, None, 0]
    for inner in range(1, left.shape[2]):
        total += left[:, :, inner, None] * right[:, None, inner]
    return np.asarray(total)


def contract(left: Array, right: Array) -> Array:
    """The sum over the index of `pointwise`, (rows, columns, batch)."""
    terms, rows, inner, batch = left.shape
    if inner == 1 or batch > 1 or right.shape[3] > 1:
        return np.asarray(np.einsum("nikb,nkjb->ijb", left, right))
    wide = left.swapaxes(0, 1).reshape(rows, terms * inner)
    return np.asarray(wide @ right.reshape(terms * inner, -1))[..., None]


def multiply(left: Array, right: Array, size: int) -> Array:
    """The product of two series, wrapped around after `size` terms.

    An FFT errs by round-off of the largest term, which would bury a geometric tail. So both
    factors are first tilted until one is level, and the product is tilted back.
    """
    rate = _decay_rate(left)
    if rate:
        rate = min(rate, _decay_rate(right), 600 / size)
    if not rate:
        return restore(pointwise(transform(left, size), transform(right, size)), size)
    tilt = np.exp(rate * np.arange(size))[:, None, None, None]
    spectra = (transform(factor * tilt[: len(factor)], size) for factor in (left, right))
    return np.asarray(restore(pointwise(*spectra), size) / tilt)


def _decay_rate(series: Array) -> float:
    """The steepest exp(rate · n) that lifts no term above four times the largest; 0 if mild."""
    if series.shape[3] > 1 or len(series) < 64 or not series.size:
        return 0.0
    size = np.abs(series).reshape(len(series), -1)
    if not size[-16:].max() < 1e-3 * size.max() < np.inf:
        return 0.0
    logs = np.log(np.maximum(size.max(axis=1), 5e-324))
    return float(np.min((logs.max() + np.log(4) - logs[1:]) / np.arange(1, len(logs))))
