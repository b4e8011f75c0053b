"""Whether weak waves grow between the sides of a run: at each side alone, and in the whole box."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.kreiss import SideMode, line_growth, worst_mode
from lbmbc.arrays import Array
from lbmbc.boundaries.custom import Custom
from lbmbc.boundaries.sides import Sides
from lbmbc.errors import InputError, complex_text, warn
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import points
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.echoes import echo_of
from lbmbc.solver.lattice import Backend, Lattice, estimate

_INTERVALS = {1: 1, 2: 12, 3: 3}
"""Of the wavenumbers along a side, from 0 to π. Before a run, a third as many are tried."""

_DENSE = 600  # unknowns up to which all the eigenvalues of a step are found
_LONGEST_LINE = 5000  # populations, up to which the determinant of a 1D box is affordable
_SECONDS = 3  # by the solver's estimate, for Arnoldi's iteration on a larger box
_KRYLOV, _RESIDUAL = 30, 1e-4
_CROSSINGS = 3  # of the box by a population, there and back, in each of its products

_HARMFUL = 10
"""`run` warns of a mode that would grow by this factor before the run ends."""


class SideVerdict(NamedTuple):
    stable: bool | None  # None if it was not tested
    reason: str
    mode: SideMode | None = None


class BoxGrowth(NamedTuple):
    factor: float  # the largest in a step
    power: int = 0  # of the step number, with which a field grows although the factor is 1
    resolution: float = 1e-6  # of the factor

    @property
    def kind(self) -> str | None:
        if self.power:
            return "algebraic"
        return "exponential" if self.factor > 1 + self.resolution else None


def side_verdict(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, name: str, *, quick: bool = False
) -> SideVerdict:
    """On a half-space, for a scheme that is von Neumann stable."""
    side = sides[name]
    if side.exact or side.joins:
        return SideVerdict(True, "it acts as the unbounded lattice does")
    if side.stretches:
        return SideVerdict(True, "a run checks its links, and refuses any that let a wave grow")
    if side.papers:
        return SideVerdict(None, "the scalar and systemic methods have no test")
    intervals = math.ceil(_INTERVALS[scheme.dimension] / (3 if quick else 1))
    mode = worst_mode(scheme, *SIDES[name], echo_of(scheme, nodes, sides, name, 1), intervals)
    if mode is None:
        return SideVerdict(True, "it has no mode of its own that lasts")
    along = ", ".join(f"{part:.3g}" for part in mode.wavenumber)
    named = f"z = {complex_text(mode.z)}, κ = {complex_text(mode.kappa)}"
    named += f", ξΔx = {along}" * bool(along)
    if mode.power is None:
        fate = f"grows exponentially, by {100 * (abs(mode.z) - 1):.3g}% a step"
    elif mode.power:
        fate = f"grows algebraically, as n^{mode.power:g} in ℓ²"
    else:
        fate = "lasts, but does not grow"
    return SideVerdict(not mode.grows, f"its mode {named} {fate}", mode)


def box_growth(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, contents: Contents
) -> BoxGrowth | None:
    """Of the linearized step, with its corners and obstacles. None where that is too dear."""
    finite = not any(side.exact or side.papers for side in sides.values())
    if not (finite or contents.obstacles) and all(s.exact or s.joins for s in sides.values()):
        return BoxGrowth(1.0)
    small = scheme.q * math.prod(nodes) <= _DENSE
    by_modes = not ((finite and small) or contents.obstacles)
    if by_modes and (factor := _line_growth(scheme, nodes, sides, steps, 1e-5)):
        return BoxGrowth(factor)
    backend: Backend = "numpy" if small or not find_spec("llvmlite") else "numba"
    count = 2 * _CROSSINGS * max(nodes)
    products = 2 * _KRYLOV
    if not finite or estimate(scheme, nodes, sides, products * count, backend).seconds > _SECONDS:
        return None
    linear = _LinearSteps(scheme, nodes, sides, steps, contents, backend)
    if linear.size <= _DENSE:
        return _of_matrix(np.array([linear.advance(unit, 2) for unit in np.eye(linear.size)]))
    return _by_arnoldi(linear, count)


def warn_of_growth(scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int) -> None:
    """Before a run, where the test is cheap: in 1D, and for the user's own rules."""
    own = [name for name, side in sides.items() if isinstance(side, Custom)]
    local = [name for name, side in sides.items() if not side.hidden(1)]
    names = local if scheme.dimension == 1 else own
    with suppress(InputError, np.linalg.LinAlgError):  # no run fails for want of this test
        found = {name: side_verdict(scheme, nodes, sides, name, quick=True) for name in names}
        failing = {name: each for name, each in found.items() if each.mode and each.mode.grows}
        gains = [_log_gain(each.mode, steps) for each in failing.values() if each.mode]
        causes = [f"The {name} side is unstable: {each.reason}." for name, each in failing.items()]
        if (failing or own) and not any(side.stretches for side in sides.values()):
            factor = _line_growth(scheme, nodes, sides, steps, math.log(_HARMFUL) / steps) or 1
            if (gain := steps * math.log(factor)) > max([0, *gains]) * 1.1:
                gains.append(gain)
                causes.append(
                    f"Between the two sides, waves grow by {100 * (factor - 1):.3g}% a step."
                )
        if max(gains, default=0) > math.log(_HARMFUL):
            warn(
                f"{' '.join(causes)} The run may blow up. Use `transparent` there, or change the "
                "rule until `lbmbc analyze` finds it stable."
            )


