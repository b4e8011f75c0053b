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
        self._initial = initial
        self._domain = [range(count) for count in nodes]
        self._reference = scheme.reference.reshape((-1,) + (1,) * scheme.dimension)
        collided = scheme.collide(np.tensordot(scheme.inverse, initial, 1))
        collided -= scheme.collide(np.tensordot(scheme.inverse, self._reference, 1))
        self.plan.layout.view(self._stepper.current, self._domain)[:] = collided

    def advance(self, steps: int) -> None:
        """Take that many steps, or stop early with `diverged` set."""
        end, block = self.step + steps, self._stepper.boundary.block
        with np.errstate(all="ignore"):
            while self.step < end and not self.diverged:
                first = self.step - self.step % block
                self._stepper.select([self.plan.rows(first, first + block)])
                count = min(end, first + block) - self.step
                self._stepper.advance(count)
                self.step += count
                if self.step % _TIDY_EVERY == 0:
                    self._tidy()

    def moments(self) -> Array:
        """All moments on the domain, (q, [y,] x), before this step's collision."""
        if self.step == 0:
            return self._initial
        layout, before = self.plan.layout, self._stepper.previous
        arrived = np.empty_like(self._initial, order="C")
        whole = layout.view(before, [range(-layout.halo, n + layout.halo) for n in layout.nodes])
        for population, velocity in enumerate(self.scheme.velocities):
            starts = layout.halo - velocity
            source = [slice(s, s + n) for s, n in zip(starts, layout.nodes, strict=True)]
            arrived[population] = whole[population][*reversed(source)]
        self._check(arrived)
        with np.errstate(all="ignore"):
            moments = self.scheme.moment_matrix @ arrived.reshape(self.scheme.q, -1)
        return np.asarray(moments.reshape(arrived.shape) + self._reference)

    @property
    def nbytes(self) -> int:
        """The memory held by the lattice, hidden nodes included, and by the boundary."""
        return 2 * self._stepper.current.nbytes + self._stepper.boundary.nbytes

    def _tidy(self) -> None:
        values = self._stepper.current
        self._check(values)
        for start in range(0, len(values), 1 << 15):
            flush(values[start : start + (1 << 15)], _DECAYED)

    def _check(self, values: Array) -> None:
        self.diverged |= not -_BLOWN_UP < values.min() <= values.max() < _BLOWN_UP
