"""The compiled form of a layer's passes: two kernels, and the tables that they work through.

A *group* is *lines* of one slab that cross the same links in the same direction, whatever their
population. The tables are

    groups   first line, last line, distance to the next link, links, start of the weights,
             start of the memory
    lines    (lines, 3): the address of the first F_u, after an even step and after an odd one,
             and how many lines lie side by side from there
    weights  for each kind of group: the fields of `Weights`, link by link

A link that only stretches recalls nothing, and the kernels leave its memory alone. A group uses its
memory in the order in which it works, whatever the processor's vectors.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from lbmbc.arrays import Array, Indices, Precision
from lbmbc.lattice import native
from lbmbc.lattice.binding import Bound
from lbmbc.lattice.emit import Code, Vector
from lbmbc.lattice.layout import CACHE_LINE
from lbmbc.lattice.native import Call, Kernel
from lbmbc.lattice.stepper import aligned_zeros, runs_of
from lbmbc.layer.links import Weights, cross
from lbmbc.layer.passes import Pass, Passes

_GROUP_FIELDS = 6

_BATCH = {"float64": 4, "float32": 8}
"""Links along the fast axis that share a vector."""

_GROUP_LINES = 24
"""Few enough to stay in the first cache from one batch to the next."""


def bind_passes(stage: Passes, values: Array, cuts: Indices) -> Iterator[Bound]:
    """Each kernel with its arrays, and the row of each of its groups. `cuts` start the slabs."""
    layout, fast, precision = stage.layout, stage.layout.order[0], stage.layout.precision
    width = len(layout.stepped[fast])
    padded = width + -width % CACHE_LINE
    along, across = _Tables(_BATCH[precision]), _Tables(padded)
    alike: dict[tuple[int, int, range], list[Pass]] = {}
    for each in stage.passes:
        alike.setdefault((each.axis, each.direction, each.nodes), []).append(each)
    for (axis, _, _), passes in alike.items():
        (along if axis == fast else across).add(stage, passes, cuts)
    stage.memory = aligned_zeros(across.memory + along.memory, precision)
    memories = stage.memory[across.memory :], stage.memory[: across.memory]
    kernels = pass_along(precision), pass_across(native.lanes(precision), precision)
    for tables, kernel, memory in zip((along, across), kernels, memories, strict=True):
        if tables.groups:
            order = np.argsort(tables.rows, kind="stable")  # within a slab, passes keep their order
            call = Call(
                kernel,
                values=values,
                weights=np.array(tables.weights, precision),
                memory=memory,
                groups=np.array(tables.groups)[order],
                lines=np.concatenate(tables.lines),
                sizes=np.array([padded]),
            )
            yield Bound(call, np.array(tables.rows)[order])


class _Tables:
    """Of a kernel that keeps `room` values of memory for each link, or batch, of each line."""

    def __init__(self, room: int) -> None:
        self._room, self.memory = room, 0
        self.rows, self.groups = list[int](), list[tuple[int, ...]]()
        self.lines, self.weights = list[Indices](), list[float]()

    def add(self, stage: Passes, passes: list[Pass], cuts: Indices) -> None:
        """These passes differ in their population alone."""
        _, axis, direction, nodes, weights = passes[0]
        layout, fluid = stage.layout, np.zeros_like(stage.fluid)
        box = layout.across(axis, nodes[::direction][:1])
        layout.view(fluid, box)[...] = layout.view(stage.fluid, box)
        places, stops = runs_of(fluid).T
        slots = np.concatenate([each.population * layout.plane + places for each in passes])
        slabs = np.searchsorted(cuts, layout.row(slots), "right") - 1
        stride, table = direction * layout.strides[axis], np.transpose(weights)
        if axis == layout.order[0]:
            # Plain links fill the batches up. They lie towards the domain, and within the line.
            spare = -len(nodes) % self._room
            below = min(spare, nodes.start + 1 - layout.stepped[axis].start) * (nodes.stop > 1)
            before, after = (below, spare - below)[::direction]
            table = _batches(np.pad(table, ((before, after), (0, 0))), self._room, direction)
            slots, stride = slots - direction * before, stride * self._room
        lines = np.vstack([layout.addresses(slots), np.tile(stops - places, len(passes))]).T
        shared = stride, len(table), len(self.weights)
        self.weights += table.ravel().tolist()
        order, first = np.argsort(slabs, kind="stable"), sum(map(len, self.lines))
        self.lines.append(lines[order])
        for slab, count in zip(*np.unique(slabs, return_counts=True), strict=True):
            for start in range(0, count, _GROUP_LINES):
                last = first + min(_GROUP_LINES, count - start)
                self.rows.append(cuts[slab])
                self.groups.append((first, last, *shared, self.memory))
                self.memory += (last - first) * len(table) * self._room
                first = last


def _levels(lanes: int) -> list[list[int]]:
    """Sklansky's scan: the lane that each lane adds at each level, or itself if it adds none.

    >>> _levels(4)
    [[0, 0, 2, 2], [0, 1, 1, 1]]
    """
    halves = [1 << level for level in range(lanes.bit_length() - 1)]
    return [[k - k % half - 1 if k & half else k for k in range(lanes)] for half in halves]


def _batches(table: Array, lanes: int, direction: int) -> Array:
    """(batches, rows, lanes) from the weights (links, fields), with the lanes in memory's order.

    After the fields come the factors by which N_d depends on an earlier N: on that of the lane
    named by each of `_levels`, and on the one before the batch. The last row tells whether
    any of the links recalls.
    """
    fields = table.reshape(-1, lanes, table.shape[1]).transpose(2, 0, 1)
    slope, recall, *_ = fields
    factors = [
        np.transpose([(-slope[:, j + 1 : k + 1]).prod(axis=1) * (j < k) for k, j in enumerate(row)])
        for row in (*_levels(lanes), [-1] * lanes)
    ]
    recalls = np.broadcast_to(recall.any(axis=1, keepdims=True), slope.shape)
    return np.stack([*fields, *factors, recalls], axis=1)[..., ::direction]


def _code(precision: Precision) -> Code:
    reals = "values weights memory"
    return Code(reals, "groups lines sizes", precision, stored=reals, fusing=True)


def _either(code: Code, condition: Any) -> Iterator[bool]:
    """A loop whose body is written twice: for where the condition holds, and for where not."""
    with code.builder.if_else(condition.ssa) as branches:
        for holds, branch in zip((True, False), branches, strict=True):
            with branch:
                yield holds


@cache
def pass_across(lanes: int, precision: Precision) -> Kernel:
    """Along any axis but the fast one. The lanes hold the same link of neighbouring lines.

    An entry of `lines` stands for a run of them along the fast axis. `sizes` is the memory for one
    link of a run.
    """
    code = _code(precision)
    room, addresses = code.sizes[0], code.lines + (code.step & 1)
    for group in code.range(code.first, code.last):
        first, last, stride, links, weights, start = code.groups.record(group, _GROUP_FIELDS)
        for line in code.range(first, last):
            slots, memories = code.values + addresses[3 * line], code.memory + start
            width = code.lines[3 * line + 2]
            for link in code.range(0, links):
                fields = Weights(*(code.weights + weights).record(link, len(Weights._fields)))
                rule = [code.spread(field, lanes) for field in fields]
                here = slots + link * stride
                memory = memories + ((line - first) * links + link) * room
                before, after = here + -stride, here + stride  # the first holds N_u by now
                for recalls in _either(code, fields.recall != 0):
                    for nodes in code.vectors(0, width, lanes):
                        held = nodes.load(memory) if recalls else 0.0
                        known = nodes.load(here), nodes.load(after), nodes.load(before)
                        passed, kept = cross(rule, *known, held)
                        nodes.store(here, passed)
                        if recalls:
                            nodes.store(memory, kept)
    return code.finish()


@cache
def pass_along(precision: Precision) -> Kernel:
    """Along the fast axis. The lanes hold a batch of links of one line.

    This is `cross`, where N_d is linear in N_u: it is found for N_u = 0, and a scan adds the rest.
    """
    code, lanes = _code(precision), _BATCH[precision]
    levels, fields = _levels(lanes), len(Weights._fields)
    rows, addresses = fields + len(levels) + 2, code.lines + (code.step & 1)
    for group in code.range(code.first, code.last):
        first, last, stride, batches, weights, start = code.groups.record(group, _GROUP_FIELDS)
        for rising in _either(code, stride > 0):
            way = 1 if rising else -1
            lane = range(lanes)[::way]  # of each link of a batch
            nodes = Vector(code, -lane[0], lanes)
            for batch in code.range(0, batches):
                table = code.weights + (weights + batch * (rows * lanes))
                loaded = [Vector(code, row * lanes, lanes).load(table) for row in range(rows - 1)]
                slope, recall, decay, gain, *factors, carried = loaded
                memories = code.memory + (start + (batch * (last - first) - first) * lanes)
                slots = code.values + batch * stride
                for recalls in _either(code, table[(rows - 1) * lanes] != 0):
                    for line in code.range(first, last):
                        here, own = slots + addresses[3 * line], Vector(code, line * lanes, lanes)
                        upstream, downstream = nodes.load(here), nodes.load(here + way)
                        entering = code.spread(here[-way], lanes)
                        passed = upstream + slope * downstream
                        if recalls:
                            passed = passed - recall * (memory := own.load(memories))
                        for level, factor in zip(levels, factors, strict=True):
                            passed = passed + factor * passed.shuffled(
                                [lane[j] for j in level][::way]
                            )
                        nodes.store(here, passed := passed + carried * entering)
                        if recalls:
                            arrived = passed.shuffled([lanes, *lane[:-1]][::way], entering)
                            kept = decay * memory + gain * (passed - (upstream + downstream))
                            own.store(memories, kept + gain * arrived)
    return code.finish()
