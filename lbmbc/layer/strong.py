"""The stretched zone, which a non-linear scheme gets in front of the layer of its linearization.

Link k of n has the length L = longest^((k/n)^power) for a steady flow. A real link reflects nothing
and keeps the whole collision, so the zone is a coarser and coarser mesh. Three things go with it:

- A viscosity, (L − 1) times the strength of the flow, stands in for the scales that it loses.
- A drag takes up the momentum of a jet as the non-linear terms, which carried it, fade out.
- A wave shorter than two cells turns into a sawtooth, whose square radiates. So a link is `ratio`
  times shorter for waves from about that frequency up. Such a complex link damps them first.

In 2D one very long link follows. The flow that a wake displaces falls off only as 1/r, so it feels
where the layer ends as a body feels the walls of a wind tunnel.

The numbers were found by trials on D2Q9 and on shallow water. docs/layer.md has the results.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array
from lbmbc.layer.links import Links
from lbmbc.schemes.flux import fastest
from lbmbc.schemes.scheme import Scheme

WIDTH_FOR_SHOCKS = 160
"""The default for a non-linear scheme in 1D. Its stretched zone stands for 150,000 nodes."""


class _Shape(NamedTuple):
    longest: float
    power: float  # above 1, the stretch starts without a kink, at which a wake would radiate
    viscosity: tuple[float, float]  # what 1/ω gains over (L − 1) · |δ|: at rest, and in a stream
    drag: float
    fade: float  # the share of the zone over which the non-linear terms go
    ratio: float
    band: float  # the pole α of a link, over (speed of the waves)/L
    complex_from: float  # the L at which `ratio` starts to act; it is whole at four times that


_SPREADING = _Shape(45, 1.35, (0.2, 0.06), 0.3, 0.23, 1.6, 8, 6)
_PLANE = _Shape(1e4, 1, (1, 1), 0, 0.03, 1.4, 3, 1)
"""In 1D a wave never spreads, and a shock changes the state for good: no drag may pull it back."""

_STREAM = 0.03, 0.15
"""The Mach numbers between which still fluid becomes a stream, which carries a flow out."""

_FAR = 2000  # the length of that last link in 2D
_STEEPEST = 1.3  # the mean ratio of two neighbouring links, at most
_LEAST_BEHIND = 5  # nodes for the linear layer, besides one for each node that a population moves

_GENTLE_LONGEST, _GENTLE_FADE, _GENTLE_PAST = 8, 0.4, 2


def stretched_nodes(width: int, speed: int, dimension: int) -> int:
    """Of a layer's `width`, for populations that move up to `speed` nodes a step."""
    count = 0.85 * width if dimension == 1 else min(0.75 * width, width / 2 + 10)
    return max(0, min(round(count), width - _LEAST_BEHIND - speed))


def in_front_of(linear: Links, count: int, scheme: Scheme, axis: int, sign: int) -> Links:
    """`count` stretched nodes, and then the links of the linearized scheme, for one side.

    >>> import lbmbc
    >>> fluid = lbmbc.make_scheme("d2q9", tau=0.6, linearized=False)
    >>> links = in_front_of(Links.plain(6), 5, fluid, axis=0, sign=1)
    >>> links.s0[:7].round(2).tolist()
    [1.0, 1.18, 1.51, 2.04, 2.86, 2000.0, 1.0]
    >>> links.nonlinear[:7].round(2).tolist()
    [1.0, 1.0, 1.0, 1.0, 0.5, 0.0, 0.0]
    """
    shape = _PLANE if scheme.dimension == 1 else _SPREADING
    links = linear.behind(count)  # the linear layer's first link is plain, and is stretched too
    if scheme.dimension == 2 and count > 1:
        links.s0[count] = _FAR
        count -= 1
    own = slice(count + 1)
    way = np.minimum(1, np.arange(links.width) / max(count, 1))
    lengths = min(shape.longest, _STEEPEST**count) ** way**shape.power
    # What stays strong is sound in 1D. Otherwise it is the vortices that the stream carries out.
    flow, sound = strength(scheme).flow, fastest(scheme.flux(scheme.velocities[:, axis]))
    speed = sound if shape is _PLANE else sign * flow[axis]
    links.s0[own] = lengths[own]
    if speed > 1e-9:
        onset = np.clip(np.log(lengths[own] / shape.complex_from) / np.log(4), 0, 1)
        links.s0[own] /= shape.ratio**onset
        links.alpha[own] = np.minimum(1, shape.band * speed / lengths[own]) * (onset > 0)
        links.sigma[own] = (lengths[own] - links.s0[own]) * links.alpha[own]
    nonlinear = _fade(links.width, count, max(2, shape.fade * count))
    gain = np.interp(np.linalg.norm(flow), sound * np.array(_STREAM), shape.viscosity)
    viscosity = gain * (lengths - 1) * scheme.rates.max()
    return links._replace(
        nonlinear=nonlinear, viscosity=viscosity, drag=shape.drag * (1 - nonlinear)
    )


def gentle(links: Links) -> Links:
    """The same linear layer, behind a short real stretch that needs no viscosity and no drag.

    It serves a body in a stream. A jet in still fluid blows up in it.
    """
    last = int(links.viscosity.argmax())
    first = min(last, max(0, links.altered.start - 1))
    plain, count = Links.plain(last + 1), last - first
    plain.s0[first:] = np.geomspace(1, min(_GENTLE_LONGEST, _STEEPEST**count), count + 1)
    joined = Links(*(np.append(a, b[last + 1 :]) for a, b in zip(plain, links, strict=True)))
    nonlinear = _fade(
        links.width, last + _GENTLE_PAST - 1, _GENTLE_FADE * (count + 1 + _GENTLE_PAST)
    )
    none = np.zeros(links.width)
    return joined._replace(nonlinear=nonlinear, viscosity=none, drag=none)


def _fade(width: int, last: int, length: float) -> Array:
    """Half a cosine from 1 to 0, which ends after node `last`. Matched links are stable for the
    state outside alone, and would amplify a wake that turns the flow round."""
    way = np.clip((last + 1 - np.arange(width)) / length, 0, 1)
    return np.asarray((1 - np.cos(np.pi * way)) / 2)
