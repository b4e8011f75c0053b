"""Sources: conserved moments that are added inside the domain.

A step adds half of its share before the collision and half after. The moments at a step are those
between the two halves, which for a force is the velocity of Guo, Zheng and Shi. A source enters the
populations as their equilibrium would change at the reference state.
"""

from collections.abc import Sequence

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.contents import Source
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.program import Forcing
from lbmbc.lattice.stages import Stage
from lbmbc.schemes.scheme import Scheme


class Sources(Stage):
    """Keeps `forcing` up to date. It needs to act between steps only if it is `varying`."""

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        sources: Sequence[Source],
        solid: Array | None,
        block: int,
        steps: int,
    ) -> None:
        self._sources, self._steps = sources, steps
        self._fields = [s.shape if solid is None else np.where(solid, 0, s.shape) for s in sources]
        shapes = np.zeros((len(sources), layout.plane))
        for plane, field in zip(shapes, self._fields, strict=True):
            layout.view(plane, layout.domain)[...] = field
        lifts = scheme.lifts[:, [source.moment for source in sources]]
        support = np.asarray(shapes.any(axis=0))
        self.forcing = Forcing(lifts, shapes, np.ones((block, len(sources))), support)
        self._planes = [layout.view(plane, layout.domain) for plane in shapes]
        self._varying = [
            (term, source.varying, nodes, layout.place(nodes), field[tuple(nodes[::-1])])
            for term, (source, field) in enumerate(zip(sources, self._fields, strict=True))
            if source.varying
            for nodes in [np.array(np.nonzero(field)[::-1])]
        ]
        self._peaks = np.abs(shapes).max(axis=1)

    @property
    def varying(self) -> bool:
        return bool(self._varying)

    def load(self, steps: Indices) -> None:
        self.forcing.signals[:] = self.signals_at(steps)

    def signals_at(self, steps: Indices) -> Array:
        """(steps, terms): the factor of each shape."""
        return np.column_stack([self._signal(source, steps) for source in self._sources])

    def apply(self, values: Array, step: int) -> None:
        self.prepare(step + 1)

    def prepare(self, step: int) -> None:
        """Give the shapes that vary their values for this step."""
        for term, varying, nodes, places, shape in self._varying:
            self.forcing.shapes[term, places] = values = shape * varying(
                min(step, self._steps), nodes
            )
            self._peaks[term] = max(self._peaks[term], np.abs(values).max(initial=0))

    def half(self, step: int, box: slice) -> Array:
        """(q, ...): what the first half of the prepared step adds to a part of the domain."""
        factors = self.forcing.lifts * self.forcing.signals[step % len(self.forcing.signals)] / 2
        return np.tensordot(factors, [plane[box] for plane in self._planes], 1)

    @property
    def largest(self) -> float:
        """The most that a step of the present block adds to a population, as far as is known."""
        signals = np.abs(self.forcing.signals).max(axis=0)
        return float((np.abs(self.forcing.lifts) @ (self._peaks * signals)).max())

    def _signal(self, source: Source, steps: Indices) -> Array:
        steps = np.minimum(steps, self._steps)  # a formula need not be finite after the run
        return np.broadcast_to(source.signal(steps) if source.signal else 1.0, steps.shape)
