"""Streaming on a domain and the hidden nodes around it, as pure functions of any library's arrays.

The lattice is cut into blocks: the domain, one block beyond each open side, and one in each corner.

    (-1,  1)   (0,  1)   (1,  1)
    (-1,  0)   (0,  0)   (1,  0)        A block's key has −1, 0 or 1 for each axis, x first.
    (-1, -1)   (0, -1)   (1, -1)

Populations move along one axis after another. Along an axis, each row of three blocks is a problem
in 1D: the middle block shifts, and each end crosses its links by one matrix product. Blocks
exchange only their last nodes, so a domain that is split among devices stays split.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Side
from lbmbc.boundaries.walls import Wall, reversal
from lbmbc.lattice.faces import SIDES, axis_sides
from lbmbc.lattice.layout import halo_of
from lbmbc.layer.links import Links, cross
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.scheme import Scheme

Key = tuple[int, ...]
Named = dict[str, Any]
"""Arrays of one library, by name."""


def crossing_matrix(links: Links, speed: int, halo: int) -> Array:
    """One step of a population that moves outward at this speed, or inward if it is negative.

    The matrix takes [last `halo` nodes of the domain; nodes of the layer; memory of the links],
    with the nodes in outward order. It gives the same after the step, but in place of the domain's
    nodes the ghosts that they pull from. Only a link with a pole has a memory, one for each move.

    >>> crossing_matrix(Links.plain(3), speed=-1, halo=1) @ [1, 2, 3, 4]
    array([2., 3., 4., 0.])
    """
    links = links.behind(halo - 1)  # now link k joins the nodes k and k + 1
    weights, poles = np.transpose(links.weights), np.flatnonzero(links.sigma)
    rows = np.eye(links.width + 1 + halo * len(poles))
    line, memories = rows[: links.width + 1], np.split(rows[links.width + 1 :], halo)
    way = 1 if speed > 0 else -1
    for stored in memories[: abs(speed)]:
        before, memory = line.copy(), np.zeros((links.width, len(rows)))
        line[:], memory[poles] = 0, stored
        for k in range(links.width)[::way]:
            u, d = (k, k + 1)[::way]
            line[d], memory[k] = cross(weights[k], before[u], before[d], line[u], memory[k])
        stored[:] = memory[poles]
    rows[:halo] = np.roll(rows[:halo], -speed, axis=0)
    return rows


class Frame:
    """The blocks of a lattice. `dims` gives the place of x, y and z among the axes of a field.

    A state names each hidden block after its sides, as in "left top". The memory of the links that
    run through it to the left is "left top/left".
    """

    def __init__(self, beyond: Beyond, dims: tuple[int, ...], links: Mapping[str, Links]) -> None:
        scheme, sides = beyond.scheme, beyond.sides
        self._dims, self._halo = dims, halo_of(scheme.velocities)
        self._widths = {name: each.width for name, each in links.items()}
        self._sides = [axis_sides(axis) for axis in range(len(dims))]
        signs = [[0, *(SIDES[name][1] for name in pair if name in links)] for pair in self._sides]
        self._domain, *hidden = product(*signs)
        self.hidden = {key: " ".join(self._beyond(key)) for key in hidden}
        self.names = {self._domain: "domain", **self.hidden}

        self.constants = {name: self._matrices(scheme, name, links[name]) for name in links}
        """What `stream` needs, in the library and on the device of its arrays."""
        self.constants["rest"] = scheme.outside.populations.reshape(-1, *[1] * len(dims))

        # Plain lists and numbers from here on, which a tracing compiler can follow.
        self._speeds: list[list[int]] = scheme.velocities.T.tolist()
        self._walls = [name for name, side in sides.items() if side.turns_back]
        self._images = {
            name: _images(scheme, side, SIDES[name][0])
            for name, side in sides.items()
            if side.mirrors or side.turns_back
        }
        self._reversed = _images(scheme, Wall(), 0) if beyond.solid is not None else []

    def part(self, field: Array, key: Key) -> Array:
        """A block's part of a field that covers the hidden nodes too, on its last axes.

        Along an axis on which the part does not vary, it keeps one node, to be broadcast.
        """
        for pair, sign, dim in zip(self._sides, key, self._dims, strict=True):
            low, high = (self._widths.get(name, 0) for name in pair)
            dim += field.ndim - len(key)
            field = np.split(field, [low, field.shape[dim] - high], dim)[sign + 1]
            if (field == (first := field.take([0], dim))).all():
                field = first
        return np.array(field, dtype=float)

    def shapes(self, domain: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
        """Of the arrays of a state, for populations of the shape `domain`."""
        shapes = {}
        for key, block in self.hidden.items():
            depths = {1 + self._dims[SIDES[name][0]]: name for name in self._beyond(key)}
            shape = [self._widths[depths[k]] if k in depths else n for k, n in enumerate(domain)]
            shapes[block] = tuple(shape)
            for dim, name in depths.items():
                count = self.constants[name].shape[-1] - self._halo - shape[dim]
                shapes[f"{block}/{name}"] = (*shape[:dim], count, *shape[dim + 1 :])
        return shapes

    def stream(self, xp: Any, constants: Named, f: Any, collided: Named) -> tuple[Any, Named]:
        """The domain's populations and the state after streaming, from those after the collision.

        `f` holds the scheme's own populations, and the state their deviations from the reference.
        """
        state = dict(collided)
        before = {self._domain: f} | {key: state[name] for key, name in self.hidden.items()}
        blocks = dict(before)  # arrays, or lists of one array for each population
        for axis, dim in enumerate(self._dims):
            for key in [key for key in blocks if key[axis] == 0]:
                rest = constants["rest"] if key == self._domain else 0
                edges = [_edge(xp, blocks[key], dim, sign, self._halo) for sign in (-1, 1)]
                ghosts = edges[::-1]  # as on a periodic axis
                for end, name in enumerate(self._sides[axis]):
                    if name in self._widths:
                        outer = (*key[:axis], 2 * end - 1, *key[axis + 1 :])
                        memory = f"{self.hidden[outer]}/{name}"
                        parts = [edges[end] - rest, _stacked(xp, blocks[outer]), state[memory]]
                        entering, blocks[outer], state[memory] = _cross(
                            xp, constants[name], parts, 1 + dim
                        )
                        ghosts[end] = entering + rest
                    elif name in self._images:
                        ghosts[end] = self._mirrored(xp, edges[end], name, key, 1)
                blocks[key] = [
                    _shifted(xp, blocks[key][i], ghosts[0][i], ghosts[1][i], dim, speed)
                    if speed
                    else blocks[key][i]
                    for i, speed in enumerate(self._speeds[axis])
                ]
        for key, block in blocks.items():
            for name in self._walls:
                if key[SIDES[name][0]] == 0:
                    motion = constants.get(f"{self.names[key]}/motion", 1)
                    block = self._turned_back(xp, block, before[key], name, key, motion)
            blocks[key] = _stacked(xp, block)
            if self._reversed:
                blocks[key] = self._around_solids(xp, constants, blocks[key], before[key], key)
        return blocks[self._domain], state | {n: blocks[key] for key, n in self.hidden.items()}

    def _around_solids(
        self, xp: Any, constants: Named, streamed: Any, collided: Any, key: Key
    ) -> Any:
        """Bounce-back halfway between the nodes. Solid nodes stay at the reference state."""
        inside, name = key == self._domain, self.names[key]
        returned = xp.stack(
            [collided[image] + (own if inside else hidden) for image, own, hidden in self._reversed]
        )
        streamed = xp.where(constants[f"{name}/returns"] > 0, returned, streamed)
        return xp.where(constants[f"{name}/solid"] > 0, inside * constants["rest"], streamed)

    def _turned_back(
        self, xp: Any, streamed: Any, collided: Any, name: str, key: Key, motion: Any
    ) -> list[Any]:
        """What meets a wall returns to its own node, so it has not moved along any other axis."""
        axis, sign = SIDES[name]
        dim = self._dims[axis]
        ghosts = self._mirrored(xp, _edge(xp, collided, dim, sign, self._halo), name, key, motion)
        fields = [streamed[i] for i in range(len(streamed))]
        for i, speed in enumerate(self._speeds[axis]):
            if speed * sign < 0:
                fields[i] = _entered(xp, fields[i], ghosts[i], dim, speed)
        return fields

    def _mirrored(self, xp: Any, edge: Any, name: str, key: Key, motion: Any) -> list[Any]:
        """The ghosts beyond a wall or a mirror, which keeps the share `motion` against the flow."""
        dim = self._dims[SIDES[name][0]]
        return [
            xp.flip(edge[image], axis=dim) + (inside if key == self._domain else motion * hidden)
            for image, inside, hidden in self._images[name]
        ]

    def _beyond(self, key: Key) -> list[str]:
        return [pair[sign > 0] for pair, sign in zip(self._sides, key, strict=True) if sign]

    def _matrices(self, scheme: Scheme, name: str, links: Links) -> Array:
        """(q, n, n), for nodes in the order in which the arrays hold them."""
        (axis, sign), halo = SIDES[name], self._halo
        speeds = (sign * scheme.velocities[:, axis]).tolist()
        by_speed = {speed: crossing_matrix(links, speed, halo) for speed in set(speeds)}
        matrices = np.array([by_speed[speed] for speed in speeds])
        edge, nodes, memory = np.split(np.arange(matrices.shape[1]), [halo, halo + links.width])
        order = np.r_[edge[::sign], nodes[::sign], memory]
        return np.ascontiguousarray(matrices[:, order][..., order])


def _images(scheme: Scheme, side: Side, axis: int) -> list[tuple[int, float, float]]:
    """For each ghost, the population that it repeats, and what it adds in and beyond the domain.

    A mirror and a wall repeat whole populations. `bounce_back` repeats deviations, so it moves
    with the flow.
    """
    images = reversal(scheme, side.type, axis if side.mirrors else None)
    whole, rest = scheme.outside.whole_populations, scheme.outside.populations
    hidden = (side.mirrors or isinstance(side, Wall)) * (whole[images] - whole)
    inside = hidden + rest - rest[images]
    return list(zip(images.tolist(), inside.tolist(), hidden.tolist(), strict=True))


def _cross(xp: Any, matrices: Any, parts: list[Any], dim: int) -> list[Any]:
    """Each population's matrix times the parts, which follow each other along the axis `dim`."""
    lines = xp.concat(parts, axis=dim)
    q, count = matrices.shape[:2]
    if dim == lines.ndim - 1:
        lines = xp.reshape(xp.reshape(lines, (q, -1, count)) @ matrices.mT, lines.shape)
    else:
        lines = xp.moveaxis(lines, dim, 1)
        lines = xp.reshape(matrices @ xp.reshape(lines, (q, count, -1)), lines.shape)
        lines = xp.moveaxis(lines, 1, dim)
    first, second = parts[0].shape[dim], parts[0].shape[dim] + parts[1].shape[dim]
    return [_cut(lines, dim, *ends) for ends in ((0, first), (first, second), (second, count))]


