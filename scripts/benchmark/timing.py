"""How the benchmark takes its times and prints them."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

Key = TypeVar("Key")

CONFIGS = Path(__file__).parents[2] / "configs"
BACKENDS = ("numpy", "numba")


def seconds(task: Callable[[], object]) -> float:
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def best_seconds(tasks: Mapping[Key, Callable[[], object]], rounds: int) -> dict[Key, float]:
    """The tasks take turns, so that a busy moment of the machine does not fall on one alone."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(rounds):
        for key, task in tasks.items():
            best[key] = min(best[key], seconds(task))
    return best


def table(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"
