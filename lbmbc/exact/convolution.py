"""Transparent sides on a lattice: ghosts from the history of the values next to the edge."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.exact.history import History
from lbmbc.exact.memory import Coefficients
from lbmbc.lattice.faces import SIDES, Face
from lbmbc.lattice.stages import Stage, State

if TYPE_CHECKING:
    from lbmbc.lattice.binding import Bound


class Convolution(Stage):
    """Any method on a face of one node: fills its ghosts, then records what is next to them."""

    def __init__(self, face: Face, coefficients: Coefficients, block: int, columns: int = 1):
        reads, writes = (face.slots(*channels) for channels in coefficients.filter[:2])
        self.row = int(face.layout.row(reads[0, 0]))
        self.sources, self.targets = face.layout.addresses(reads), face.layout.addresses(writes)
        self.history = History(coefficients.tail(block), block, columns)
        self._has_tangents = bool(face.tangents)

    def apply(self, values: Array, step: int) -> None:
        values.put(self.targets[step & 1], self.history.output())
        self.history.slot()[...] = values[self.sources[step & 1]]
        self.history.advance()

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound] | None":
        from lbmbc.lattice import binding, kernels, native

        if self._has_tangents:
            return None
        history = self.history
        _, inputs, outputs, _ = history.near.shape
        near = np.ascontiguousarray(history.near.reshape(-1, outputs).T)
        call = native.Call(
            kernels.convolve(values.dtype.name),
            values=values,
            near=near,
            past=history.inputs,
            pending=history.pending,
            targets=self.targets,
            sizes=np.array([outputs, inputs, near.shape[1]]),
        )
        rows = np.full(inputs, self.row)
        recording = binding.bind_recording(values, self.sources, history.inputs, rows)
        return [binding.Bound(call, np.full(outputs, self.row)), recording]

    def compiled_steps(self, count: int) -> None:
        self.history.advance(count)

    def state(self) -> State:
        return self.history.state()

    def restore(self, state: State) -> None:
        self.history.restore(state)

    @property
    def nbytes(self) -> int:
        return self.history.tail.nbytes


class PointConvolution(Convolution):
    """One value leaves and one enters, as in D1Q2 and D1Q3. Numbers cost far less than arrays."""

    def __init__(self, face: Face, coefficients: Coefficients, block: int) -> None:
        super().__init__(face, coefficients, block)
        self._sources, self._targets = self.sources.ravel().tolist(), self.targets.ravel().tolist()

    def apply(self, values: Array, step: int) -> None:
        values[self._targets[step & 1]] = self.history.exchange(values[self._sources[step & 1]])


class ModalConvolution(Convolution):
    """The general method on a larger face: one 1D problem for each Fourier mode along it."""

    def __init__(
        self, face: Face, coefficients: Coefficients, block: int, period: tuple[int, ...]
    ) -> None:
        self._period, self._shape = period[::-1], face.shape  # both in the order of a field
        self._modes = (*self._period[:-1], self._period[-1] // 2 + 1)
        super().__init__(face, coefficients, block, math.prod(self._modes))
        self._axes = tuple(range(1, 1 + len(period)))
        self._on_face = (slice(None), *map(slice, face.shape))

    def apply(self, values: Array, step: int) -> None:
        modes = self.history.output().reshape(-1, *self._modes)
        entering = np.fft.irfftn(modes, self._period, self._axes)
        values.put(self.targets[step & 1], entering[self._on_face])
        left = np.asarray(values.take(self.sources[step & 1]), float).reshape(-1, *self._shape)
        np.fft.rfftn(
            left, self._period, self._axes, out=self.history.slot().reshape(-1, *self._modes)
        )
        self.history.advance()


class TangentialConvolution(Convolution):
    """The paper's method in 2D: β^(k) acts on the k-th centred difference along the side.

    At the two ends, the differences read the ghosts of the adjoining sides, if those are
    `convolved` too. So this stage only fills, and `recording` follows once all sides have.
    """

    _DIFFERENCES = np.array([[0.0, 1, 0], [-1, 0, 1], [1, -2, 1]])

    def __init__(
        self, face: Face, coefficients: Coefficients, block: int, convolved: Collection[str]
    ) -> None:
        layout, (tangent,) = face.layout, face.tangents
        reads, _, kernel, _ = coefficients.filter
        super().__init__(face, coefficients, block, len(reads.population) * face.shape[0])
        nodes = np.stack([face.nodes(reads.depth)] * 3, axis=1)
        nodes[tangent] += np.array([-1, 0, 1])[:, None, None]
        nodes = layout.wrapped(nodes)
        sources = layout.addresses(layout.slot(reads.population[:, None], nodes))
        span, filled = layout.stepped[tangent], {SIDES[name] for name in convolved}
        for sign, ghost in ((-1, span.start - 1), (1, span.stop)):
            if (tangent, sign) not in filled:
                sources[:, nodes[tangent] == ghost] = layout.size - 1  # which stays zero
        differences = self._DIFFERENCES[: kernel.shape[2]]
        self.recording = _Differences(self.history, sources.reshape(2, 3, -1), differences)

    def apply(self, values: Array, step: int) -> None:
        values.put(self.targets[step & 1], self.history.output())


class _Differences(Stage):
    def __init__(self, history: History, sources: Array, differences: Array) -> None:
        self._history, self._sources, self._differences = history, sources, differences

    def apply(self, values: Array, step: int) -> None:
        np.dot(self._differences, values.take(self._sources[step & 1]), self._history.slot())
        self._history.advance()
