"""Statistics: the mean of each watched moment and its rms about that mean, as the run goes.

The n-th sample x updates the mean m and the sum S of squared distances from it by Welford's rule:

    d = x − m,    m ← m + d/n,    S ← S + d²·(1 − 1/n),    rms = √(S/n).

Only differences are squared. Summing x² instead would lose a fluctuation of 1e-8 of the mean.
"""

from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.observer import Observer
from lbmbc.interior.sources import Sources
from lbmbc.lattice.layout import CACHE_LINE, Layout
from lbmbc.lattice.stages import State
from lbmbc.lattice.stepper import aligned_zeros
from lbmbc.schemes.scheme import Scheme

if TYPE_CHECKING:
    from lbmbc.lattice.binding import Bound

_CHUNK = 4096
"""Places that numpy updates at a time, so that they stay in the cache."""


class Gathered(NamedTuple):
    """Fields by the name of their moment, and the steps that they cover."""

    mean: dict[str, Array]
    rms: dict[str, Array]
    steps: range


class Statistics(Observer):
    """`sums` is (2, watched, places): m and S, from the domain's first place to its last."""

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        steps: range,
        solid: Array | None,
        sources: Sources | None,
        block: int,
        watched: Sequence[int] | None = None,
    ) -> None:
        super().__init__(scheme, layout, watched, sources, block)
        self._steps, self._solid = steps, solid
        first, last = layout.place([[0, count - 1] for count in layout.nodes]).tolist()
        self.places = range(first - first % CACHE_LINE, last + 1)
        # An odd number of cache lines apart, the planes do not compete for one set of the cache.
        length = (len(self.places) // CACHE_LINE + 1 | 1) * CACHE_LINE
        self.sums = aligned_zeros(2 * len(self._names) * length).reshape(2, -1, length)
        self.shares = np.zeros(block)  # 1/n for a step that ends on the n-th sample, or else 0

    def load(self, steps: Indices) -> None:
        super().load(steps)
        earlier, phase = np.divmod(steps + 1 - self._steps.start, self._steps.step)
        self.shares[:] = ((phase == 0) & (earlier >= 0)) / (np.abs(earlier) + 1)

    def apply(self, values: Array, step: int) -> None:
        if not (share := self.shares[step % len(self.shares)]):
            return
        for start in range(0, len(self.places), _CHUNK):
            places = self.places[start : start + _CHUNK]
            mean, squares = self.sums[..., start : start + len(places)]
            change = self.deviations(values, step, slice(places.start, places.stop)) - mean
            mean += change * share
            squares += change * (change - change * share)

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        from lbmbc.interior.observer_kernels import bind_statistics

        return bind_statistics(self, values, cuts)

    def state(self) -> State:
        return {"sums": self.sums}

    def start(self, moments: Array) -> None:
        """Take the field of all moments at step 0 as the first sample, if it is one."""
        if 0 in self._steps:
            for plane, index, rest in zip(
                self.sums[0], self._watched, self._reference, strict=True
            ):
                self._field(plane)[...] = moments[index] - rest

    def gathered(self, step: int) -> Gathered | None:
        """Up to the present `step`. None before the first sample. Solid nodes do not fluctuate."""
        if not (steps := self._steps[: bisect_right(self._steps, step)]):
            return None
        mean, squares = np.array([[self._field(plane) for plane in kind] for kind in self.sums])
        if self._solid is not None:
            mean[:, self._solid] = squares[:, self._solid] = 0
        means = dict(zip(self._names, (mean.T + self._reference).T, strict=True))
        rms = dict(zip(self._names, np.sqrt(squares / len(steps)), strict=True))
        return Gathered(means, rms, steps)

    def _field(self, plane: Array) -> Array:
        return self.layout.view(plane, self.layout.domain, -self.places.start)
