"""The outside of a domain, with a journal of what has left it.

The outside is stepped in place, so an exception in a step leaves it half done. It is then thrown
away, and built again from the last snapshot and the journal, which repeats it bit for bit. The same
replay takes an exact boundary past the number of steps that it was built for.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmbc.adapters.arguments import Beyond
from lbmbc.adapters.hollow import Hollow
from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.solver.lattice import Backend, TooLarge

_FIRST_HORIZON = (4096, 128, 16)
"""In 1D, 2D and 3D: the steps that an exact boundary is built for, if the run's are not known."""

_SNAPSHOT_EVERY = (1024, 256, 64)
"""In 1D, 2D and 3D: the steps between two snapshots of a layer. One takes as long as a few steps,
and a journal of this length takes about as much memory as the layer, or less."""


class _Snapshot(NamedTuple):
    step: int = 0
    state: dict[str, Array] | None = None  # None at step 0
    backend: Backend = "auto"  # a state belongs to one backend


class JournaledOutside:
    """A `Hollow` that takes any number of steps, each whole or not at all, and can be copied.

    `rest` (q,) is the reference state as the caller stores it.
    """

    def __init__(self, beyond: Beyond, rest: Array) -> None:
        self._beyond, self._snapshot, self.count = beyond, _Snapshot(), 0
        self._exact = any(side.exact for side in beyond.sides.values())
        if self._exact:
            rows = beyond.steps or _FIRST_HORIZON[len(beyond.nodes) - 1]
        else:
            rows = _SNAPSHOT_EVERY[len(beyond.nodes) - 1]
        outside = self._build(rows)
        self._outside: Hollow | None = outside
        self.leaving, self.entering = outside.leaving, outside.entering
        self._rest_leaving, self._rest_entering = rest[self.leaving[0]], rest[self.entering[0]]
        self._journal = np.zeros((rows, len(self._rest_leaving)))  # step n is in row n % rows

    def step(self, left: Array) -> Array:
        """The values at `entering`, as a new array, from those at `leaving`."""
        count = self.count
        try:
            row = count % len(self._journal)
            if row == 0 and count > 0:
                self._make_room()
                row = count % len(self._journal)
            outside = self._present()
            np.subtract(left, self._rest_leaving, out=self._journal[row])
            self.count += 1
            return np.add(outside.step(self._journal[row]), self._rest_entering)
        except BaseException:
            self._outside, self.count = None, count
            raise

    def _make_room(self) -> None:
        """A layer forgets its journal behind a snapshot. An exact boundary doubles its horizon."""
        if not self._exact:
            self._snapshot = self._snapshot_of(self._present())
        else:
            longer = np.pad(self._journal, [(0, len(self._journal)), (0, 0)])
            self._outside, self._snapshot, self._journal = None, _Snapshot(), longer

    def _present(self) -> Hollow:
        """The outside after `count` steps."""
        if self._outside is None:
            outside = self._build(len(self._journal))
            if self._snapshot.state is not None:
                outside.restore(self._snapshot.state)
            for step in range(self._snapshot.step, self.count):
                outside.step(self._journal[step % len(self._journal)])
            self._outside = outside
        return self._outside

    def _build(self, horizon: int) -> Hollow:
        beyond = self._beyond._replace(steps=horizon) if self._exact else self._beyond
        try:
            return Hollow(beyond, self._snapshot.backend)
        except TooLarge as error:
            key = {"nodes": "shape"}.get(error.cause, error.cause)
            raise InputError(error.reason, key) from None

    def _snapshot_of(self, outside: Hollow) -> _Snapshot:
        return _Snapshot(self.count, outside.state(), outside.backend)

    def __getstate__(self) -> dict[str, Any]:
        """Plain arrays of its own, for `pickle` and `copy`. The outside is built on first use."""
        snapshot = self._snapshot if self._outside is None else self._snapshot_of(self._outside)
        own = {"_outside": None, "_snapshot": snapshot, "_journal": self._journal.copy()}
        return self.__dict__ | own
