"""The error of a run against its known solution, and the order that a sweep of meshes shows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmbc.experiment.problem import Problem
from lbmbc.results.naming import label
from lbmbc.results.result import Result


class Accuracy(NamedTuple):
    errors: Mapping[str, float]  # of each moment: the largest over the fluid, at the last step
    spacing: float
    nodes: int  # along the longest axis

    @property
    def error(self) -> float:
        return max(self.errors.values())

    def __str__(self) -> str:
        listed = ", ".join(f"{name} {error:.3e}" for name, error in self.errors.items())
        return f"largest error against the exact solution, at the last step: {listed}"


class Refinement(NamedTuple):
    """Cases of a sweep that differ only in their mesh."""

    name: str  # the values that they share
    cases: list[int]
    sizes: list[float]  # Δx, or in lattice units one over the nodes
    errors: list[float]

    @property
    def orders(self) -> list[float | None]:
        """log(e₁/e₂) / log(Δx₁/Δx₂), between each case and the one before it."""
        with np.errstate(all="ignore"):
            slopes = np.diff(np.log(self.errors)) / np.diff(np.log(self.sizes))
        return [None, *(slope if math.isfinite(slope) else None for slope in slopes.tolist())]


def accuracy_of(problem: Problem, result: Result) -> Accuracy | None:
    """Nothing without `exact`, or for a run that is not complete."""
    if not problem.exact or result.status != "complete":
        return None
    fluid = True if result.solid is None else ~result.solid
    errors = {
        name: float(np.abs(result.read(name, -1) - field).max(where=fluid, initial=0))
        for name, field in problem.exact.items()
    }
    return Accuracy(errors, problem.grid.dx, max(problem.grid.nodes))


def refinements(
    values: Sequence[Mapping[str, Any]], found: Sequence[Accuracy | None]
) -> list[Refinement]:
    """Along the first of the swept keys that changes the mesh."""
    measured = {case: each for case, each in enumerate(found) if each}
    for key in values[0]:
        groups: dict[str, list[int]] = {}
        for case in measured:
            shared = {other: value for other, value in values[case].items() if other != key}
            groups.setdefault(label(shared, ", "), []).append(case)
        series = []
        for name, cases in groups.items():
            sizes = [measured[case].spacing for case in cases]
            if len(set(sizes)) == 1:
                sizes = [1 / measured[case].nodes for case in cases]
            if len(set(sizes)) > 1:
                series.append(Refinement(name, cases, sizes, [measured[k].error for k in cases]))
        if series:
            return series
    return []
