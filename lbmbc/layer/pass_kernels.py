"""The compiled form of a layer's passes: two kernels, and the tables that they work through.

A pass is a recurrence along its axis, so vectors lie along the side: their lanes hold the same
link of different *lines*. A *group* is the lines of one slab that cross the same links in the same
direction, whatever their population. The tables are

    groups   first line, last line, distance to the next link, links, start of the weights,
             start of the memory
    lines    (lines, 3): the address of the first F_u, after an even step and after an odd one,
             and how many lines lie side by side from there
    weights  (links, 4) for each kind of group: the fields of `Weights`

A group uses its memory in the order in which it works, whatever the processor's vectors.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice import native
from lbmbc.lattice.binding import Bound
from lbmbc.lattice.emit import Carried, Code, Pointer, Vector
from lbmbc.lattice.layout import CACHE_LINE
from lbmbc.lattice.native import Call, Kernel
from lbmbc.lattice.stepper import aligned_zeros, runs_of
from lbmbc.layer.links import Weights, cross
from lbmbc.layer.passes import BUNDLE, Pass, Passes

_GROUP_FIELDS = 6


def bind_passes(stage: Passes, values: Array, cuts: Indices) -> Iterator[Bound]:
    """Each kernel with its arrays, and the row of each of its groups. `cuts` start the slabs."""
    layout, fast = stage.layout, stage.layout.order[0]
    width = len(layout.stepped[fast])
    padded = width + -width % CACHE_LINE
    along, across = _Tables(BUNDLE, 1), _Tables(1, padded)
    alike: dict[tuple[int, int, range], list[Pass]] = {}
    for each in stage.passes:
        alike.setdefault((each.axis, each.direction, each.nodes), []).append(each)
    for (axis, _, _), passes in alike.items():
        (along if axis == fast else across).add(stage, passes, cuts)
    stage.memory = aligned_zeros(across.memory + along.memory)
    memories = stage.memory[across.memory :], stage.memory[: across.memory]
    kernels = pass_along(), pass_across(native.lanes())
    for tables, kernel, memory in zip((along, across), kernels, memories, strict=True):
        if tables.groups:
            order = np.argsort(tables.rows, kind="stable")  # within a slab, passes keep their order
            call = Call(
                kernel,
                values=values,
                weights=np.array(tables.weights),
                memory=memory,
                groups=np.array(tables.groups)[order],
                lines=np.array(tables.lines),
                sizes=np.array([padded]),
            )
            yield Bound(call, np.array(tables.rows)[order])


class _Tables:
    """Of a kernel that takes a `bundle` of lines at a time, with `room` for each of their links."""

    def __init__(self, bundle: int, room: int) -> None:
        self._bundle, self._room, self.memory = bundle, room, 0
        self.rows, self.groups = list[int](), list[tuple[int, ...]]()
        self.lines, self.weights = list[list[int]](), list[float]()

    def add(self, stage: Passes, passes: list[Pass], cuts: Indices) -> None:
        """These passes differ in their population alone."""
        _, axis, direction, nodes, weights = passes[0]
        layout, fluid = stage.layout, np.zeros_like(stage.fluid)
        box = layout.across(axis, nodes[::direction][:1])
        layout.view(fluid, box)[...] = layout.view(stage.fluid, box)
        places, stops = runs_of(fluid).T
        slots = np.concatenate([each.population * layout.plane + places for each in passes])
        counts = np.tile(stops - places, len(passes))
        slabs = np.searchsorted(cuts, layout.row(slots), "right") - 1
        shared = direction * layout.strides[axis], len(nodes), len(self.weights)
        self.weights += np.transpose(weights).ravel().tolist()
        for slab in np.unique(slabs):
            lines = np.vstack([layout.addresses(slots), counts])[:, slabs == slab].T.tolist()
            lines += lines[-1:] * (-len(lines) % self._bundle)  # twins only write the same twice
            self.rows.append(cuts[slab])
            self.groups.append(
                (len(self.lines), len(self.lines) + len(lines), *shared, self.memory)
            )
            self.lines += lines
            self.memory += len(lines) * len(nodes) * self._room


def _code() -> Code:
    return Code("values weights memory", "groups lines sizes", fusing=True)


def _first_slot(code: Code, line: Any) -> Pointer:
    slot: Pointer = code.values + code.lines[3 * line + (code.step & 1)]
    return slot


def _rule(code: Code, weights: Any, link: Any, lanes: int) -> list[Any]:
    fields = (code.weights + weights).record(link, len(Weights._fields))
    return [code.spread(field, lanes) for field in fields]


@cache
def pass_across(lanes: int) -> Kernel:
    """Along any axis but the fast one, where neighbouring lines lie side by side in memory.

    An entry of `lines` stands for a run of them along the fast axis. `sizes` is the memory for one
    link of a run.
    """
    code = _code()
    room = code.sizes[0]
    for group in code.range(code.first, code.last):
        first, last, stride, links, weights, start = code.groups.record(group, _GROUP_FIELDS)
        for line in code.range(first, last):
            slots, memories = _first_slot(code, line), code.memory + start
            width = code.lines[3 * line + 2]
            for link in code.range(0, links):
                rule = _rule(code, weights, link, lanes)
                here = slots + link * stride
                memory = memories + ((line - first) * links + link) * room
                before, after = here + -stride, here + stride  # the first holds N_u by now
                for nodes in code.vectors(0, width, lanes):
                    passed, kept = cross(rule, *map(nodes.load, (here, after, before, memory)))
                    nodes.store(here, passed)
                    nodes.store(memory, kept)
    return code.finish()


@cache
def pass_along() -> Kernel:
    """Along the fast axis, where each lane must be read and written on its own."""
    code = _code()
    for group in code.range(code.first, code.last):
        first, last, stride, links, weights, start = code.groups.record(group, _GROUP_FIELDS)
        for line in code.range(first, last, BUNDLE):
            bundle = [_first_slot(code, line + lane) for lane in range(BUNDLE)]
            memory = code.memory + (start + (line - first) * links)
            arrived = Carried(code.joined([slots[-stride] for slots in bundle]))
            upstream = Carried(code.joined([slots[0] for slots in bundle]))
            for link in code.range(0, links, carry=[arrived, upstream]):
                here, own = link * stride, Vector(code, link * BUNDLE, BUNDLE)
                downstream = code.joined([slots[here + stride] for slots in bundle])
                rule = _rule(code, weights, link, BUNDLE)
                passed, kept = cross(
                    rule, upstream.value, downstream, arrived.value, own.load(memory)
                )
                for lane, slots in enumerate(bundle):
                    slots[here] = passed[lane]
                own.store(memory, kept)
                arrived.value, upstream.value = passed, downstream
    return code.finish()
