"""Telling a run that has gone wrong from one that has not."""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.symbols import balancing
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_GROWTH = 1000
"""A field has diverged at this many times the size of its data and forcing, times the steps.

The steps allow for what a stable scheme can do: pile up a steady forcing, or let a wave grow in
proportion to time, where two of its symbols meet on the unit circle.
"""

_BLOWN_UP = 1e150
"""Whatever the data. Products of two values still do not overflow."""


class Fault(NamedTuple):
    """What was first found wrong, at which step, and at which node of the domain (x first)."""

    step: int
    node: tuple[int, ...]
    reason: str


class Health:
    """Sizes are those of the populations, balanced so that their units play no part."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._units = scheme, balancing(scheme)[0]
        self.cause = 0.0
        """The size of the data, or of the forcing so far if that is larger."""

    def size(self, populations: Array) -> float:
        """Of deviations (q, ...)."""
        largest = np.abs(populations).reshape(len(populations), -1).max(axis=1, initial=0)
        return float((largest / self._units).max())

    def allow(self, populations: Array) -> None:
        """Count these deviations (q, ...) among the data."""
        self.cause = max(self.cause, self.size(populations))

    def allow_forcing(self, largest: float) -> None:
        """Count a forcing that adds this much to some population."""
        self.cause = max(self.cause, largest / float(self._units.min()))

    def too_large(self, size: float, step: int) -> bool:
        return not size <= min(_GROWTH * (step + 1) * self.cause, _BLOWN_UP)

    def fault(self, moments: Array, size: float, step: int) -> Fault | None:
        """Of a field of moments whose populations have this size."""
        scheme = self._scheme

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
