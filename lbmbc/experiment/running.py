"""Running one experiment into a result: in memory, or in a file and with checkpoints."""

import math
import os
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, cast

import h5py

from lbmbc.boundaries.walls import flowing
from lbmbc.errors import InputError, warn
from lbmbc.experiment.problem import Problem
from lbmbc.experiment.recorder import Recorder
from lbmbc.experiment.starting import start, warn_of_edges
from lbmbc.experiment.verdicts import cures, judge
from lbmbc.files import Draft, RenameError, open_hdf5
from lbmbc.interior.probes import count_points
from lbmbc.resources import format_bytes, require_memory
from lbmbc.results.checkpoint import Checkpoint
from lbmbc.results.result import Result
from lbmbc.solver.lattice import Backend, advise_compiling
from lbmbc.solver.simulation import Simulation

_SMALLER = "Raise output.every, or store fewer output.moments."
_PARAVIEW_FORMATS = (".xdmf", ".xmf", ".vtk", ".vti", ".vtu", ".pvd")
_OTHER_FORMATS = (".png", ".pdf", ".svg", ".gif", ".csv", ".json", ".npy", ".npz", ".mat")


class Options(NamedTuple):
    """How to run an experiment. None of it is part of the config."""

    backend: Backend = "auto"
    resume: bool = False
    checkpoint: float = 600  # seconds between two


class Outcome(NamedTuple):
    result: Result  # open: the caller closes it
    steps: int
    seconds: float
    checkpoint: Path | None  # to resume from
    advice: str  # what to try if it diverged


def run_in_memory(problem: Problem, backend: Backend) -> Result:
    with problem.config.located():
        require_memory(2 * _result_bytes(problem), "output.every", _SMALLER)
        simulation = _start(problem, backend)
        file = h5py.File(uuid.uuid4().hex, "w", driver="core", backing_store=False)
        recording = Recorder(problem, simulation, file)
        for _ in recording.strides():
            pass
        judge(problem, simulation)
        recording.finish()
    return Result(file, str(problem.spec.name))


def run_to_file(
    problem: Problem,
    path: Path,
    options: Options,
    progress: Callable[[int], None] = lambda step: None,
    say: Callable[[str], None] = lambda text: None,
) -> Outcome:
    """A complete run replaces `path`. Any other goes to NAME.STATUS.h5 beside it.

    `progress` is told the number of steps taken so far, and `say` where a resumed run starts.
    """
    started = time.perf_counter()
    require_result_name(path)
    checkpoint = Checkpoint(path, problem.fingerprint())
    with problem.config.located(), Draft(path) as draft, checkpoint:
        if path.is_file() and path.stat().st_size and not h5py.is_hdf5(path):
            raise InputError("exists and is not a result. Choose another path.", where=str(path))
        _require_disk(path.parent, _result_bytes(problem))
        simulation = _start_or_resume(problem, options, checkpoint, say)
        tables = [table for side in simulation.tables.values() for table in side.values()]
        _require_disk(path.parent, _result_bytes(problem) + sum(t.values.nbytes for t in tables))
        with deferred_interrupts() as stop:
            status = _record(problem, simulation, draft, checkpoint, options, stop, progress)
            result = _publish(draft, path if status == "complete" else partial_path(path, status))
            if status == "complete" and options.resume:
                partial_path(path, "interrupted").unlink(missing_ok=True)
            if status == "complete" or (status == "diverged" and checkpoint.mark):
                checkpoint.remove()
    left = checkpoint.path if status == "interrupted" and checkpoint.path.exists() else None
    advice = cures(problem, simulation.fault) if simulation.fault else ""
    return Outcome(result, simulation.step, time.perf_counter() - started, left, advice)


def require_result_name(path: Path) -> None:
    reason = "would hold HDF5 under the name of another format. End the name in .h5"
    if path.suffix.lower() in _PARAVIEW_FORMATS:
        export = "and then write a file for ParaView with `lbmbc export RESULT -o FILE.xdmf`"
        raise InputError(f"{reason}, {export}.", where=str(path))
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{reason}.", where=str(path))


def partial_path(path: Path, status: str) -> Path:
    return path.with_name(f"{path.stem}.{status}{path.suffix}")


def _start(problem: Problem, backend: Backend) -> Simulation:
    simulation = start(problem, backend)
    warn_of_edges(problem, simulation)
    if backend == "auto":
        advise_compiling(problem.scheme, simulation.plan, problem.sides, problem.steps)
    if _stays_at_rest(problem):
        warn("Nothing will move: the field starts at rest, and nothing enters. Check `initial`.")
    return simulation


