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
from lbmbc.lattice.rider import Rider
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
    """A departing stage, which samples what has just collided.

    `sums` is (2, watched, places): m and S, from the domain's first place to its last.
    """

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
        super().__init__(scheme, layout, watched, sources)
        self._steps, self._solid = steps, solid
        first, last = layout.place([[0, count - 1] for count in layout.nodes]).tolist()
        self.places = range(first - first % CACHE_LINE, last + 1)
        # An odd number of cache lines apart, the planes do not compete for one set of the cache.
        length = (len(self.places) // CACHE_LINE + 1 | 1) * CACHE_LINE
        self.sums = aligned_zeros(2 * len(self._names) * length).reshape(2, -1, length)
        self.shares = np.zeros(block)  # 1/n at the step of the n-th sample, or else 0

    def load(self, steps: Indices) -> None:
        earlier, phase = np.divmod(steps - self._steps.start, self._steps.step)
        self.shares[:] = ((phase == 0) & (earlier >= 0)) / (np.abs(earlier) + 1)

    def apply(self, values: Array, step: int) -> None:
        """With numpy's two arrays, the collision has left its inputs as they were."""
        self._add_sample(self.sums, values, step)

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        """None of its own: a second pass over the lattice would cost most of a step."""
        return []

    def rider(self) -> Rider:
        from lbmbc.interior.observer_kernels import statistics_rider

        return statistics_rider(self)

    def state(self) -> State:
        return {"sums": self.sums}

    def gathered(self, values: Array, step: int) -> Gathered | None:
        """Up to and with the present `step`, which has not collided yet. None with no sample."""
        if not (steps := self._steps[: bisect_right(self._steps, step)]):
            return None
        sums = self.sums.copy()
        with np.errstate(all="ignore"):  # the run may have diverged
            self._add_sample(sums, values, step)
        means, rms = {}, {}
        for name, rest, mean, squares in zip(self._names, self._reference, *sums, strict=True):
            means[name] = self._field(mean) + rest
            rms[name] = np.sqrt(self._field(squares) / len(steps))
        return Gathered(means, rms, steps)

    def _add_sample(self, sums: Array, values: Array, step: int) -> None:
        row = step % len(self.shares)
        if not (share := self.shares[row]):
            return
        signals = self._sources.forcing.signals[row] if self._sources else np.zeros(0)
        for start in range(0, len(self.places), _CHUNK):
            part = self.places[start : start + _CHUNK]
            mean, squares = sums[..., start : start + len(part)]
            change = self.deviations(values, step, signals, slice(part.start, part.stop)) - mean
            mean += change * share
            squares += change * (change - change * share)

    def _field(self, plane: Array) -> Array:
        """Zero on solid nodes."""
        field = self.layout.view(plane, self.layout.domain, -self.places.start)
        return field if self._solid is None else np.where(self._solid, 0, field)
