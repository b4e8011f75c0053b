"""The generator of compiled code: a kernel for the collision, and for each simple kind of stage.

A kernel works through items `first` to `last` of its tables. Its `step` counts within the block,
and step & 1 chooses between the addresses of even and odd steps (see lattice/layout.py). What
varies from run to run is in the arrays, so one kernel serves a whole sweep over the parameters.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array, Indices, Precision
from lbmbc.lattice.absorption import shares
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.emit import Carried, Code, Vector
from lbmbc.lattice.native import Kernel
from lbmbc.lattice.rider import Rider
from lbmbc.lattice.sums import Sum, Sums
from lbmbc.schemes.libraries import Library

_PART = 64
"""Nodes whose moments are found before any of their results."""

_DOT_LANES = 32
"""Several registers' worth, so that a long sum does not wait for its last addition."""


class Extras(NamedTuple):
    """What a collision does besides relaxing: see `Forcing` and `Absorption`."""

    source_terms: int = 0
    planes: tuple[str, ...] = ()  # the fields of `Absorption` that are given
    ahead: bool = False  # prefetch the next line of nodes


def collide(
    collision: Collision,
    extras: Extras,
    swaps: Indices | None,
    lanes: int,
    rider: Rider | None = None,
) -> tuple[Kernel, Array]:
    """Items are runs (start, stop) of places. Returns the kernel's `constants` too.

    `offsets` is (parity, where each population is read, where each is written, the plane of each
    source term). In place, population i is written where population swaps[i] was read. `sizes` is
    the distance to the next line of nodes, and to the next plane.
    """
    q, terms = collision.scheme.q, extras.source_terms
    precision, stored = collision.precision, " ".join(["values constants", *extras.planes])
    reals = " ".join([stored, "shapes signals", *(rider.arrays if rider else ())])
    strong = "viscosity" in extras.planes
    fusing = strong or precision == "float32"
    code = Code(reals, "runs offsets sizes", precision, stored=stored, fusing=fusing)
    offsets = code.offsets.record(code.step & 1, 2 * q + terms)
    sources = [code.values + offset for offset in offsets[:q]]
    targets = (
        [code.values + o for o in offsets[q : 2 * q]]
        if swaps is None
        else [sources[k] for k in swaps]
    )
    shapes = [code.shapes + offset for offset in offsets[2 * q :]]
    signals = [code.spread(signal, lanes) for signal in code.signals.record(code.step, terms)]
    relax = _VectorCollision(code, collision, lanes, extras.planes)
    groups = [list(range(q))]
    if collision.mixing.any():
        partners = range(q) if swaps is None else swaps.tolist()
        groups = [sorted({i, k}) for i, k in enumerate(partners) if i <= k]
    line, plane = code.sizes.record(0, 2)
    counts = {"state": len(collision.outside), "before": q, "after": q}
    planes = {
        name: [getattr(code, name) + k * plane for k in range(counts.get(name, 1))]
        for name in extras.planes
    }
    fetched = sources + [each[0] for name, each in planes.items() if name not in counts]

    def given(nodes: Vector, name: str, k: int = 0) -> Any:
        return nodes.load(planes[name][k]) if name in planes else None

    def deviation(nodes: Vector, i: int) -> Any:
        value = nodes.load(sources[i])
        return value - given(nodes, "before", i) if "before" in planes else value

    def inputs_at(nodes: Vector) -> list[Any]:
        added = [nodes.load(shape) * s for shape, s in zip(shapes, signals, strict=True)]
        return [each.astype(precision) for each in added] + [deviation(nodes, i) for i in range(q)]

    def prepare(nodes: Vector) -> list[Any]:
        """The moments and the terms, and then the two factors of `shares`, or None for either."""
        state = [nodes.load(each) for each in planes.get("state", ())]
        found = relax.moments_and_terms(inputs_at(nodes), given(nodes, "nonlinear"), state)
        if not strong:
            return [*found, given(nodes, "kept"), None]
        kept, viscosity, drag = (given(nodes, name) for name in ("kept", "viscosity", "drag"))
        speed = given(nodes, "speed") if "speed" in planes else relax.speed
        squared = relax.squared_strength(found)
        return [*found, *shares(Library(), squared, kept, viscosity, drag, speed)]

    def finish(nodes: Vector, prepared: Callable[[Vector], list[Any]]) -> None:
        for array in fetched if extras.ahead else ():
            nodes.prefetch(array + line)
        ride(nodes, inputs := inputs_at(nodes))
        *found, kept, passed = prepared(nodes)
        values = relax.shared(inputs + found)
        # There are too few registers to hold every population, so each is read a second time,
        # together with the one whose place it takes.
        for group in groups:
            for i in group:
                values[terms + i] = deviation(nodes, i)
            for i, after in [(i, relax.result(i, values)) for i in group]:
                after = after if kept is None else kept * after
                after = after if passed is None else code.fma(passed, values[terms + i], after)
                after = after + given(nodes, "after", i) if "after" in planes else after
                nodes.store(targets[i], after)

    ride = rider.write(code) if rider else lambda *_: None
    for item in code.range(code.first, code.last):
        start, stop = code.runs.record(item, 2)
        if not strong:
            for nodes in code.vectors(start, stop, lanes):
                finish(nodes, prepare)
            continue
        # In one loop, the results would wait for a root and a division, and stall the processor.
        for first in code.range(start, stop, _PART):
            last = np.where(first + _PART < stop, first + _PART, stop)
            prepared = code.tabulated(prepare, first, last, lanes, _PART)
            for nodes in code.vectors(first, last, lanes):
                finish(nodes, prepared)
    return code.finish(), np.array(relax.constants, precision)


