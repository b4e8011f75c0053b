"""Pictures of a boundary's quality: its reflection, and its error as the mesh is refined."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from lbmbc.analysis.reflection import Reflection
from lbmbc.arrays import Array
from lbmbc.experiment.convergence import Refinement
from lbmbc.plots.curves import add_key, line_style
from lbmbc.results.score import Score

_FREQUENCY = "frequency (radians a step)"
_ROUND_OFF = 1e-16
_BANDS = np.arange(-6, 0, 0.5)  # of log₁₀|R|, on a map


def reflection_figure(
    found: Mapping[str, Reflection], angles: Array, frequencies: Array, title: str
) -> Figure:
    """Curves in 1D, and otherwise a map for each boundary. Each kind of wave has its own panels."""
    kinds = [
        k for k in Reflection._fields if any((getattr(r, k) > 0).any() for r in found.values())
    ]
    figure = (_curves if len(angles) == 1 else _maps)(
        found, kinds or ["spurious"], angles, frequencies
    )
    figure.suptitle(title, parse_math=False)
    return figure


def _curves(
    found: Mapping[str, Reflection], kinds: list[str], _: Array, frequencies: Array
) -> Figure:
    figure = Figure(figsize=(4.5 + 3.5 * len(kinds), 4.4), layout="constrained")
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, kinds, strict=True):
        for index, reflection in enumerate(found.values()):
            sizes = np.maximum(getattr(reflection, kind)[0], _ROUND_OFF)
            axes.loglog(frequencies, sizes, **line_style(index))
        axes.set(xlabel=_FREQUENCY, ylabel=f"$|R|$, into a {kind} wave")
        axes.margins(x=0)
        axes.grid(color="0.92")
    add_key(figure, panels[0].lines, list(found))
    return figure


def _maps(
    found: Mapping[str, Reflection], kinds: list[str], angles: Array, frequencies: Array
) -> Figure:
    columns = -(-len(found) // -(-len(found) // 5))
    rows = len(kinds) * -(-len(found) // columns)
    figure = Figure(figsize=(1.8 + 2.7 * columns, 0.9 + 2.3 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    stacks = list(grid.reshape(-1, len(kinds), columns).swapaxes(1, 2).reshape(-1, len(kinds)))
    for (name, reflection), stack in zip(found.items(), stacks, strict=False):
        for axes, kind in zip(stack, kinds, strict=True):
            logs = np.log10(np.maximum(getattr(reflection, kind), _ROUND_OFF))
            bands = axes.contourf(frequencies, angles, logs, _BANDS, cmap="YlGnBu", extend="both")
            lines = axes.contour(
                frequencies, angles, logs, [-2, -1], colors="w", linewidths=0.7, linestyles="-"
            )
            axes.clabel(lines, fmt={-2: "1%", -1: "10%"}, fontsize=8)
            label = f"{textwrap.fill(name, 30, max_lines=2)}: {kind}"
            axes.set_title(label, fontsize=9, parse_math=False)
            axes.set(xscale="log", facecolor="0.85")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
    for stack in stacks[len(found) :]:
        for axes in stack:
            axes.set_visible(False)
    figure.supxlabel(_FREQUENCY, fontsize="medium")
    figure.supylabel("angle from the normal (degrees)", fontsize="medium")
    figure.colorbar(bands, ax=grid, label=r"$\log_{10}|R|$", ticks=_BANDS[::2], aspect=12 * rows)
    return figure


def convergence_figure(series: Sequence[Refinement], title: str) -> Figure:
    """The key gives the order between the last two meshes of each series."""
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes, names = figure.add_subplot(xscale="log", yscale="log"), []
    for index, each in enumerate(series):
        axes.plot(each.sizes, np.maximum(each.errors, _ROUND_OFF), marker="o", **line_style(index))
        order = "no order" if each.orders[-1] is None else f"order {each.orders[-1]:.2f}"
        names.append(f"{order}: {each.name}" if each.name else order)
    axes.set(xlabel="mesh size", ylabel="largest error at the last step")
    axes.grid(color="0.92", which="both")
    axes.set_title(title, parse_math=False)
    add_key(figure, axes.lines, names)
    return figure


def cases_figure(cases: Mapping[str, Sequence[Score]], moment: str, title: str) -> Figure:
    """The largest error of each boundary, in each case of a sweep."""
    curves: dict[str, Array] = {}
    for place, scores in enumerate(cases.values()):
        for score in scores:
            name = f"{score.tuned} (tuned)" if score.tuned else score.boundary
            curve = curves.setdefault(name, np.full(len(cases), np.nan))
            curve[place] = max(score.max_error, _ROUND_OFF * score.size)
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes, every = figure.add_subplot(yscale="log"), 1 + len(cases) // 13
    for index, curve in enumerate(curves.values()):
        axes.plot(curve, marker="o", **line_style(index))
    labels = [textwrap.fill(case, 24, max_lines=3) for case in cases][::every]
    axes.set_xticks(range(0, len(cases), every), labels, fontsize="small", parse_math=False)
    axes.set_ylabel(f"largest error in {moment}", parse_math=False)
    axes.grid(color="0.92")
    axes.set_title(title, parse_math=False)
    add_key(figure, axes.lines, list(curves))
    return figure
