"""Whether a wave can grow between the two ends of an axis.

A link with Re s > 0 has no pole in |z| > 1, and reflects nothing. So a wave can grow only by going
back and forth. If L(z, ξ) is the matrix of that loop, a growing wave is a root of det(I − L) with
|z| > 1. The spectral radius of L takes its maximum over |z| ≥ 1 on the unit circle, so there is no
such root if it stays under 1 there. That is sampled, and then sampled closer around its peaks.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.line import Line, Waves, factor
from lbmbc.arrays import Array
from lbmbc.layer.axis import Closure
from lbmbc.layer.links import Links
from lbmbc.layer.samples import neighbours

End = Links | Closure
"""A layer has its damping behind its altered links."""

_NEUTRAL = 1 + 1e-4
"""A loop takes hundreds of steps, so this gain is less than the growth that is tolerated."""

_PEAKS, _AROUND_EACH, _DISTANCES = 40, 6, (0.2, 0.06, 0.02)
_SUSPECTS = 200


class Verdict(NamedTuple):
    gain: float  # the largest of any loop
    suspects: Waves  # those that came closest to it, the worst first

    @property
    def stable(self) -> bool:
        return self.gain <= _NEUTRAL


def check(line: Line, ends: tuple[End, End], nodes: int) -> Verdict:
    """For `nodes` plain nodes between a low and a high end, starting from the line's waves."""
    waves, gains = line.waves, loop_gains(line, ends, nodes)
    for distance in _DISTANCES:
        closer = neighbours(waves.take(np.argsort(-gains)[:_PEAKS]), _AROUND_EACH, distance)
        waves = waves.join(closer)
        gains = np.concatenate([gains, loop_gains(Line(line.medium, closer), ends, nodes)])
    return Verdict(float(gains.max()), waves.take(np.argsort(-gains)[:_SUSPECTS]))


def loop_gains(line: Line, ends: tuple[End, End], nodes: int) -> Array:
    """The spectral radius of the loop, for each wave."""
    mu = line.modes.mu
    crossing = factor(1.0, mu) ** (nodes - 1)
    low, high = (reflection(line, end, sign) for end, sign in zip(ends, (-1, 1), strict=True))
    loop = (low * crossing[:, None, line.half(-1)]) @ (high * crossing[:, None, line.half(1)])
    radii = np.abs(np.linalg.eigvals(loop)).max(axis=1)
    amplified_by_scheme = (mu.real < 0).any(axis=1)  # in a scheme that the user knows is unstable
    return np.where(amplified_by_scheme, 0, radii)


def reflection(line: Line, end: End, sign: int) -> Array:
    """(waves, modes that return, modes that arrive) at the last node before an end."""
    if not isinstance(end, Links):
        return line.wall(sign) if end == "wall" else line.sponge(np.zeros(0), sign)
    undamped = int(np.count_nonzero(end.damping == 0))
    s0, sigma, alpha = (each[:undamped, None] for each in (end.s0, end.sigma, end.alpha))
    lengths = s0 + sigma / (line.waves.p + alpha)
    passage = factor(lengths[..., None], line.modes.mu).prod(axis=0)
    echo = line.sponge(end.damping[undamped:], sign)
    return np.asarray(passage[:, line.half(-sign), None] * echo * passage[:, None, line.half(sign)])
