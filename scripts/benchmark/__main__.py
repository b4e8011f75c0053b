"""Measure lbmbc, and print the Markdown tables of docs/performance.md.

The sections that run lbmpy or pylbm need the `bench` extra, which `make bench` installs.
"""

import argparse
import os
import platform
import time
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

# Equal threads for all. The libraries read these when they are first imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import answer
import attached
import bulk
import generator
import jet
import runs

SECTIONS = {
    "bulk": bulk.against_peers,
    "edges": bulk.edges_and_obstacles,
    "cores": bulk.cores_and_precision,
    "cylinder": answer.time_to_an_answer,
    "cylinder-edges": answer.best_edges,
    "jet": jet.time_to_an_answer,
    "generator": generator.numba_source_against_ir,
    "attached": attached.open_lbmpy,
    "decay": bulk.decayed_field,
    "long": runs.long_runs,
    "2d": runs.boundaries_in_2d,
    "memory": runs.stored_rows,
    "command": runs.whole_commands,
}


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        line = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0]
        processor = line.lstrip("\t: ")
    facts = [processor, f"{os.cpu_count()} cores", f"Python {platform.python_version()}"]
    for package in ("numpy", "llvmlite", "pylbm", "lbmpy"):
        with suppress(PackageNotFoundError):
            facts.append(f"{package} {version(package)}")
    facts += [f"`{k}={v}`" for k, v in sorted(os.environ.items()) if k.startswith("OPENBLAS_")]
    return ", ".join(facts) + "."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS)} (default: all)")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]}. Choose from: {', '.join(SECTIONS)}.")
    started = time.perf_counter()
    print(machine())
    for name in names:
        for block in SECTIONS[name]():
            print(f"\n{block}", flush=True)
    print(f"\nMeasured in {time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    main()