class _VectorCollision:
    """The formula of `Collision` on vectors. It loads its constants where it is made."""

    def __init__(self, code: Code, collision: Collision, lanes: int, planes: Sequence[str]) -> None:
        self._code, self._collision = code, collision
        if collision.mixing.any():
            self._moments, self._results = Sums.factored(collision.moments), collision.results
        else:  # the dense form is left as it is, so that it rounds as numpy's product does
            results = np.hstack([collision.direct, collision.mixing, collision.nonlinear])
            self._moments, self._results = Sums.plain(collision.moments), Sums.plain(results)
        self._slopes = self._metric = Sums([], [])
        speed = 0.0
        if "nonlinear" in planes and "state" not in planes:
            self._slopes = Sums.plain(collision.slopes)
        if "viscosity" in planes:
            metric, flow, _ = strength(collision.scheme)
            self._metric, speed = Sums.plain(metric), float(np.linalg.norm(flow))
        every = self._moments, self._results, self._slopes, self._metric
        rows = [row for each in every for part in each for row in part]
        sizes = list(dict.fromkeys(abs(weight) for row in rows for weight in row.values()))
        self.constants = [*sizes, *collision.outside, speed]
        *loaded, self.speed = (
            code.spread(code.constants[k], lanes) for k in range(len(self.constants))
        )
        self._sizes, self._state = dict(zip(sizes, loaded, strict=False)), loaded[len(sizes) :]
        self._rest = collision.phi(self._state)

    def moments_and_terms(self, inputs: list[Any], nonlinear: Any, state: list[Any]) -> list[Any]:
        """`state` is empty where the state outside is the reference state."""
        collision, moments = self._collision, self._evaluate(self._moments, inputs)
        terms = collision.terms(moments, state or self._state, () if state else self._rest)
        if nonlinear is not None:
            slopes = collision.linear_terms(moments, state) if state else None
            pairs = zip(terms, slopes or self._evaluate(self._slopes, moments), strict=True)
            terms = [self._code.fma(nonlinear, term - linear, linear) for term, linear in pairs]
        return moments + terms

    def shared(self, known: list[Any]) -> list[Any]:
        """The inputs, moments and terms, and then all else that the results are sums of."""
        return self._with_shared(self._results, known)

    def squared_strength(self, moments: list[Any]) -> Any:
        total = None
        for change in self._evaluate(self._metric, moments):
            total = change * change if total is None else self._code.fma(change, change, total)
        return self._code.spread(total, self.speed.lanes)

    def result(self, population: int, values: list[Any]) -> Any:
        return self._row(self._results, population, values)

    def _evaluate(self, sums: Sums, inputs: list[Any]) -> list[Any]:
        values = self._with_shared(sums, inputs)
        return [self._row(sums, k, values) for k in range(len(sums.results))]

    def _with_shared(self, sums: Sums, inputs: list[Any]) -> list[Any]:
        values = list(inputs)
        for shared in sums.shared:
            values.append(self._add_up(shared, values))
        return values

    def _row(self, sums: Sums, number: int, values: list[Any]) -> Any:
        row = sums.results[number]
        if sums.shared:  # a sum that starts with a weight of 1 saves its first product
            row = dict(sorted(row.items(), key=lambda term: abs(term[1]) != 1))
        return self._add_up(row, values)

    def _add_up(self, row: Sum, values: Sequence[Any]) -> Any:
        """The first product is rounded and each later one fused, as in BLAS."""
        total = None
        for k, weight in row.items():
            value = values[k] if weight > 0 else -values[k]
            if abs(weight) == 1:
                total = value if total is None else total + value
            elif total is None:
                total = self._sizes[abs(weight)] * value
            else:
                total = self._code.fma(self._sizes[abs(weight)], value, total)
        return 0.0 if total is None else total


