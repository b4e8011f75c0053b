"""Transparent sides on a lattice: ghosts from the history of the values next to the edge."""

from functools import partial

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.history import History
from lbmbc.boundaries.layout import Edge
from lbmbc.boundaries.memory import Coefficients


class Convolution:
    """Any method in 1D. All sides `fill` their ghosts before any `record`s its edge."""

    def __init__(self, edge: Edge, coefficients: Coefficients, block: int, columns: int = 1):
        self.taps = edge.channels(coefficients.filter.reads)
        self.slots = edge.channels(coefficients.filter.writes)
        self.history = History(coefficients.tail(block), block, columns)

    def fill(self, values: Array) -> None:
        values.put(self.slots, self.history.output())

    def record(self, values: Array) -> None:
        values.take(self.taps, None, self.history.slot(), "clip")
        self.history.advance()


class PointConvolution(Convolution):
    """One value leaves and one enters, as in D1Q2 and D1Q3. Numbers cost far less than arrays."""

    def __init__(self, edge: Edge, coefficients: Coefficients, block: int) -> None:
        super().__init__(edge, coefficients, block)
        self._tap, self._slot = self.taps.item(), self.slots.item()
        self._inputs, self._pending = self.history.inputs.ravel(), self.history.pending.ravel()
        near = self.history.near.ravel()
        self._sums = [partial(near[block - 1 - k :].dot, self._inputs[:k]) for k in range(block)]

    def fill(self, values: Array) -> None:
        position = self.history.position
        values[self._slot] = self._sums[position]() + self._pending[position]

    def record(self, values: Array) -> None:
        self._inputs[self.history.position] = values[self._tap]
        self.history.advance()


class ModalConvolution(Convolution):
    """The general method in 2D: one 1D problem for each Fourier mode along the edge."""

    def __init__(self, edge: Edge, coefficients: Coefficients, block: int, period: int) -> None:
        super().__init__(edge, coefficients, block, period // 2 + 1)
        self._period = period
        self._read = np.empty(self.taps.shape)
        self._written = np.empty((len(self.slots), period))

    def fill(self, values: Array) -> None:
        np.fft.irfft(self.history.output(), self._period, out=self._written)
        values[self.slots] = self._written[:, : self.slots.shape[1]]

    def record(self, values: Array) -> None:
        values.take(self.taps, None, self._read, "clip")
        np.fft.rfft(self._read, self._period, out=self.history.slot())
        self.history.advance()


class TangentialConvolution(Convolution):
    """The paper's method in 2D: β^(k) acts on the k-th centred difference along the edge.

    At the two ends, the differences read the ghosts of the adjoining sides.
    """

    def __init__(self, edge: Edge, coefficients: Coefficients, block: int) -> None:
        reads, _, kernel, _ = coefficients.filter
        super().__init__(edge, coefficients, block, len(reads.population) * len(edge.along))
        around = [edge.wrapped(edge.along + offset) for offset in (-1, 0, 1)]
        self.taps = np.stack([edge.channels(reads, along).ravel() for along in around])
        self._read = np.empty(self.taps.shape)
        self._differences = np.array([[0.0, 1, 0], [-1, 0, 1], [1, -2, 1]])[: kernel.shape[2]]

    def record(self, values: Array) -> None:
        values.take(self.taps, None, self._read, "clip")
        np.dot(self._differences, self._read, self.history.slot())
        self.history.advance()
