"""The figures that need no run: symbols, stability regions and coefficients."""

import numpy as np
from matplotlib.figure import Figure

from figures.cases import Cases, rate_name
from figures.layout import grid, label_outer, name_columns
from lbmbc.analysis.waves import spectrum
from lbmbc.exact.asymptotics import d1q3_angles
from lbmbc.exact.methods import TANGENTIAL_TABLES
from lbmbc.experiment.tables import estimates, side_tables
from lbmbc.plots.curves import draw_decay
from lbmbc.plots.dispersion import add_frequency_bar, draw_region, draw_symbols

_BELOW = {"loc": "outside lower center", "ncols": 2, "frameon": False}


def symbols(cases: Cases) -> Figure:
    figure, _ = grid(2, len(cases) // 2, (12, 6.6))
    for axes, case in zip(figure.axes, cases, strict=True):
        colours = draw_symbols(axes, spectrum(case.scheme))
        key = axes.get_legend()
        key.remove()
        axes.set_title(rate_name(case))
    label_outer(figure)
    add_frequency_bar(figure, colours, figure.axes)
    kinds = [text.get_text() for text in key.texts]
    figure.legend(key.legend_handles, kinds, handlelength=4, **_BELOW)
    return figure


def stability(cases: Cases) -> Figure:
    figure, _ = grid(2, len(cases) // 2, (10, 7.4))
    for axes, case in zip(figure.axes, cases, strict=True):
        draw_region(axes, case.scheme, mark=False)
    label_outer(figure)
    figure.legend(handles=list(axes.lines), **_BELOW)
    return figure


def angles() -> Figure:
    figure, ((axes,),) = grid(1, 1, (6, 4.2))
    courant = np.sin(np.linspace(0, np.pi / 2, 400)) / 2  # denser where the curves turn upright
    for angle, name, style in zip(d1q3_angles(courant), ("I", "II"), ("-", "--"), strict=True):
        axes.plot(courant, angle, style, lw=2, label=rf"$\vartheta_\mathrm{{{name}}}$")
    axes.set_yticks(np.pi / 8 * np.arange(5), ["0", "π/8", "π/4", "3π/8", "π/2"])
    axes.set(xlim=(0, 0.51), ylim=(0, np.pi / 2), xlabel="Courant number $C$", ylabel="angle")
    axes.grid(color="0.92")
    axes.legend(loc="lower right")
    return figure


def asymptotics(cases: Cases) -> Figure:
    figure, panels = grid(1, len(cases), (12, 4.2))
    for axes, case in zip(figure.axes, cases, strict=True):
        tables = side_tables(case, "right", case.steps + 1)
        draw_decay(axes, tables["beta"].values, estimates(case.scheme, "right", tables)["beta"])
        axes.set(xlabel="$n$", ylabel=r"$|\beta_n|$")
    label_outer(figure)
    name_columns(panels, [f"$C$ = {case.scheme.parameters['courant']:.3g}" for case in cases])
    return figure


def tangential_tables(cases: Cases) -> Figure:
    """The three tables of the right side and of the top side."""
    case = next(case for case in cases if case.sides["right"].order == (2, 2))
    figure, panels = grid(len(TANGENTIAL_TABLES), 2, (11, 7.5))
    for column, side in enumerate(("right", "top")):
        tables = side_tables(case, side, case.steps + 1)
        for order, (row, name) in enumerate(zip(panels, TANGENTIAL_TABLES, strict=True)):
            draw_decay(row[column], tables[name].values, None)
            row[column].lines[0].set_markersize(2)
            row[column].set(xscale="linear", xlim=(0, case.steps), xlabel="$n$")
            row[column].set_ylabel(rf"$|\beta_n^{{({order})}}|$")
    label_outer(figure)
    name_columns(panels, ["$x$-axis (right side)", "$y$-axis (top side)"])
    return figure
