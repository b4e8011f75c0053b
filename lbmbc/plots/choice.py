"""What the user asked to see, and the defaults for the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbmbc.errors import InputError
from lbmbc.plots.heat import Scale
from lbmbc.plots.quantities import Field, Plane, Statistic
from lbmbc.results.result import Result

_DERIVED_SCALES: dict[str, Scale] = {"speed": "linear", "vorticity": "signed"}


class Choice(NamedTuple):
    """By default: the first moment, on a scale that ends at round-off, and in 3D the mid-planes."""

    moment: str | None = None
    limits: tuple[float, float] | None = None
    times: Sequence[float] = ()
    scale: Scale | None = None
    planes: Sequence[Plane] = ()
    minus: Result | None = None
    statistic: Statistic | None = None
    probes: Sequence[str] = ()  # NAME, or NAME:K for one point of a set; by default all

    def fields(self, results: Sequence[Result]) -> list[list[Field]]:
        """For each result, one for each plane."""
        first, *others = sorted({len(result.axes) for result in results})
        if others:
            reason = (
                f"{first}D and {others[0]}D results cannot share a figure. Plot them separately."
            )
            raise InputError(reason)
        planes: Sequence[Plane | None] = [None]
        if results[0].z is not None:
            planes = self.planes or [Plane(axis) for axis in "zyx"]
        elif self.planes:
            raise InputError(f"is for 3D, and this is {first}D. Remove it.", where="--plane")
        return [
            [Field(result, self.moment, plane, self.minus, self.statistic) for plane in planes]
            for result in results
        ]

    def map_scale(self, field: Field) -> Scale:
        """A moment or an error is searched for reflections, and a flow's own fields are not."""
        if self.scale or field.is_difference or self.statistic == "rms":
            return self.scale or "log"
        if field.quantity.derived and self.statistic != "fluctuation":
            return _DERIVED_SCALES[field.quantity.name]
        return "signed" if self.statistic else "log"

    def checked_times(self, end: float) -> Sequence[float]:
        for time in self.times:
            if not 0 <= time <= 1.01 * end:
                reason = f"{time:g} is outside the run. Give times from 0 to {end:.4g}."
                raise InputError(reason, where="--time")
        return self.times

    def span(self, end: float, start: float = 0) -> tuple[float, float]:
        """Of a signal: from the first chosen time on, and up to the second."""
        if len(self.times) > 2:
            raise InputError(
                "gives a signal's start, and its end. Give one or two.", where="--time"
            )
        start, end, *_ = *sorted(self.checked_times(end) or [start]), end
        return start, end

    def times_of(self, fields: Sequence[Field], count: int) -> Sequence[float]:
        """Those asked for, or else up to `count` stored ones, evenly spread, with the last."""
        longest = max((field.t for field in fields), key=lambda t: (t[-1], len(t)))
        backward = np.linspace(longest[-1], longest[0], min(count, len(longest)))
        rows = np.unique(np.abs(longest - backward[:, None]).argmin(axis=1))
        return self.checked_times(longest[-1]) or longest[rows].tolist()
