"""The links of a layer, and the rule by which a population crosses one.

Take a link from an upstream node u to a downstream node d. F is a population after the collision,
and N the same population after the streaming. With

    T = N_d + N_u − F_d − F_u,        D = N_d + F_d − N_u − F_u,

plain streaming is T + D = 0. A link of the layer obeys

    s·T + D = 0,        s = s0 + σ/(p + α),        p = 2(z − 1)/(z + 1),

where 1/z is a delay of one step. That is the box scheme on a cell of complex length s.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmbc.arrays import Array


class Weights(NamedTuple):
    """The rule solved for N_d, with one stored value m for each link and crossing population:

    N_d = F_u + slope · (F_d − N_u) − recall · m,        m ← decay · m + gain · T.
    """

    slope: Array
    recall: Array
    decay: Array
    gain: Array


class Links(NamedTuple):
    """One entry for each node outside a side, going outward, and for the link that leads to it.

    Link 0 joins the domain to the layer. It is plain (s0 = 1, σ = 0), and so are the last
    `speed` + 1 links, where `speed` is the scheme's largest.

    A node's equilibrium is its linearization at the state outside, plus the share `nonlinear` of
    the rest. After its collision, the node loses the share `damping` of its deviation. `viscosity`
    and `drag` answer a strong flow: see lattice/absorption.py.
    """

    s0: Array
    sigma: Array
    alpha: Array
    damping: Array
    nonlinear: Array
    viscosity: Array
    drag: Array

    @classmethod
    def plain(cls, width: int) -> "Links":
        """Nodes that are like those of the domain."""
        return cls(*(np.full(width, value) for value in (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0)))

    @property
    def width(self) -> int:
        return len(self.s0)

    @property
    def altered(self) -> range:
        """From the first link that is not plain to the last."""
        found = np.flatnonzero((self.s0 != 1) | (self.sigma != 0))
        return range(found[0], found[-1] + 1) if len(found) else range(0)

    @property
    def weights(self) -> Weights:
        """The pole is integrated by the trapezoidal rule, which is what p stands for."""
        hold = 1 / (1 + self.alpha / 2)
        length = self.s0 + self.sigma * hold / 2  # s at z = ∞: what acts within the step
        decay = (1 - self.alpha / 2) * hold
        slope, recall = (length - 1) / (length + 1), self.sigma * hold / (length + 1)
        return Weights(slope, recall, decay, (1 + decay) / 2)

    def behind(self, count: int) -> "Links":
        """The same links, after that many plain ones."""
        return Links(*map(np.concatenate, zip(Links.plain(count), self, strict=True)))


def cross(
    weights: Any, upstream: Any, downstream: Any, arrived: Any, memory: Any
) -> tuple[Any, Any]:
    """N_d and the next memory of a link, from its `Weights`, F_u, F_d, N_u and its memory.

    The values may be arrays, or the symbols that compiled code is generated from.
    """
    slope, recall, decay, gain = weights
    passed = upstream + slope * downstream - recall * memory - slope * arrived
    return passed, decay * memory + gain * ((passed - upstream) + (arrived - downstream))
