"""What the end of a run shows to be wrong, though no single step did: growth, and drift."""

import numpy as np

from lbmbc.boundaries.custom import Custom
from lbmbc.errors import warn
from lbmbc.experiment.problem import Problem
from lbmbc.solver.health import Fault
from lbmbc.solver.simulation import Simulation

_DRIFT = 0.1
"""A mean density may lie this share of its reference beyond all that the run was given."""

_WAVES = 4
"""In a linear scheme it may also lie this many times the momentum beyond: sound gives about 2."""


def judge(problem: Problem, simulation: Simulation) -> None:
    """Warn, or give the simulation a fault. Only a run that has taken all its steps is judged."""
    if simulation.step == problem.steps and not simulation.diverged:
        _judge_growth(problem, simulation)
        _judge_drift(problem, simulation)


def cures(problem: Problem, fault: Fault | None = None) -> str:
    """What to try when a run has blown up, the likeliest first."""
    spec, scheme = problem.spec, problem.scheme
    tries = []
    if spec.allow_unstable or spec.scheme.allow_unstable:
        tries.append("remove `allow_unstable`, to be told whether the scheme is unstable")
    if fault and fault.region:
        tries.append("double that layer's `width`, or move its side further from the flow")
    if not scheme.linear:
        tries += [f"set {keys}" for keys, _ in scheme.remedies.sturdier[:1]]
        tries.append("raise the viscosity, lower the amplitude or refine the mesh")
    if suspects := [
        name
        for name, side in problem.sides.items()
        if not (side.exact or side.closed or side.stretches)
    ]:
        tries.append(f"give the boundary `layer` to these sides: {', '.join(suspects)}")
    if scheme.linear and (spec.obstacles or any(s.turns_back for s in problem.sides.values())):
        tries.append("do without obstacles and walls, which are not stable with every scheme")
    listed = "; or ".join(tries or ["try another boundary"])
    return f"{listed[0].upper()}{listed[1:]}."


def _judge_growth(problem: Problem, simulation: Simulation) -> None:
    """A linear scheme's growth never ends. A flow's may be a physical instability that does."""
    if not (growth := simulation.health.growth()):
        return
    spec, linear = problem.spec, problem.scheme.linear
    grew = f"grew to {growth.factor:.3g} times the size of the data and the forcing"
    if linear and growth.certain and not (spec.allow_unstable or spec.scheme.allow_unstable):
        sizes = np.abs(simulation.moments()).max(axis=0)
        node = np.unravel_index(sizes.argmax(), sizes.shape)[::-1]
        reason = f"the field {grew}, exponentially"
        simulation.fault = Fault(simulation.step, tuple(map(int, node)), reason)
    else:
        physical = "" if linear else "If the flow is unstable, run until it levels off. Otherwise: "
        warn(f"The field {grew}, and is still growing at the end. {physical}{cures(problem)}")


def _judge_drift(problem: Problem, simulation: Simulation) -> None:
    """Between sides that stand for the unbounded lattice, the mean goes where the flow takes it."""
    scheme, sides = problem.scheme, problem.sides
    loose = [name for name, side in sides.items() if not (side.sees_outside or side.closed)]
    inlets = [name for name, side in sides.items() if side.closed and side.driven]
    linearized_fluid = scheme.mean_flow is not None and scheme.momentum
    densities = (0,) if linearized_fluid else scheme.positive
    if not ((loose or inlets) and densities):
        return
    moments, fluid = simulation.moments(), True if simulation.solid is None else ~simulation.solid
    for k in densities:
        row, name = scheme.conserved[k], scheme.conserved_names[k]
        start, mean = (field[row].mean(where=fluid) for field in (problem.initial, moments))
        given = [problem.initial[row], scheme.outside.conserved[k]]
        given += [] if problem.outside is None else [problem.outside[k]]
        margin = _DRIFT * scheme.outside.whole_moments[row]
        if scheme.linear:  # whose waves may have any size
            momenta = moments[[scheme.conserved[j] for j in scheme.momentum or ()]]
            margin = max(margin, _WAVES * np.abs(momenta).max() / scheme.lattice_velocity)
        within = min(map(np.min, given)) - margin <= mean <= max(map(np.max, given)) + margin
        if within or name in (problem.spec.sources or ()):
            continue
        if loose:
            cure = (
                f"Nothing holds it at these sides: {', '.join(loose)}. Give them the boundary "
                "`layer`, or `characteristic` where the scheme has it."
            )
            if any(isinstance(sides[name], Custom) for name in loose):
                cure += " If a rule is an inlet, keep it, and make the outlet `characteristic`."
        elif all(side.closed for side in sides.values()):
            cure = "No side is open. Make the outlet a `layer`, or let the walls' flows cancel."
        else:
            cure = f"The open sides do not carry off what enters at: {', '.join(inlets)}. "
            if problem.outside is not None:
                cure += "Make the flow in `outside` carry just that much."
            elif scheme.linear:
                cure += "Set `linearized: false`, and make the outlet a `layer`."
            else:
                cure += "Give the scheme the inlet's mean speed as its `velocity`."
        warn(f"The mean of {name} drifted from {start:.3g} to {mean:.3g}. {cure}")
