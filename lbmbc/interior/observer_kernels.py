"""Machine code for probes and statistics. See lattice/kernels.py for the conventions."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.observer import Observer
from lbmbc.lattice import native
from lbmbc.lattice.binding import Bound
from lbmbc.lattice.emit import Carried, Code
from lbmbc.lattice.native import Call
from lbmbc.lattice.stepper import runs_of
from lbmbc.lattice.sums import Sum, Sums

if TYPE_CHECKING:
    from lbmbc.interior.probes import Probes
    from lbmbc.interior.statistics import Statistics


class _Reader:
    """`Observer.deviations` in a kernel, which has the arrays `reals` and `integers` besides."""

    def __init__(self, stage: Observer, values: Array, reals: str, integers: str) -> None:
        self.code = code = Code(
            f"values shapes signals {reals}", f"origins {integers}", fusing=True
        )
        q, terms = stage.layout.q, len(stage.shapes)
        origins = np.hstack([stage.origins, np.tile(np.arange(terms) * stage.layout.plane, (2, 1))])
        offsets = code.origins.record(code.step & 1, q + terms)
        self.planes = [(code.values if k < q else code.shapes) + o for k, o in enumerate(offsets)]
        self._signals = code.signals.record(code.step, terms)
        self._sums = Sums.factored(stage.matrix)
        self._call: Callable[..., Call] = partial(
            Call, values=values, shapes=stage.shapes, signals=stage.signals, origins=origins
        )

    def deviations(self, loaded: list[Any]) -> list[Any]:
        """From what has been loaded of each of `planes`."""
        q = len(loaded) - len(self._signals)
        inputs = loaded[:q] + [a * b for a, b in zip(loaded[q:], self._signals, strict=True)]

        def total(row: Sum) -> Any:
            first, *rest = (inputs[k] * weight for k, weight in row.items())
            return sum(rest, first)

        for shared in self._sums.shared:
            inputs.append(total(shared))
        return [total(row) for row in self._sums.results]

    def bound(self, rows: Indices, **arrays: Array) -> list[Bound]:
        return [Bound(self._call(self.code.finish(), **arrays), rows)]


def bind_probes(stage: "Probes", values: Array) -> list[Bound]:
    """Items are pieces. The map to moments is linear, so it comes after the interpolation."""
    reader = _Reader(stage, values, "weights readings", "places starts columns sizes")
    code = reader.code
    columns, per_moment = code.sizes.record(0, 2)
    for piece in code.range(code.first, code.last):
        sums = [Carried(0.0) for _ in reader.planes]
        for term in code.range(code.starts[piece], code.starts[piece + 1], carry=sums):
            place, weight = code.places[term], code.weights[term]
            for total, plane in zip(sums, reader.planes, strict=True):
                total.value = code.fma(weight, plane[place], total.value)
        target = code.readings + (code.step * columns + code.columns[piece])
        for moment, value in enumerate(reader.deviations([total.value for total in sums])):
            target[moment * per_moment] = value
    return reader.bound(
        stage.rows,
        weights=stage.weights,
        readings=stage.record,
        places=stage.places,
        starts=stage.starts,
        columns=stage.columns,
        sizes=np.array([stage.record.shape[2], stage.record[0].size]),
    )


def bind_statistics(stage: "Statistics", values: Array, cuts: Indices) -> list[Bound]:
    """Items are runs (start, stop) of the domain's places, none of which goes past a cut."""
    reader = _Reader(stage, values, "sums shares", "runs sizes")
    code, layout, moments = reader.code, stage.layout, len(stage.matrix)
    first, length = code.sizes.record(0, 2)
    planes = [code.sums + (k * length - first) for k in range(2 * moments)]
    share = code.shares[code.step]
    with code.when(share > 0):
        share = code.spread(share, native.lanes())
        for item in code.range(code.first, code.last):
            start, stop = code.runs.record(item, 2)
            for nodes in code.vectors(start, stop, native.lanes()):
                samples = reader.deviations([nodes.load(plane) for plane in reader.planes])
                for sample, means, squares in zip(samples, planes, planes[moments:], strict=False):
                    mean = nodes.load(means)
                    change = sample - mean
                    nodes.store(means, code.fma(change, share, mean))
                    rest = code.fma(-change, share, change)
                    nodes.store(squares, code.fma(change, rest, nodes.load(squares)))
    domain = np.zeros(layout.plane, dtype=bool)
    layout.view(domain, layout.domain)[...] = True
    breaks = layout.row_start(cuts[1:-1])
    breaks = breaks[domain[breaks] & domain[breaks - 1]]
    runs = np.sort(np.concatenate([runs_of(domain).ravel(), breaks, breaks])).reshape(-1, 2)
    sizes = np.array([stage.places.start, stage.sums.shape[2]])
    arrays = {"sums": stage.sums, "shares": stage.shares, "runs": runs, "sizes": sizes}
    return reader.bound(layout.row(runs[:, 0]), **arrays)
