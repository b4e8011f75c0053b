"""What `analyze` reports of an experiment's sides, as plain data."""

import warnings
from collections.abc import Callable
from typing import Any

from lbmbc.analysis.report import plain
from lbmbc.config.loading import Config
from lbmbc.errors import AccuracyWarning, InputError
from lbmbc.experiment.problem import prepare
from lbmbc.solver.growth import SideVerdict, box_growth, side_verdict


def edge_report(
    config: Config, growth: float | None, tell: Callable[[str], None]
) -> dict[str, Any]:
    """`growth` is the scheme's own factor, if it is not von Neumann stable.

    Only a fault in a rule is raised. Any other leaves the scheme's report standing, and is told.
    """
    facts: dict[str, Any] = {"sides": {}, "bounded_growth": None, "bounded_kind": None}
    facts["bounded_power"] = None
    if "mesh" not in config.data:
        return facts
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning), config.located():
            problem = prepare(config.changed({"allow_unstable": True}))
            lattice = problem.scheme, problem.grid.nodes, problem.sides
            untested = SideVerdict(None, "the scheme itself is unstable")
            for name in problem.sides:
                facts["sides"][name] = _side(untested if growth else side_verdict(*lattice, name))
            if not growth and (box := box_growth(*lattice, problem.steps, problem.contents)):
                facts |= {"bounded_growth": box.factor, "bounded_kind": box.kind}
                facts["bounded_power"] = box.power
    except InputError as error:
        if ".entering" in error.key:
            raise
        tell(f"The sides are left out, or some of them. {error}")
    return dict(plain(facts))


def _side(verdict: SideVerdict) -> dict[str, Any]:
    stable, reason, mode = verdict
    growth = ("algebraic" if mode.power else "exponential") if mode and mode.grows else None
    return {"stable": stable, "growth": growth, "reason": reason, "mode": mode and mode._asdict()}
