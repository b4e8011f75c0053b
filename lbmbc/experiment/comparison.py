"""Boundaries against the unbounded lattice, on one grid and one datum."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any

from lbmbc.boundaries.kinds import make_side
from lbmbc.boundaries.sides import Side, Sides, require_paired
from lbmbc.boundaries.walls import Wall
from lbmbc.config.yamlfile import parse_yaml
from lbmbc.errors import AccuracyWarning, InputError, warn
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
from lbmbc.experiment.scoring import Yardstick
from lbmbc.experiment.tuning import KNOBS, Settings, tune
from lbmbc.inputs.setting import require_moment
from lbmbc.resources import format_bytes, memory_limit
from lbmbc.results.score import Score
from lbmbc.solver.caveats import warn_if_inexact
from lbmbc.solver.costs import Cost
from lbmbc.solver.lattice import Backend, estimate
from lbmbc.solver.streams import stops_the_stream

_PLAIN = {1: ("{left: dirichlet, right: extrapolation}", "sponge"), 2: ("sponge",), 3: ()}
"""In 3D a sponge of the default width would be the dearest run of all."""

AFFORDABLE = Cost(seconds=60, bytes=2e9)
"""What an exact run may cost without being asked for, by the solver's estimate."""

_WIDER = 3
"""A layer that stands in for the unbounded lattice is this many times the widest one compared."""


def _quietly() -> AbstractContextManager[Any]:
    """For runs that the user has not asked for by name."""
    return warnings.catch_warnings(action="ignore", category=AccuracyWarning)


def _written(settings: Settings) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in settings.items()) + "}"


