"""Whether a wave can grow between the two ends of an axis.

A link with Re s > 0 has no pole in |z| > 1, and reflects nothing. So a wave can grow only by going
back and forth. If L(z, ξ) is the matrix of that loop, a growing wave is a root of det(I − L) with
|z| > 1. The spectral radius of L takes its maximum over |z| ≥ 1 on the unit circle, so there is no
such root if it stays under 1 there. That is sampled, and then sampled closer around its peaks.

That condition is enough, but not needed, and long waves along a wall break it harmlessly. Friction
binds sound to the wall, and the wall then returns more of the wave's tail than it gets, although
no energy flows. For those waves, a root needs an eigenvalue of L to pass to the right of 1 as the
frequency varies (Nyquist's criterion), and the check looks for that.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.line import Line, Waves, factor
from lbmbc.arrays import Array
from lbmbc.layer.axis import Closure
from lbmbc.layer.links import Links
from lbmbc.layer.samples import frequency_sweeps, neighbours

End = Links | Closure

_NEUTRAL = 1 + 1e-4
"""A loop takes hundreds of steps, so this gain is less than the growth that is tolerated."""

_PEAKS, _AROUND_EACH, _DISTANCES = 20, 6, (0.2, 0.06, 0.02)
_SUSPECTS, _SWEEPS = 200, 12

_LONG = 0.03
"""Waves below this frequency get peaks of their own: with gains near 1, they would hide others."""


class Verdict(NamedTuple):
    gain: float  # the largest of any loop that is not harmless
    suspects: Waves  # those that came closest to it, the worst first

    @property
    def stable(self) -> bool:
        return self.gain <= _NEUTRAL


def check(line: Line, ends: tuple[End, End], nodes: int) -> Verdict:
    """For `nodes` plain nodes between a low and a high end, starting from the line's waves."""

    def roots(waves: Waves) -> Array:
        return loop_roots(Line(line.medium, waves), ends, nodes)

    waves, gains = line.waves, np.abs(loop_roots(line, ends, nodes)).max(axis=1)
    count = min(_PEAKS, len(gains) // 30)
    for distance in _DISTANCES:
        ranked = np.argsort(-gains)
        long = waves.frequencies[ranked] < _LONG
        peaks = np.concatenate([ranked[long][:count], ranked[~long][:count]])
        closer = neighbours(waves.take(peaks), _AROUND_EACH, distance)
        waves, gains = waves.join(closer), np.append(gains, np.abs(roots(closer)).max(axis=1))
    doubtful = np.flatnonzero((gains > _NEUTRAL) & (waves.frequencies < _LONG))
    if len(doubtful) and any(isinstance(end, str) and end == "wall" for end in ends):
        parts = np.array_split(doubtful[np.argsort(waves.frequencies[doubtful])], _SWEEPS)
        worst = np.array([part[gains[part].argmax()] for part in parts if len(part)])
        # Each eigenvalue's angle jumps by 2π where it passes to the right of 1.
        angles = np.angle(_NEUTRAL - roots(frequency_sweeps(waves.take(worst)))).sum(axis=1)
        if np.abs(np.diff(angles.reshape(len(worst), -1))).max() < np.pi:
            gains[doubtful] = 0
    return Verdict(float(gains.max()), waves.take(np.argsort(-gains)[:_SUSPECTS]))


def loop_roots(line: Line, ends: tuple[End, End], nodes: int) -> Array:
    """(waves, modes that go up): the eigenvalues of the loop."""
    mu = line.modes.mu
    crossing = factor(1.0, mu) ** (nodes - 1)
    low, high = (reflection(line, end, sign) for end, sign in zip(ends, (-1, 1), strict=True))
    loop = (low * crossing[:, None, line.half(-1)]) @ (high * crossing[:, None, line.half(1)])
    amplified_by_scheme = mu.real.min(axis=1) < 0  # in a scheme that the user knows is unstable
    return np.where(amplified_by_scheme[:, None], 0, np.linalg.eigvals(loop))


def reflection(line: Line, end: End, sign: int) -> Array:
    """(waves, modes that return, modes that arrive) at the last node before an end."""
    if not isinstance(end, Links):
        if end == "other":
            return line.sponge(np.zeros(0), sign)
        return line.wall(sign) if end == "wall" else line.mirror(sign)
    undamped = int(np.argmax(np.append(end.damping, 1) != 0))
    lengths = end.s0[:, None] + end.sigma[:, None] / (line.waves.p + end.alpha[:, None])
    passage = factor(lengths[:undamped, :, None], line.modes.mu).prod(axis=0)
    if end.altered.stop > undamped:
        echo = line.layer(end.damping[undamped:], lengths[undamped:], sign)
    else:
        echo = line.sponge(end.damping[undamped:], sign)
    return np.asarray(passage[:, line.half(-sign), None] * echo * passage[:, None, line.half(sign)])
