"""The response of the lattice beyond an edge: the one engine behind every transparent boundary.

Cut the exterior into cells as wide as the largest speed, so that a step couples neighbours only.
After a collision, the values of a cell move outward, move inward or stay. Per unit of what
left the domain, let the first cell hold Γ (outward), K (inward) and Z (staying), as series in
1/z. The second cell sees Γ as the first sees the domain, and so sends back K·Γ:

    z · [Γ; K; Z] = A · [I; K·Γ; Z],        A the collision of one cell.

K is the general boundary's kernel. The eigenvalues of Γ are the stable roots κ(z) of the
scheme's characteristic equation, which the paper's scalar method convolves with.

A series is an array (terms, rows, columns, batch), and term n acts on what left n steps ago.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.exact import algebraic
from lbmbc.exact.series import Factor, contract, multiply

_OUTWARD, _INWARD, _STAYING = 1, -1, 0
"""The cell that a value moves to, counted from its own."""

_BLOCK = 512
"""Terms that come from the recurrence between two FFT products; half in a short series."""

_SHORT = 64 * _BLOCK
"""In a series of up to this many terms, the first block takes most of the time."""

_REPAID = 4
"""A shortcut that costs one block, or one head, to set up is taken for this many times as much."""

_BATCHED_BLOCK = 16
"""The same for many modes at once, where the products outweigh the calls of numpy."""

_BATCH_BYTES = 2**25
"""Modes are solved in groups of about this size, since X and its spectra far outweigh K."""

_IMPULSE_ENTRIES = 64
"""The most entries in a term of X for which an impulse response beats stepping through a block."""

_HEAD = 128
"""Terms that are found here, to check those of `algebraic.py` against."""

_SPENT = 1e-140
"""Once the later half of a series is below this, what follows would all but underflow."""


class Channels(NamedTuple):
    """Values next to an edge: `depth` 0 is the last node, 1 the one before, -1 the first ghost."""

    population: Indices
    depth: Indices


def _cell(speeds: Indices) -> tuple[Indices, Indices, Indices]:
    """Population, node and move of each value in a cell: outward ones, inward ones, the rest."""
    width = max(1, int(np.abs(speeds).max()))
    population, node = np.divmod(np.arange(len(speeds) * width), width)
    move = (node + speeds[population]) // width
    order = np.concatenate([np.flatnonzero(move == way) for way in (_OUTWARD, _INWARD, _STAYING)])
    return population[order], node[order], move[order]


def crossing(speeds: Indices) -> tuple[Channels, Channels]:
    """The values that leave and those that enter, for populations of these outward speeds."""
    population, node, move = _cell(speeds)
    leaves, enters = move == _OUTWARD, move == _INWARD
    leaving = Channels(population[leaves], node.max() - node[leaves])
    return leaving, Channels(population[enters], -1 - node[enters])


def kernel_series(speeds: Indices, collision: Array, count: int) -> Array:
    """The first `count` terms of K, entering by leaving, for `collision` (q, q, batch)."""
    return _series(speeds, collision, count, _INWARD)


def shift_series(speeds: Indices, collision: Array, count: int) -> Array:
    """The first `count` terms of Γ, leaving by leaving."""
    return _series(speeds, collision, count, _OUTWARD)


def _series(speeds: Indices, collision: Array, count: int, way: int) -> Array:
    """The rows of X = [Γ; K; Z] whose values move this `way`."""
    population, node, move = _cell(speeds)
    arrival = (node + speeds[population]) % (node.max() + 1)
    same_node = node[:, None] == arrival  # a collision mixes what arrives at one node
    matrix = collision[np.ix_(population, population)] * same_node[..., None]
    leaving, entering = int((move == _OUTWARD).sum()), int((move == _INWARD).sum())
    rows, batch = np.flatnonzero(move == way), matrix.shape[2]

    def solved(modes: slice, terms: int) -> Array:
        return _Recurrence(matrix[..., modes], leaving, entering).solve(terms)[:, rows]

    with np.errstate(all="ignore"):  # an unstable exterior overflows, and callers look for that
        if leaving == entering == batch == 1 and np.isrealobj(matrix) and count > _REPAID * _HEAD:
            head = solved(slice(1), _HEAD).ravel()
            if (found := algebraic.continued(matrix[..., 0], rows[0], head, count)) is not None:
                return found.reshape(count, 1, 1, 1)
        series = np.empty((count, len(rows), leaving, batch), matrix.dtype)
        groups = 1 + count * len(matrix) * leaving * batch * matrix.itemsize // _BATCH_BYTES
        size = -(-batch // groups)
        for first in range(0, batch, size):
            modes = slice(first, first + size)
            series[..., modes] = solved(modes, count)
    return series


class _Recurrence:
    """X = [Γ; K; Z] obeys X[1] = A · [I; 0; 0] and X[n + 1] = A · [0; (K·Γ)[n]; Z[n]].

    (K·Γ)[n] = Σ_m K[m]·Γ[n − m] needs all the earlier terms, so they are solved a block at a time,
    in O(N log² N). Inside a block, only the products of that block with the first one are summed
    directly. All others reach it beforehand, as a forcing, by FFTs of doubling size: the scheme of
    Hairer, Lubich and Schlichte for Volterra equations, here with two unknown factors.
    """

    def __init__(self, matrix: Array, leaving: int, entering: int) -> None:
        self.matrix, self.leaving, self.entering = np.ascontiguousarray(matrix), leaving, entering
        self.outward, self.inward = slice(leaving), slice(leaving, leaving + entering)
        self._heads: dict[int, list[Factor]] = {}  # the first 2·span terms of K and Γ, by span

    def solve(self, count: int) -> Array:
        values, _, batch = self.matrix.shape
        block = _BLOCK if count > _SHORT else _BLOCK // 2
        block = min(block if batch == 1 else _BATCHED_BLOCK, 2 << count.bit_length())
        # Until its block is solved, an entry holds what earlier blocks force on it.
        shape = -(-count // block) * block + 1, values, self.leaving, batch
        terms = np.zeros(shape, self.matrix.dtype)
        terms[1] = self.matrix[:, self.outward]
        if not self.leaving:
            return terms[:count]
        self._march(terms[: min(block, count) + 1], None)
        first = terms[:block]
        # Schemes on two interleaved lattices skip every other term: keep those zeros exact.
        occurs = np.stack([first[parity::2].any(axis=0) for parity in (0, 1)] * (block // 2))
        long = batch == 1 and count > _REPAID * block and values * self.leaving <= _IMPULSE_ENTRIES
        impulse = Factor(self._impulse_response(first)) if long else None
        for start in range(block, count, block):
            if start.bit_count() == 1 and np.abs(terms[start // 2 : start]).max() < _SPENT:
                terms[start:] = 0
                break
            self._force(terms, start)
            window = terms[start : start + block + 1]
            if impulse is None:
                self._march(window, first)
            else:
                forcing = Factor(window.reshape(block + 1, -1, 1, 1))
                size = 9 * block // 4  # a quick FFT that holds all 2·block + 1 terms
                window[:] = multiply(impulse, forcing, size)[: block + 1].reshape(window.shape)
            window[:block] *= occurs
        return terms[:count]

    def _march(self, window: Array, first: Array | None) -> None:
        """Step through a block. `first` is the first block, or None while that is being made."""
        returning = self.matrix[:, self.leaving :]
        kernel, shift = window[:, self.inward], window[:, self.outward]
        if first is None:
            pairs = [(kernel, shift)]
        else:
            pairs = [(kernel, first[:, self.outward]), (first[:, self.inward], shift)]
        for n in range(len(window) - 1):
            arriving = window[n, self.leaving :].copy()
            arriving[: self.entering] = sum(
                contract(left[: n + 1], right[n::-1]) for left, right in pairs
            )
            window[n + 1] += np.einsum("ikb,kjb->ijb", returning, arriving)

    def _impulse_response(self, first: Array) -> Array:
        """Later blocks are linear in their forcing, so one convolution can replace `_march`."""
        size = first[0].size
        window = np.zeros((len(first) + 1, *first.shape[1:3], size), dtype=first.dtype)
        window[0] = np.eye(size).reshape(window.shape[1:])
        self._march(window, first)
        return window.reshape(-1, size, size, 1)

    def _force(self, terms: Array, start: int) -> None:
        """Pass on what the `span` terms before `start` add to K·Γ in the `span` terms after.

        `span` is the largest power of two that divides `start`. Those terms of one factor reach
        that far through the first 2·span terms of the other.
        """
        span = start & -start
        parts = (self.inward, self.outward)
        kernel, shift = (Factor(terms[start - span : start, part]) for part in parts)
        ahead = terms[start + 1 : start + 1 + span]
        if span == start:  # they are the first terms themselves, and each pair counts once
            product = multiply(kernel, shift, 2 * span)
        else:
            if span not in self._heads:
                self._heads[span] = [Factor(terms[: 2 * span, part]) for part in parts]
            first_kernel, first_shift = self._heads[span]
            product = multiply(kernel, first_shift, 2 * span)
            product += multiply(first_kernel, shift, 2 * span)
        product = product[span : span + len(ahead)]
        ahead += np.einsum("ikb,nkjb->nijb", self.matrix[:, self.inward], product)
