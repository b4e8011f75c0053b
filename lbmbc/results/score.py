"""How far one run is from a reference run, and what it cost."""

from typing import NamedTuple

from lbmbc.arrays import Array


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
    tuned: bool = False

    @property
    def max_error(self) -> float:
        return float(self.errors.max())
