"""Layers and sponges on a lattice: hidden nodes that damp, and links that do not stream plainly.

A layer changes only the streaming. So before a population streams, a *pass* overwrites what is
about to leave each node u, F_u, with what the link's rule lets arrive, N_d. Plain streaming then
delivers it. A population takes one pass along each axis for each node that it moves along it.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.absorption import Absorption
from lbmbc.lattice.faces import SIDES, axis_sides
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage, State
from lbmbc.layer.links import Links, Weights, cross

if TYPE_CHECKING:
    from lbmbc.lattice.binding import Bound


def absorption(layout: Layout, links: Mapping[str, Links]) -> Absorption | None:
    """Where sides overlap, at corners, shares multiply, and the larger viscosity and drag hold."""
    if not links:
        return None

    def plane(column: str, plain: float, combine: np.ufunc) -> Array:
        values = np.full(layout.plane, plain, layout.precision)
        for name, each in links.items():
            axis, sign = SIDES[name]
            box = layout.across(axis, _nodes(layout, name, range(each.width)))
            field = np.moveaxis(layout.view(values, box), -1 - axis, -1)[..., ::sign]
            combine(
                field, 1 - each.damping if column == "kept" else getattr(each, column), out=field
            )
        return values

    planes = Absorption(plane("kept", 1.0, np.multiply))
    if any((each.nonlinear != 1).any() for each in links.values()):
        planes = planes._replace(nonlinear=plane("nonlinear", 1.0, np.multiply))
    if any(each.viscosity.any() or each.drag.any() for each in links.values()):
        viscosity, drag = (plane(column, 0.0, np.maximum) for column in ("viscosity", "drag"))
        planes = planes._replace(viscosity=viscosity, drag=drag)
    return planes


def _nodes(layout: Layout, name: str, outward: range) -> range:
    """The positions, in rising order, of nodes counted outward from the first beyond a side."""
    axis, sign = SIDES[name]
    if sign > 0:
        return range(layout.nodes[axis] + outward.start, layout.nodes[axis] + outward.stop)
    return range(-outward.stop, -outward.start)


class Pass(NamedTuple):
    """One population along one axis, through the altered links of one side."""

    population: int
    axis: int
    direction: int
    nodes: range  # whose slots it overwrites, in rising order; it also reads one on either side
    weights: Weights  # in the order in which the population meets the links


class Passes(Stage):
    """All the passes of a lattice. Those of one population and axis must keep their order.

    `fluid` is a plane. A line of solid nodes takes no pass: its slots hold what their walls return.

    A backend may replace `memory`, the values that the links keep, to arrange it in its own way.
    """

    def __init__(self, layout: Layout, links: Mapping[str, Links], fluid: Array) -> None:
        self.layout, self.passes, self.fluid = layout, list(_passes(layout, links)), fluid
        recalling = ((p.axis, range(np.count_nonzero(p.weights.recall))) for p in self.passes)
        sizes = [math.prod(map(len, layout.across(*each))) for each in recalling]
        self._parts = list(pairwise(accumulate(sizes, initial=0)))
        self.memory = np.zeros(sum(sizes), layout.precision)
        self.unbroken = [each.nodes for each in self.passes if each.axis == layout.slow_axis]

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        from lbmbc.layer.pass_kernels import bind_passes

        return list(bind_passes(self, values, cuts))

    @property
    def decaying(self) -> list[Array]:
        return [self.memory]

    def apply(self, values: Array, step: int) -> None:
        """As one matrix product a pass: numpy would be slow at a recurrence."""
        layout = self.layout
        for each, (matrix, fluid), (start, stop) in zip(
            self.passes, self._matrices, self._parts, strict=True
        ):
            count = len(each.nodes)
            box = layout.across(each.axis, range(each.nodes.start - 1, each.nodes.stop + 1))
            field = layout.view(values, box, layout.origins[step & 1, each.population])
            lines = field.swapaxes(0, -1 - each.axis)[:: each.direction]
            memory = self.memory[start:stop].reshape(-1, lines[0].size)
            result = matrix @ np.concatenate([lines.reshape(count + 2, -1), memory])
            np.copyto(lines[1:-1], result[:count].reshape(lines[1:-1].shape), where=fluid)
            memory[:] = result[count:]

    def state(self) -> State:
        return {"memory": self.memory}

    @cached_property
    def _matrices(self) -> list[tuple[Array, Array | bool]]:
        """And for each pass, the lines that are fluid."""
        layout, found = self.layout, list[tuple[Array, Array | bool]]()
        for each in self.passes:
            fluid = layout.view(self.fluid, layout.across(each.axis, each.nodes[:1]))
            matrix = _matrix(each.weights).astype(layout.precision)
            found.append((matrix, bool(fluid.all()) or fluid.swapaxes(0, -1 - each.axis)))
        return found


def _passes(layout: Layout, links: Mapping[str, Links]) -> Iterator[Pass]:
    for population, axis in np.argwhere(layout.velocities).tolist():
        speed = int(layout.velocities[population, axis])
        direction = 1 if speed > 0 else -1
        upstream_first = [name for name in axis_sides(axis)[::direction] if name in links]
        for moved in range(abs(speed)):
            for name in (name for name in upstream_first if links[name].altered):
                altered, way = links[name].altered, direction * SIDES[name][1]
                # Link k joins nodes k − 1 and k, counted outward. What crosses it is still in the
                # slot of the node where it was collided, `moved` nodes upstream of the link.
                shift = -1 - moved if way > 0 else moved
                nodes = _nodes(layout, name, range(altered.start + shift, altered.stop + shift))
                weights = Weights(*(w[altered][::way] for w in links[name].weights))
                yield Pass(population, axis, direction, nodes, weights)


def _matrix(weights: Weights) -> Array:
    """[N_d; next memory] of all the links, from [N before them; F; F after them; memory]."""
    count = len(weights.slope)
    unit = np.eye(2 * count + 2)
    arrived, passed, remembered = unit[0], [], []
    for k, link in enumerate(zip(*weights, strict=True)):
        arrived, memory = cross(link, unit[k + 1], unit[k + 2], arrived, unit[count + 2 + k])
        passed.append(arrived)
        remembered.append(memory)
    recalls = weights.recall != 0  # the other links need no memory
    kept = np.array(passed + remembered)[np.append(np.ones(count, bool), recalls)]
    return np.asarray(kept[:, np.append(np.ones(count + 2, bool), recalls)])
