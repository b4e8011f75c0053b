"""A lattice with its plan, its boundary and its backend, stepped a block at a time."""

import math
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Literal

import numpy as np

from lbmbc.arrays import Array, Precision
from lbmbc.boundaries.absorbing import layer_links
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.transparent import transparent_sides
from lbmbc.errors import InputError, warn
from lbmbc.exact.history import flush
from lbmbc.exact.memory import Coefficients, side_coefficients
from lbmbc.exact.methods import grows
from lbmbc.interior.contents import Contents
from lbmbc.lattice.numpy_stepper import NumpyStepper
from lbmbc.lattice.program import Program
from lbmbc.lattice.stages import State, nested, part
from lbmbc.lattice.stepper import Stepper
from lbmbc.layer.table import link_tables
from lbmbc.resources import require_memory
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.assembly import assemble
from lbmbc.solver.costs import LOADING, Cost, cost, fits_in_place, make_plan
from lbmbc.solver.ducts import held_outside
from lbmbc.solver.holding import Hold, adapted_sides
from lbmbc.solver.plan import Plan

Backend = Literal["auto", "numpy", "numba"]

TIDY_EVERY = 1024
"""Steps between two passes that zero what has decayed, before it turns subnormal and slow."""

_DECAYED = {"float64": 1e-200, "float32": 1e-30}
_TIDY_CHUNK = 1 << 15
"""Values at a time, so that tidying needs no second lattice."""

_SLOW = 20
"""Seconds on numpy from which the compiled backend is worth installing."""

_LONG_RUN = 100_000
"""The steps that a run of unknown length is planned for."""


class TooLarge(InputError):
    """A run that the memory cannot hold. `cause` is what makes it so: steps, width or nodes."""

    cause: Literal["steps", "width", "nodes"] = "steps"


class Lattice:
    """Its transparent sides are exact for `steps` steps, which only a layer may leave open.

    `outside` is the conserved moments (conserved, [z,] [y,] x) whose last nodes give the state
    outside. Without it, that is a duct's developed flow or else the reference state. `adapt` may
    change the program before a backend gets it.
    """

    def __init__(
        self,
        scheme: Scheme,
        nodes: tuple[int, ...],
        sides: Sides,
        steps: int | None,
        backend: Backend,
        contents: Contents,
        adapt: Callable[[Program], Program] = lambda program: program,
        outside: Array | None = None,
        precision: Precision = "float64",
    ) -> None:
        length = steps or _LONG_RUN
        self.held = held_outside(scheme, nodes, sides, contents, length, outside)
        sides, holding = adapted_sides(scheme, sides, contents, self.held)
        plan, compiled = _choose(scheme, nodes, sides, length, backend)
        plan = replace(plan, layout=replace(plan.layout, precision=precision))
        coefficients = _coefficients(scheme, plan, sides, length, compiled)
        if any(sides[n].general and grows(c.filter.kernel) for n, c in coefficients.items()):
            warn(
                "The boundary's kernel grows with the lag for this scheme, and would amplify "
                "round-off. Hidden nodes take its place: as exact, but dearer on long runs."
            )
            plan = make_plan(scheme, nodes, sides, length, kernels=False)
            coefficients = _coefficients(scheme, plan, sides, length, compiled)
        in_place = compiled and fits_in_place(scheme, sides)
        self.plan = replace(
            plan, layout=replace(plan.layout, in_place=in_place, precision=precision)
        )
        typical = self.held.typical(scheme, holding) if self.held else scheme
        links = layer_links(typical, nodes, sides, steps)
        self.tables = {name: used.filter.tables for name, used in coefficients.items()}
        self.tables |= {name: link_tables(scheme, each) for name, each in links.items()}
        program, self.interior, site = assemble(
            scheme, self.plan, sides, length, coefficients, links, contents, fading=not holding
        )
        self._hold = None
        if self.held and holding:
            self._hold = Hold(
                site, contents, self.held, holding, program.absorption, self.interior.obstacles
            )
            program = replace(program, absorption=self._hold.absorption)
        self.program, self.layout, self.step = adapt(program), program.layout, 0
        self.backend: Stepper
        if compiled:
            from lbmbc.lattice.compiled import CompiledStepper

            self.backend = CompiledStepper(scheme, self.program)
        else:
            self.backend = NumpyStepper(scheme, self.program)
        if self._hold:
            self._hold.start(self.backend.values)
        self._load()

    def advance(self, steps: int, taken: Callable[[range], None] = lambda _: None) -> None:
        """`taken` is told of each stretch of steps, while the stages still hold its records."""
        end, block = self.step + steps, self.program.block
        with np.errstate(all="ignore"):
            while self.step < end:
                stretch = range(self.step, min(end, self.step - self.step % block + block))
                self.backend.advance(stretch)
                self.step = stretch.stop
                taken(stretch)
                if self.step % block == 0:
                    self._load()
                    if self.step % TIDY_EVERY < block:
                        self._tidy()

    def state(self) -> State:
        """The largest arrays are the lattice's own, so they hold only until the next step."""
        state = {"step": np.array(self.step), "values": self.backend.values}
        for number, stage in enumerate(self.program.stages):
            state |= nested(f"stage{number}", stage.state())
        return state | nested("hold", self._hold.state() if self._hold else {})

    def restore(self, state: State) -> None:
        """From the state of a lattice that was made with the same arguments and backend."""
        self.step, self.backend.values[:] = int(state["step"]), state["values"]
        for number, stage in enumerate(self.program.stages):
            stage.restore(part(f"stage{number}", state))
        if self._hold:
            self._hold.restore(part("hold", state))
        self._load()

    @property
    def nbytes(self) -> int:
        """The memory held by the nodes, hidden ones included, and by the boundary."""
        return self.backend.values.nbytes + sum(stage.nbytes for stage in self.program.stages)

    def _load(self) -> None:
        """Get ready for the block of the present step."""
        block, sources = self.program.block, self.interior.sources
        first = self.step - self.step % block
        steps = np.arange(first, first + block)
        for stage in dict.fromkeys([*self.program.stages, *filter(None, [sources, self._hold])]):
            stage.load(steps)
        if sources:
            sources.prepare(self.step)
        self.backend.select(self.plan.rows(first, first + block))

    def _tidy(self) -> None:
        memories = [array for stage in self.program.stages for array in stage.decaying]
        for values in (self.backend.values, *memories):
            for start in range(0, len(values), _TIDY_CHUNK):
                flush(values[start : start + _TIDY_CHUNK], _DECAYED[self.layout.precision])