def _shifted(xp: Any, field: Any, low: Any, high: Any, dim: int, speed: int) -> Any:
    """A field moved by `speed` nodes, with the ghosts beyond one of its ends moving in.

    Slices would be simpler than a roll, but JAX would send a split field's whole data around.
    """
    return _entered(xp, xp.roll(field, speed, axis=dim), low if speed > 0 else high, dim, speed)


def _entered(xp: Any, field: Any, ghosts: Any, dim: int, speed: int) -> Any:
    """The field, with the ghosts that have moved in at this speed in place of its first nodes."""
    count, halo = field.shape[dim], ghosts.shape[dim]
    position = xp.arange(count, device=Library.of([field]).device)
    position = xp.reshape(position, (count,) + (1,) * (field.ndim - 1 - dim))
    for k in range(abs(speed)):
        node, ghost = (k, halo - speed + k) if speed > 0 else (count + speed + k, k)
        field = xp.where(position == node, _cut(ghosts, dim, ghost, ghost + 1), field)
    return field


def _edge(xp: Any, block: Any, dim: int, sign: int, depth: int) -> Any:
    """The last nodes of a block, at one end of a field's axis `dim`."""
    ends = (0, depth) if sign < 0 else (-depth, None)
    if isinstance(block, list):
        return xp.stack([_cut(field, dim, *ends) for field in block])
    return _cut(block, 1 + dim, *ends)


def _cut(array: Any, dim: int, start: int, stop: int | None) -> Any:
    return array[(slice(None),) * dim + (slice(start, stop), ...)]


def _stacked(xp: Any, block: Any) -> Any:
    return xp.stack(block) if isinstance(block, list) else block
