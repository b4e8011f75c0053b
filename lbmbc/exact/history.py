"""The convolution y[n] = Σ_{m≥1} kernel[m] · x[n − m], evaluated while x is still arriving.

Steps come in blocks. `History` sums directly over the present block; a tail supplies, once a
block, all that the earlier ones contribute. Kernels are (lag, outputs, inputs, batch) and signals
(step, channels, columns), where a batch of 1 serves every column.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from lbmbc.arrays import Array
from lbmbc.exact.compression import HEAD, Exponentials
from lbmbc.lattice.stages import State, nested, part

_NEGLIGIBLE = 1e-100
"""A coefficient below this is dropped, before its products turn subnormal and slow."""

_DECAYED = 1e-200
"""So is a running sum below this: its product with such a coefficient is still a normal number."""

_RADIX, _MOST_PARTS = 8, 16
"""Each level's parts are `_RADIX` times longer, until `_MOST_PARTS` of them span the kernel.

The FFTs of one more level cost as much as the products of about ten more parts.
"""

_IN_CACHE = 2**15
"""How many complex products to form at a time."""


def block_length(dimension: int) -> int:
    """Steps in a block: a power of two.

    The direct sum costs half a block of products for each step and column, and the tail a few
    numpy calls for each block. A point has one column, so its blocks are long; a face has many.
    """
    return 1024 if dimension == 1 else 32


def flush(values: Array, floor: float) -> Array:
    """Zero, in place, what is about to become subnormal and slow to compute with."""
    values[np.abs(values) < floor] = 0
    return values


def _fitted(values: Array, length: int) -> Array:
    """A copy cut, or padded with zeros, to `length`."""
    result = np.zeros((length, *values.shape[1:]), dtype=values.dtype)
    result[: len(values)] = values[:length]
    return result


class Tail(Protocol):
    kernel: Array

    def start(self, block: int, columns: int) -> None:
        """Begin with an empty past."""

    def push(self, inputs: Array) -> Array:
        """Take a finished block; return what all blocks so far add to the next one."""

    def state(self) -> State:
        """Copies of all that `push` has changed."""

    def restore(self, state: State) -> None: ...

    @property
    def nbytes(self) -> int: ...


class _Level:
    """What the last few parts of the signal, each of `length` steps, add to the next part.

    The part that ended m parts before meets the lags m·length to (m + 2)·length. With X its
    transform and K_m theirs, both of size 2·length, `future` is the later half of the inverse
    transform of Σ K_m · X. The earlier half holds all that wraps around.
    """

    def __init__(self, kernel: Array, length: int, parts: int, columns: int) -> None:
        self._kernel, self.length = kernel, length
        _, outputs, inputs, batch = kernel.shape
        real = np.isrealobj(kernel)
        self._forward = partial(np.fft.rfft if real else np.fft.fft, n=2 * length)
        self._backward = partial(np.fft.irfft if real else np.fft.ifft, n=2 * length)
        frequencies = length + 1 if real else 2 * length
        self._kernels = np.empty((parts, outputs, inputs, batch, frequencies), complex)
        self._signals = np.empty((parts, inputs, columns, frequencies), complex)  # oldest first
        self._transformed = self._held = 0  # how many of each are there
        self.future = np.zeros((length, outputs, columns), kernel.dtype)

    def push(self, inputs: Array) -> None:
        if self._held == len(self._signals):  # the oldest part is out of the kernel's reach
            self._signals[:-1] = self._signals[1:]
            self._held -= 1
        self._forward(inputs.transpose(1, 2, 0), out=self._signals[self._held])
        self._held += 1
        for age in range(self._transformed, self._held):
            lags = flush(self._kernel[age * self.length :][: 2 * self.length].copy(), _NEGLIGIBLE)
            self._forward(lags.transpose(1, 2, 3, 0), out=self._kernels[age])
            self._transformed += 1
        self.future = self._backward(self._products())[..., self.length :].transpose(2, 0, 1)

    def _products(self) -> Array:
        """Σ K_m · X, as (outputs, columns, frequencies)."""
        kernels, signals = self._kernels[: self._held], self._signals[self._held - 1 :: -1]
        total = np.zeros((kernels.shape[1], *signals.shape[2:]), complex)
        if total.size * signals.shape[1] * self._held <= _IN_CACHE:
            return np.asarray((kernels * signals[:, None]).sum(axis=(0, 2)))
        for age, channel in np.ndindex(signals.shape[:2]):
            for output, row in enumerate(total):
                row += kernels[age, output, channel] * signals[age, channel]
        return total

    def clear(self) -> None:
        self._held = 0
        self.future[:] = 0

    def state(self) -> State:
        return {"signals": self._signals[: self._held].copy(), "future": self.future.copy()}

    def restore(self, state: State) -> None:
        self._held = len(state["signals"])
        self._signals[: self._held], self.future[:] = state["signals"], state["future"]

    @property
    def nbytes(self) -> int:
        return self._kernels.nbytes + self._signals.nbytes + self.future.nbytes


class FourierTail:
    """Exact, in O(N log² N), by FFTs on a few levels.

    Each level cuts time into parts, and serves the pairs of steps that lie in two of its parts but
    in one part of the level above. The top level serves all the rest. With a radix of 2, this is
    the scheme of Hairer, Lubich and Schlichte. The kernel is zero past its last term, so the
    memory held stays in proportion to its length.
    """

    def __init__(self, kernel: Array) -> None:
        self.kernel = kernel

    def start(self, block: int, columns: int) -> None:
        self._levels, length = [], block
        last_lag = max(1, len(self.kernel) - 1)
        while last_lag > _MOST_PARTS * length:
            self._levels.append(_Level(self.kernel, length, _RADIX - 1, columns))
            length *= _RADIX
        self._levels.append(_Level(self.kernel, length, -(-last_lag // length), columns))
        # The present part of the top level, and how much of it is written.
        self._inputs = np.zeros((length, self.kernel.shape[2], columns), self.kernel.dtype)
        self._count = 0

    def push(self, inputs: Array) -> Array:
        block, now = len(inputs), self._count + len(inputs)
        self._inputs[self._count : now] = inputs
        self._count = now % len(self._inputs)
        *below, highest = (level for level in self._levels if now % level.length == 0)
        highest.push(self._inputs[now - highest.length : now])
        for level in below:
            level.clear()
        first, *others = (level.future[now % level.length :][:block] for level in self._levels)
        return sum(others, first)

    def state(self) -> State:
        state = {"inputs": self._inputs[: self._count].copy()}
        for number, level in enumerate(self._levels):
            state |= nested(f"level{number}", level.state())
        return state

    def restore(self, state: State) -> None:
        self._count = len(state["inputs"])
        self._inputs[: self._count] = state["inputs"]
        for number, level in enumerate(self._levels):
            level.restore(part(f"level{number}", state))

    @property
    def nbytes(self) -> int:
        return self.kernel.nbytes + self._inputs.nbytes + sum(lv.nbytes for lv in self._levels)


class ExponentialTail:
    """Constant work and memory a step, for a kernel whose lag HEAD + n is Re Σ_j w_j · p_jⁿ.

    The last block goes through an FFT. All the blocks before it are summed up in one number for
    each pole and input, S_j = Σ_n p_j^(last − n) · x[n], with `last` the last of their steps.
    """

    def __init__(self, head: Array, fit: Exponentials, block: int) -> None:
        fitted = fit.values(2 * block - HEAD)[..., None]
        self.kernel = np.concatenate([_fitted(head, HEAD), fitted])
        self._weights, self._decay = fit.weights, fit.poles[:, None] ** block
        # Real and imaginary parts stand side by side, so that real products do the work.
        self._gather = fit.powers(np.arange(block)[::-1]).view(float)
        self._spread = fit.powers(np.arange(block) + block + 1 - HEAD).conj().view(float)

    def start(self, block: int, columns: int) -> None:
        self._last_block = _Level(self.kernel, block, 1, columns)
        self._sums = np.zeros((len(self._decay), self.kernel.shape[2]), complex)

    def push(self, inputs: Array) -> Array:
        self._last_block.clear()
        self._last_block.push(inputs)
        amounts = np.einsum("joi,ji->oj", self._weights, self._sums, order="C")
        older = self._spread @ amounts.view(float).T
        added = (inputs[..., 0].T @ self._gather).view(complex).T
        self._sums = flush(self._decay * self._sums + added, _DECAYED)
        return np.asarray(self._last_block.future + older[..., None])

    def state(self) -> State:
        return {"sums": self._sums.copy()}

    def restore(self, state: State) -> None:
        self._sums[:] = state["sums"]

    @property
    def nbytes(self) -> int:
        held = [self.kernel, self._weights, self._gather, self._spread, self._sums]
        return self._last_block.nbytes + sum(array.nbytes for array in held)


class History:
    """A step reads `output()`, writes x into `slot()`, and calls `advance()`.

    At `position` k of a block, the output is pending[k] + Σ_{j<k} near[block − 1 − k + j] ·
    inputs[j]. `_sum` is that sum for all methods and for other solvers' loops. The compiled backend
    forms it in machine code, from the same three arrays.
    """

    def __init__(self, tail: Tail, block: int, columns: int) -> None:
        self.tail, self.block, self.position = tail, block, 0
        tail.start(block, columns)
        _, outputs, inputs, _ = tail.kernel.shape
        self.inputs = np.zeros((block, inputs, columns), dtype=tail.kernel.dtype)
        self.pending = np.zeros((block, outputs, columns), dtype=tail.kernel.dtype)
        self._output: Array = np.zeros_like(self.pending[0])
        # Lags block − 1 down to 1, so that the last k of them line up with the first k inputs.
        self.near = flush(_fitted(tail.kernel, block), _NEGLIGIBLE)[:0:-1].swapaxes(1, 2).copy()

    @cached_property
    def _sums(self) -> list[Callable[[], Array]]:
        """For each position, the sum over the block's inputs so far, bound to its operands."""
        return [
            self._sum(self.near[self.block - 1 - k :], self.inputs[:k]) for k in range(self.block)
        ]

    def _sum(self, near: Array, past: Array) -> Callable[[], Array]:
        _, outputs, columns = self.pending.shape
        if near.shape[3] > 1:  # each Fourier mode has a kernel of its own
            return partial(np.einsum, "kiob,kib->ob", near, past)
        if outputs == columns == 1:  # a number costs far less than an array
            return partial(near.ravel().dot, past.ravel())
        return partial(near.reshape(-1, outputs).T.dot, past.reshape(-1, columns))

    def output(self) -> Array:
        np.add(self._sums[self.position](), self.pending[self.position], self._output)
        return self._output

    def exchange(self, value: float) -> float:
        """A whole step where one number goes in and one comes out."""
        position = self.position
        output: float = float(self._sums[position]()) + self.pending.item(position)
        self.inputs[position, 0, 0] = value
        self.advance()
        return output

    def slot(self) -> Array:
        return self.inputs[self.position, ...]

    def advance(self, steps: int = 1) -> None:
        """Count steps whose inputs are written; they must not run past the block."""
        self.position += steps
        if self.position == self.block:
            self.pending[:] = self.tail.push(self.inputs)
            self.position = 0

    def state(self) -> State:
        """Copies of all that the steps so far have changed."""
        held = {"position": self.position, "inputs": self.inputs, "pending": self.pending}
        state = {name: np.array(values) for name, values in held.items()}
        return state | nested("tail", self.tail.state())

    def restore(self, state: State) -> None:
        """Go on from a `state`, bit for bit. `inputs` and `pending` stay the same arrays."""
        self.position = int(state["position"])
        self.inputs[:], self.pending[:] = state["inputs"], state["pending"]
        self.tail.restore(part("tail", state))
