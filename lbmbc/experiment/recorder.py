"""Stepping a simulation, and storing what it computes as it goes."""

from collections.abc import Iterator

import h5py
import numpy as np

from lbmbc.experiment.problem import Problem
from lbmbc.interior.probes import count_points
from lbmbc.results.flow import physics_of
from lbmbc.results.writer import Header, Writer
from lbmbc.solver.simulation import Simulation

_LONGEST_STRIDE = 4096
"""Steps whose forces and probes wait in memory at most, and for which Ctrl-C waits at most."""

_MOST_READINGS = 2**22
"""Values of the probes in one stride, which is shorter if there are many."""


class Recorder:
    """A simulation, and the empty HDF5 file that becomes its result.

    What is stored does not depend on where the run was stopped and resumed.
    """

    def __init__(self, problem: Problem, simulation: Simulation, file: h5py.File) -> None:
        self._problem, self._simulation = problem, simulation
        self.writer = Writer(file, _header(problem, simulation))
        readings = max(1, count_points(problem.contents.probes) * len(problem.stored))
        self._longest_stride = min(_LONGEST_STRIDE, max(1, _MOST_READINGS // readings))

    def strides(self) -> Iterator[int]:
        """Run on to the end or to a fault. Yields the step, between strides, with all stored."""
        problem, simulation = self._problem, self._simulation
        if simulation.step == 0:
            self._store_row()
            self._store_readings()
        while simulation.step < problem.steps and not simulation.diverged:
            row = min((simulation.step // problem.every + 1) * problem.every, problem.steps)
            simulation.advance(min(row - simulation.step, simulation.stride, self._longest_stride))
            self._store_readings()
            if simulation.step == row:
                self._store_row()
            yield simulation.step

    def finish(self) -> str:
        """Store the last step too, wherever the run stopped, and return the status."""
        problem, simulation = self._problem, self._simulation
        if simulation.step % problem.every and simulation.step < problem.steps:
            self._store_row()
        status = "complete" if simulation.step == problem.steps else "interrupted"
        status = "diverged" if simulation.diverged else status
        fault = simulation.fault
        if gathered := simulation.statistics():
            self.writer.add_statistics(gathered, problem.dt)
        self.writer.finish(status, fault.told(problem.grid, problem.dt) if fault else None)
        return status

    def _store_row(self) -> None:
        moments = self._simulation.moments()
        if not self._simulation.diverged or np.isfinite(moments).all():
            self.writer.append(self._simulation.step * self._problem.dt, moments)

    def _store_readings(self) -> None:
        if self._problem.contents.obstacles or self._problem.contents.probes:
            steps, forces, probes = self._simulation.readings()
            self.writer.append_readings(steps * self._problem.dt, forces, probes)


def _header(problem: Problem, simulation: Simulation) -> Header:
    scheme, contents = problem.scheme, problem.contents
    return Header(
        name=str(problem.spec.name),
        config=problem.resolved(),
        overrides=problem.config.changes,
        fingerprint=problem.fingerprint(),
        axes=problem.grid.axes,
        reference=dict(zip(scheme.moment_names, scheme.outside.moments.tolist(), strict=True)),
        stored=problem.stored,
        rows=problem.rows,
        physics=physics_of(scheme),
        edges=simulation.edges,
        tables=simulation.tables,
        solid=simulation.solid,
        obstacles=list(contents.obstacles),
        probes={
            name: np.stack([*problem.grid.coordinates(np.transpose(points)).values()], axis=-1)
            for name, points in contents.probes.items()
        },
        steps=problem.steps,
        statistics=bool(contents.statistics),
    )
