"""Whether a wave can grow between the two ends of an axis.

A link with Re s > 0 has no pole in |z| > 1, and reflects nothing. So a wave can grow only by going
back and forth. If L(z, ξ) is the matrix of that loop, a growing wave is a root of det(I − L) with
|z| > 1. The spectral radius of L takes its maximum over |z| ≥ 1 on the unit circle, so there is no
such root if it stays under 1 there. That is sampled, and then sampled closer around its peaks.

That condition is enough, but not needed, and waves that are bound to a wall break it harmlessly:
the wall returns more of their tail than it gets, although no energy flows. A root needs an
eigenvalue of L to pass to the right of 1 as the frequency varies (Nyquist's criterion). So the
check looks for that where the gain is the wall's doing, which it is if a mirror would have none.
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

_PEAKS, _AROUND_EACH, _DISTANCES = 8, 6, (0.2, 0.06, 0.02)
_SUSPECTS = 200
_SWEEPS, _ZOOMS, _BETWEEN = 12, 4, np.linspace(0, 1, 12)

_BAND_EDGES = 0.003, 0.01, 0.03, 0.3
"""Each band of frequencies has its own peaks, or those of the longest waves would hide the rest."""


class Verdict(NamedTuple):
    gain: float  # the largest of any loop that is not harmless
    suspects: Waves  # those that came closest to it, the worst first

    @property
    def stable(self) -> bool:
        return self.gain <= _NEUTRAL


def check(line: Line, ends: tuple[End, End], nodes: int) -> Verdict:
    """For `nodes` plain nodes between a low and a high end, starting from the line's waves."""
    waves, gains = line.waves, _gains(line, ends, nodes)
    count = min(_PEAKS, 1 + len(gains) // 80)
    for distance in _DISTANCES:
        ranked = np.argsort(-gains)
        bands = np.digitize(waves.frequencies[ranked], _BAND_EDGES)
        peaks = np.concatenate([ranked[bands == band][:count] for band in np.unique(bands)])
        closer = Line(line.medium, neighbours(waves.take(peaks), _AROUND_EACH, distance))
        waves, gains = waves.join(closer.waves), np.append(gains, _gains(closer, ends, nodes))
    above = np.flatnonzero(gains > _NEUTRAL)
    if len(above) and _harmless(Line(line.medium, waves.take(above)), gains[above], ends, nodes):
        gains[above] = 0
    return Verdict(float(gains.max()), waves.take(np.argsort(-gains)[:_SUSPECTS]))


def _harmless(line: Line, gains: Array, ends: tuple[End, End], nodes: int) -> bool:
    """Whether these gains above 1 are a wall's doing, and make no wave grow."""
    low, high = ("slip" if end == "wall" else end for end in ends)
    if _gains(line, (low, high), nodes).max() > _NEUTRAL:
        return False
    groups = np.array_split(np.argsort(line.waves.frequencies), min(_SWEEPS, len(gains)))
    worst = line.waves.take(np.array([group[gains[group].argmax()] for group in groups]))
    z, wavenumbers = frequency_sweeps(worst), worst.wavenumbers
    for _ in range(_ZOOMS):
        swept = Line(line.medium, Waves(z.ravel(), np.repeat(wavenumbers, z.shape[1], axis=0)))
        # This sum jumps by 2π where a root passes to the right of 1. A steep rise only seems to.
        angles = np.angle(_NEUTRAL - loop_roots(swept, ends, nodes)).sum(axis=1)
        sweep, before = np.nonzero(np.abs(np.diff(angles.reshape(z.shape))) > np.pi)
        if not len(sweep):
            return True
        start, stop = z[sweep, before, None], z[sweep, before + 1, None]
        z, wavenumbers = start * (stop / start) ** _BETWEEN, wavenumbers[sweep]
    return False


def _gains(line: Line, ends: tuple[End, End], nodes: int) -> Array:
    return np.asarray(np.abs(loop_roots(line, ends, nodes)).max(axis=1))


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
