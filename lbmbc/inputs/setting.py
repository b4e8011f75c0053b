"""What every section is worked out against, and the values of a formula on it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.expressions import Names
from lbmbc.errors import InputError, suggestion
from lbmbc.inputs.ties import evaluate
from lbmbc.lattice.grid import Grid
from lbmbc.schemes.expression import Expression
from lbmbc.schemes.scheme import Scheme

LARGEST = 1e100
"""Of a datum, so that its squares and their sums stay finite."""

_TRIAL_STEPS = 1000
"""How many steps a formula in t is tried at beforehand, so that a fault seldom ends a long run."""


class Setting(NamedTuple):
    """The scheme, the nodes and the steps of a run, and the names that its file defines."""

    scheme: Scheme
    grid: Grid
    steps: int
    names: Names

    @property
    def dt(self) -> float:
        return self.grid.dx / self.scheme.lattice_velocity

    def in_space(self, text: str) -> Expression:
        return self.names.parse(text, [*self.grid.axes])

    def in_space_and_time(self, text: str) -> Expression:
        return self.names.parse(text, ["t", *self.grid.axes])

    def times(self, steps: Array | int) -> Array:
        """t at these steps. It stops at the run's ends: a formula need not be finite beyond."""
        return np.asarray(np.clip(steps, 0, self.steps) * self.dt)

    def trial_steps(self, most: int = _TRIAL_STEPS) -> Array:
        """The first step, the last, and others evenly between them."""
        return np.linspace(0, self.steps, min(most, self.steps + 1)).round().astype(np.intp)


def sample(formula: Expression, variables: Mapping[str, Array]) -> Array:
    """A formula at all the points that the variables span, where it must be finite."""
    value, *coordinates = np.broadcast_arrays(evaluate(formula, variables), *variables.values())
    bad = ~(np.abs(value) < LARGEST)
    if bad.any():
        at = ", ".join(f"{n} = {c[bad][0]:g}" for n, c in zip(variables, coordinates, strict=True))
        if np.isfinite(value[bad][0]):
            raise InputError(f"exceeds {LARGEST:g} at {at}. Scale it down.")
        raise InputError(f"is not finite at {at}. Guard it with where(condition, value, 0).")
    return value


def require_moment(name: str, names: tuple[str, ...], key: str) -> None:
    if name not in names:
        raise InputError(f"'{name}' is not a moment to use here. {suggestion(name, names)}", key)


def extent(grid: Grid) -> str:
    """Where the nodes lie, for a message."""
    return ", ".join(f"{name} = {at[0]:.9g} to {at[-1]:.9g}" for name, at in grid.axes.items())
