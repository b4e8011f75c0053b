"""The numpy stepper: the default backend, and the reference for the compiled one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.assembly import Boundary
from lbmbc.boundaries.layout import Layout
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.collision import Collision

Call = Callable[[], object]

_SCRATCH = 24_000
"""Values gathered at a time: few enough to stay in cache, enough to repay the calls."""


def _aligned_zeros(size: int) -> Array:
    values = np.zeros(size + 8)
    return values[-values.ctypes.data % 64 // 8 :][:size]


class Stepper:
    """Streams and collides from one flat array into another, and swaps them.

    Rows are contiguous, so streaming is one offset for each population, in 1D and 2D alike. A
    step is a list of calls on views made beforehand, and allocates no array.
    """

    def __init__(self, scheme: Scheme, layout: Layout, boundary: Boundary) -> None:
        self.layout, self.boundary = layout, boundary
        self.collision = Collision.dense(scheme)
        self.current, self.previous = _aligned_zeros(layout.size), _aligned_zeros(layout.size)
        # Where each population's plane starts, as seen by the node that pulls from it.
        self.pulls = np.arange(scheme.q) * layout.plane - scheme.velocities @ layout.strides
        self._rows: Sequence[range] = ()
        self._calls: list[Call] = []
        self._calls_back: list[Call] = []
        inputs = self.collision.matrix.shape[1]
        self._scratch = np.empty((inputs, _SCRATCH // inputs))
        self._conserved = np.empty((len(scheme.conserved), _SCRATCH // inputs))

    def select(self, rows: Sequence[range]) -> None:
        """Update only these rows from now on."""
        if rows != self._rows:
            self._rows = rows
            self._calls = self._program(self.current, self.previous)
            self._calls_back = self._program(self.previous, self.current)

    def advance(self, steps: int) -> None:
        """Take steps, which must not run past the end of the boundary's block."""
        actions = self.boundary.actions
        for _ in range(steps):
            for action in actions:
                action(self.current)
            for call in self._calls:
                call()
            self.swap()

    def swap(self) -> None:
        self.current, self.previous = self.previous, self.current
        self._calls, self._calls_back = self._calls_back, self._calls

    def stretch(self, rows: range) -> range:
        """The places in a plane from the first node of these rows to the last."""
        box = self.layout.box(self.layout.slow_axis, rows)
        first, last = (self.layout.index(0, [span[end] for span in box]) for end in (0, -1))
        return range(first, last + 1)

    def _program(self, source: Array, target: Array) -> list[Call]:
        calls: list[Call] = []
        layout = self.layout
        for rows in filter(None, self._rows):
            stretch = self.stretch(rows)
            calls += self._sweep(source, target, stretch)
            if len(layout.nodes) == 2:  # the sweep ran over the ghosts between the rows
                row, ghosts = layout.strides[layout.slow_axis], 2 * layout.halo
                body = target.reshape(layout.q, -1)[:, stretch.start : stretch.stop + ghosts]
                between = body.reshape(layout.q, -1, row)[:, :, -ghosts:]
                calls.append(partial(between.fill, 0))
        return calls

    def _sweep(self, source: Array, target: Array, stretch: range) -> list[Call]:
        calls: list[Call] = []
        q, matrix = self.layout.q, self.collision.matrix
        parts = -(-len(stretch) // self._scratch.shape[1])
        length = -(-len(stretch) // parts)
        for start in stretch[::length]:
            count = min(length, stretch.stop - start)
            if matrix.shape == (2, 2):  # any two rows are evenly spaced: no need to gather them
                strides = (int(np.diff(self.pulls)[0]) * source.itemsize, source.itemsize)
                first = source[self.pulls[0] + start :]
                pulled = np.lib.stride_tricks.as_strided(first, (2, count), strides)
            else:
                pulled = self._scratch[:, :count]
                for row, begin in zip(pulled, self.pulls + start, strict=False):
                    calls.append(partial(np.copyto, row, source[begin : begin + count]))
                calls += self._nonlinear_terms(pulled[:q], pulled[q:])
            result = target.reshape(q, -1)[:, start : start + count]
            calls.append(partial(np.matmul, matrix, pulled, result))
        return calls

    def _nonlinear_terms(self, populations: Array, terms: Array) -> list[Call]:
        if not len(terms):
            return []
        collision, moments = self.collision, self._conserved[:, : terms.shape[1]]
        calls: list[Call] = [partial(np.matmul, collision.moments, populations, moments)]
        for moment, value in zip(moments, collision.state, strict=True):
            calls.append(partial(np.add, moment, value, moment))
        for index, term in enumerate(terms):
            (first, *above), below = collision.factors(index)
            factor = moments[first]
            for operation, rows in ((np.multiply, above), (np.divide, below)):
                for row in rows:
                    calls.append(partial(operation, factor, moments[row], term))
                    factor = term
            calls.append(partial(np.subtract, term, collision.rest[index], term))
        return calls
