"""The solver's sides, with their signals, from a `boundary` section."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import LayerSide
from lbmbc.boundaries.incoming import Asked, incoming_signal
from lbmbc.boundaries.kinds import make_side
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.boundaries.walls import WallVelocity
from lbmbc.config.boundary_specs import BySide, Condition, by_side
from lbmbc.config.fields import DataFile, require_per_axis
from lbmbc.errors import InputError, under, warn
from lbmbc.inputs.datafile import read_signal
from lbmbc.inputs.rules import make_rule
from lbmbc.inputs.setting import Setting, require_moment, sample
from lbmbc.lattice.faces import SIDES, cut
from lbmbc.lattice.grid import Grid
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.tolerance import width_for

_TRIED_VALUES = 2**16
"""About how many values of a wall's velocity are checked before the run."""

_WEAK = 0.01
"""The largest `Strength` of a disturbance that a layer's tolerance speaks for."""


def make_sides(
    boundary: str | Condition | BySide,
    setting: Setting,
    initial: Array,
    outside: Array | None = None,
    *,
    solids: bool = False,
) -> dict[str, Side]:
    with under("boundary"):
        conditions = by_side(boundary, setting.scheme.dimension)
    sides = {}
    for name, condition in conditions.items():
        key = f"boundary.{name}" if isinstance(boundary, BySide) else "boundary"
        options = condition.model_dump(exclude_none=True, exclude={"type", "inflow"})
        if condition.velocity:
            texts = condition.velocity
            options["velocity"] = _wall_velocity(texts, name, setting, f"{key}.velocity")
        if condition.entering is not None:
            with under(f"{key}.entering"):
                shared = not isinstance(boundary, BySide)
                options["entering"] = make_rule(condition.entering, name, setting, shared=shared)
        side = make_side(condition.type, **options).sized(setting.scheme)
        if condition.inflow:
            given = _given(condition.inflow, name, setting, f"{key}.inflow")
            side = _with_inflow(side, name, given, setting, initial, outside, f"{key}.inflow")
        sides[name] = side
    chosen = _choose_widths(sides, conditions, setting, by_name=isinstance(boundary, BySide))
    _warn_if_too_narrow(setting.scheme, initial, sides, chosen, solids=solids)
    return sides


def _warn_if_too_narrow(
    scheme: Scheme, initial: Array, sides: Sides, chosen: Sequence[str], *, solids: bool
) -> None:
    """If the flow is strong, and a tolerance gave one of these sides less than the usual width."""
    usual = LayerSide().sized(scheme).hidden(scheme.dimension)
    name = next((name for name in chosen if sides[name].hidden(scheme.dimension) < usual), None)
    if scheme.linear or name is None:
        return
    found, changes = strength(scheme), initial[list(scheme.conserved)].T - scheme.outside.conserved
    sizes = [np.linalg.norm(changes @ found.metric.T, axis=-1).max()]
    sizes += [np.linalg.norm(found.flow)] * solids
    if max(sizes) > _WEAK or any(side.stirs(scheme) for side in sides.values()):
        warn(
            f"`tolerance` is for weak waves, and gives the {name} layer only "
            f"{sides[name].hidden(scheme.dimension)} nodes. A flow as strong as this one may err "
            "by far more. Remove `tolerance`, for the default width."
        )


def _choose_widths(
    sides: dict[str, Side], conditions: Mapping[str, Condition], setting: Setting, *, by_name: bool
) -> list[str]:
    """Put a width in the place of each layer's tolerance, and every width in the stored config.

    It returns the sides that had a tolerance.
    """
    asking = {
        n: side for n, side in sides.items() if isinstance(side, LayerSide) and side.tolerance
    }
    scheme, given = setting.scheme, dict(sides)
    for name, side in asking.items():
        with under(f"boundary.{name}" if by_name else "boundary"):
            nodes, tolerance = setting.grid.nodes, side.tolerance or 0
            linear = width_for(scheme.linearized(), tolerance, nodes, setting.steps, given, asking)
        width = side.around(linear, scheme)
        sides[name] = replace(side, width=width, tolerance=None)
    for name, condition in conditions.items():
        if sides[name].stretches:
            condition.width, condition.tolerance = sides[name].hidden(scheme.dimension), None
    return list(asking)


