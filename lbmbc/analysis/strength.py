"""How strong a disturbance is, for any scheme: by how much it changes the speeds of the waves."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.law import law_waves
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_NUDGE = 1e-5
"""The share of the populations by which a moment is changed, for a central difference."""

_NOISE = 1e-5
"""Of such a difference, where two speeds coincide."""


class Strength(NamedTuple):
    """Let λ_ak be the speed of wave k of the conservation law along axis a, in nodes a step. A
    small change δ of the conserved moments has the size

        |δ| = ‖metric · δ‖,        |δ|² = Σ_a mean_k (δλ_ak)².

    In D2Q9 that is the change of the velocity. In shallow water it is √(δu² + δc²).

    >>> import lbmbc
    >>> fluid = lbmbc.make_scheme("d2q9", tau=0.6, velocity=[0.1, 0], linearized=False)
    >>> found = strength(fluid)
    >>> print(np.linalg.norm(found.metric @ [0, 0.03, 0.04]).round(6), found.flow[0].round(6))
    0.05 0.1
    """

    metric: Array  # (rows, conserved)
    flow: Array  # (dimension,): mean_k λ_ak of the reference state, which is a fluid's velocity
    flow_slopes: Array  # (dimension, conserved): the derivative of `flow`

    def speed(self, changes: Array) -> Array:
        """The size of `flow` after these changes (conserved, ...) of the conserved moments."""
        flow = np.tensordot(self.flow_slopes, changes, 1).T + self.flow
        return np.asarray(np.linalg.norm(flow, axis=-1).T)


@lru_cache(maxsize=16)
def strength(scheme: Scheme) -> Strength:
    def speeds(conserved: Array) -> Array:
        """(dimension, waves)."""
        moved = replace(scheme, conserved_outside=conserved)
        return np.array([law_waves(moved, unit).courants.real for unit in np.eye(scheme.dimension)])

    state, lifts = scheme.outside.conserved, np.abs(scheme.lifts).max(axis=0)
    units = (np.abs(scheme.outside.populations).max() or 1.0) / lifts
    changes = [speeds(state + nudge) - speeds(state - nudge) for nudge in np.diag(_NUDGE * units)]
    slopes = np.stack(changes, axis=-1) / (2 * _NUDGE)
    slopes[np.abs(slopes) < _NOISE * np.abs(slopes).max()] = 0
    # The same sum of squares in fewer rows: the mean change, and how the waves differ from it.
    mean = slopes.mean(axis=1)
    spread = (slopes - mean[:, None]).reshape(-1, len(state)) / np.sqrt(len(state))
    _, sizes, directions = np.linalg.svd(spread, full_matrices=False)
    rows = np.vstack([mean, (sizes[:, None] * directions)[sizes > _NOISE * np.abs(slopes).max()]])
    return Strength(_rounded(rows / units), speeds(state).mean(axis=1), _rounded(mean / units))


def _rounded(matrix: Array) -> Array:
    """To the digits that the differences have, so that an entry of 1 is 1 and costs no product."""
    return np.array([[float(f"{entry:.6g}") for entry in row] for row in matrix])
