"""The compiled backend: the same steps as the numpy one, in machine code, tile by tile."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice import kernels, native, tiling
from lbmbc.lattice.binding import Bound, bind_collision
from lbmbc.lattice.native import Call
from lbmbc.lattice.program import Program
from lbmbc.lattice.stages import Stage
from lbmbc.lattice.stepper import Stepper
from lbmbc.schemes.scheme import Scheme

_SLAB = 12_000
"""Values that a slab collides, unless one row has more: enough to repay the calls of a task."""

_SMALL = 60_000
"""Values in a lattice that the second cache holds anyway, so that it needs no slabs."""

_TILE_STEPS = 16
_TILE_VALUES = 2_200_000
"""A tile has as many steps as leave its diagonal of slabs within the last cache."""

_BAND_PER_STEP = 8
"""Slabs in a thread's band for each step of a tile, so that the wedges stay a small share."""

_VALUES_PER_THREAD = 400_000
"""Below this, handing work to a thread costs about as much as it saves."""

_HIDDEN_EXTRA = 2
"""What a layer's node costs on top of a plain one, with its passes."""


def _thread_count() -> int:
    """NUMBA_NUM_THREADS, or else the cores that this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Jobs(NamedTuple):
    """Tasks that run at the same time: each thread takes those of one share (first, last)."""

    call: Call
    shares: list[tuple[int, int]]


class CompiledStepper(Stepper):
    """Takes many steps a call, unless some stage has no kernel and must run in Python."""

    name = "numba"

    def __init__(self, scheme: Scheme, program: Program) -> None:
        super().__init__(program)
        layout, self._cuts = self.layout, self._slab_cuts()
        # A task runs the arriving stages of the step before, then collides and departs.
        self._compiled: list[Stage] = []
        arriving = self._parts(program.arriving)
        departing: list[Bound | Stage] = [*bind_collision(scheme, program, self.values, self._cuts)]
        departing += self._parts(program.departing)
        self._kernels = [part for part in arriving + departing if isinstance(part, Bound)]
        self._arriving = sum(isinstance(part, Bound) for part in arriving)
        self._whole = len(self._compiled) == len(program.stages)
        self._sequences = _segments(departing, self._arriving), _segments(arriving, 0)
        bounds = [
            [0, *np.searchsorted(k.rows, self._cuts[1:-1]), len(k.rows)] for k in self._kernels
        ]
        self._driver = partial(
            Call,
            kernels.drive(),
            calls=native.directory([kernel.call for kernel in self._kernels]),
            lags=(np.arange(len(self._kernels)) < self._arriving).astype(np.int64),
            bounds=np.array(bounds, dtype=np.int64).T.copy(),
            sizes=np.array([len(self._kernels)]),
        )
        values = layout.q * layout.plane
        self._threads = max(1, min(_thread_count(), values // _VALUES_PER_THREAD))
        self._slabs = range(0)
        self._jobs: dict[tuple[int, range, bool], list[_Jobs]] = {}

    def select(self, rows: range) -> None:
        first, last = np.searchsorted(self._cuts, [rows.start, rows.stop - 1], "right") - 1
        if (slabs := range(first, last + 1)) != self._slabs:
            self._slabs, self._jobs = slabs, {}

    def advance(self, steps: range) -> None:
        block, everything = self.program.block, range(len(self._kernels))
        if self._whole:
            for step in steps[:: self._tile_steps]:
                count = min(self._tile_steps, steps.stop - step)
                self._run(step % block, count, everything, arrived=step == steps.start)
            self._run((steps.stop - 1) % block + 1, 1, everything[: self._arriving])
            for stage in self._compiled:
                stage.compiled_steps(len(steps))
            return
        for step in steps:
            for lag, sequence in enumerate(self._sequences):
                for part in sequence:
                    if isinstance(part, Stage):
                        part.apply(self.values, step)
                    else:
                        self._run(step % block + lag, 1, part)
            for stage in self._compiled:
                stage.compiled_steps(1)

    def _parts(self, stages: list[Stage]) -> list[Bound | Stage]:
        """The kernels of each stage, or the stage itself if it has none."""
        parts: list[Bound | Stage] = []
        for stage in stages:
            bound = stage.kernels(self.values, self._cuts)
            parts += [stage] if bound is None else bound
            self._compiled += [stage] * (bound is not None)
        return parts

    def _slab_cuts(self) -> Indices:
        """A pass along the slow axis is one recurrence, so its rows must lie in one slab."""
        layout = self.layout
        rows = layout.stepped[layout.slow_axis]
        if layout.q * layout.plane < _SMALL:
            return np.array([rows.start, rows.stop])
        passed = [nodes for stage in self.program.stages for nodes in stage.unbroken]
        depths = [(nodes.stop + 1 - rows.start, rows.stop + 1 - nodes.start) for nodes in passed]
        low = max((from_low for from_low, from_high in depths if from_low <= from_high), default=0)
        high = max((from_high for from_low, from_high in depths if from_high < from_low), default=0)
        values = layout.q * max(1, int(np.count_nonzero(self.program.active)))
        thickness = max(layout.halo, _SLAB * len(rows) // values)
        return tiling.cut_slabs(rows, thickness, low, high)

    @cached_property
    def _costs(self) -> Array:
        """Of each slab, in plain nodes."""
        starts, absorption = self.layout.row_start(self._cuts[:-1]), self.program.absorption
        costs = np.add.reduceat(self.program.active, starts, dtype=float)
        if absorption and self._threads > 1:
            hidden = absorption.altered & self.program.active
            costs += _HIDDEN_EXTRA * np.add.reduceat(hidden, starts, dtype=float)
        return costs

    @cached_property
    def _tile_steps(self) -> int:
        if len(self._cuts) == 2:
            return self.program.block
        layout = self.layout
        slab = (
            layout.size
            / layout.plane
            * layout.strides[layout.slow_axis]
            * np.diff(self._cuts).min()
        )
        # With more planes, a tile overfills the second cache anyway, and a longer one does better.
        crowded = self.program.absorption or any(stage.rider() for stage in self.program.stages)
        steps = min(_TILE_STEPS * (2 if crowded else 1), _TILE_VALUES // slab)
        if self._threads > 1:
            steps = min(steps, len(self._cuts) // (_BAND_PER_STEP * self._threads))
        tiles = math.ceil(self.program.block / max(1, steps))  # of about equal length
        return math.ceil(self.program.block / tiles)

    def _run(self, position: int, steps: int, numbers: range, *, arrived: bool = False) -> None:
        """These kernels, for steps from this position in the block.

        If the first step's values have `arrived`, it leaves out the arriving stages.
        """
        if not numbers:
            return
        key = steps, numbers, arrived
        if key not in self._jobs:
            self._jobs[key] = [
                self._bind(phase, numbers, arrived) for phase in self._phases(steps, numbers)
            ]
        for call, (own, *shares) in self._jobs[key]:
            others = [self._pool.submit(call, *share, position) for share in shares]
            try:
                call(*own, position)
            finally:
                for other in others:
                    other.result()

    def _phases(self, steps: int, numbers: range) -> tiling.Tile:
        slabs, layout = self._slabs, self.layout
        costs = self._costs[slabs.start : slabs.stop]
        periodic = layout.periodic[layout.slow_axis]
        collides = self._arriving in numbers
        for threads in range(self._threads if collides else 1, 0, -1):
            if tile := tiling.tile(slabs, costs, steps, threads, periodic):
                return tile
        return tiling.in_order(slabs, steps)

    def _bind(self, phase: list[Indices], numbers: range, arrived: bool) -> _Jobs:
        slab, step = np.concatenate(phase).T
        first = np.where(arrived & (step == 0), self._arriving, numbers.start)
        tasks = np.stack([slab, step, first, np.full(len(slab), numbers.stop)], axis=1)
        shares = pairwise(accumulate(map(len, phase), initial=0))
        return _Jobs(self._driver(tasks=tasks), list(shares))

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self._threads - 1)


def _segments(parts: list[Bound | Stage], number: int) -> list[range | Stage]:
    """The stages that run in Python, and between them the kernels, numbered from `number`."""
    sequence: list[range | Stage] = []
    for compiled, group in groupby(parts, lambda part: isinstance(part, Bound)):
        members = list(group)
        if compiled:
            sequence.append(range(number, number := number + len(members)))
        else:
            sequence += [member for member in members if isinstance(member, Stage)]
    return sequence
