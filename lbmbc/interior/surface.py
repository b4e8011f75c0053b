"""Where the surface of the obstacles cuts the links of a lattice, hidden nodes included.

Beyond a side, the obstacles are those of the domain at another point:

| Side     | Beyond it                                                                  |
|----------|----------------------------------------------------------------------------|
| periodic | the other end of the domain                                                |
| slip     | the mirror image                                                           |
| a wall   | nothing: the wall itself sends back whatever crosses the side              |
| open     | the section at the last nodes, carried outward, and along both in a corner |
"""

from collections.abc import Sequence

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.interior.contents import Level, Obstacle
from lbmbc.interior.regions import connected
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.lattice.layout import Layout

_FLUID, _WALL = -1, -2
_BITS = 52
_FEW_LINKS = 200


class Surface:
    """The links that lead from a stepped fluid node to a solid node, ordered by obstacle.

    Link k is the way of `population[k]` from `nodes[:, k]`, and meets the wall after `share[k]`
    of its length. `owner[k]` numbers the last of the obstacles that hold its solid node.
    `backed[k]` tells whether the node one step against the link is fluid too.
    """

    def __init__(self, layout: Layout, sides: Sides, obstacles: Sequence[Obstacle]) -> None:
        self._layout, self._sides = layout, sides
        self._first = np.array([[span.start] for span in layout.stepped])
        spans = zip(layout.hidden[::-1], layout.nodes[::-1], strict=True)
        domain = tuple(slice(1 + low, 1 + low + count) for (low, _), count in spans)
        owners = self._owners(obstacles)
        self.solid: Array = owners[domain] >= 0
        self.solid_stepped: Array = owners[(slice(1, -1),) * owners.ndim] >= 0
        found = []
        for population, velocity in enumerate(layout.velocities):
            ahead = _shifted(owners, velocity)
            where = np.nonzero((ahead >= 0) & ~self.solid_stepped)
            own = np.full(len(where[0]), population), ahead[where]
            found.append(np.array([*own, _shifted(owners, -velocity)[where], *where[::-1]]))
        table = np.hstack(found)
        table = table[:, np.argsort(table[1], kind="stable")]
        self.population: Indices = table[0]
        self.owner: Indices = table[1]
        self.backed: Array = table[2] == _FLUID
        self.nodes: Indices = table[3:] + self._first
        self.moves: Indices = layout.velocities[self.population].T
        self.share = self._shares(obstacles)

    def closed_regions(self, marked: Array) -> Indices:
        """For each link, a number for the connected fluid that it starts from. That is -1 if the
        fluid reaches an open side, or has none of the `marked` links."""
        if not marked.any():
            return np.full(len(marked), -1)
        velocities, sides = self._layout.velocities, self._sides
        neighbours = np.zeros((3,) * self.solid.ndim, dtype=bool)
        neighbours[tuple(1 + velocities.T[::-1])] = True
        parts = connected(~self.solid, neighbours, sides)
        # A hidden node belongs to the last node that it is carried out from.
        own = parts[tuple(np.array(self._folded(self.nodes), dtype=np.intp)[::-1])]
        closed = np.isin(own, own[marked])
        for name in (name for name, side in sides.items() if not side.closed):
            closed &= ~np.isin(own, cut(parts, [name]))
        return np.where(closed, own, -1)

    def _owners(self, obstacles: Sequence[Obstacle]) -> Array:
        """The obstacle at each stepped node and at each ghost, or else _FLUID or _WALL."""
        owners = np.full(self._layout.nodes[::-1], _FLUID, dtype=np.int32)
        for number, obstacle in enumerate(obstacles):
            owners[obstacle.solid] = number
        owners = self._extended(owners)
        for name, side in self._sides.items():
            if side.turns_back:
                _end(owners, name)[...] = _WALL
        return owners

    def _extended(self, field: Array) -> Array:
        """A field of the domain, over the hidden nodes and the ghosts too."""
        nodes = [np.arange(span.start - 1, span.stop + 1) for span in self._layout.stepped]
        return field[np.ix_(*(each.astype(np.intp) for each in self._folded(nodes)[::-1]))]

    def _folded(self, points: Sequence[Array] | Array) -> list[Array]:
        """The points of the domain that stand for these, axis by axis."""
        folded = []
        for axis, (at, count) in enumerate(zip(points, self._layout.nodes, strict=True)):
            low, high = (self._sides[name] for name in axis_sides(axis))
            if low.joins:
                folded.append(at - count * np.floor((at + 0.5) / count))
                continue
            last = count - 1
            below = np.maximum(at, -1 - at if low.mirrors else 0)
            folded.append(np.minimum(below, 2 * last + 1 - below if high.mirrors else last))
        return folded

    def _shares(self, obstacles: Sequence[Obstacle]) -> Array:
        """Where obstacles overlap, a link ends at the first wall that it meets."""
        ends = np.array(self._folded(self.nodes + self.moves), dtype=np.intp)
        places = np.ravel_multi_index(tuple(ends[::-1]), self._layout.nodes[::-1])
        shares = np.ones(len(places))
        for obstacle in obstacles:
            own = np.flatnonzero(obstacle.solid.take(places))
            if own.size:
                met = self._crossings(obstacle.level, own) if obstacle.level else 0.5
                shares[own] = np.minimum(shares[own], met)
        return shares

    def _crossings(self, level: Level, links: Indices) -> Array:
        """The share at which the level turns negative, to round-off. Each round cuts what is left
        into parts: into many if the links are so few that a call of `level` is what costs."""
        bits = 4 if len(links) < _FEW_LINKS else 1
        nodes, moves = self.nodes[:, links, None], self.moves[:, links, None]
        low, part = np.zeros(len(links)), 1.0
        for _ in range(_BITS // bits):
            part /= 2**bits
            points = nodes + moves * (low[:, None] + part * np.arange(1, 2**bits))
            inside = level(np.array(self._folded(points.reshape(len(points), -1)))) < 0
            low += part * np.cumprod(~inside.reshape(len(links), -1), axis=1).sum(axis=1)
        return low


def _end(field: Array, side: str) -> Array:
    """A view of its outermost values on that side."""
    axis, sign = SIDES[side]
    return np.moveaxis(field, -1 - axis, 0)[slice(-1, None) if sign > 0 else slice(1)]


def _shifted(owners: Array, velocity: Indices) -> Array:
    """For each stepped node, the value one step along the velocity."""
    spans = zip(velocity[::-1], owners.shape, strict=True)
    return owners[tuple(slice(1 + move, count - 1 + move) for move, count in spans)]
