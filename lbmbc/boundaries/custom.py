"""A side whose ghost values are the user's own formulas. docs/own-boundary.md has their language.

A formula's variables are t, the ghost's coordinates, and the values that it reads:

>>> second_order = 2 * reading(Read(1, 0, ())) - reading(Read(1, 1, ()))
>>> sorted(read.depth for read in reads_of(second_order).values())
[0, 1]
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from lbmbc.analysis.halfspace import Read, RuleWeights
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Phase, Side, Site, Staged
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.grid import Grid
from lbmbc.lattice.stages import Stage, State
from lbmbc.schemes.derivatives import derivative
from lbmbc.schemes.expression import Evaluator, Expression, constant, variable
from lbmbc.schemes.scheme import Scheme


def reading(read: Read) -> Expression:
    """The variable that stands for a value of the lattice."""
    return variable(" ".join(map(str, ["f", read.population, read.depth, read.lag, *read.along])))


def reads_of(formula: Expression) -> dict[str, Read]:
    """The values that a formula reads, by the names of their variables."""
    reads = {}
    for name in sorted(name for name in formula.variables if name.startswith("f ")):
        population, depth, lag, *along = map(int, name.split()[1:])
        reads[name] = Read(population, depth, tuple(along), lag)
    return reads


class Rule(NamedTuple):
    formulas: Mapping[Read, Expression]  # for each ghost value that enters
    grid: Grid
    dt: float
    driven: bool = False  # whether they move a lattice that is in the reference state


@dataclass(frozen=True)
class Custom(Side):
    type, fills, sees_outside = "custom", True, False

    entering: Rule
    name: str | None = None

    @property
    def driven(self) -> bool:
        return self.entering.driven

    def stirs(self, scheme: Scheme) -> bool:
        return self.driven

    def stages(self, site: Site, name: str) -> Staged:
        for target, formula in self.entering.formulas.items():
            yield Phase.RULE, _Formula(site, name, target, formula, self.entering)

    def stencil(self, scheme: Scheme, name: str) -> RuleWeights:
        """The rule linearized at the reference state, at t = 0 and in the middle of the side."""
        (axis, sign), grid = SIDES[name], self.entering.grid
        middle = (np.array(grid.nodes) - 1) / 2
        middle[axis] += sign * (middle[axis] + 1)
        place = {"t": 0.0} | {key: float(at) for key, at in grid.coordinates(middle).items()}
        stencil = {}
        for target, formula in self.entering.formulas.items():
            reads = reads_of(formula)
            state = {key: scheme.outside.populations[r.population] for key, r in reads.items()}
            slopes = [float(derivative(formula, {k: constant(1)})(state | place)) for k in reads]
            if not np.isfinite(slopes).all():
                raise InputError(
                    "has no derivative at the reference state, so weak waves have no linear law "
                    "there. Smooth the formula, or measure it with `lbmbc compare`.",
                    f"boundary.{name}.entering.{target.population}",
                )
            stencil[target] = dict(zip(reads.values(), slopes, strict=True))
        return stencil

    def linearized(self, scheme: Scheme, name: str) -> "Custom":
        """The side of `scheme.linearized()` that obeys `stencil`."""
        formulas = {
            target: reduce(add, (w * reading(read) for read, w in terms.items()), constant(0))
            for target, terms in self.stencil(scheme, name).items()
        }
        return replace(self, entering=self.entering._replace(formulas=formulas, driven=False))


class _Formula(Stage):
    """Sets one ghost value all along a side. The formula sees whole values, not deviations."""

    def __init__(
        self, site: Site, name: str, target: Read, formula: Expression, rule: Rule
    ) -> None:
        layout, ghosts, reference = site.layout, site.ghosts, site.scheme.outside.populations
        nodes = ghosts.nodes[:, _own_ghosts(site, name, target)]
        self._targets = layout.addresses(layout.slot(target.population, nodes))
        self._reference, self._dt, self._steps = reference[target.population], rule.dt, site.steps
        self._formula, self._place = (
            Evaluator([formula]),
            rule.grid.coordinates(layout.wrapped(nodes)),
        )
        self.offsets = np.zeros(1) if rule.driven else None

        # Row 0 of a step's values is the ghost's own, and the others are the places that are read.
        reads = reads_of(formula)
        places = list(dict.fromkeys([target, *(read._replace(lag=0) for read in reads.values())]))
        self._where = {
            key: (read.lag, places.index(read._replace(lag=0)), reference[read.population])
            for key, read in reads.items()
        }
        first = [target._replace(depth=0), *places[1:]]  # a ghost's past starts as the last node
        self._sources = np.stack(list(_addresses(site, name, nodes, first)), axis=1)
        lags = max((read.lag for read in reads.values()), default=0)
        self._values = np.zeros((1 + lags, len(places), nodes.shape[1]))

    def apply(self, values: Array, step: int) -> None:
        known = self._values
        known[0] = values.take(self._sources[step & 1])
        if step == 0:
            known[1:] = known[0]
        read = {key: known[lag, row] + at_rest for key, (lag, row, at_rest) in self._where.items()}
        known[0, 0] = self._deviation(read, np.float64(step))
        values.put(self._targets[step & 1], known[0, 0])
        known[1:] = known[:-1]

    def load(self, steps: Indices) -> None:
        """`offsets` tells the check for a blow-up what the rule feeds in."""
        if self.offsets is not None:
            read = {key: at_rest for key, (_, _, at_rest) in self._where.items()}
            with np.errstate(all="ignore"):
                fed = np.abs(self._deviation(read, np.minimum(steps, self._steps)[:, None]))
            self.offsets[0] = np.max(fed, where=np.isfinite(fed), initial=0)

    def state(self) -> State:
        return {"past": self._values[1:]} if len(self._values) > 1 else {}

    def _deviation(self, read: Mapping[str, Any], step: Any) -> Any:
        return self._formula({**read, **self._place, "t": step * self._dt})[0] - self._reference


def _own_ghosts(site: Site, name: str, target: Read) -> Array:
    """Which of `site.ghosts` a formula sets.

    A corner is left to a side across that is a wall, or that sets its ghosts without reading the
    lattice, as `dirichlet` does. Otherwise, of two custom sides, the later axis has the last word.
    """
    ghosts, (axis, sign) = site.ghosts, SIDES[name]

    def claims(side: Side) -> bool:
        if not isinstance(side, Custom):
            return side.turns_back or side.sees_outside
        formulas = side.entering.formulas
        return any(not reads_of(formulas[t]) for t in formulas if t[0] == target.population)

    own = site.sides[name]
    across = [other for other in site.sides if SIDES[other][0] != axis]
    claimed = [other for other in across if claims(site.sides[other])]
    if claims(own):  # then two such custom sides would both leave it
        claimed = [other for other in claimed if not isinstance(site.sides[other], Custom)]
    depth = sign * (ghosts.last(name) - ghosts.nodes[axis])
    chosen = (ghosts.population == target.population) & (depth == target.depth)
    return np.asarray(chosen & ~ghosts.beyond(claimed))


def _addresses(site: Site, name: str, nodes: Indices, reads: list[Read]) -> Iterator[Indices]:
    """(2, ghosts) for each read from these ghost nodes.

    Past the end of the side, that is what a wall has sent back there, or else the nearest node's
    value. A solid node reads as the reference state.
    """
    layout, ghosts, (axis, sign) = site.layout, site.ghosts, SIDES[name]
    walls = (other for other, side in site.sides.items() if side.turns_back or side.mirrors)
    returned = ghosts.slots[ghosts.beyond(walls)]
    low, high = np.array([(span[0], span[-1]) for span in layout.stepped]).T[..., None]
    for read in reads:
        wanted = nodes + np.insert(np.array(read.along, dtype=np.intp), axis, 0)[:, None]
        wanted[axis] = ghosts.last(name) - sign * read.depth
        wanted = layout.wrapped(wanted)
        nearest = layout.slot(read.population, np.clip(wanted, low, high))
        halo = layout.slot(read.population, np.clip(wanted, low - layout.halo, high + layout.halo))
        at_wall, always_zero = np.isin(halo, returned), layout.size - 1
        addresses = layout.addresses(np.where(at_wall, halo, nearest))
        yield np.where(at_wall | site.active[nearest % layout.plane], addresses, always_zero)
