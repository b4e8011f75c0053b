"""The numpy backend: it needs no extra, and is the reference for the compiled one."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.lib.stride_tricks import as_strided

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array, Precision
from lbmbc.lattice.absorption import Absorption, collide, shares
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.layout import CACHE_LINE
from lbmbc.lattice.program import Program
from lbmbc.lattice.stepper import Stepper, aligned_zeros, runs_of
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.scheme import Scheme

Action = Callable[[], object]

_SCRATCH = 52_000
"""Values gathered at a time: few enough to stay in cache, enough to repay the calls."""

_ONE_THREAD = 500_000
"""OpenBLAS shares a larger product among threads, at a loss for one this thin."""

_SKIPPED = 2048
"""Places between two active nodes from which it is quicker to stop than to collide them too."""


class _Relaxation(NamedTuple):
    """What the parts of a stretch share, since they have the same scratch."""

    calls: list[Action]  # they fill the last rows of the inputs with the terms, and `changes`
    matrix: Array  # from the inputs to the result
    changes: Array  # of the wave speeds: the rows of `Strength.metric`


class NumpyStepper(Stepper):
    """Pulls and collides from one half of the array into the other, a part at a time.

    Streaming is one offset for each population, in any dimension, so a part is any stretch of
    places. It may run over ghosts and solid nodes, which are cleared afterwards. A step is a list
    of calls on views made beforehand, and allocates no array unless a state outside is held.
    """

    name = "numpy"

    def __init__(self, scheme: Scheme, program: Program) -> None:
        super().__init__(program)
        precision = self.layout.precision
        self._plain = self._forced = Collision.dense(scheme)._replace(precision=precision)
        if program.forcing:
            self._forced = self._plain.forced(program.forcing.lifts)
        self._signals = np.zeros((self._forced.direct.shape[1] - scheme.q, 1))
        inputs = self._forced.direct.shape[1] + self._plain.nonlinear.shape[1]
        length = min(_SCRATCH, _ONE_THREAD // scheme.q) // inputs
        self._length = max(CACHE_LINE, length - length % CACHE_LINE)
        self._scratch = aligned_zeros(inputs * self._length, precision).reshape(inputs, -1)
        self._spare: dict[tuple[int, np.dtype[Any]], Array] = {}
        self._rows = range(0)
        self._calls: list[list[Action]] = []  # for even and for odd steps

    def select(self, rows: range) -> None:
        if rows != self._rows or not self._calls:
            self._rows = rows
            stretches = self._stretches(rows)
            self._calls = [
                [c for s in stretches for c in self._stretch(s, parity)] for parity in (0, 1)
            ]

    def advance(self, steps: range) -> None:
        values, forcing = self.values, self.program.forcing
        stages = [stage.apply for stage in self.program.stages]
        for step in steps:
            if forcing:
                self._signals[:, 0] = forcing.signals[step % self.program.block]
            for call in self._calls[step & 1]:
                call()
            for stage in stages:
                stage(values, step)

    def _stretches(self, rows: range) -> list[range]:
        low, high = self.layout.row_start([rows.start, rows.stop])
        runs = low + runs_of(self.program.active[low:high])
        ends = np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > _SKIPPED) + 1
        return [range(group[0, 0], group[-1, 1]) for group in np.split(runs, ends) if len(group)]

    def _stretch(self, stretch: range, parity: int) -> list[Action]:
        layout = self.layout
        pulls = (layout.origins[1 - parity] - layout.shifts).tolist()
        targets = self.values.reshape(2, layout.q, -1)[parity]
        parts = -(-len(stretch) // self._length)
        length = -(-len(stretch) // parts)
        calls: list[Action] = []
        relaxations: dict[tuple[bool, bool], _Relaxation] = {}
        # The last part overlaps the one before it, so that all have the same length.
        for start in (*stretch[:-length:length], stretch.stop - length):
            calls += self._part(slice(start, start + length), pulls, targets, relaxations)
        idle = stretch.start + np.flatnonzero(~self.program.active[stretch.start : stretch.stop])
        if len(idle):
            calls.append(partial(self.values.put, layout.origins[parity, :, None] + idle, 0.0))
        return calls

    def _part(
        self,
        places: slice,
        pulls: list[int],
        targets: Array,
        relaxations: dict[tuple[bool, bool], _Relaxation],
    ) -> list[Action]:
        """`relaxations` keeps what parts share: with sources or not, in a strong layer or not."""
        forcing, absorption = self.program.forcing, self.program.absorption
        terms = len(self._signals)
        forced = bool(forcing and forcing.support[places].any())
        collision = self._forced if forced else self._plain
        length = places.stop - places.start
        inputs = self._scratch[0 if forced else terms :, :length]
        pulled = self._scratch[terms : terms + len(pulls), :length]
        calls: list[Action] = []
        if len(inputs) == len(pulls) == 2:  # any two rows are evenly spaced: no need to gather them
            strides = ((pulls[1] - pulls[0]) * self.values.itemsize, self.values.itemsize)
            inputs = pulled = as_strided(
                self.values[pulls[0] + places.start :], (2, length), strides
            )
        else:
            for row, pull in zip(pulled, pulls, strict=True):
                calls.append(partial(np.copyto, row, self.values[pull + places.start :][:length]))
        if forcing and forced:
            calls.append(
                partial(np.multiply, forcing.shapes[:, places], self._signals, inputs[:terms])
            )
        result, nodes = targets[:, places], absorption.part(places) if absorption else None
        if nodes and nodes.before is not None:
            held = partial(collide, collision, inputs[: collision.direct.shape[1]], nodes)
            return [*calls, lambda: np.copyto(result, held())]
        if not (nodes and nodes.altered.any()):
            nodes = None
        strong = bool(nodes and (nodes.nonlinear is not None or nodes.viscosity is not None))
        if (forced, strong) not in relaxations:
            relaxations[forced, strong] = self._relaxation(collision, inputs, strong)
        shared, matrix, changes = relaxations[forced, strong]
        calls += shared
        if nodes and nodes.nonlinear is not None:
            faded = inputs[collision.direct.shape[1] :]
            calls.append(partial(np.multiply, faded, nodes.nonlinear, faded))
        calls.append(partial(np.matmul, matrix, inputs, result))
        if nodes and nodes.viscosity is not None:
            return calls + self._strong_flow(nodes, changes, pulled, result)
        return [*calls, partial(np.multiply, result, nodes.kept, result)] if nodes else calls

    def _relaxation(self, collision: Collision, inputs: Array, strong: bool) -> _Relaxation:
        """In a `strong` layer, the terms lose their linear part to the matrix, so they can fade."""
        direct, nonlinear, reads = collision.direct, collision.nonlinear, collision.moments
        known, count, length = direct.shape[1], len(reads), inputs.shape[1]
        if strong:
            metric, slopes = strength(collision.scheme).metric, collision.slopes @ reads
            reads = np.vstack([reads, slopes, metric @ reads[: metric.shape[1]]])
            direct = direct + nonlinear @ slopes
        matrix = np.hstack([direct, nonlinear], dtype=inputs.dtype)
        rows = np.zeros((len(reads), length), inputs.dtype)
        moments, linear, changes = np.split(rows, [count, count + nonlinear.shape[1]])
        if not nonlinear.size:
            return _Relaxation([], matrix, changes)
        tape, terms = _Tape(self._spare, self._length, length), inputs[known:]
        with np.errstate(all="ignore"):
            rest = [float(each) for each in collision.phi(collision.outside)]
        found = collision.terms(
            [_Taped(tape, m) for m in moments], collision.outside.tolist(), rest
        )
        calls: list[Action] = [
            partial(np.matmul, reads.astype(inputs.dtype), inputs[:known], rows),
            *tape.calls(zip(found, terms, strict=True)),
            *[partial(np.subtract, terms, linear, terms)] * strong,
        ]
        return _Relaxation(calls, matrix, changes)

    def _strong_flow(
        self, nodes: Absorption, changes: Array, pulled: Array, result: Array
    ) -> list[Action]:
        """They turn C(d) in `result` into what the nodes send on."""
        tape = _Tape(self._spare, self._length, result.shape[1])
        squared = tape.record(np.einsum, ("in,in->n", changes, changes), result.dtype)
        assert nodes.drag is not None
        drag = _Taped(tape, nodes.drag)
        speed = float(np.linalg.norm(strength(self._plain.scheme).flow))
        collided, passed = shares(Library(), squared, nodes.kept, nodes.viscosity, drag, speed)
        return [
            *tape.calls([]),
            partial(np.multiply, result, collided.array, result),
            partial(np.multiply, pulled, passed.array, pulled),
            partial(np.add, result, pulled, result),
        ]


class _Tape:
    """A formula as calls of numpy functions, each of which writes to a row of its own."""

    def __init__(
        self, spare: dict[tuple[int, np.dtype[Any]], Array], capacity: int, length: int
    ) -> None:
        self._recorded: list[tuple[Callable[..., object], tuple[Any, ...]]] = []
        self._spare, self._capacity, self._length = spare, capacity, length

    def record(
        self, function: Callable[..., object], inputs: tuple[Any, ...], dtype: Any
    ) -> "_Taped":
        """`function` takes the inputs, and writes to `out`."""
        key = len(self._recorded), np.dtype(dtype)
        if key not in self._spare:
            self._spare[key] = np.empty(self._capacity, dtype)
        result = _Taped(self, self._spare[key][: self._length])
        self._recorded.append((function, (*inputs, result)))
        return result

    def calls(self, results: Iterable[tuple[Any, Array]]) -> list[Action]:
        """With each of these values written to its row: by its own call, where it has one."""
        free = {id(operands[-1]) for _, operands in self._recorded}
        for value, row in results:
            if id(value) in free:
                free.remove(id(value))
                value.array = row
            else:
                self._recorded.append((np.positive, (value, row)))
        calls: list[Action] = []
        for function, operands in self._recorded:
            *inputs, out = (each.array if isinstance(each, _Taped) else each for each in operands)
            calls.append(partial(function, *inputs, out=out))
        return calls


class _Taped(NDArrayOperatorsMixin):
    """An array whose arithmetic is put on a tape, to be done at every step."""

    def __init__(self, tape: _Tape, array: Array) -> None:
        self.tape, self.array = tape, array

    def astype(self, precision: Precision) -> "_Taped":
        return self.tape.record(np.positive, (self,), precision)

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *inputs: Any, **options: Any) -> "_Taped":
        return self.tape.record(ufunc, inputs, self.array.dtype)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> "_Taped":
        """Only np.where."""
        return self.tape.record(
            lambda *each, out: np.copyto(out, function(*each)), inputs, self.array.dtype
        )