def _log_gain(mode: SideMode, steps: int) -> float:
    """Of the mode's largest value. One that radiates spreads over ever more nodes."""
    if mode.power is None:
        return steps * math.log(abs(mode.z))
    return math.floor(mode.power) * math.log(steps)


def _line_growth(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, least: float
) -> float | None:
    if scheme.dimension > 1 or scheme.q * nodes[0] > _LONGEST_LINE:
        return None
    if any(side.papers for side in sides.values()):
        return None
    if sides["left"].joins:
        return 1.0
    low, high = (echo_of(scheme, nodes, sides, name, steps) for name in ("left", "right"))
    return line_growth(scheme, nodes[0], low, high, least)


class _LinearSteps:
    """The steps of a run as a linear map of its state, a vector of `size` values: first what
    streams into the fluid's nodes, and then what the stages keep."""

    def __init__(
        self,
        scheme: Scheme,
        nodes: tuple[int, ...],
        sides: Sides,
        steps: int,
        contents: Contents,
        backend: Backend,
    ) -> None:
        weak = {
            name: s.linearized(scheme, name) if isinstance(s, Custom) else replace(s, inflow=None)
            for name, s in sides.items()
        }
        solids = Contents(obstacles=contents.obstacles)
        self._lattice = lattice = Lattice(scheme.linearized(), nodes, weak, steps, backend, solids)
        layout, places = lattice.layout, lattice.layout.place(points(lattice.layout.stepped))
        fluid = places[lattice.program.active[places]]
        self.arriving = np.add.outer(layout.origins[1] - layout.shifts, fluid).ravel()
        # A stage may treat step 0 in a way of its own.
        self._start = {key: each.copy() for key, each in lattice.state().items()}
        self._start["step"] = np.array(2)
        self._ends = np.cumsum([each.size for each in (self.arriving, *self._kept())])
        self.size = int(self._ends[-1])
        self._driven = cache(lambda count: self._run(np.zeros(self.size), count))

    def advance(self, state: Array, count: int) -> Array:
        """By an even number of steps, without what moving walls add whatever the state."""
        return np.asarray(self._run(state, count) - self._driven(count))

    def _kept(self) -> list[Array]:
        return [each for stage in self._lattice.program.stages for each in stage.state().values()]

    def _run(self, state: Array, count: int) -> Array:
        lattice, values = self._lattice, self._lattice.backend.values
        lattice.restore(self._start)
        values[self.arriving], *others = np.split(state, self._ends[:-1])
        for array, part in zip(self._kept(), others, strict=True):
            array[...] = part.reshape(array.shape)
        lattice.advance(1)
        if not lattice.layout.in_place:  # some are ghosts that nothing else writes
            values[self.arriving] = 0
        lattice.advance(count - 1)
        return np.concatenate([values[self.arriving], *self._kept()], axis=None)


def _of_matrix(two_steps: Array) -> BoxGrowth:
    """Round-off moves a defective eigenvalue off the unit circle, so the powers tell that case."""
    factor = math.sqrt(np.abs(np.linalg.eigvals(two_steps)).max())
    if abs(factor - 1) < 2e-5:
        many = np.linalg.matrix_power(two_steps, 1 << 12)
        if (power := round(math.log2(np.linalg.norm(many @ many) / np.linalg.norm(many)))) > 0:
            return BoxGrowth(1.0, power)
    return BoxGrowth(factor)


def _by_arnoldi(linear: _LinearSteps, count: int) -> BoxGrowth | None:
    """On `count` steps at once, which sets the largest eigenvalue apart from the others."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    noise = np.zeros(linear.size)
    noise[: len(linear.arriving)] = np.random.default_rng(0).normal(size=len(linear.arriving))
    while not np.abs(start := linear.advance(noise, count)).max() < 1e30 and count > 2:
        count = 2 * (count // 4)
    operator = LinearOperator((linear.size,) * 2, partial(linear.advance, count=count), dtype=float)
    try:
        largest = eigs(operator, 2, v0=start, ncv=_KRYLOV, maxiter=1, tol=_RESIDUAL)[0]
    except ArpackError as failure:
        if not len(largest := getattr(failure, "eigenvalues", ())):
            return None
    return BoxGrowth(float(np.abs(largest).max() ** (1 / count)), resolution=10 * _RESIDUAL / count)