def _face(grid: Grid, side: str, distance: float) -> Array:
    """The points (dimension, nodes) this many cells outside a side, in the order of a field."""
    axis, sign = SIDES[side]
    counts = [1 if other == axis else count for other, count in enumerate(grid.nodes)]
    points = np.indices(counts[::-1], dtype=float)[::-1].reshape(len(counts), -1)
    points[axis] = grid.nodes[axis] - 1 + distance if sign > 0 else -distance
    return points


def _history(
    moment: str, datum: str | DataFile, place: Mapping[str, Array], setting: Setting
) -> Callable[[Array], Array]:
    """Times (n, 1) to the values of one moment there, which broadcast to (n, nodes)."""
    if isinstance(datum, DataFile):
        datum.refuse_time()
        return read_signal(Path(datum.file), moment, datum.column, setting.steps * setting.dt)
    formula = setting.in_space_and_time(datum)
    return lambda times: sample(formula, {"t": times, **place})


def _given(data: Mapping[str, str | DataFile], name: str, setting: Setting, key: str) -> Asked:
    """The moments that an `inflow` names, at the first ghost nodes of the side `name`."""
    ghosts = setting.grid.coordinates(_face(setting.grid, name, 1))
    histories = {}
    for moment, datum in data.items():
        require_moment(moment, setting.scheme.conserved_names, f"{key}.{moment}")
        with under(f"{key}.{moment}"):
            histories[moment] = _history(moment, datum, ghosts, setting)

    def given(steps: Array) -> dict[str, Array]:
        values = {}
        for moment, history in histories.items():
            with under(moment):
                values[moment] = history(setting.times(steps)[:, None])
        return values

    return given


def _with_inflow(
    side: Side,
    name: str,
    given: Asked,
    setting: Setting,
    initial: Array,
    outside: Array | None,
    key: str,
) -> Side:
    """The signal is what is asked for less the state outside, as a wave on that state's mean."""
    scheme, whole = setting.scheme, given
    if outside is not None:
        edge = cut(outside, [name]).reshape(len(outside), -1)
        if not scheme.linear:
            scheme = replace(scheme, conserved_outside=edge.mean(axis=1))
        shifts = dict(
            zip(scheme.conserved_names, (edge.T - scheme.outside.conserved).T, strict=True)
        )
        initial = cut(initial, [name])
        initial[list(scheme.conserved)] -= (cut(outside, [name]).T - scheme.outside.conserved).T

        def given(steps: Array) -> dict[str, Array]:
            return {moment: values - shifts[moment] for moment, values in whole(steps).items()}

    with under(key):
        nodes = setting.grid.nodes
        incoming = incoming_signal(scheme, name, side, nodes, setting.steps, given, initial)

    def signal(steps: Array) -> Array:
        with under(key):
            return incoming(steps)

    return replace(side, inflow=signal)


def _wall_velocity(texts: Sequence[str], name: str, setting: Setting, key: str) -> WallVelocity:
    scheme, grid = setting.scheme, setting.grid
    with under(key):
        require_per_axis(texts, scheme.dimension)
        formulas = [setting.in_space_and_time(text) for text in texts]

    def at(times: Array, points: Array) -> Array:
        variables = {"t": setting.dt * times[:, None], **grid.coordinates(points)}
        with under(key):
            components = [sample(formula, variables) for formula in formulas]
        return np.asarray(np.stack(components, axis=1) / scheme.lattice_velocity)

    steady = not any("t" in formula.variables for formula in formulas)
    wall = _face(grid, name, 0.5)
    trials = setting.trial_steps(1 if steady else max(2, _TRIED_VALUES // wall.shape[1]))
    speed = np.abs(at(trials, wall)).max() * scheme.lattice_velocity
    if speed > (limit := np.abs(scheme.velocities).max() * scheme.lattice_velocity):
        raise InputError(
            f"reaches {speed:.4g}, which is faster than any population ({limit:g}). Lower it, or "
            "raise scheme.lattice_velocity.",
            key,
        )
    return WallVelocity(at, steady)
