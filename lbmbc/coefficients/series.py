"""Arithmetic on power series of matrices, by FFT.

A series is an array (terms, rows, columns, batch). The batch holds independent problems: the
tangential Fourier modes of a 2D edge, or a single one in 1D.
"""

from functools import cached_property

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


class Factor:
    """A series that keeps its last spectrum, so that it costs less in further products."""

    def __init__(self, terms: Array) -> None:
        self.terms = terms
        self._kept: dict[tuple[int, float, int], Array] = {}

    @cached_property
    def parity(self) -> int | None:
        """0 if only even terms occur, and 1 if only odd ones, as on two interleaved lattices."""
        others = (self.terms[1 - parity :: 2] for parity in (0, 1))
        return next(
            (k for k, rest in enumerate(others) if not (rest[:2].any() or rest.any())), None
        )

    @cached_property
    def decay_rate(self) -> float:
        """The steepest exp(rate · n) that lifts no term above 4 times the largest; 0 if mild."""
        series = self.terms
        if series.shape[3] > 1 or len(series) < 64 or not series.size:
            return 0.0
        size = np.abs(series).reshape(len(series), -1)
        if not size[-16:].max() < 1e-3 * size.max() < np.inf:
            return 0.0
        logs = np.log(np.maximum(size.max(axis=1), 5e-324))
        return float(np.min((logs.max() + np.log(4) - logs[1:]) / np.arange(1, len(logs))))

    def spectrum(self, size: int, rate: float, stride: int) -> Array:
        """Of the terms times exp(rate · n); with a stride of 2, only of those that occur."""
        if (size, rate, stride) not in self._kept:
            terms = self.terms * _tilt(rate, len(self.terms)) if rate else self.terms
            first = (self.parity or 0) % stride
            self._kept = {(size, rate, stride): transform(terms[first::stride], size // stride)}
        return self._kept[size, rate, stride]


def _tilt(rate: float, count: int) -> Array:
    return np.asarray(np.exp(rate * np.arange(count))).reshape(-1, 1, 1, 1)


def multiply(left: Factor, right: Factor, size: int) -> Array:
    """The product of two series, wrapped around after `size` terms.

    An FFT errs by round-off of the largest term, which would bury a geometric tail. So both
    factors are first tilted until one is level, and the product is tilted back.
    """
    short, long = sorted((left, right), key=lambda factor: len(factor.terms))
    rate = short.decay_rate and min(short.decay_rate, long.decay_rate, 600 / size)
    if left.parity is None or right.parity is None or size % 2 or size < 8:
        product = restore(pointwise(*(f.spectrum(size, rate, 1) for f in (left, right))), size)
    else:
        half = restore(pointwise(*(f.spectrum(size, rate, 2) for f in (left, right))), size // 2)
        first = left.parity + right.parity
        product = np.zeros((size, *half.shape[1:]), half.dtype)
        product[first : first + size - 2 : 2] = half[:-1]
        product[first - 2] = half[-1]
    return product / _tilt(rate, size) if rate else product
