"""The rule of a `custom` side, from the formulas of its `entering` section."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from lbmbc.analysis.halfspace import Read
from lbmbc.boundaries.custom import Rule, reading, reads_of
from lbmbc.config.expressions import VELOCITY_COMPONENTS
from lbmbc.errors import InputError, under
from lbmbc.exact.exterior import crossing
from lbmbc.inputs.setting import Setting
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import opposites
from lbmbc.schemes.expression import Expression, apply, constant, variable

DEEPEST, OLDEST = 24, 1000
"""The most nodes and the most steps that a rule may reach back."""

_ROUNDING = 1e-13


def make_rule(texts: Mapping[str, str], name: str, setting: Setting, *, shared: bool) -> Rule:
    """For the side `name`. Texts that are `shared` by all sides also hold those of the others."""
    scheme, (axis, sign) = setting.scheme, SIDES[name]
    speeds = sign * scheme.velocities[:, axis]
    allowed = ["all", *(str(i) for i in range(scheme.q) if shared or speeds[i] < 0)]
    for key in texts:
        if key not in allowed:
            raise _refusal(f"is no population that enters at the {name}", name, setting, key)
    formulas = {}
    for population, depth in np.transpose(crossing(speeds)[1]).tolist():
        if (key := str(population) if str(population) in texts else "all") not in texts:
            raise _refusal(f"leaves out population {population}. Add it, or `all`", name, setting)
        target = Read(population, depth, (0,) * (scheme.dimension - 1))
        with under(key):
            formulas[target] = _Language(name, setting, target).parse(texts[key])
    at_rest = scheme.outside.populations

    def drives(target: Read, formula: Expression) -> bool:
        state = {key: constant(at_rest[read.population]) for key, read in reads_of(formula).items()}
        value = _substituted(formula, state)
        if value.is_constant and not np.isfinite(value.value):
            reason = "is not finite at the reference state. Guard it with where(condition, a, b)."
            raise InputError(reason, str(target.population))
        change = abs(value.value - at_rest[target.population])
        return not value.is_constant or change > _ROUNDING * np.abs(at_rest).max()

    driven = list(itertools.starmap(drives, formulas.items()))
    return Rule(formulas, setting.grid, setting.dt, any(driven))


def _refusal(fault: str, name: str, setting: Setting, key: str = "") -> InputError:
    velocities, (axis, sign) = setting.scheme.velocities, SIDES[name]
    listed = (f"{i}: ({', '.join(map(str, c))})" for i, c in enumerate(velocities.tolist()))
    entering = ", ".join(map(str, np.flatnonzero(sign * velocities[:, axis] < 0))) or "none"
    return InputError(
        f"{fault}. The populations and their velocities are {', '.join(listed)}. "
        f"Entering at the {name}: {entering}.",
        key,
    )


def _substituted(formula: Expression, values: Mapping[str, Expression]) -> Expression:
    if formula.variables.isdisjoint(values):
        return formula
    if not formula.arguments:
        return values[formula.name]
    return apply(formula.operation, *(_substituted(each, values) for each in formula.arguments))


def _combination(weights: list[float], terms: list[Expression]) -> Expression:
    products = (term if w == 1 else w * term for w, term in zip(weights, terms, strict=True) if w)
    return sum(products, start=next(products, constant(0)))


class _Language:
    """The names and the functions of the formula for one ghost value, the `target`."""

    def __init__(self, name: str, setting: Setting, target: Read) -> None:
        self._name, self._setting, self._target = name, setting, target
        self._scheme, (self._axis, self._sign) = setting.scheme, SIDES[name]

    def parse(self, text: str) -> Expression:
        scheme, names, target = self._scheme, self._setting.names, self._target
        constants = dict(zip(VELOCITY_COMPONENTS, scheme.velocities[target[0]], strict=False))
        constants |= {"i": target.population, "ghost": -target.depth}
        if (opposite := opposites(scheme.velocities)) is not None:
            constants["opposite"] = opposite[target.population]
        functions = {name: self._moment(row) for row, name in enumerate(scheme.moment_names)}
        functions |= {"f": self.f, "arriving": self.arriving, "feq": self.feq, "past": self.past}
        language = replace(names, constants={**names.constants, **constants}, functions=functions)
        formula = language.parse(text, ["t", *self._setting.grid.axes])
        deepest = min(DEEPEST, self._setting.grid.nodes[self._axis] - 1)
        for read in reads_of(formula).values():
            own_past = read.lag and read._replace(lag=0) == target
            if not (0 <= read.depth <= deepest or own_past):
                raise self._refusal(
                    f"reads population {read.population} at the depth {read.depth}, past the "
                    f"lattice or its own reach. Keep to depths from 0 to {deepest}; of the ghosts, "
                    "only past(f(i, -ghost)) is known"
                )
            if read.lag > OLDEST:
                raise InputError(f"looks {read.lag} steps back. Keep to {OLDEST} or fewer.")
        return formula

    def f(self, *arguments: Expression) -> Expression:
        tangents = self._scheme.dimension - 1
        if not 2 <= len(arguments) <= 2 + tangents:
            shift = f", and up to {tangents} shift(s) along the side" if tangents else ""
            raise InputError(f"f takes a population and a depth{shift}, as in f(1, 0) or rho(0).")
        depth, *along = map(_whole, arguments[1:])
        along += [0] * (tangents - len(along))
        return reading(Read(self._population(arguments[0]), depth, tuple(along)))

    def arriving(self, *arguments: Expression) -> Expression:
        """The population that streams into the same node as the target does."""
        if len(arguments) != 1:
            raise InputError("arriving takes one population, as in arriving(0).")
        population, velocities = self._population(arguments[0]), self._scheme.velocities
        move = velocities[self._target.population] - velocities[population]
        depth = self._target.depth - self._sign * int(move[self._axis])
        if depth < 0:
            raise self._refusal(f"reads arriving({population}), which enters too and is unknown")
        return reading(Read(population, depth, tuple(np.delete(move, self._axis).tolist())))

    def feq(self, *arguments: Expression) -> Expression:
        """A population at the equilibrium of some conserved moments, or at the reference state."""
        scheme = self._scheme
        if len(arguments) not in (1, 1 + len(scheme.conserved)):
            raise InputError(
                f"feq is written feq(i) or feq(i, {', '.join(scheme.conserved_names)})."
            )
        population, conserved = self._population(arguments[0]), list(arguments[1:])
        if not conserved:
            return constant(scheme.outside.populations[population])
        equilibria = scheme.equilibria.combined(scheme.inverse)
        values = dict(zip(equilibria.names, conserved, strict=False))
        terms = conserved + [_substituted(term, values) for term in equilibria.expressions]
        return _combination(
            [*equilibria.linear[population], *equilibria.weights[population]], terms
        )

    def past(self, *arguments: Expression) -> Expression:
        lag = _whole(arguments[1]) if len(arguments) == 2 else 1
        if not 1 <= len(arguments) <= 2 or lag < 0:
            raise InputError("past takes a value and how many steps ago, as in past(f(1, 0), 2).")
        reads = reads_of(arguments[0]).items()
        earlier = {key: reading(read._replace(lag=read.lag + lag)) for key, read in reads}
        return _substituted(arguments[0], earlier | {"t": variable("t") - lag * self._setting.dt})

    def _moment(self, row: int) -> Callable[..., Expression]:
        def moment(*place: Expression) -> Expression:
            populations = [self.f(constant(i), *place) for i in range(self._scheme.q)]
            return _combination(self._scheme.moment_matrix[row].tolist(), populations)

        return moment

    def _population(self, argument: Expression) -> int:
        if not 0 <= (population := _whole(argument)) < self._scheme.q:
            raise self._refusal(f"reads population {population}, which does not exist")
        return population

    def _refusal(self, fault: str) -> InputError:
        return _refusal(fault, self._name, self._setting)


def _whole(argument: Expression) -> int:
    if not (argument.is_constant and abs(argument.value) < 1e6 and argument.value % 1 == 0):
        raise InputError("needs fixed whole numbers for populations, depths, shifts and steps.")
    return int(argument.value)
