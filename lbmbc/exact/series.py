"""Products of power series of matrices, (a·b)[n] = Σ_m a[m] · b[n − m], by FFT.

A series is an array (terms, rows, columns, batch). The batch holds independent problems: the
Fourier modes along a side, or a single one in 1D.
"""

from functools import cached_property

import numpy as np

from lbmbc.arrays import Array

_HEADROOM = 4
"""A tilt may lift a term to this many times the largest, and so raise the round-off as much."""

_STEEP = 1e-3
"""A series is worth tilting if its last `_LAST` terms are below this share of the largest."""

_LAST = 16

_BLAS_WIDTH = 4
"""From this inner size on, a stacked matrix product beats a sum of broadcast products."""

_MOST_TILT = 600
"""exp(600) is still finite."""


def _transform(series: Array, size: int) -> Array:
    fft = np.fft.fft if np.iscomplexobj(series) else np.fft.rfft
    return fft(series, size, axis=0)


def _restore(spectrum: Array, size: int) -> Array:
    """Undo `_transform`; a half spectrum comes back real."""
    ifft = np.fft.ifft if len(spectrum) == size else np.fft.irfft
    return ifft(spectrum, size, axis=0)


def _pointwise(left: Array, right: Array) -> Array:
    """The matrix product at each index and in each batch."""
    if left.shape[2] >= _BLAS_WIDTH and left.shape[3] == right.shape[3] == 1:
        return np.asarray(left[..., 0] @ right[..., 0])[..., None]
    total = left[:, :, :1] * right[:, None, 0]
    for inner in range(1, left.shape[2]):
        total += left[:, :, inner, None] * right[:, None, inner]
    return np.asarray(total)


def contract(left: Array, right: Array) -> Array:
    """Σ_n left[n] · right[n], as (rows, columns, batch)."""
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
        for parity, others in enumerate((self.terms[1::2], self.terms[::2])):
            if not (others[:2].any() or others.any()):  # the first two mostly settle it
                return parity
        return None

    @cached_property
    def decay_rate(self) -> float:
        """The steepest tilt exp(rate · n) that stays within `_HEADROOM`; 0 if the decay is mild."""
        series = self.terms
        if series.shape[3] > 1 or len(series) < 4 * _LAST or not series.size:
            return 0.0
        size = np.abs(series).reshape(len(series), -1)
        if not size[-_LAST:].max() < _STEEP * size.max() < np.inf:
            return 0.0
        logs = np.log(np.maximum(size.max(axis=1), np.finfo(float).smallest_subnormal))
        room = logs.max() + np.log(_HEADROOM) - logs[1:]
        return float(np.min(room / np.arange(1, len(logs))))

    def spectrum(self, size: int, rate: float, stride: int) -> Array:
        """Of the terms times exp(rate · n); with a stride of 2, only of those that occur."""
        if (size, rate, stride) not in self._kept:
            terms = self.terms * _tilt(rate, len(self.terms)) if rate else self.terms
            first = (self.parity or 0) % stride
            self._kept = {(size, rate, stride): _transform(terms[first::stride], size // stride)}
        return self._kept[size, rate, stride]


def _tilt(rate: float, count: int) -> Array:
    return np.asarray(np.exp(rate * np.arange(count))).reshape(-1, 1, 1, 1)


def multiply(left: Factor, right: Factor, size: int) -> Array:
    """The product of two series, with term n + `size` added onto term n.

    An FFT errs by round-off of the largest term, which would bury a geometric tail. Multiplying
    term n of both factors by exp(rate · n) does the same to their product. So both are tilted in
    that way until one is level, and the product is tilted back.
    """
    short, long = sorted((left, right), key=lambda factor: len(factor.terms))
    rate = short.decay_rate and min(short.decay_rate, long.decay_rate, _MOST_TILT / size)

    def wrapped(stride: int) -> Array:
        spectra = (factor.spectrum(size, rate, stride) for factor in (left, right))
        return _restore(_pointwise(*spectra), size // stride)

    if left.parity is None or right.parity is None or size % 2 or size < 8:
        product = wrapped(1)
    else:  # half the work: term k of `half` is term 2k + `first` of the product
        half, first = wrapped(2), left.parity + right.parity
        product = np.zeros((size, *half.shape[1:]), half.dtype)
        product[first : first + size - 2 : 2] = half[:-1]
        product[first - 2] = half[-1]  # it wraps around if `first` is 2
    return product / _tilt(rate, size) if rate else product