def estimate(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, backend: Backend = "auto"
) -> Cost:
    """Roughly what a run takes on one core."""
    compiled = backend != "numpy" and _installed()
    return cost(
        scheme, make_plan(scheme, nodes, sides, steps, compiled=compiled), sides, steps, compiled
    )


def advise_compiling(scheme: Scheme, plan: Plan, sides: Sides, steps: int) -> None:
    """For a run that was free to choose its backend."""
    if _installed():
        return
    if (seconds := cost(scheme, plan, sides, steps, compiled=False).seconds) > _SLOW:
        warn(
            f"This run will take about {seconds:.0f} s on numpy. Install lbmbc with its `fast` "
            "extra for the compiled backend, which is several times quicker."
        )


def _choose(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, steps: int, backend: Backend
) -> tuple[Plan, bool]:
    """The plan, and whether to compile: for `auto`, where that repays its start."""
    if backend == "numba":
        if fault := _import_fault():
            install = ", or install lbmbc with its `fast` extra" * ("llvmlite" in fault)
            raise InputError(f"{fault} Use the numpy backend{install}.", "backend")
        return make_plan(scheme, nodes, sides, steps, compiled=True), True
    plain = make_plan(scheme, nodes, sides, steps)
    seconds = cost(scheme, plain, sides, steps, compiled=False).seconds
    if backend == "numpy" or seconds < LOADING or not _installed():
        return plain, False
    fast = make_plan(scheme, nodes, sides, steps, compiled=True)
    if seconds - cost(scheme, fast, sides, steps, compiled=True).seconds < LOADING:
        return plain, False
    if fault := _import_fault():
        warn(f"{fault} The run goes on with numpy, which is slower.")
        return plain, False
    return fast, True


def _installed() -> bool:
    try:
        return find_spec("llvmlite") is not None
    except ValueError:  # in sys.modules, but not as a proper module
        return True


def _import_fault() -> str | None:
    if not _installed():
        return "The numba backend needs llvmlite, which is not installed."
    try:
        import_module("lbmbc.lattice.compiled")
        from lbmbc.lattice.native import execution_fault
    except Exception as error:  # a broken installation can raise anything
        reason = " ".join(str(error).split())[:200]
        return f"The numba backend's llvmlite is installed, but cannot be imported ({reason})."
    return execution_fault()


def _coefficients(
    scheme: Scheme, plan: Plan, sides: Sides, steps: int, compiled: bool
) -> dict[str, Coefficients]:
    _require_room(scheme, plan, sides, steps, compiled)
    return {
        name: side_coefficients(scheme, name, side, steps + 1, plan.period)
        for name, side in transparent_sides(sides).items()
        if name in plan.convolved
    }


def _require_room(scheme: Scheme, plan: Plan, sides: Sides, steps: int, compiled: bool) -> None:
    layout = plan.layout
    widest = max(sides.values(), key=lambda side: side.hidden(scheme.dimension))
    width = widest.hidden(scheme.dimension)
    cause: Literal["steps", "width", "nodes"]
    if (plan.strips or plan.convolved) and width <= max(steps, *layout.nodes):
        cause = "steps"
        fix = (
            "History and hidden nodes grow with the run: use the boundary `layer`, whose cost does "
            "not, or shorten the run, or coarsen the mesh."
        )
    elif layout.plane > 8 * math.prod(layout.nodes):
        cause, fix = "width", f"Lower the {widest.type}'s width."
    else:
        cause, fix = "nodes", "Coarsen the mesh."
    try:
        require_memory(cost(scheme, plan, sides, steps, compiled).bytes, "", fix)
    except InputError as error:
        refusal = TooLarge(error.reason)
        refusal.cause = cause
        raise refusal from None
