"""Machine code for probes and statistics. See lattice/kernels.py for the conventions."""

from collections.abc import Callable
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np

from lbmbc.arrays import Array
from lbmbc.lattice.binding import Bound
from lbmbc.lattice.emit import Carried, Code, Vector
from lbmbc.lattice.native import Call
from lbmbc.lattice.rider import Rider
from lbmbc.lattice.sums import Sum, Sums

if TYPE_CHECKING:
    from lbmbc.interior.probes import Probes
    from lbmbc.interior.statistics import Statistics


def _product(code: Code, matrix: Array, inputs: list[Any]) -> list[Any]:
    shared, results = Sums.factored(matrix)
    values = list(inputs)

    def add_up(row: Sum) -> Any:
        (first, weight), *others = sorted(row.items(), key=lambda term: term[1] != 1)
        total = values[first] * weight
        for k, weight in others:
            plain = abs(weight) == 1
            total = total + values[k] * weight if plain else code.fma(values[k], weight, total)
        return total

    for row in shared:
        values.append(add_up(row))
    return [add_up(row) for row in results]


def bind_probes(stage: "Probes", values: Array) -> list[Bound]:
    """Items are pieces. The map to moments is linear, so it comes after the interpolation."""
    reals, integers = (
        "values shapes signals weights readings",
        "origins places starts columns sizes",
    )
    code = Code(reals, integers, stage.layout.precision)
    columns, per_moment, plane = code.sizes.record(0, 3)
    signals = code.signals.record(code.step, len(stage.shapes))
    planes = [code.shapes + term * plane for term in range(len(signals))]
    planes += [code.values + start for start in code.origins.record(code.step & 1, stage.layout.q)]
    for piece in code.range(code.first, code.last):
        sums = [Carried(0.0) for _ in planes]
        for term in code.range(code.starts[piece], code.starts[piece + 1], carry=sums):
            place, weight = code.places[term], code.weights[term]
            for total, array in zip(sums, planes, strict=True):
                total.value = code.fma(weight, array[place], total.value)
        inputs = [total.value for total in sums]
        inputs[: len(signals)] = map(mul, inputs, signals)
        target = code.readings + (code.step * columns + code.columns[piece])
        for moment, value in enumerate(_product(code, stage.matrix, inputs)):
            target[moment * per_moment] = value
    call = Call(
        code.finish(),
        values=values,
        shapes=stage.shapes,
        signals=stage.signals,
        weights=stage.weights,
        readings=stage.record,
        origins=stage.origins,
        places=stage.places,
        starts=stage.starts,
        columns=stage.columns,
        sizes=np.array([stage.record.shape[2], stage.record[0].size, stage.layout.plane]),
    )
    return [Bound(call, stage.rows)]


def statistics_rider(stage: "Statistics") -> Rider:
    """Welford's rule at the nodes of the domain."""
    moments, length = stage.sums.shape[1:]

    def write(code: Code) -> Callable[[Vector, list[Any]], None]:
        planes = [code.sums + (k * length - stage.places.start) for k in range(2 * moments)]
        share = code.shares[code.step]

        def add_sample(nodes: Vector, inputs: list[Any]) -> None:
            with code.when(share > 0):
                doubles = [each.astype("float64") for each in inputs]
                samples = _product(code, stage.matrix[:, -len(inputs) :], doubles)
                for sample, means, squares in zip(samples, planes, planes[moments:], strict=False):
                    change = sample - (mean := nodes.load(means))
                    nodes.store(means, code.fma(change, share, mean))
                    rest = code.fma(-change, share, change)
                    nodes.store(squares, code.fma(change, rest, nodes.load(squares)))

        return add_sample

    return Rider(stage.layout.domain_plane(), {"sums": stage.sums, "shares": stage.shares}, write)
