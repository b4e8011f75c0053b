"""A run from its initial field: the time loop, and what can be read off it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices, Precision
from lbmbc.boundaries.sides import Sides
from lbmbc.interior.contents import Contents
from lbmbc.interior.statistics import Gathered
from lbmbc.lattice.stages import State
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.caveats import edge_kinds
from lbmbc.solver.health import Fault, Health
from lbmbc.solver.lattice import TIDY_EVERY, Backend, Lattice
from lbmbc.solver.lookout import Lookout

_CHUNK = 1 << 18
"""Values that go between populations and moments at a time, so that a field needs no twin."""


class Readings(NamedTuple):
    """At each of some steps: the force on each obstacle, and the moments at the probes."""

    steps: Indices
    forces: dict[str, Array]  # (steps, dimension); at step 0 nothing has been exchanged yet
    probes: dict[str, Array]  # by moment: (steps, points), for the points of all probes


class Simulation:
    """A run of `steps` steps from `initial` moments (q, [z,] [y,] x), taken as the caller asks.

    `outside` and `precision` are as for a `Lattice`.
    """

    def __init__(
        self,
        scheme: Scheme,
        initial: Array,
        sides: Sides,
        steps: int,
        backend: Backend = "auto",
        contents: Contents | None = None,
        outside: Array | None = None,
        precision: Precision = "float64",
    ) -> None:
        self.scheme, self.steps = scheme, steps
        self._lattice = Lattice(
            scheme,
            initial.shape[:0:-1],
            sides,
            steps,
            backend,
            contents or Contents(),
            outside=outside,
            precision=precision,
        )
        self.plan, self.tables = self._lattice.plan, self._lattice.tables
        self.backend = self._lattice.backend.name
        self.edges = edge_kinds(scheme, initial, sides, self.plan)
        self._obstacles, self._sources, self._probes, self._statistics = self._lattice.interior
        self.solid = self._obstacles.solid if self._obstacles else None
        self.fault: Fault | None = None
        self.health = Health(scheme, steps)
        self._reference = scheme.outside.moments.reshape((-1,) + (1,) * scheme.dimension)
        self._initial = (
            initial if self.solid is None else np.where(self.solid, self._reference, initial)
        )
        self._arrivals = [self._arriving(parity) for parity in (0, 1)]
        self._forced = [
            stage.offsets for stage in self._lattice.program.stages if stage.offsets is not None
        ]
        self.held = self._lattice.held
        if (absorption := self._lattice.program.absorption) and absorption.after is not None:
            self.health.allow(absorption.after)
        self._place_initial()
        self._lookout = None
        if any(side.stretches for side in sides.values()):
            self._lookout = Lookout(self.plan.layout, sides, self._lattice.backend.values)
        forces = {
            name: np.zeros((1, scheme.dimension))
            for name in (contents.obstacles if contents else ())
        }
        probes = self._probes.initial(self._initial) if self._probes else {}
        self._readings = [Readings(np.zeros(1, dtype=np.intp), forces, probes)]

    @property
    def step(self) -> int:
        return self._lattice.step

    @property
    def diverged(self) -> bool:
        return self.fault is not None

    @property
    def stride(self) -> int:
        """Steps for one `advance` that return within a moment, yet run at full speed."""
        layout = self.plan.layout
        return 1 << max(4, 27 - (layout.q * layout.plane).bit_length())

    @property
    def nbytes(self) -> int:
        """The memory held by the lattice, hidden nodes included, and by the boundary."""
        return self._lattice.nbytes

    def advance(self, steps: int) -> None:
        """Take that many steps, or stop early with a `fault`."""
        end = self.step + steps
        if steps and self.step == 0 and not self.plan.layout.in_place:
            self._lattice.advance(1, self._taken)
            for view in self._arrivals[0]:  # some lie on ghosts, which must be zero from now on
                view.fill(0)
        while self.step < end and not self.fault:
            self._lattice.advance(
                min(end - self.step, TIDY_EVERY - self.step % TIDY_EVERY), self._taken
            )
            if self.step % TIDY_EVERY == 0:
                self.moments()

    def moments(self) -> Array:
        """All moments on the domain, before this step's collision. Reading them checks them."""
        if self.step == 0:
            return self._initial
        moments, sizes = np.empty(self._initial.shape), []
        with np.errstate(all="ignore"):
            for box in self._boxes():
                populations = np.array([view[box] for view in self._arrivals[self.step & 1]], float)
                if self._sources:
                    populations += self._sources.half(self.step, box)
                if self.solid is not None:
                    populations[:, self.solid[box]] = 0
                sizes.append(self.health.size(populations))
                deviations = _transformed(self.scheme.moment_matrix, populations)
                np.add(deviations, self._reference, moments[:, box])
            self.fault = self.fault or self._located(
                self.health.fault(moments, float(np.max(sizes)), self.step)
            )
        return moments

    def readings(self) -> Readings:
        """Those that have not been fetched yet, from step 0 on."""
        steps, forces, probes = zip(*self._readings, strict=True)
        joined = [
            {name: np.concatenate([each[name] for each in kind]) for name in kind[0]}
            for kind in (forces, probes)
        ]
        readings = Readings(np.concatenate(steps), *joined)
        self._readings = [_emptied(readings)]
        return readings

    def statistics(self) -> Gathered | None:
        """Those of the steps so far, or None if none of them was a sample."""
        values = self._lattice.backend.values
        return self._statistics.gathered(values, self.step) if self._statistics else None

    def state(self) -> State:
        """Arrays to go on from. Fetch `readings` first, and save all before the next step."""
        return self._lattice.state() | self.health.state()

    def restore(self, state: State) -> None:
        """Go on, bit for bit, from the state of a run with the same arguments and backend."""
        self._lattice.restore(state)
        self.health.restore(state)
        self._readings = [_emptied(self._readings[0])]

    def _located(self, fault: Fault | None) -> Fault | None:
        """The domain's fault, or that of a layer if the trouble began there."""
        if not self._lookout:
            return fault
        finite = self._lookout.look(self.step, self.health.cause)
        if fault and not finite:  # the overflow has spread, and the field no longer shows its start
            fault = fault._replace(node=self._lookout.node)
        return (self._lookout.fault(self.step) or fault) if fault or not finite else None

    def _taken(self, steps: range) -> None:
        if self._lookout and steps.stop % self._lattice.program.block == 0:
            self._lookout.look(steps.stop, self.health.cause)
        for offsets in self._forced:
            self.health.allow_forcing(float(np.abs(offsets).max(initial=0)))
        if self._sources:
            self.health.allow_forcing(self._sources.largest)
        if self._obstacles or self._probes:
            forces = self._obstacles.forces(steps) if self._obstacles else {}
            probes = self._probes.after(steps) if self._probes else {}
            self._readings.append(Readings(np.array(steps) + 1, forces, probes))

    def _arriving(self, parity: int) -> list[Array]:
        """For each population, a view of what streams into the domain at even or at odd steps."""
        layout, values = self.plan.layout, self._lattice.backend.values
        origins = layout.origins[1 - parity] - layout.shifts
        return [layout.view(values, layout.domain, origin) for origin in origins.tolist()]

    def _boxes(self) -> Iterator[slice]:
        """Parts of a field, along its first axis."""
        length = self._initial.shape[1]
        count = max(1, _CHUNK * length // self._initial.size)
        return (slice(start, start + count) for start in range(0, length, count))

    def _place_initial(self) -> None:
        """Put the initial populations where the first collision pulls them from."""
        for box in self._boxes():
            populations = _transformed(self.scheme.inverse, self._initial[:, box] - self._reference)
            self.health.allow(populations)
            if self._sources:
                populations -= self._sources.half(0, box)
            for view, population in zip(self._arrivals[0], populations, strict=True):
                view[box] = population


def _transformed(matrix: Array, field: Array) -> Array:
    return np.asarray(matrix @ field.reshape(len(field), -1)).reshape(field.shape)


def _emptied(readings: Readings) -> Readings:
    """The same names and shapes, at no step."""
    forces, probes = ({name: v[:0].copy() for name, v in kind.items()} for kind in readings[1:])
    return Readings(readings.steps[:0], forces, probes)
