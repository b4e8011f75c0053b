"""What a layer does to a wave, as a sum of round trips.

An altered link multiplies each mode by its own κ′ and reflects nothing, so only the sponge at the
far end turns one mode into another. A trip goes out as mode i and comes back as mode j, and is
multiplied on its way by Π κ′(s, μ_i)·κ′(s, μ_j) over the links, in whatever order they stand.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.line import Line, factor
from lbmbc.arrays import Array, Indices

DATA_SPREAD = 16
"""The links are fitted for data like exp(−r²/16), with r in nodes: a pulse that is resolved."""

_DATA_REACH = 24  # nodes from its top to the side, where it has fallen to round-off
_NEGLIGIBLE_ECHO = 1e-13  # as a share of their sum

_MOST_AMPLIFIED = 30
"""One way through the links. More would lift a wave out of the linear range, and feed corners."""


class Trips(NamedTuple):
    p: Array  # (modes,): of every wave, since many trips share a mode
    mu: Array  # (modes,)
    pairs: Indices  # (2, trips): the mode that goes out, and the one that comes back
    size: Array  # (trips,): without the links that are yet to be chosen

    def join(self, other: "Trips") -> "Trips":
        other = other._replace(pairs=other.pairs + len(self.mu))
        return Trips(*(np.concatenate(each, axis=-1) for each in zip(self, other, strict=True)))

    def where(self, kept: Array) -> "Trips":
        """These trips, and only the modes that they need."""
        needed, pairs = np.unique(self.pairs[:, kept].ravel(), return_inverse=True)
        return Trips(self.p[needed], self.mu[needed], pairs.reshape(2, -1), self.size[kept])


class Pulse:
    """Data at equilibrium near a side, and the conserved moments that are read on that side.

    `weights` are those of the quadrature over the waves of the line.
    """

    def __init__(self, line: Line, weights: Array) -> None:
        collision = line.medium.collision
        left, singular, right = np.linalg.svd(collision - np.eye(len(collision)))
        conserved = singular <= max(1e-8, singular[-1])
        emitted, shown = line.couplings(right[conserved].T, left.T[conserved])
        profile = np.exp(-(np.arange(-_DATA_REACH, _DATA_REACH + 1) ** 2) / DATA_SPREAD)
        across = np.abs(np.polyval(profile, factor(1.0, line.modes.mu)))
        along = weights * np.exp(-DATA_SPREAD / 4 * (line.waves.wavenumbers**2).sum(axis=1))
        self.line, self._shown = line, np.linalg.norm(shown, axis=1)
        self._emitted = np.linalg.norm(emitted, axis=2) * across * along[:, None]

    def sizes(self, reflection: Array, sign: int) -> Array:
        """What each entry of the `reflection` at one end adds to the bound on the error."""
        shown, emitted = (
            self._shown[:, self.line.half(-sign)],
            self._emitted[:, self.line.half(sign)],
        )
        return np.asarray(shown[..., None] * np.abs(reflection) * emitted[:, None])

    def echoes(self, damping: Array) -> Trips:
        """Trips whose sizes add up to a bound on the error, from both ends of the line."""
        line = self.line
        high, low = (self.sizes(line.sponge(damping, sign), sign) for sign in (1, -1))
        trips = _trips(line, high + low.swapaxes(1, 2))
        trips = trips._replace(size=trips.size + np.finfo(float).tiny)  # there may be no echo
        return trips.where(trips.size > _NEGLIGIBLE_ECHO * trips.size.sum())


def loops(line: Line, low: Array, high: Array, layers: int) -> Trips:
    """Trips back and forth between two modes, given the reflections at the ends of the line.

    Their size is the share of one layer, of the one or two in the loop. Each mode is also listed
    by itself, with a partner that no link changes (μ = 0), to bound its gain on one way.
    """
    p, mu, pairs, sizes = _trips(line, np.abs(high * low.swapaxes(1, 2)) ** (1 / layers))
    one_way = np.array([np.arange(len(mu)), np.full(len(mu), len(mu))])
    sizes = np.append(sizes, np.full(len(mu), 1 / _MOST_AMPLIFIED))
    return Trips(np.append(p, 1), np.append(mu, 0), np.hstack([pairs, one_way]), sizes)


def _trips(line: Line, sizes: Array) -> Trips:
    """From `sizes` (waves, modes that go down, modes that go up), and the plain link 0."""
    mu, up, down = line.modes.mu, line.half(1), line.half(-1)
    decay = np.abs(factor(1.0, mu))
    sizes = sizes * decay[:, down, None] * decay[:, None, up]
    wave, j, i = np.indices(sizes.shape).reshape(3, -1)
    pairs = wave * mu.shape[1] + np.array([up.start + i, down.start + j])
    return Trips(np.repeat(line.waves.p, mu.shape[1]), mu.ravel(), pairs, sizes.ravel())
