"""A matrix product as a short list of sums, by sharing what its rows have in common.

Opposite populations share the even part of their equilibrium, and moments share sums of opposite
populations. Rather than know that, take the pair a + r·b that most rows hold, compute it once, and
repeat (Paar's greedy elimination of common subexpressions).
"""

import math
from collections import Counter
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array

Sum = dict[int, float]
"""The weight of each value that it adds up."""

_Pair = tuple[int, int, float]
"""a, b and r."""

_DIGITS = 13
"""Numbers that agree this far are equal but for rounding."""


class Sums(NamedTuple):
    """Values are numbered through the inputs, and then through the `shared` sums."""

    shared: list[Sum]
    results: list[Sum]

    @classmethod
    def plain(cls, matrix: Array) -> "Sums":
        return cls(
            [], [{k: weight for k, weight in enumerate(row) if weight} for row in matrix.tolist()]
        )

    @classmethod
    def factored(cls, matrix: Array) -> "Sums":
        """The result is shared with later callers, who may ask for the same matrix."""
        return cls._factored(tuple(map(tuple, matrix.tolist())), matrix.shape[1])

    def then(self, other: "Sums", inputs: int) -> "Sums":
        """`other`, applied to the results of these sums of that many inputs."""
        start = inputs + len(self.shared)
        shared, results = (
            [{start + k: weight for k, weight in row.items()} for row in part] for part in other
        )
        return Sums(self.shared + self.results + shared, results)

    @property
    def operations(self) -> int:
        """Products and additions, a fused pair counting as one."""
        rows = self.shared + self.results
        return sum(len(row) - any(abs(weight) == 1 for weight in row.values()) for row in rows)

    @classmethod
    @lru_cache(maxsize=16)
    def _factored(cls, rows: tuple[tuple[float, ...], ...], inputs: int) -> "Sums":
        shared, results = cls.plain(np.array(rows))
        pairs = [_pairs(row) for row in results]
        counts = Counter(pair for own in pairs for pair in own)
        while repeated := [pair for pair, count in counts.items() if count > 1]:
            best = max(repeated, key=lambda pair: (counts[pair], abs(pair[2]) == 1))
            a, b, _ = best
            holders = [k for k, own in enumerate(pairs) if best in own]
            shared.append({a: 1.0, b: results[holders[0]][b] / results[holders[0]][a]})
            for k in holders:
                del results[k][b]
                results[k][inputs + len(shared) - 1] = results[k].pop(a)
                counts.subtract(pairs[k])
                pairs[k] = _pairs(results[k])
                counts.update(pairs[k])
            counts = +counts
        sizes = {1.0: 1.0}  # weights that differ by rounding alone become one constant
        for row in shared + results:
            for k, weight in row.items():
                row[k] = math.copysign(sizes.setdefault(_rounded(abs(weight)), abs(weight)), weight)
        return cls(shared, results)


def _pairs(row: Sum) -> list[_Pair]:
    return [(a, b, _rounded(row[b] / row[a])) for a, b in combinations(sorted(row), 2)]


@lru_cache(maxsize=4096)  # a few ratios recur in every row
def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}e}")
