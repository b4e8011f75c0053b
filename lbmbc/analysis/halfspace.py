"""A half-space with one side, in the frequency domain.

For a wave zⁿ·exp(iξ·y), the plain lattice has a few solutions along the normal: the modes of
`line.py`. Some go out through the side, and as many come in as there are ghost values to set. A
side is then a matrix, its *mismatch*: for each mode, by how much the ghost values that the mode
needs differ from those that the side would set. A sum of modes with the amplitudes a is a solution
if mismatch · a = 0. Reflection and stability both follow from that one equation.
"""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.line import Line, Medium, Waves, factor
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_SPLITTING = 1e-13
"""See `Line`. A scheme with one mode each way has no repeated root, and needs none."""

_SMALLEST_FACTOR = 1e-12
"""κ = 0 belongs to a mode that lasts for one node. This stands for it, so that 1/κ is finite."""


class Read(NamedTuple):
    """A population after the collision, seen from a ghost node of a side.

    Populations from q on stand for values that the side itself keeps from step to step.
    """

    population: int
    depth: int  # 0 is the last node, and −1 the first ghost
    along: tuple[int, ...]  # nodes along each of the other axes
    lag: int = 0  # steps ago


RuleWeights = Mapping[Read, Mapping[Read, float]]
"""A linear rule: each value that it sets, with the weight of each value that it reads."""


class HalfSpace:
    """The modes of a scheme for some waves, at the low (−1) or the high end (+1) of an axis.

    Arrays have the waves first and the modes last. Each mode has its amplitude at the last node.
    """

    def __init__(self, scheme: Scheme, axis: int, sign: int, waves: Waves) -> None:
        self.scheme, self.sign, self.waves = scheme, sign, waves
        axes = [axis, *(other for other in range(scheme.dimension) if other != axis)]
        self._velocities = scheme.velocities[:, axes]
        speeds = self._velocities[:, 0]
        self.simple = max(speeds[speeds > 0].sum(), -speeds[speeds < 0].sum()) == 1
        medium = Medium(self._velocities, scheme.collision)
        self.line = Line(medium, waves, splitting=0 if self.simple else _SPLITTING)
        self.outgoing, self.incoming = self.line.half(sign), self.line.half(-sign)

    def opposite(self) -> "HalfSpace":
        """The other end of the axis, with the modes that have been found for this one."""
        other = copy(self)
        other.sign, other.outgoing, other.incoming = -self.sign, self.incoming, self.outgoing
        return other

    @cached_property
    def kappa(self) -> Array:
        """What a mode is multiplied by from a node to the next, in its own direction."""
        kappa = factor(1.0, self.line.modes.mu)
        return np.where(np.abs(kappa) < _SMALLEST_FACTOR, _SMALLEST_FACTOR, kappa)

    @cached_property
    def populations(self) -> Array:
        """(waves, q, modes): at the last node, before its collision."""
        q = self.scheme.q
        return self.line.couplings(np.zeros((q, 0)), np.eye(q))[1]

    def value(self, population: int, depth: int) -> Array:
        """(waves, modes): what leaves that node, over z. For a ghost, what must leave it."""
        inward = self.kappa.copy()
        inward[:, self.outgoing] **= -1
        if depth >= 0:
            collided = self.scheme.collision[population] @ self.populations
            return np.asarray(collided * inward**depth / self.waves.z[:, None])
        speed, *along = self._velocities[population]
        arriving = self.populations[:, population] * inward ** (depth + abs(speed))
        return np.asarray(arriving * np.exp(1j * self.waves.wavenumbers @ along)[:, None])

    def mismatch(self, stencil: RuleWeights) -> Array:
        """(waves, set values, modes + kept values) of a side that obeys a stencil."""
        z, q, modes = self.waves.z, self.scheme.q, self.kappa.shape[1]
        kept = {p: modes + k for k, p in enumerate(r[0] for r in stencil if r.population >= q)}
        reads = {read[:2] for target, terms in stencil.items() for read in (target, *terms)}
        values = {read: self.value(*read) for read in reads if read[0] < q}
        matrix = np.zeros((len(z), len(stencil), modes + len(kept)), dtype=complex)
        for row, (target, terms) in enumerate(stencil.items()):
            for read, weight in [(target, -1.0), *terms.items()]:
                term = -weight * np.exp(1j * self.waves.wavenumbers @ read.along) / z**read.lag
                if read.population < q:
                    matrix[:, row, :modes] += term[:, None] * values[read[:2]]
                else:
                    matrix[:, row, kept[read.population]] += term
        return matrix

    @cached_property
    def crossing(self) -> Array:
        """(waves, channels, modes): what crosses the side, outward and inward.

        An outgoing mode is divided by its κ here, or one with κ = 0 would vanish.
        """
        _, arriving, departing = self.line.modes
        crossing = departing.copy()
        for way in (self.outgoing, self.incoming):
            crossing[:, way, way] = arriving[:, way, way]
        return crossing

    def reflecting(self, reflection: Array | float) -> Array:
        """The mismatch of a side that returns `reflection` (waves, incoming, outgoing modes)."""
        out, back, crossing = self.outgoing, self.incoming, self.crossing
        scale = np.ones_like(self.kappa)
        scale[:, out] = self.kappa[:, out]
        shares = np.broadcast_to(reflection, crossing[:, back, out].shape) / scale[:, None, out]
        allowed = crossing[..., out] + crossing[..., back] @ shares
        set_by_side = allowed[:, back] @ np.linalg.solve(allowed[:, out], crossing[:, out])
        return np.asarray((crossing[:, back] - set_by_side) * scale[:, None])

    def unknowns(self, mismatch: Array) -> Array:
        """The square part of a mismatch: its incoming modes, and then the kept values."""
        kept = mismatch[..., self.kappa.shape[1] :]
        return np.concatenate([mismatch[..., self.incoming], kept], axis=2)


def inverted(matrices: Array) -> Array:
    """Where a side has a mode of its own, the inverse is huge in place of an error."""
    left, sizes, right = np.linalg.svd(matrices)
    return np.asarray((left / np.maximum(sizes, 1e-30)[:, None] @ right).conj().mT)


Echo = Callable[[HalfSpace], Array]
"""A side, as the function that gives its mismatch."""
