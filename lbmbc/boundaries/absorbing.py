"""The sides that end in a fixed number of hidden nodes: the layer, and its rival the sponge."""

from dataclasses import dataclass, replace

import numpy as np

from lbmbc.boundaries.sides import Side, Sides, Work
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import halo_of
from lbmbc.layer.design import choose_links, default_width
from lbmbc.layer.links import Links
from lbmbc.layer.strong import WIDTH_FOR_SHOCKS, in_front_of, stretched_nodes
from lbmbc.schemes.scheme import Scheme


@dataclass(frozen=True)
class LayerSide(Side):
    """Its links depend on the other sides too, so `layer_links` fits those of all sides at once."""

    type, stretches, takes_inflow = "layer", True, True

    width: int | None = None
    tolerance: float | None = None  # stands for the width, until `inputs` has found that

    def sized(self, scheme: Scheme) -> Side:
        shocks = scheme.dimension == 1 and not (scheme.linear or self.width or self.tolerance)
        return replace(self, width=WIDTH_FOR_SHOCKS) if shocks else self

    def hidden(self, dimension: int) -> int:
        return self.width or default_width(dimension)

    def around(self, linear_width: int, scheme: Scheme) -> int:
        """The least width that leaves this many nodes to the fitted links and their sponge."""
        speed, width = halo_of(scheme.velocities), linear_width
        while not scheme.linear and (
            width - stretched_nodes(width, speed, scheme.dimension) < linear_width
        ):
            width += 1
        return width + speed * bool(self.inflow)

    def work(
        self, scheme: Scheme, axis: int, face: int, steps: int, period: tuple[int, ...] | None
    ) -> Work:
        passes = int(abs(scheme.velocities[:, axis]).sum())
        values = passes * face * self.hidden(scheme.dimension)
        return Work(values, passes, held=values)


@dataclass(frozen=True)
class Sponge(Side):
    """Node d loses the share strength · (d/width)³ of its deviation at each step."""

    type = "sponge"

    width: int | None = None
    strength: float = 0.5

    def hidden(self, dimension: int) -> int:
        return self.width or 40

    def links(self, dimension: int) -> Links:
        width = self.hidden(dimension)
        distance = np.arange(1, width + 1) / width
        return Links.plain(width)._replace(damping=self.strength * distance**3)


def layer_links(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int | None
) -> dict[str, Links]:
    """The links of each side that is a layer."""
    layers = {name: side for name, side in sides.items() if side.stretches}
    if not layers:
        return {}
    # An inflow changes the values that enter, so no altered link may read those.
    plain = {name: halo_of(scheme.velocities) * bool(side.inflow) for name, side in layers.items()}
    widths = {SIDES[n]: side.hidden(len(nodes)) - plain[n] for n, side in layers.items()}
    others = {SIDES[name]: side.type for name, side in sides.items() if name not in layers}
    speed = halo_of(scheme.velocities)
    counts = {
        key: 0 if scheme.linear else stretched_nodes(width, speed, len(nodes))
        for key, width in widths.items()
    }
    rest = {key: widths[key] - counts[key] for key in widths}
    linear = scheme if scheme.linear else scheme.linearized()
    chosen = choose_links(linear, rest, steps, nodes, others)
    if not scheme.linear:
        chosen = {
            key: in_front_of(links, counts[key], scheme, *key) for key, links in chosen.items()
        }
    return {name: chosen[SIDES[name]].behind(plain[name]) for name in layers}
