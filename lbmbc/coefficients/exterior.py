"""The response of the lattice beyond an edge: the one engine behind every transparent boundary.

Cut the exterior into cells as wide as the largest speed, so that a step couples neighbours only.
After a collision, the values of a cell move outward, move inward or stay. Per unit of what
left the domain, let the first cell hold Γ (outward), K (inward) and Z (staying), as series in
1/z. The second cell sees Γ as the first sees the domain, and so sends back K·Γ:

    z · [Γ; K; Z] = A · [I; K·Γ; Z],        A the collision of one cell.

K is the general boundary's kernel. The eigenvalues of Γ are the stable roots κ(z) of the
scheme's characteristic equation, which the paper's scalar method convolves with.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.coefficients.series import Factor, contract, multiply

_BLOCK = 512
"""Terms that come from the recurrence between two FFT products; half in a short series."""

_BATCHED_BLOCK = 16

_SPENT = 1e-140
"""Once the later half of a series is below this, what follows would all but underflow."""


class Channels(NamedTuple):
    """Values next to an edge: `depth` 0 is the last node, 1 the one before, -1 the first ghost."""

    population: Indices
    depth: Indices


class Response(NamedTuple):
    """Series (terms, rows, columns, batch); term n acts on what left n steps ago."""

    kernel: Array  # K: entering by leaving
    shift: Array  # Γ: leaving by leaving


def _cell(speeds: Indices) -> tuple[Indices, Indices, Indices]:
    """Population, node and next cell (1, -1 or 0) of each value in a cell, in that cell order."""
    width = max(1, int(np.abs(speeds).max()))
    population, node = np.divmod(np.arange(len(speeds) * width), width)
    move = (node + speeds[population]) // width
    order = np.concatenate([np.flatnonzero(move == way) for way in (1, -1, 0)])
    return population[order], node[order], move[order]


def crossing(speeds: Indices) -> tuple[Channels, Channels]:
    """The values that leave and those that enter, for populations of these outward speeds."""
    population, node, move = _cell(speeds)
    leaving = Channels(population[move > 0], node.max() - node[move > 0])
    return leaving, Channels(population[move < 0], -1 - node[move < 0])


def respond(speeds: Indices, collision: Array, count: int) -> Response:
    """The first `count` terms, in O(count log² count), for `collision` (q, q, batch)."""
    population, node, move = _cell(speeds)
    arrival = (node + speeds[population]) % (node.max() + 1)
    matrix = collision[np.ix_(population, population)] * (node[:, None] == arrival)[..., None]
    recurrence = _Recurrence(matrix, int((move > 0).sum()), int((move < 0).sum()))
    with np.errstate(all="ignore"):  # an unstable exterior overflows, and callers look for that
        terms = recurrence.solve(count)
    return Response(terms[:, recurrence.inward].copy(), terms[:, recurrence.outward].copy())


class _Recurrence:
    """X = [Γ; K; Z] obeys X[n+1] = A · [0; (K·Γ)[n]; Z[n]], solved a block of terms at a time.

    Inside a block, K·Γ needs only that block and the first one. All other products reach it
    beforehand, by FFTs of doubling size (Hairer, Lubich and Schlichte).
    """

    def __init__(self, matrix: Array, leaving: int, entering: int) -> None:
        self.matrix, self.leaving, self.entering = matrix, leaving, entering
        self.outward, self.inward = slice(leaving), slice(leaving, leaving + entering)
        self._heads: dict[int, list[Factor]] = {}  # the first terms of K and Γ, by span

    def solve(self, count: int) -> Array:
        values, _, batch = self.matrix.shape
        block = _BLOCK if count > 64 * _BLOCK else _BLOCK // 2
        block = min(block if batch == 1 else _BATCHED_BLOCK, 2 << count.bit_length())
        # Until its block is solved, an entry holds what earlier blocks force on it.
        terms = np.zeros((-(-count // block) * block + 1, values, self.leaving, batch))
        terms = terms.astype(self.matrix.dtype, copy=False)
        terms[1] = self.matrix[:, self.outward]
        if not (self.leaving and batch):
            return terms[:count]
        self._march(terms[: min(block, count) + 1], None)
        first = terms[:block]
        # Schemes on two interleaved lattices skip every other term: keep those zeros exact.
        alive = np.stack([first[parity::2].any(axis=0) for parity in (0, 1)] * (block // 2))
        long = batch == 1 and count > 4 * block and values * self.leaving <= 64
        impulse = Factor(self._impulse_response(first)) if long else None
        for start in range(block, count, block):
            if start & -start == start and np.abs(terms[start // 2 : start]).max() < _SPENT:
                terms[start:] = 0
                break
            self._force(terms, start)
            window = terms[start : start + block + 1]
            if impulse is None:
                self._march(window, first)
            else:
                forcing = Factor(window.reshape(block + 1, -1, 1, 1))
                window[:] = multiply(impulse, forcing, 9 * block // 4)[: block + 1].reshape(
                    window.shape
                )
            window[:block] *= alive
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
        """Pass on what the `span` terms before `start` add to K·Γ in the `span` terms after."""
        span = start & -start
        parts = (self.inward, self.outward)
        kernel, shift = (Factor(terms[start - span : start, part]) for part in parts)
        ahead = terms[start + 1 : start + 1 + span]
        if span == start:
            echo = multiply(kernel, shift, 2 * span)
        else:
            if span not in self._heads:
                self._heads[span] = [Factor(terms[: 2 * span, part]) for part in parts]
            first_kernel, first_shift = self._heads[span]
            echo = multiply(kernel, first_shift, 2 * span)
            echo += multiply(first_kernel, shift, 2 * span)
        echo = echo[span : span + len(ahead)]
        ahead += np.einsum("ikb,nkjb->nijb", self.matrix[:, self.inward], echo)
