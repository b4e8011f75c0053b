"""The zone that a non-linear scheme gets in front of its matched links."""

from typing import NamedTuple

import numpy as np

from lbmbc.layer.links import Links
from lbmbc.schemes.scheme import Scheme


class Stretch(NamedTuple):
    longest: float
    power: float
    viscosity: float
    drag: float
    fade: float
    onset: float = 1
    share: float = 0.65


DESIGN = {
    1: Stretch(200, 1, 1, 0, 4),
    2: Stretch(30, 1, 0.1, 0.3, 4),
    3: Stretch(30, 1, 0.1, 0.3, 4),
}


def stretched_nodes(width: int, speed: int, dimension: int) -> int:
    return max(0, min(round(DESIGN[dimension].share * width), width - 5 - speed))


def in_front_of(linear: Links, count: int, scheme: Scheme, outflow: float) -> Links:
    d = DESIGN[scheme.dimension]
    links = linear.behind(count)
    longest = min(d.longest, 1.3**count)
    k = np.arange(links.width)
    lengths = longest ** np.minimum(1, k / max(count, 1)) ** d.power
    links.s0[: count + 1] = lengths[: count + 1]
    nonlinear = np.clip((count - k) / d.fade, 0, 1)
    viscosity = d.viscosity * np.maximum(0, lengths - d.onset) * scheme.rates.max()
    return links._replace(nonlinear=nonlinear, viscosity=viscosity, drag=d.drag * (1 - nonlinear))


def gentle(links: Links) -> Links:
    """The same matched links, behind a stretch that is stable for a wake without viscosity or drag.

    Its non-linear terms fade as half a cosine, so that a vortex gives up its pressure quietly.
    """
    last = int(links.viscosity.argmax())
    first, s0 = min(last, max(0, links.altered.start - 1)), links.s0.copy()
    s0[first : last + 1] = np.geomspace(1, min(8, s0[last]), last + 1 - first)
    way = np.interp((np.arange(links.width) + 1 - first) / (last + 3 - first), (0.6, 1), (0, 1))
    none = np.zeros(links.width)
    return links._replace(s0=s0, nonlinear=(1 + np.cos(np.pi * way)) / 2, viscosity=none, drag=none)