def _stays_at_rest(problem: Problem) -> bool:
    scheme, contents, sides = problem.scheme, problem.contents, problem.sides.values()
    obstructed = contents.obstacles or any(side.stirs(scheme) for side in sides)
    driven = contents.sources or any(side.driven for side in sides)
    if driven or problem.outside is not None or (flowing(scheme) and obstructed):
        return False
    return all(
        (m == rest).all() for m, rest in zip(problem.initial, scheme.outside.moments, strict=True)
    )


def _start_or_resume(
    problem: Problem, options: Options, checkpoint: Checkpoint, say: Callable[[str], None]
) -> Simulation:
    mark = checkpoint.load() if options.resume else None
    if not mark:
        if options.resume:
            say(f"There is no checkpoint {checkpoint.path}. Starting afresh.")
        elif checkpoint.path.exists():
            warn(
                f"Starting afresh, which will replace the checkpoint {checkpoint.path}. "
                "To go on from it, stop this run and add --resume."
            )
        return _start(problem, options.backend)
    say(f"Resuming from {checkpoint.path}, at step {mark.step} of {problem.steps}.")
    if options.backend not in ("auto", mark.backend):
        warn(f"The run goes on with {mark.backend}, the backend that it started on.")
    simulation = _start(problem, cast(Backend, mark.backend))
    try:
        simulation.restore(checkpoint.state())
    except (KeyError, ValueError):
        raise checkpoint.refusal("does not fit the lattice that this config gives here") from None
    return simulation


def _record(
    problem: Problem,
    simulation: Simulation,
    draft: Draft,
    checkpoint: Checkpoint,
    options: Options,
    stop: threading.Event,
    progress: Callable[[int], None],
) -> str:
    """Run into the draft until the end, a fault or `stop`, and return the status."""
    unwritable = threading.Event()
    with draft.hdf5(on_failure=unwritable.set) as file:
        recording = Recorder(problem, simulation, file)
        series = list(recording.writer.series.values())
        if checkpoint.mark:
            checkpoint.replay(series)
        due = time.monotonic() + options.checkpoint
        for step in recording.strides():
            progress(step)
            stopping = stop.is_set()  # read once: a signal may come at any moment
            unfinished = step < problem.steps and not simulation.diverged
            if unfinished and (stopping or time.monotonic() >= due):
                recording.writer.flush()
                if not unwritable.is_set():
                    to_come = 0 if stopping else _result_bytes(problem) * (1 - step / problem.steps)
                    state = simulation.state()
                    checkpoint.save(step, simulation.backend, state, series, draft.path, to_come)
                due = time.monotonic() + options.checkpoint
            if stopping or unwritable.is_set():
                break
        judge(problem, simulation)
        return recording.finish()


def _publish(draft: Draft, path: Path) -> Result:
    """Opened before it is renamed, since another run may replace `path` at any moment."""
    file = open_hdf5(draft.path) if os.name == "posix" else None  # Windows renames no open file
    try:
        draft.publish(path)
    except RenameError as error:
        if file:  # nor may a network share
            file.close()
        file, kept = None, draft.keep_beside(path)
        warn(
            f"{path} could not be replaced: {error.strerror or error}. This run is kept as {kept}. "
            f"Close any program that has either open, and rename that file to {path.name}."
        )
        path = kept
    return Result(file or open_hdf5(path), path)


def _result_bytes(problem: Problem) -> float:
    contents, stored = problem.contents, len(problem.stored)
    row = 1 + stored * math.prod(problem.grid.nodes)
    forces, probes = (
        problem.scheme.dimension * len(contents.obstacles),
        stored * count_points(contents.probes),
    )
    step = sum(1 + values for values in (forces, probes) if values)
    return 8.0 * (
        problem.rows * row + (problem.steps + 1) * step + 2 * row * bool(contents.statistics)
    )


def _require_disk(folder: Path, needed: float) -> None:
    free = shutil.disk_usage(folder).free
    if needed > free:
        reason = f"the result needs about {format_bytes(needed)} of disk space, and {folder} has"
        raise InputError(f"{reason} {format_bytes(free)} free. {_SMALLER}", "output.every")


@contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that a run can stop between two steps."""
    stop = threading.Event()
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
