"""The state outside a domain."""

from dataclasses import dataclass

import numpy as np

from lbmbc.arrays import Array


@dataclass(frozen=True, eq=False)
class Outside:
    """An equilibrium, in each of the forms in which it is read.

    Its arrays are (values,) where it is uniform, and (values, [z,] [y,] x) where it is a field.
    Every scheme has a uniform one, which the manual calls its reference state. The lattice holds
    deviations from that one.

    >>> import lbmbc
    >>> outside = lbmbc.make_scheme("d2q9", tau=0.6, velocity=[0.1, 0], linearized=True).outside
    >>> outside.conserved.tolist(), outside.whole_moments[:3].round(12).tolist()
    ([0.0, 0.0, 0.0], [1.0, 0.1, 0.0])
    """

    conserved: Array  # the conserved moments, as the scheme's own unknowns: 0 if it is linear
    moments: Array  # all q of them
    populations: Array
    whole_moments: Array  # `moments`, plus the mean flow that a linearized scheme leaves out
    whole_populations: Array


def offset(departures: Array, allowed: float, scatter: float = 1.0) -> float:
    """By how much values along a side lie off the state outside, or 0 if they are near it.

    That is the median of their `departures` from it. It counts if it exceeds `allowed` by more
    than `scatter` times the values' own scatter, so that a wave or noise on the side is no offset.

    >>> offset(np.array([0.5, 0.6, 0.4]), 0.1), offset(np.array([0.2, -0.9, 0.8]), 0.1)
    (0.5, 0.0)
    """
    typical = float(np.median(departures))
    noise = scatter * float(np.median(np.abs(departures - typical)))
    return 0.0 if abs(typical) <= allowed + noise else typical