@cache
def assign(terms: int, weighted: bool, offset: bool, precision: Precision) -> Kernel:
    """An `Assignment`. `sizes` is its items, and then 1 if its offsets vary with the step."""
    code = Code("values weights offsets", "targets sources sizes", precision)
    items, varying = code.sizes.record(0, 2)
    parity = code.step & 1
    targets, sources = code.targets + parity * items, code.sources + parity * terms * items
    offsets = code.offsets + code.step * varying * items
    for item in code.range(code.first, code.last):
        parts = [code.values[sources[k * items + item]] for k in range(terms)]
        if weighted:
            parts = [part * code.weights[k * items + item] for k, part in enumerate(parts)]
        first, *rest = (parts + [offsets[item]] * offset) or [0.0]
        code.values[targets[item]] = sum(rest, first)
    return code.finish()


@cache
def record(precision: Precision) -> Kernel:
    """A `Recording`. `sizes` is its items."""
    code = Code("values record", "sources sizes", precision)
    items = code.sizes[0]
    sources, row = code.sources + (code.step & 1) * items, code.record + code.step * items
    for item in code.range(code.first, code.last):
        row[item] = code.values[sources[item]]
    return code.finish()


@cache
def convolve(precision: Precision) -> Kernel:
    """The part of a `History` that lies within its block: items are the values that enter.

    `near` is (outputs, lags · inputs), with the lags falling to 1. `sizes` is outputs, inputs and
    the length of a row of `near`.
    """
    code = Code("values near past pending", "targets sizes", precision)
    outputs, inputs, length = code.sizes.record(0, 3)
    recorded = code.step * inputs
    for output in code.range(code.first, code.last):
        near = code.near + ((output + 1) * length - recorded)
        total = Carried(code.spread(0.0, _DOT_LANES))
        for lags in code.vectors(0, recorded, _DOT_LANES, [total]):
            total.value = code.fma(lags.load(near), lags.load(code.past), total.value)
        target = code.targets[(code.step & 1) * outputs + output]
        code.values[target] = total.value.total() + code.pending[code.step * outputs + output]
    return code.finish()


@cache
def drive() -> Kernel:
    """Calls the other kernels. Items are tasks (slab, step, first kernel, last kernel).

    `calls` is the `directory` of the kernels, `lags` says which act on the step before, and
    `bounds` is (slabs + 1, kernels): the first item of each kernel in each slab. `sizes` is the
    number of kernels.
    """
    code = Code("", "tasks calls lags bounds sizes")
    kernels = code.sizes[0]
    with code.flushing():
        for task in code.range(code.first, code.last):
            slab, step, start, stop = code.tasks.record(task, 4)
            bounds = code.bounds + slab * kernels
            for kernel in code.range(start, stop):
                first, last = bounds[kernel], bounds[kernels + kernel]
                with code.when(first < last):
                    function, arrays = code.calls.record(kernel, 2)
                    own_step = code.step + step - code.lags[kernel]
                    code.invoke(function, arrays, first, last, own_step)
    return code.finish()
