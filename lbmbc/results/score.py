"""How far one run is from a reference run, and what it cost."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.results.shedding import shedding

_NEGLIGIBLE = 1e-9
"""A mean or an rms below this share of its signal is round-off, and no measure for an error."""


class SignalError(NamedTuple):
    """Of a force or a probe. All but the first are relative, and NaN where that means nothing."""

    max_error: float  # at any step
    relative_error: float  # that, over the reference's largest value
    mean_error: float  # late in the run
    rms_error: float
    frequency_error: float = np.nan

    @classmethod
    def of_force(cls, force: Array, reference: Array) -> "SignalError":
        """Both are (step, axis). The late figures are those that `run` prints."""
        steps = np.arange(len(force))
        ours, theirs = (shedding(steps, each) for each in (force, reference))
        error = cls._of(force, reference, ours[:2], theirs[:2])
        ratio = (ours.frequency or np.nan) / (theirs.frequency or np.nan)
        return error._replace(frequency_error=abs(ratio - 1))

    @classmethod
    def of_probe(cls, values: Array, reference: Array, late: slice) -> "SignalError":
        """Both are (step, point), less the state outside."""
        figures = [(each[late].mean(0), each[late].std(0)) for each in (values, reference)]
        return cls._of(values, reference, *figures)

    @classmethod
    def _of(
        cls, values: Array, reference: Array, ours: tuple[Array, ...], theirs: tuple[Array, ...]
    ) -> "SignalError":
        """Each error is the largest over the axes or the points, and so is its divisor."""
        floor, shares = _NEGLIGIBLE * np.abs(reference).max(), []
        for found, right in zip((values, *ours), (reference, *theirs), strict=True):
            size = np.abs(right).max()
            shares.append(float(np.abs(found - right).max() / size) if size > floor else np.nan)
        return cls(float(np.abs(values - reference).max()), *shares)


class Score(NamedTuple):
    """Relative errors are NaN if the reference never leaves the state outside."""

    boundary: str
    times: Array
    errors: Array  # the largest over the domain at each time; infinite after a blow-up
    size: float  # of the reference field
    seconds: float
    nbytes: int
    relative_error: float  # `max_error`, over the reference's largest disturbance
    l2_error: float  # the same, with the L2 norm over the domain in place of the largest value
    own: bool  # whether every open side is one of lbmbc's, and none a rival
    tuned: str = ""  # the type of a rival whose settings lbmbc chose
    forces: Mapping[str, SignalError] = {}  # by obstacle
    probes: Mapping[str, SignalError] = {}

    @property
    def max_error(self) -> float:
        return float(self.errors.max())
