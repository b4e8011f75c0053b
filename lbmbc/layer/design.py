"""Choosing the links of a layer: fit them, check them, and fit milder ones if the check fails.

The two ends of an axis are designed together, since waves go from one to the other.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from lbmbc.analysis.line import Line
from lbmbc.analysis.stability import Stability
from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.layer.axis import Axis, SideKey, describe
from lbmbc.layer.check import End, check, reflection
from lbmbc.layer.fit import catalogue, fit
from lbmbc.layer.links import Links
from lbmbc.layer.samples import lasting_waves, smooth_waves
from lbmbc.layer.stored import stored
from lbmbc.layer.trips import Pulse, Trips, loops
from lbmbc.layer.zones import Zones, divisions
from lbmbc.schemes.scheme import Scheme

_SAMPLES = {1: 600, 2: 800, 3: 1600}
"""Waves for the echo, by dimension. The loops get half as many again, in each of two sets."""

_MANY_CHANNELS = 10
"""As D3Q19 has. With more, each wave costs more and brings more modes, so fewer are taken."""

_ATTEMPTS = (30, 0.5), (30, 0.3), (4, 0.2), (2, 0.1), (1, 0.1)
"""The largest ratio m of a link, and the gain allowed to a loop. With m = 1 all links are real.

Each attempt also heeds the waves on which the earlier ones failed.
"""

_SIZE_PER_STEP, _LARGEST_SIZES = 1 / 3, (60, 3000)
"""No link need be longer than the way that a wave goes out during the run."""

_COLUMNS = "s0", "sigma", "alpha", "damping", "nonlinear"


class Design(NamedTuple):
    ends: tuple[End, End]
    ratio: float  # of the attempt that it came from
    growth: tuple[float, float] | None = None  # the frequency and gain of a loop that fails


def default_width(dimension: int) -> int:
    return 16 if dimension == 3 else 40


def choose_links(
    scheme: Scheme,
    widths: Mapping[SideKey, int],
    steps: int | None,
    nodes: tuple[int, ...],
    others: Mapping[SideKey, str],
) -> dict[SideKey, Links]:
    """For the faces in `widths`, of a domain of `nodes` whose other faces have these types."""
    chosen = {}
    for axis in sorted({axis for axis, _ in widths}):
        found = design(describe(scheme, axis, widths, steps, nodes, others))
        _report(scheme, "xyz"[axis], found)
        for sign, end in zip((-1, 1), found.ends, strict=True):
            if isinstance(end, Links):
                chosen[axis, sign] = end.behind(widths[axis, sign] - end.width)
    return chosen


@lru_cache(maxsize=64)
def design(axis: Axis) -> Design:
    """From this process's memory, or from disk, or else by a search."""

    def plain_data() -> tuple[Any, ...]:
        ends, ratio, growth = search(axis)
        return [_columns(end) if isinstance(end, Links) else end for end in ends], ratio, growth

    ends, ratio, growth = stored(axis, "links", plain_data)
    low, high = (_from_columns(end) if isinstance(end, dict) else end for end in ends)
    return Design((low, high), ratio, growth)


def _columns(links: Links) -> dict[str, Array]:
    return {name: getattr(links, name) for name in _COLUMNS}


def _from_columns(columns: Mapping[str, list[float]]) -> Links:
    arrays = {name: np.array(columns[name]) for name in _COLUMNS}
    return Links.plain(len(columns["s0"]))._replace(**arrays)


def search(axis: Axis) -> Design:
    """The first attempt that passes the check, or else the last."""
    medium = axis.medium
    speeds = medium.velocities[:, 0]
    speed, count = int(np.abs(speeds).max()), _SAMPLES[medium.velocities.shape[1]]
    count = count * _MANY_CHANNELS // max(_MANY_CHANNELS, int(np.abs(speeds).sum()))
    ways = {end: divisions(end, speed, axis.linear) for end in axis.ends if isinstance(end, int)}
    if not speeds.min() < 0 < speeds.max():  # nothing can come back, so plain nodes are exact
        plain = _ends(axis, {width: Links.plain(width) for width in ways})
        return Design(plain, np.inf)

    waves, weights = smooth_waves(count, axis.steps, axis.spacings)
    pulse = Pulse(Line(medium, waves), weights)
    heeded, unseen = (Line(medium, lasting_waves(medium, 3 * count // 2, n)) for n in (0, 1))
    lines, largest = [heeded], float(np.clip(_SIZE_PER_STEP * axis.steps, *_LARGEST_SIZES))
    for ratio, limit in _ATTEMPTS:
        choices = catalogue(largest, ratio)
        fitted = {w: _fitted(axis, ways[w], choices, pulse, lines, limit) for w in ways}
        for rank in range(max(map(len, fitted.values()))):
            ends = _ends(axis, {w: each[rank % len(each)] for w, each in fitted.items()})
            verdict = check(unseen, ends, axis.nodes)
            if verdict.stable:
                return Design(ends, ratio)
            lines.append(Line(medium, verdict.suspects))
    return Design(ends, ratio, (float(verdict.suspects.frequencies[0]), verdict.gain))


def _ends(axis: Axis, layers: Mapping[int, Links]) -> tuple[End, End]:
    low, high = (layers[end] if isinstance(end, int) else end for end in axis.ends)
    return low, high


def _fitted(
    axis: Axis,
    ways: Sequence[Zones],
    choices: Array,
    pulse: Pulse,
    lines: Sequence[Line],
    limit: float,
) -> list[Links]:
    """A layer for each way to divide it, the one with the least echo first."""
    fits = []
    for zones in ways:
        echoes = pulse.echoes(zones.damping, zones.stretched)
        fits.append(fit(zones.matched, choices, echoes, _loops(axis, zones, lines), limit))
    ranked = sorted(zip(ways, fits, strict=True), key=lambda pair: pair[1].echo)
    return [zones.links(each.links) for zones, each in ranked]


def _loops(axis: Axis, zones: Zones, lines: Sequence[Line]) -> Trips:
    """As if every layer of the axis had these zones.

    In a corner, a wave gains from the links of each axis, but loses to the collision only once.
    So each axis may count on no more than its share of that loss, which is the real part of μ.
    """
    sponge = Links.plain(len(zones.damping))._replace(damping=zones.damping)
    layers = [end for end in axis.ends if isinstance(end, int)]
    low, high = _ends(axis, dict.fromkeys(layers, sponge))
    each = (
        loops(s, reflection(s, low, -1), reflection(s, high, 1), len(layers), zones.stretched)
        for s in lines
    )
    trips = reduce(Trips.join, each)
    return trips._replace(mu=trips.mu.real / axis.layered_axes + 1j * trips.mu.imag)


def _report(scheme: Scheme, axis: str, found: Design) -> None:
    """A scheme that grows by itself has been let through on purpose, and is not refused here."""
    if found.growth and Stability(scheme).von_neumann:
        frequency, gain = found.growth
        raise InputError(
            f"no stable layer was found for {scheme.name} along {axis}: even with the mildest "
            f"links, a wave of {frequency:.3g} radians a step comes back {gain:.4g} "
            "times as large from the two ends. Try another width, rates further from 2, or "
            "`transparent`.",
            "boundary",
        )
    if found.ratio == 1:
        warn(
            f"Along {axis}, the layer's damping links would let a wave of this scheme grow. It "
            "has only real links and its sponge, and reflects long waves. `transparent` is exact."
        )
