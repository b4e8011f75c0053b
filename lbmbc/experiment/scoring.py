"""How far a run is from a reference run, and what it cost."""

import math
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.errors import InputError, RunError
from lbmbc.experiment.problem import Problem
from lbmbc.experiment.starting import start
from lbmbc.resources import format_bytes
from lbmbc.results.score import Score, SignalError
from lbmbc.solver.lattice import Backend
from lbmbc.solver.simulation import Readings

_IN_MEMORY = 64_000_000
"""Bytes of the reference's fields that stay in memory. More go to a temporary file."""

_OWN = ({"transparent"}, {"layer"}, {"transparent", "layer"})


class Yardstick:
    """One moment of a reference run, at the steps that a result would store.

    All later runs take the backend that this one took, so that their times can be compared.
    """

    def __init__(
        self, problem: Problem, moment: str, backend: Backend, name: str, sides: Sides
    ) -> None:
        self._moment = problem.scheme.moment_names.index(moment)
        first = problem.contents.statistics.start if problem.contents.statistics else None
        self._late = slice(problem.steps // 2 if first is None else first, None)
        watching = replace(problem.contents, watched=[self._moment], statistics=range(0))
        self._problem = problem = replace(problem, contents=watching)
        self._steps = np.minimum(np.arange(problem.rows) * problem.every, problem.steps)
        _require_disk(problem.rows * problem.initial[0].nbytes)
        self._fields = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._fields.close)
        run, outside = _Run(problem, backend, sides), problem.scheme.outside.moments[self._moment]
        self.backend: Backend = "numba" if run.simulation.backend == "numba" else "numpy"
        self.held = run.simulation.held is not None  # whether its outside is kept up
        self._size, self._disturbance = 0.0, np.zeros(2)
        for field in run.fields(self._steps, self._moment):
            self._fields.write(field.tobytes())
            self._size = max(self._size, float(np.abs(field).max()))
            self._disturbance = np.maximum(self._disturbance, _norms(field - outside))
        if run.simulation.diverged:
            raise RunError(f"The {name} run blew up, so there is nothing to compare with.")
        self._signals = run.signals(self._moment)
        self.reference = self._score(name, sides, run, np.zeros((problem.rows, 2)))

    def measure(self, name: str, sides: Sides, bound: float = math.inf) -> Score:
        """A run whose error passes `bound` ends there, as if it had blown up."""
        run = _Run(self._problem, self.backend, sides)
        norms = np.full((len(self._steps), 2), np.inf)
        self._fields.seek(0)
        for row, field in enumerate(run.fields(self._steps, self._moment)):
            found = _norms(field.ravel() - np.frombuffer(self._fields.read(field.nbytes)))
            if found[0] > bound:
                break
            norms[row] = found
        return self._score(name, sides, run, norms)

    def _score(self, name: str, sides: Sides, run: "_Run", norms: Array) -> Score:
        relative, l2 = norms.max(axis=0) / np.where(self._disturbance, self._disturbance, np.nan)
        (forces, probes), (true_forces, true_probes) = run.signals(self._moment), self._signals
        if np.isfinite(norms).all():
            of_forces = {n: SignalError.of_force(f, true_forces[n]) for n, f in forces.items()}
            of_probes = {
                n: SignalError.of_probe(p, true_probes[n], self._late) for n, p in probes.items()
            }
        else:
            lost = SignalError(*[math.inf] * len(SignalError._fields))
            of_forces, of_probes = dict.fromkeys(forces, lost), dict.fromkeys(probes, lost)
        return Score(
            boundary=name,
            times=self._steps * self._problem.dt,
            errors=norms[:, 0],
            size=self._size,
            seconds=run.seconds,
            nbytes=run.simulation.nbytes,
            relative_error=float(relative),
            l2_error=float(l2),
            own={s.type for s in sides.values() if not s.closed} in _OWN,
            forces=of_forces,
            probes=of_probes,
        )


class _Run:
    """`seconds` counts the set-up and the steps, and not what is done with the fields."""

    def __init__(self, problem: Problem, backend: Backend, sides: Sides) -> None:
        started = time.perf_counter()
        self.simulation = start(problem, backend, sides)
        self.seconds = time.perf_counter() - started
        self._problem = problem
        self._readings: list[Readings] = []

    def fields(self, steps: Array, moment: int) -> Iterator[Array]:
        """They end early after a blow-up."""
        simulation = self.simulation
        for step in steps.tolist():
            started = time.perf_counter()
            simulation.advance(step - simulation.step)
            self.seconds += time.perf_counter() - started
            self._readings.append(simulation.readings())
            field = simulation.moments()[moment]
            if simulation.diverged:
                return
            yield field

    def signals(self, moment: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """The force on each obstacle, and the moment at each probe less the state outside."""
        scheme, contents = self._problem.scheme, self._problem.contents
        forces = {n: np.vstack([r.forces[n] for r in self._readings]) for n in contents.obstacles}
        if not contents.probes:
            return forces, {}
        points = np.vstack([each.probes[scheme.moment_names[moment]] for each in self._readings])
        ends = np.cumsum([len(np.atleast_2d(each)) for each in contents.probes.values()])
        parts = np.split(points - scheme.outside.moments[moment], ends[:-1], axis=1)
        return forces, dict(zip(contents.probes, parts, strict=True))


def _norms(field: Array) -> Array:
    """The largest size, and the L2 norm."""
    return np.array([np.abs(field).max(), np.linalg.norm(field.ravel())])


def _require_disk(needed: int) -> None:
    if needed > _IN_MEMORY and needed > (free := shutil.disk_usage(tempfile.gettempdir()).free):
        raise InputError(
            f"leaves {format_bytes(needed)} of reference fields to keep, and "
            f"{tempfile.gettempdir()} has {format_bytes(free)} free. Raise it, or set TMPDIR.",
            "output.every",
        )
