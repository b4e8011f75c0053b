"""The 1D runs, as maps of space and time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from figures.cases import Cases, boundary_name, rate_name, run
from figures.layout import PIXELS, Grid, heat_grid, name_columns, name_rows
from figures.rays import add_key, checkerboard_wave, smooth_rays
from lbmbc.experiment.problem import Problem
from lbmbc.experiment.tables import side_tables
from lbmbc.plots.heat import DECADES, Heat, add_bar, draw, heat


def _heats(case: Problem) -> list[Heat]:
    """One for each stored moment."""
    with run(case) as result:
        return [heat(result, moment, pixels=PIXELS) for moment in result.moments]


def _by_rate(cases: Cases) -> list[Cases]:
    rates = dict.fromkeys(map(rate_name, cases))
    return [[case for case in cases if rate_name(case) == rate] for rate in rates]


def _note_history(axes: Axes, case: Problem) -> None:
    kept = len(side_tables(case, "right", case.steps + 1)["beta"].values) - 1
    note = f"keeps {kept} of {case.steps} steps"
    axes.text(0.5, 0.97, note, color="w", ha="center", va="top", transform=axes.transAxes)


def _sweep(cases: Cases) -> tuple[Figure, Grid]:
    """A row for each rate and a column for each boundary; with one boundary, a single row."""
    rows = _by_rate(cases)
    if len(rows[0]) == 1:
        figure, panels = heat_grid([[_heats(case)[0] for case in cases]], (11, 4))
        name_columns(panels, [rate_name(case) for case in cases])
        return figure, panels
    heats = [[_heats(case)[0] for case in row] for row in rows]
    figure, panels = heat_grid(heats, (11, 0.8 + 3 * len(rows)))
    name_columns(panels, [boundary_name(case) for case in rows[0]])
    name_rows(panels, [rate_name(row[0]) for row in rows])
    for case, axes in zip(cases, figure.axes, strict=False):
        if (side := case.sides["right"]).papers and side.memory == "truncated":
            _note_history(axes, case)
    return figure, panels


def _moments(cases: Cases) -> tuple[Figure, Grid]:
    """A row for each boundary and a column for each moment."""
    names = cases[0].stored
    size = (1.7 + 3.1 * len(names), 1 + 3.1 * len(cases))
    figure, panels = heat_grid([_heats(case) for case in cases], size, "log₁₀|moment|")
    name_columns(panels, [f"${name}$" for name in names])
    name_rows(panels, [boundary_name(case) for case in cases])
    return figure, panels


def sweep(cases: Cases) -> Figure:
    return _sweep(cases)[0]


def moments(cases: Cases) -> Figure:
    return _moments(cases)[0]


def packets(cases: Cases) -> Figure:
    """The sweep, with the initial datum across the top of the first column."""
    figure, panels = _sweep(cases)
    x, datum = cases[0].grid.axes["x"], cases[0].initial[0]
    heights = 0.85 + 0.11 * datum / np.abs(datum).max()
    for axes, *_ in panels:
        axes.plot(x, heights, "w", lw=0.6, transform=axes.get_xaxis_transform(), scalex=False)
    return figure


def fourth_order(cases: Cases) -> Figure:
    """The moments, with the three smooth waves and the checkerboard echo of the physical one."""
    figure, panels = _moments(cases)
    physical, leftward, rightward = smooth_rays(cases[0])
    echo = physical.reflected(checkerboard_wave(cases[0], 1))
    lines = {}
    for case, row in zip(cases, panels, strict=True):
        for axes in row:
            lines[0] = physical.draw(axes, "physical", color="k", ls="--")
            lines[1] = leftward.draw(axes, "spurious", color="k", ls=":")
            lines[2] = rightward.draw(axes, "spurious", color="k", ls="-.")
            if case.sides["right"].type != "transparent":
                lines[3] = echo.draw(axes, "checkerboard", color="w")
    add_key(figure, list(lines.values()))
    return figure


def shallow_water(cases: Cases) -> Figure:
    """The sweep, with the checkerboard echo of the spurious wave wherever that reaches a wall."""
    figure, _ = _sweep(cases)
    lines = []
    for case, axes in zip(cases, figure.axes, strict=False):
        spurious = smooth_rays(case)[-1]
        survives = spurious.wave.damping ** (spurious.end[1] / case.dt) > 10.0**-DECADES
        if survives and case.sides["left"].type != "transparent":
            echo = spurious.reflected(checkerboard_wave(case, -1))
            lines.append(echo.draw(axes, "checkerboard in space and time", color="w", ls="--"))
    add_key(figure, lines[:1])
    return figure


def checkerboard(cases: Cases, window: int = 16) -> Figure:
    """The round-off in v that the systemic method sends back, and its sign node by node."""
    case = next(case for case in cases if case.sides["right"].method == "systemic")
    echo = smooth_rays(case)[0].reflected(checkerboard_wave(case, 1))
    x, t = np.mean([(echo.x, echo.t), echo.end], axis=0)
    with run(case) as result:
        panel = heat(result, "v", pixels=PIXELS)
        columns = np.searchsorted(result.x, x) + np.arange(window)
        rows = np.searchsorted(result.t, t) + np.arange(window)
        values = result["v"][np.ix_(rows, columns)]

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    whole, zoom = figure.subplots(1, 2, gridspec_kw={"wspace": 0.08})
    scale = Normalize(-DECADES, 3 - DECADES)
    draw(whole, panel, scale)
    add_bar(figure, [whole], scale, panel.quantity)
    echo.draw(whole, "group velocity", color="c", ls="--")
    whole.plot(x, t, "s", ms=9, mfc="none", mec="c", mew=1.8)
    whole.set_title("systemic method, on a scale for round-off")
    whole.legend(loc="upper right", framealpha=1)

    mesh = zoom.pcolormesh(
        columns + 1, rows * case.every, values, cmap="RdBu_r", norm=CenteredNorm()
    )
    figure.colorbar(mesh, label="$v$", aspect=26, pad=0.02).formatter.set_useMathText(True)
    zoom.set(xlabel="node $j$", ylabel="step $n$", title="single nodes, at the square")
    zoom.locator_params(integer=True, nbins=6)
    return figure
