"""From a problem to a simulation, with the solver's faults told in the config's keys."""

from lbmbc.boundaries.sides import Sides
from lbmbc.errors import InputError, under
from lbmbc.experiment.precision import warn_of_round_off
from lbmbc.experiment.problem import Problem
from lbmbc.interior.obstacles import require_usable
from lbmbc.solver.caveats import advise_layer, warn_if_inexact, warn_if_unbalanced, warn_if_unmeant
from lbmbc.solver.growth import warn_of_growth
from lbmbc.solver.lattice import Backend, TooLarge
from lbmbc.solver.simulation import Simulation
from lbmbc.solver.streams import warn_if_linearized

_TOO_LARGE = {"steps": "time", "width": "boundary", "nodes": "mesh"}


def start(problem: Problem, backend: Backend, sides: Sides | None = None) -> Simulation:
    """With the problem's own sides, or with others in their place."""
    scheme, sides, contents = problem.scheme, sides or problem.sides, problem.contents
    with under("obstacles"):
        require_usable(scheme, sides, contents.obstacles)
    precision = problem.spec.precision or "float64"
    try:
        return Simulation(
            scheme,
            problem.initial,
            sides,
            problem.steps,
            backend,
            contents,
            problem.outside,
            precision,
        )
    except TooLarge as error:
        raise InputError(error.reason, _TOO_LARGE[error.cause]) from None
    except InputError as error:
        # A formula of the config, which the first steps evaluate, has named its own key.
        if error.key.split(".")[0] in ("backend", "boundary", "sources", "obstacles", "define"):
            raise
        with under("boundary"):
            raise


def warn_of_edges(problem: Problem, simulation: Simulation) -> None:
    """Before a run with the problem's own sides."""
    scheme, sides = problem.scheme, problem.sides
    warn_if_inexact(scheme, problem.initial, sides)
    if problem.spec.precision == "float32":
        warn_of_round_off(sides)
    warn_if_unmeant(scheme, problem.initial, sides, simulation.held)
    if problem.outside is None:
        warn_if_unbalanced(scheme, problem.grid.nodes, sides, problem.contents, simulation.held)
    warn_if_linearized(scheme, sides, bool(problem.contents.obstacles))
    if not (problem.spec.allow_unstable or problem.spec.scheme.allow_unstable):
        warn_of_growth(scheme, problem.grid.nodes, sides, problem.steps)
    advise_layer(scheme, sides, problem.steps, simulation.plan, simulation.backend == "numba")
