"""Telling a run that has gone wrong from one that has not."""

import math
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.symbols import balancing
from lbmbc.arrays import Array
from lbmbc.lattice.grid import Grid
from lbmbc.lattice.stages import State
from lbmbc.schemes.scheme import Scheme

_GROWTH = 1000
"""A field has diverged at this many times the size of its data and forcing, times the steps.

The steps allow for what a stable scheme can do: pile up a steady forcing, or let a wave grow in
proportion to time, where two of its symbols meet on the unit circle.
"""

_BLOWN_UP = 1e150
"""Whatever the data. Products of two values still do not overflow."""

_SUSPECT = 30
"""A field is examined for growth from this many times the size of its data and forcing."""

_CERTAIN = 100
"""From this many times all that was fed in, growth is no wave that happens to focus at the end."""

_MILESTONES = {1 / 2: 6, 7 / 8: 1.25}
"""Shares of a run, and the factor by which a field that grows exponentially has risen since each.

The sizes are taken over all that was fed in until then. A stable scheme gives 2 and 8/7 at most.
"""


class Fault(NamedTuple):
    """What was first found wrong, at which step, and where.

    A hidden node has a `node` beyond the domain's range, or an empty one, and a `region` in words.

    >>> fault = Fault(8, (-3,), "u is no longer a finite number", "in the left layer")
    >>> fault.told(Grid((0.0,), (10,), 0.5, first=0), dt=0.25)
    'by step 8 (t = 2), in the left layer, at x = -1.5: u is no longer a finite number'
    """

    step: int
    node: tuple[int, ...]  # counted from the domain's first node, x first
    reason: str
    region: str = ""

    def told(self, grid: Grid, dt: float) -> str:
        """When, where and how, in the units of the experiment."""
        parts = [f"by step {self.step} (t = {self.step * dt:.6g})", self.region]
        if self.node:
            position = grid.coordinates(self.node).items()
            parts.append("at " + ", ".join(f"{name} = {value:.6g}" for name, value in position))
        return f"{', '.join(filter(None, parts))}: {self.reason.rstrip('.')}"


class Swelling(NamedTuple):
    factor: float  # over the size of the data and the forcing
    certain: bool  # whether neither piled-up forcing nor growth in proportion to time explains it


class Look(NamedTuple):
    """A field at one of the steps where it was checked."""

    step: float = 0
    size: float = 0
    peak: float = 0  # the largest size at any look so far
    fed: float = 0  # the size of the data, plus that of the forcing at each step so far


class Health:
    """Watches a run of `steps` steps, through the fields that `fault` is shown.

    Sizes are those of the populations, balanced so that their units play no part.
    """

    def __init__(self, scheme: Scheme, steps: int = 0) -> None:
        self._scheme, self._units, self._steps = scheme, balancing(scheme)[0], steps
        self._forcing = 0.0
        self._looks = [Look()] * (len(_MILESTONES) + 1)  # the last by each milestone, and of all
        self.cause = 0.0
        """The size of the data, or of the forcing so far if that is larger."""

    def size(self, populations: Array) -> float:
        """Of deviations (q, ...)."""
        largest = np.abs(populations).reshape(len(populations), -1).max(axis=1, initial=0)
        return float((largest / self._units).max())

    def allow(self, populations: Array) -> None:
        """Count these deviations (q, ...) among the data, before the first step."""
        self.cause = size = max(self.cause, self.size(populations))
        self._looks = [Look(0, size, size, size)] * len(self._looks)

    def allow_forcing(self, largest: float) -> None:
        """Count a forcing that adds this much to some population."""
        self._forcing = max(self._forcing, largest / float(self._units.min()))
        self.cause = max(self.cause, self._forcing)

    def state(self) -> State:
        return {"cause": np.array([self.cause, self._forcing]), "looks": np.array(self._looks)}

    def restore(self, state: State) -> None:
        self.cause, self._forcing = state["cause"].tolist()
        self._looks = [Look(*look) for look in state["looks"].tolist()]

    def growth(self) -> Swelling | None:
        """At the end of a run: whether its field is still growing, faster than a stable one can."""
        *earlier, last = self._looks
        if not last.size > _SUSPECT * self.cause > 0:
            return None
        for look, factor in zip(earlier, _MILESTONES.values(), strict=True):
            if last.size / last.fed < factor * (look.peak / look.fed if look.peak else 1):
                return None
        seen_midway = earlier[0].step >= self._steps / 4
        return Swelling(last.size / self.cause, seen_midway and last.size > _CERTAIN * last.fed)

    def _note(self, size: float, step: int) -> None:
        last = self._looks[-1]
        look = Look(step, size, max(last.peak, size), last.fed + self._forcing * (step - last.step))
        for k, share in enumerate([*_MILESTONES, math.inf]):
            if self._steps >= step / share:
                self._looks[k] = look

    def too_large(self, size: float, step: int) -> bool:
        return not size <= min(_GROWTH * (step + 1) * self.cause, _BLOWN_UP)

    def fault(self, moments: Array, size: float, step: int) -> Fault | None:
        """Of a field of moments whose populations have this size."""
        scheme = self._scheme
        self._note(size, step)

        def at(index: np.intp, reason: str) -> Fault:
            node = np.unravel_index(index, moments.shape[1:])[::-1]
            return Fault(step, tuple(map(int, node)), reason)

        for row in (scheme.conserved[k] for k in scheme.positive):
            if (lowest := moments[row].min()) <= 0:
                name = scheme.moment_names[row]
                return at(
                    moments[row].argmin(), f"{name} fell to {lowest:.3g}, but must be positive"
                )
        if not self.too_large(size, step):
            return None
        deviations = np.abs(moments.reshape(scheme.q, -1) - scheme.outside.moments[:, None])
        row, index = np.unravel_index(deviations.argmax(), deviations.shape)  # or the first NaN
        name, value = scheme.moment_names[row], moments[row].flat[index]
        if not np.isfinite(value):
            return at(index, f"{name} is no longer a finite number")
        return at(index, f"{name} grew to {value:.3g}, far beyond the data and the forcing")
