"""The zones of a linear layer, going outward: a plain link, matched links, a sponge.

Only the matched links are fitted. The numbers here were found by trials on D2Q9.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.layer.links import Links

_SPONGE_SHARES = 0.43, 0.7
"""Of the layer's nodes. The larger suits schemes whose short waves last."""

_THIN, _THIN_SHARES, _FIRST_NODES = 32, (0.45, 0.75), 4
"""A thin layer needs its links more: its sponge shares only the nodes beyond the first few."""

_DEEPEST_DAMPING = 0.35

_BEFORE_FLOOR = 0.4
"""This share of the matched links comes before a floor starts, and weakens what it reflects."""


class Zones(NamedTuple):
    plain: int  # link 0, unless the layer is so thin that it is all sponge
    matched: int
    damping: Array  # of the sponge's nodes

    @property
    def sponge(self) -> Links:
        return Links.plain(len(self.damping))._replace(damping=self.damping)

    def links(self, matched: Array, floor: float) -> Links:
        """With these s0, σ and α, (3, matched), and with a `floor` under the damping."""
        zone = slice(self.plain, self.plain + self.matched)
        links = self.sponge.behind(zone.stop)
        links.s0[zone], links.sigma[zone], links.alpha[zone] = matched
        links.damping[self.plain + round(_BEFORE_FLOOR * self.matched) :] += floor
        return links


def divisions(width: int, speed: int) -> list[Zones]:
    """The ways worth trying to divide `width` nodes, for populations up to this `speed`."""
    least = speed + 1  # the passes of a population need that many plain links behind them
    if width <= least:
        return [Zones(0, 0, _sponge(width))]
    thin = width <= _THIN
    shares, shared = (_THIN_SHARES, width - _FIRST_NODES) if thin else (_SPONGE_SHARES, width)
    sponges = {max(least, round(share * shared)) for share in shares}
    return [Zones(1, width - 1 - nodes, _sponge(nodes)) for nodes in sorted(sponges)]


def _sponge(width: int) -> Array:
    """A power law. It is the start that reflects, so a wider sponge takes a smoother one."""
    power = min(8, 2.5 + width / 16)
    return np.asarray(_DEEPEST_DAMPING * (np.arange(1, width + 1) / width) ** power)
