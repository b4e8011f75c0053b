"""The search for the links of one axis: fit them, check them, and fit again if the check fails.

The two ends of an axis are designed together, since waves go from one to the other.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.line import Line
from lbmbc.layer.axis import Axis
from lbmbc.layer.check import End, check, reflection
from lbmbc.layer.fit import catalogue, fit
from lbmbc.layer.links import Links
from lbmbc.layer.samples import lasting_waves, smooth_waves
from lbmbc.layer.trips import Pulse, Trips, loops
from lbmbc.layer.zones import Zones, divisions

_SAMPLES = {1: 600, 2: 800, 3: 1600}
"""Waves for the echo, by dimension. The loops get half as many again, in each of two sets."""

_MANY_CHANNELS = 10
"""As D3Q19 has. With more, each wave costs more and brings more modes, so fewer are taken."""

_ATTEMPTS = (30, 0.5), (30, 0.3), (4, 0.2), (2, 0.1), (1, 0.1)
"""The largest ratio m of a link, and the gain allowed to a loop. With m = 1 all links are real."""

_SIZE_PER_STEP, _LARGEST_SIZES = 1 / 3, (60, 3000)
"""No link need be longer than the way that a wave goes out during the run."""

_FLOOR, _ECHO_OF_FLOOR, _HAMPERED = 1e-4, 1e-5, 30
"""A floor's damping, and the echo that it makes itself. It is tried only if the echo is above that,
and this many times what it would be with no bound on the loops."""


class Design(NamedTuple):
    ends: tuple[End, End]
    ratio: float  # of the attempt that it came from
    growth: tuple[float, float] | None = None  # the frequency and gain of a loop that fails


def search(axis: Axis) -> Design:
    """The first attempt that passes the check, or else the last.

    Slow waves that the links would amplify can hold the fit far back. A *floor*, which is a faint
    damping among the links, kills those waves, and is kept if it gains more than it reflects.
    """
    speeds = axis.medium.velocities[:, 0]
    if not speeds.min() < 0 < speeds.max():  # nothing can come back, so plain nodes are exact
        return Design(_ends(axis, {width: Links.plain(width) for width in axis.widths}), np.inf)
    fitter = _Fitter(axis)
    found = fitter.first_stable(_ATTEMPTS, floor=0)
    echo = fitter.echo(found)
    if found.growth or echo < _ECHO_OF_FLOOR or echo < _HAMPERED * fitter.unbounded_echo():
        return found
    floored = fitter.first_stable(_ATTEMPTS[:2], _FLOOR)
    return floored if not floored.growth and fitter.echo(floored) < echo else found


class _Fitter:
    """Holds the waves of an axis. Each fit also heeds those on which an earlier one failed."""

    def __init__(self, axis: Axis) -> None:
        self._axis, self._medium = axis, axis.medium
        speeds = np.abs(self._medium.velocities[:, 0])
        count = _SAMPLES[1 + len(axis.spacings)]
        count = count * _MANY_CHANNELS // max(_MANY_CHANNELS, int(speeds.sum()))
        waves, weights = smooth_waves(count, axis.steps, axis.spacings)
        self._pulse = Pulse(Line(self._medium, waves), weights)
        heeded, self._unseen = (
            Line(self._medium, lasting_waves(self._medium, 3 * count // 2, n)) for n in (0, 1)
        )
        self._heeded = [heeded]
        self._ways = {w: divisions(w, int(speeds.max())) for w in axis.widths}
        self._largest = float(np.clip(_SIZE_PER_STEP * axis.steps, *_LARGEST_SIZES))

    def first_stable(self, attempts: tuple[tuple[float, float], ...], floor: float) -> Design:
        for ratio, limit in attempts:
            fitted = {width: self._fitted(width, ratio, limit, floor) for width in self._ways}
            for rank in range(max(map(len, fitted.values()))):
                ends = _ends(self._axis, {w: each[rank % len(each)] for w, each in fitted.items()})
                verdict = check(self._unseen, ends, self._axis.nodes)
                if verdict.stable:
                    return Design(ends, ratio)
                self._heeded.append(Line(self._medium, verdict.suspects))
        return Design(ends, ratio, (float(verdict.suspects.frequencies[0]), verdict.gain))

    def echo(self, design: Design) -> float:
        """A bound on the error that a pulse suffers from the layers."""
        pulse, ends = self._pulse, zip(design.ends, (-1, 1), strict=True)
        return sum(
            pulse.sizes(reflection(pulse.line, end, sign), sign).sum()
            for end, sign in ends
            if isinstance(end, Links)
        )

    def unbounded_echo(self) -> float:
        """Roughly the same for the thinner layer, if its links had no loops to heed."""
        zones = self._ways[min(self._ways)][0]
        echoes = self._pulse.echoes(zones.damping)
        choices = catalogue(self._largest, _ATTEMPTS[0][0])[:, ::5]
        return fit(zones.matched, choices, echoes, echoes.where(echoes.size < 0), limit=1).echo

    def _fitted(self, width: int, ratio: float, limit: float, floor: float) -> list[Links]:
        """A layer for each way to divide it, the one with the least echo first."""
        choices, lines, ways = catalogue(self._largest, ratio), self._heeded, self._ways[width]
        if floor:  # the fit takes it to lie under all the links, and the check knows better
            damped = self._medium._replace(collision=(1 - floor) * self._medium.collision)
            lines = [Line(damped, line.waves) for line in lines]
        fits = [
            fit(z.matched, choices, self._pulse.echoes(z.damping), self._loops(z, lines), limit)
            for z in ways
        ]
        ranked = sorted(zip(ways, fits, strict=True), key=lambda pair: pair[1].echo)
        return [zones.links(each.links, floor) for zones, each in ranked]

    def _loops(self, zones: Zones, lines: list[Line]) -> Trips:
        """As if every layer of the axis had these zones.

        In a corner, a wave gains from the links of each axis, but loses to the collision only once.
        So each axis may count on no more than its share of that loss, which is the real part of μ.
        """
        axis = self._axis
        low, high = _ends(axis, dict.fromkeys(axis.widths, zones.sponge))
        each = (
            loops(s, reflection(s, low, -1), reflection(s, high, 1), len(axis.widths))
            for s in lines
        )
        trips = reduce(Trips.join, each)
        return trips._replace(mu=trips.mu.real / axis.layered_axes + 1j * trips.mu.imag)


def _ends(axis: Axis, layers: Mapping[int, Links]) -> tuple[End, End]:
    low, high = (layers[end] if isinstance(end, int) else end for end in axis.ends)
    return low, high
