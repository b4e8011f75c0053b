"""The benchmark of whole runs: coefficients, steps and stored rows together."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import CONFIGS, best_seconds, seconds, table

import lbmbc
from lbmbc.solver.lattice import Backend

PULSE_1D, PULSE_2D = CONFIGS / "d1q2_omega2.yaml", CONFIGS / "d2q5.yaml"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the whole process


def long_runs() -> Iterator[str]:
    boundaries = {
        "transparent": "transparent",
        "exponentials": {"type": "transparent", "memory": "exponentials"},
        "extrapolation": "extrapolation",
    }
    rows = []
    for backend, steps in (("numpy", 200_000), ("numba", 200_000), ("numba", 1_000_000)):
        tasks = {n: partial(_left_after, steps, each, backend) for n, each in boundaries.items()}
        rows.append([backend, f"{steps:,}", *best_seconds(tasks, rounds=3).values()])
    yield f"Seconds for `{PULSE_1D.name}` (1,000 nodes, ω = 2), run for longer:"
    yield table(["Backend", "Steps", *boundaries], rows)


def boundaries_in_2d() -> Iterator[str]:
    boundaries = ("transparent", "unbounded", {"method": "scalar", "order": [2, 1]})
    rows = []
    for backend, steps in (("numpy", 880), ("numba", 880), ("numba", 1760)):
        runs = [{"time": {"steps": steps}, "boundary": boundary} for boundary in boundaries]
        turns = [[_cost(PULSE_2D, run, backend) for run in runs] for _ in range(2)]
        costs = [min(each) for each in zip(*turns, strict=True)]
        cells = [f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB" for cost in costs]
        rows.append([backend, f"{steps:,}", *cells])
    yield f"Time and peak memory for `{PULSE_2D.name}` (300 × 200):"
    yield table(["Backend", "Steps", "transparent", "unbounded", "scalar, order [2, 1]"], rows)


def stored_rows() -> Iterator[str]:
    rows = []
    for path, steps, strides in ((PULSE_1D, 20_000, (200, 1)), (PULSE_2D, 880, (88, 1))):
        for every in strides:
            cost = _cost(path, {"time": {"steps": steps}, "output.every": every}, "numpy")
            rows.append([f"`{path.name}`", steps, steps // every + 1, f"{cost.megabytes:.0f}"])
    yield "Peak memory against the rows written to the result file:"
    yield table(["Config", "Steps", "Rows", "MB"], [[a, b, f"{n:,}", c] for a, b, n, c in rows])


def whole_commands() -> Iterator[str]:
    program = Path(sys.executable).with_name("lbmbc")
    cube = "run configs/flows/gausspulse3d.yaml --set time.steps=2"
    commands = ["--help", f"run configs/{PULSE_1D.name}", cube, f"{cube} --set boundary=periodic"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "configs").symlink_to(CONFIGS)
        call = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        best = best_seconds({each: partial(call, [program, *each.split()]) for each in commands}, 5)
    yield "Whole commands, on the default backend:"
    yield table(["Command", "Seconds"], [[f"`lbmbc {each}`", took] for each, took in best.items()])


def _left_after(steps: int, boundary: Any, backend: Backend) -> float:
    overrides = {"time": {"steps": steps}, "boundary": boundary}
    with lbmbc.run(PULSE_1D, overrides, backend=backend) as result:
        return max(float(np.abs(result.read(name, -1)).max()) for name in result.moments)


def _cost(path: Path, overrides: dict[str, Any], backend: Backend) -> Cost:
    """In a process of its own. One started from this process would inherit its peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_cost_here, path, overrides, backend).result()


def _cost_here(path: Path, overrides: dict[str, Any], backend: Backend) -> Cost:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        run = partial(lbmbc.run, path, output=Path(folder, "result.h5"), backend=backend)
        run(overrides | {"time": {"steps": 40}, "mesh.points": 30}).close()  # for the imports
        took = seconds(lambda: run(overrides).close())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(took, peak * (1e-6 if sys.platform == "darwin" else 1024e-6))
