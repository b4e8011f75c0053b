"""The reflection of plane waves at one side of an experiment, for several boundaries."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from lbmbc.analysis.halfspace import Echo
from lbmbc.analysis.reflection import Branch, PlaneWaves, Reflection
from lbmbc.arrays import Array
from lbmbc.boundaries.kinds import make_side
from lbmbc.boundaries.sides import Side
from lbmbc.config.yamlfile import parse_yaml
from lbmbc.errors import AccuracyWarning, InputError, suggestion
from lbmbc.experiment.problem import Problem
from lbmbc.experiment.rivals import (
    CONFIGURED,
    LOCAL,
    PAPERS,
    blamed,
    by_side,
    is_configured,
    titled,
)
from lbmbc.lattice.faces import SIDES, axis_sides
from lbmbc.solver.echoes import echo_of

_FREQUENCIES = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0)
"""A table has the last few of these at which the wave exists."""

_ANGLES = (0.0, 30.0, 60.0)
_WIDEST_ANGLE = 87


class Reflector:
    """Puts each of the `boundaries` at one side; without any, the configured one and all that
    apply. `tell` gets the lines that explain what was left out."""

    def __init__(
        self, problem: Problem, side: str, boundaries: Sequence[str], tell: Callable[[str], None]
    ) -> None:
        if side not in problem.sides:
            hint = suggestion(side, problem.sides)
            raise InputError(f"is not a side of this domain. {hint}", where=f"--side {side}")
        self._problem, self._name, self._scheme = problem, side, problem.scheme
        if not self._highest(0):
            others = [n for n in problem.sides if Branch.along(self._scheme, *SIDES[n], 0).highest]
            fix = f"Choose from: {', '.join(others)}." if others else "Give the scheme a velocity."
            raise InputError(f"No physical wave leaves at the {side}. {fix}", where="--side")
        self._echoes: dict[str, Echo] = {}
        for text in boundaries:
            with blamed("--boundary", text):
                self._add(text, self._side(text))
        if not boundaries:
            self._add_all(tell)

    def table_axes(self) -> tuple[Array, Array]:
        """A few angles and frequencies."""
        angles, count = (_ANGLES[:1], 5) if self._scheme.dimension == 1 else (_ANGLES, 3)
        highest = self._shared_band()
        below = [each for each in _FREQUENCIES if each < highest] or [highest / 2]
        return np.array(angles), np.array(below[-count:])

    def picture_axes(self) -> tuple[Array, Array]:
        """Many. Negative angles are left out where the waves there mirror the others."""
        if self._scheme.dimension == 1:
            return np.zeros(1), self._shared_band() * np.geomspace(3e-3, 0.97, 400)
        mirrored = np.isclose(self._highest(-40), self._highest(40))
        angles = np.linspace(
            0 if mirrored else -_WIDEST_ANGLE, _WIDEST_ANGLE, 30 if mirrored else 45
        )
        return angles, self._shared_band() * np.geomspace(1e-2, 0.9, 48)

    def reflections(self, angles: Array, frequencies: Array) -> dict[str, Reflection]:
        waves = PlaneWaves(self._scheme, *SIDES[self._name], angles, frequencies)
        return {name: waves.reflection(echo) for name, echo in self._echoes.items()}

    def _shared_band(self) -> float:
        """The highest frequency that the wave has at all the usual angles."""
        angles = _ANGLES if self._scheme.dimension > 1 else _ANGLES[:1]
        return min(filter(None, map(self._highest, angles)))

    def _highest(self, angle: float) -> float:
        return Branch.along(self._scheme, *SIDES[self._name], angle).highest

    def _add_all(self, tell: Callable[[str], None]) -> None:
        configured, tried = self._problem.sides[self._name], []
        dimension = self._scheme.dimension
        rivals = ("sponge", "characteristic", *LOCAL, *["slip"] * (dimension > 1))
        for text in ("transparent", *PAPERS[dimension], "layer", *rivals):
            try:
                with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                    self._add(text, side := self._side(text))
                tried.append(side)
            except InputError as error:  # most do not apply to this scheme, which is no news
                if text == "layer":
                    tell(f"Left out layer: {error.reason}")
        if configured not in tried and not configured.joins:
            with self._problem.config.located():
                self._add(CONFIGURED, configured)

    def _side(self, text: str) -> Side:
        if is_configured(text, [configured := self._problem.sides[self._name]]):
            return configured
        given = parse_yaml(text, "--boundary")[0]
        alone = dict.fromkeys(self._problem.sides, "dirichlet") | {self._name: given}
        try:
            return self._problem.sides_for(alone | given if by_side(given) else alone)[self._name]
        except InputError:
            with suppress(InputError):  # a rule that also names the populations of other sides
                return self._problem.sides_for(given)[self._name]
            raise

    def _add(self, text: str, side: Side) -> None:
        """The other sides stay as they are, since a layer's links depend on them."""
        if side.joins:
            raise InputError("sends nothing back. Choose another boundary.")
        problem, ends = self._problem, axis_sides(SIDES[self._name][0])
        joined = ends if problem.sides[self._name].joins else ()
        sides = {**problem.sides, **dict.fromkeys(joined, make_side("dirichlet")), self._name: side}
        echo = echo_of(self._scheme, problem.grid.nodes, sides, self._name, problem.steps)
        name = titled(text, [side])
        self._echoes[text if name in self._echoes else name] = echo
