"""What probes and statistics share: reading moments off the lattice at every step."""

from collections.abc import Sequence

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.interior.sources import Sources
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage
from lbmbc.schemes.scheme import Scheme


class Observer(Stage):
    """A stage that sees the `watched` moments as the stored fields would have them.

    At step n, their deviations from the reference state at a node are `matrix` times the inputs
    of its collision: what each source adds in that step, and the populations that have streamed
    in. The matrix takes half of a source, as the moments do.
    """

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        watched: Sequence[int] | None,
        sources: Sources | None,
    ) -> None:
        self.layout, self._sources = layout, sources
        self._watched = list(watched or range(scheme.q))
        self._names = [scheme.moment_names[index] for index in self._watched]
        self._reference = scheme.outside.moments[self._watched]
        lifts = sources.forcing.lifts if sources else np.zeros((scheme.q, 0))
        self.matrix = scheme.moment_matrix[self._watched] @ np.hstack([lifts / 2, np.eye(scheme.q)])
        self.origins = layout.origins - layout.shifts  # (parity, q): what arrives at place 0
        self.shapes = sources.forcing.shapes if sources else np.zeros((0, layout.plane))

    def deviations(
        self, values: Array, step: int, signals: Array, places: Indices | slice
    ) -> Array:
        """(watched, places) before the collision of this step, whose sources have these signals."""
        populations = [values[_moved(places, by)] for by in self.origins[(step - 1) & 1].tolist()]
        added = self.shapes[:, places] * signals[:, None]
        return np.asarray(self.matrix @ np.vstack([added, *populations]))


def _moved(places: Indices | slice, by: int) -> Indices | slice:
    return slice(places.start + by, places.stop + by) if isinstance(places, slice) else places + by
