"""The time loop."""

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.history import flush
from lbmbc.boundaries.sides import Sides
from lbmbc.coefficients.methods import Table
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.lattice import Backend, build_lattice

_BLOWN_UP = 1e150
_DECAYED = 1e-200
_TIDY_EVERY = 1024


def _transformed(matrix: Array, field: Array) -> Array:
    return np.asarray(matrix @ field.reshape(len(field), -1)).reshape(field.shape)


class Simulation:
    """A run of `steps` steps from `initial` moments (q, [y,] x), taken as the caller asks.

    Outside the domain, the initial state is the scheme's reference state.
    """

    def __init__(
        self, scheme: Scheme, initial: Array, sides: Sides, steps: int, backend: Backend = "auto"
    ) -> None:
        self.scheme, self.steps, self.step, self.diverged = scheme, steps, 0, False
        nodes = initial.shape[:0:-1]
        self.plan, coefficients, self._stepper = build_lattice(scheme, nodes, sides, steps, backend)
        self.tables: dict[str, dict[str, Table]] = {
            name: used.filter.tables for name, used in coefficients.items()
        }
        self._initial, self._selected = initial, -1
        self._reference = scheme.reference.reshape((-1,) + (1,) * scheme.dimension)
        self._arriving = {
            id(values): self._pulled(values)
            for values in (self._stepper.current, self._stepper.previous)
        }
        self._collide_initial()

    def advance(self, steps: int) -> None:
        """Take that many steps, or stop early with `diverged` set."""
        end, block = self.step + steps, self._stepper.boundary.block
        with np.errstate(all="ignore"):
            while self.step < end and not self.diverged:
                self._select()
                count = min(end - self.step, block - self.step % block)
                self._stepper.advance(count)
                self.step += count
                if self.step % _TIDY_EVERY == 0:
                    self._tidy()

    def moments(self) -> Array:
        """All moments on the domain, (q, [y,] x), before this step's collision."""
        if self.step == 0:
            return self._initial
        arrived = np.array(self._arriving[id(self._stepper.previous)], order="C")
        self._check(arrived)
        with np.errstate(all="ignore"):
            moments = _transformed(self.scheme.moment_matrix, arrived)
        moments += self._reference
        return moments

    @property
    def stride(self) -> int:
        """Steps for one `advance` that return within a moment, yet run at full speed."""
        return 1 << max(4, 26 - self.plan.layout.size.bit_length())

    @property
    def nbytes(self) -> int:
        """The memory held by the lattice, hidden nodes included, and by the boundary."""
        return 2 * self._stepper.current.nbytes + self._stepper.boundary.nbytes

    def _select(self) -> None:
        block = self._stepper.boundary.block
        first = self.step - self.step % block
        if first != self._selected:
            self._selected = first
            self._stepper.select([self.plan.rows(first, first + block)])

    def _pulled(self, values: Array) -> list[Array]:
        """For each population, a view of what streams into the domain's nodes."""
        layout = self.plan.layout
        return [
            layout.view(values, list(map(range, -velocity, layout.nodes - velocity)))[population]
            for population, velocity in enumerate(self.scheme.velocities)
        ]

    def _collide_initial(self) -> None:
        """The lattice holds collided values: put the initial ones where a sweep pulls them from."""
        views = self._arriving[id(self._stepper.current)]
        populations = _transformed(self.scheme.inverse, self._initial - self._reference)
        for view, population in zip(views, populations, strict=True):
            view[:] = population
        self._select()
        with np.errstate(all="ignore"):
            self._stepper.sweep()
        for view in views:
            view.fill(0)

    def _tidy(self) -> None:
        values = self._stepper.current
        self._check(values)
        for start in range(0, len(values), 1 << 15):
            flush(values[start : start + (1 << 15)], _DECAYED)

    def _check(self, values: Array) -> None:
        self.diverged |= not -_BLOWN_UP < values.min() <= values.max() < _BLOWN_UP
