"""Keeping the mass of a closed region of fluid, whose walls lie between the nodes.

An interpolated link does not return what it was sent. Most of the difference is right: it is the
fluid that flows along a slanted wall, out through one link and in through another. Giving each
node its own loss back would stop that flow, and leave a wall of first order. Only the sum over a
region is an error. So at each step, each of a region's n links also returns

    (1/n) · Σ (what left − what returned).

That sum spans the lattice, so the compiled backend cannot take several steps of a slab at a time.
"""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from lbmbc.arrays import Array, Indices, Precision
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage

if TYPE_CHECKING:
    from lbmbc.lattice.binding import Bound
    from lbmbc.lattice.native import Call, Kernel


class Balance(Stage):
    """An arriving stage. Link k lies in `regions[k]`, and loses
    leaving[k] − returning[k] + at_rest[k], where the first two are the values of slots.
    """

    def __init__(
        self, layout: Layout, regions: Indices, leaving: Indices, returning: Indices, at_rest: Array
    ) -> None:
        order = np.lexsort([layout.row(leaving), regions])
        _, first, self._counts = np.unique(regions[order], return_index=True, return_counts=True)
        self._bounds = np.append(first, len(order))
        self._leaving = layout.addresses(leaving[order])
        self._returning = layout.addresses(returning[order])
        self._at_rest = np.add.reduceat(at_rest[order], first)
        self._call: Call | None = None

    def apply(self, values: Array, step: int) -> None:
        if self._call:
            self._call(0, len(self._counts), step)
            return
        returning = self._returning[step & 1]
        returned = values.take(returning)
        losses = values.take(self._leaving[step & 1]) - returned
        totals = np.add.reduceat(losses, self._bounds[:-1], dtype=float) + self._at_rest
        values.put(returning, returned + np.repeat(totals / self._counts, self._counts))

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound] | None":
        """With several slabs, `apply` calls the kernel once all of them have taken the step."""
        from lbmbc.lattice.binding import Bound
        from lbmbc.lattice.native import Call

        self._call = Call(
            _kernel(values.dtype.name),
            values=values,
            at_rest=self._at_rest,
            counts=self._counts.astype(float),
            leaving=self._leaving,
            returning=self._returning,
            bounds=self._bounds,
            sizes=self._bounds[-1:],
        )
        return [Bound(self._call, np.full(len(self._counts), cuts[0]))] if len(cuts) == 2 else None


@cache
def _kernel(precision: Precision) -> "Kernel":
    """Items are regions. `sizes` is the number of links."""
    from lbmbc.lattice.emit import Carried, Code

    code = Code("values at_rest counts", "leaving returning bounds sizes", precision)
    parity = (code.step & 1) * code.sizes[0]
    leaving, returning = code.leaving + parity, code.returning + parity
    for region in code.range(code.first, code.last):
        first, last = code.bounds[region], code.bounds[region + 1]
        total = Carried(code.at_rest[region])
        for link in code.range(first, last, carry=[total]):
            total.value = total.value + (code.values[leaving[link]] - code.values[returning[link]])
        share = total.value / code.counts[region]
        for link in code.range(first, last):
            code.values[returning[link]] = code.values[returning[link]] + share
    return code.finish()