class Comparison:
    """Runs the reference once, and then scores boundaries against it.

    They are written as in the experiment file; without any, all that apply are tried. Sides that
    are part of the physics stay as configured: see `_kept`. `tell` gets the lines that explain
    what was replaced or left out.
    """

    def __init__(
        self,
        problem: Problem,
        moment: str | None,
        backend: Backend,
        boundaries: Sequence[str] = (),
        *,
        reference: str | None = None,
        tuned: bool = False,
        tell: Callable[[str], None] = lambda line: None,
    ) -> None:
        self.problem, self.moment = problem, moment or problem.stored[0]
        self._backend, self._tuned, self._tell = backend, tuned, tell
        require_moment(self.moment, problem.scheme.moment_names, "--moment")
        with problem.config.located():
            self._kept = _kept(problem.sides)
        self._asked = {text: self._checked("--boundary", text) for text in boundaries}
        self.reference_name = reference or self._choose_reference()
        self._reference_sides = self._checked("--reference", self.reference_name)

    @property
    def reference(self) -> Score:
        return self._yardstick.reference

    def scores(self) -> Iterator[Score]:
        """Each as soon as it is measured."""
        yardstick, problem = self._yardstick, self.problem
        if not self._asked:
            yield from self._all_scores()
        for text, sides in self._asked.items():
            with blamed("--boundary", text):
                score = self._tune(text) if self._tuned else None
                score = score or yardstick.measure(titled(text, sides.values()), sides)
            warn_if_inexact(problem.scheme, problem.initial, sides)
            yield score

    @cached_property
    def _yardstick(self) -> Yardstick:
        name, sides = self.reference_name, self._reference_sides
        try:
            with self.problem.config.located():
                yardstick = Yardstick(self.problem, self.moment, self._backend, name, sides)
        except InputError as error:
            if error.key.split(".")[0] not in ("boundary", "time"):
                raise
            reason = (
                f"The reference, {name}, cannot run: {error.reason} Or give another --reference."
            )
            raise InputError(reason) from None
        braked = stops_the_stream(self.problem.scheme, self._kept) and not yardstick.held
        if braked and name == "unbounded":
            self._tell(
                "In the reference, the walls go on without end, and their friction slows the mean "
                "flow. Errors against it are then more than echoes. Drive the flow by an inlet or "
                "a force, or give its profile as `outside`."
            )
        return yardstick

    def _choose_reference(self) -> str:
        width = _WIDER * self._layer_width(self.problem.sides, *self._asked.values())
        wide = _written({"type": "layer", "width": width})
        exact, layer = (self._cost(self._sides(t)) for t in ("unbounded", wide))
        if _affordable(exact) or (exact.seconds <= layer.seconds and exact.bytes <= layer.bytes):
            return "unbounded"
        self._tell(
            f"The unbounded lattice would take {_told(exact)}, so the reference is a layer of "
            f"{width} nodes. That is not exact, and the smallest errors may be its own. "
            "To insist, give --reference unbounded."
        )
        return wide

    def _all_scores(self) -> Iterator[Score]:
        problem, dimension = self.problem, self.problem.scheme.dimension
        width = self._layer_width(problem.sides)
        usual = width == self._layer_width()
        layer = "layer" if usual else _written({"type": "layer", "width": width})
        rivals = (_written({"type": "sponge", "width": width}), "characteristic")
        ours = ("transparent", *PAPERS[dimension], layer)
        tried: list[object] = []
        for text in (*ours, *rivals, *_PLAIN[dimension], *LOCAL, "periodic"):
            try:
                score = self._tune(text) if text in rivals else self._unless_idle(text, tried)
            except InputError as error:  # most do not apply to this scheme, which is no news
                if text in ("transparent", layer):
                    self._tell(f"Left out {text}: {error.reason}")
                continue
            if score:
                tried.append(self._spelled(self._sides(score.boundary)))
                yield score
        name, sides = CONFIGURED, problem.sides
        if self._spelled(sides) not in tried and self._within_reach(name, sides):
            with problem.config.located():
                score = self._yardstick.measure(titled(name, sides.values()), sides)
            yield score

    def _unless_idle(self, text: str, tried: list[object]) -> Score | None:
        """Nothing for a boundary that was tried, changes the problem or costs too much."""
        sides = self._sides(text)
        if self._spelled(sides) in tried or self._dropped(sides):
            return None
        if not self._within_reach(text, sides):
            return None
        with _quietly():
            return self._yardstick.measure(text, sides)

    def _tune(self, text: str) -> Score | None:
        """Nothing, unless this is one condition for all sides, of a type that has knobs."""
        given = parse_yaml(text, "--boundary")[0]
        if by_side(given) or is_configured(text, self.problem.sides.values()):
            return None
        side = self.problem.sides_for(given)["left"]
        if side.type not in KNOBS:
            return None
        trials: dict[str, Score] = {}

        def error(settings: Settings, bound: float) -> float:
            name = _written(settings)
            with _quietly():
                trials[name] = self._yardstick.measure(name, self._sides(name), bound)
            return trials[name].max_error

        options = {
            key: getattr(side, key)
            for key in ("type", *(given if isinstance(given, Mapping) else ()))
        }
        return trials[_written(tune(options, error))]._replace(tuned=side.type)

    def _checked(self, flag: str, text: str) -> Sides:
        with blamed(flag, text):
            sides = self._sides(text)
        for name in self._dropped(sides):
            lost = "inflow" if self._kept[name].inflow else self._kept[name].type
            warn(f"{text} drops the {lost} at the {name}, which the experiment has.")
        return sides

    def _sides(self, text: str) -> dict[str, Side]:
        if is_configured(text, self.problem.sides.values()):
            return dict(self.problem.sides)
        boundary = parse_yaml(text, "--boundary")[0]
        sides = self.problem.sides_for(boundary)
        if not by_side(boundary):
            joins = sides["left"].joins
            if joins and not all(side.joins for side in self._kept.values()):
                raise InputError("cannot join sides that have an inflow or a wall. Leave it out.")
            for name, kept in self._kept.items():
                carries = kept.inflow and (sides[name].exact or sides[name].stretches)
                sides[name] = replace(sides[name], inflow=kept.inflow) if carries else kept
        require_paired({name: side.type for name, side in sides.items()})
        return sides

    def _dropped(self, sides: Sides) -> list[str]:
        """The sides that are part of the physics, and that these lack."""
        return [
            name
            for name, kept in self._kept.items()
            if not (sides[name].inflow if kept.inflow else sides[name].type == kept.type)
        ]

    def _spelled(self, sides: Sides) -> object:
        """With the default widths filled in, so that equal boundaries compare equal."""
        dimension = self.problem.scheme.dimension
        return {
            name: (side.hidden(dimension), side.type, vars(side) | {"width": None})
            for name, side in sides.items()
        }

    def _layer_width(self, *boundaries: Sides) -> int:
        """Of the widest layer among these, or else the default."""
        layers = [side for sides in boundaries for side in sides.values() if side.stretches]
        scheme = self.problem.scheme
        return max(s.hidden(scheme.dimension) for s in layers or [make_side("layer").sized(scheme)])

    def _cost(self, sides: Sides) -> Cost:
        problem = self.problem
        return estimate(problem.scheme, problem.grid.nodes, sides, problem.steps, self._backend)

    def _within_reach(self, text: str, sides: Sides) -> bool:
        """Only exact sides have a cost that grows with the run."""
        grows = any(side.exact or side.papers for side in sides.values())
        if not grows or _affordable(cost := self._cost(sides)):
            return True
        if text in ("transparent", CONFIGURED):
            self._tell(f"Left out {text}, which would take {_told(cost)}. --boundary runs any.")
        return False


def _kept(sides: Sides) -> dict[str, Side]:
    """Inflows, walls and mirrors; periodic or bounce_back, unless they stand in for open sides;
    and a rule that feeds the flow, unless no other side is left to compare."""
    some_open = not all(side.closed for side in sides.values())
    passive = any(not (side.closed or side.driven) for side in sides.values())
    physical = {name: isinstance(side, Wall) or side.mirrors for name, side in sides.items()}
    kept = {
        name: side
        for name, side in sides.items()
        if side.inflow or physical[name] or (side.closed and some_open) or (side.driven and passive)
    }
    if all(physical.values()):
        raise InputError("has only walls, so there is no edge to compare. Open a side.", "boundary")
    return kept


def _affordable(cost: Cost) -> bool:
    room = min(AFFORDABLE.bytes, memory_limit() / 2)
    return cost.seconds <= AFFORDABLE.seconds and cost.bytes <= room


def _told(cost: Cost) -> str:
    return f"about {float(f'{cost.seconds:.2g}'):,.0f} s and {format_bytes(cost.bytes)}"
