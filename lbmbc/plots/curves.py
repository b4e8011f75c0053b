"""Line plots: the decay of coefficients, errors against time, and what all curves share."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import chain, cycle, repeat
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lbmbc.arrays import Array
from lbmbc.exact.methods import Table
from lbmbc.results.score import Score

_DOTS = 20_000  # more lags are thinned out, evenly on the log axis
_UNDERFLOW = 1e-40  # smaller coefficients would only stretch the axis
_DASHES: tuple[Any, ...] = ("-", (0, (5, 2.5)), (0, (1.5, 1.5)))
"""Neighbours in the legend often coincide, and then show through each other's gaps."""

_LAYER_COLOUR = "#e4141e"
_OWN_COLOURS = ("#0050c8", "#00963c", "#ff8c00", "#9614c8", "#00b4dc")
_RIVAL_COLOURS = ("0.1", "#8c564b", "0.5", "#2a7f7f", "#8a8a1e")
_RIVAL_DASHES: tuple[Any, ...] = ((0, (6, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)), (0, (3, 3)))

_LETTERS_AN_INCH, _HANDLE = 12, 11  # in a legend, where a sample of a line is as wide as 11 letters


def _sizes(values: Array) -> Array:
    """The largest |entry| for each index of the first axis."""
    return np.asarray(np.abs(values).max(axis=tuple(range(1, values.ndim)), initial=0))


def draw_decay(axes: Axes, values: Array, estimate: Array | None) -> None:
    """The largest |entry| at each lag, and the estimate for the lags from 1 on, if any."""
    sizes = _sizes(values)
    lags = np.flatnonzero(sizes[1:] > _UNDERFLOW) + 1
    if len(lags) > _DOTS:
        lags = lags[np.unique(np.geomspace(1, len(lags), _DOTS).astype(int)) - 1]
    axes.set(xscale="log", yscale="log", xlim=(0.8, 1.2 * len(sizes)))
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    if not len(lags):
        axes.text(0.5, 0.5, "all zero", ha="center", transform=axes.transAxes)
        return
    axes.plot(lags, sizes[lags], "o", ms=3.5, color="C0", label="computed", rasterized=True)
    if estimate is not None:
        shown = np.abs(estimate[lags - 1])
        axes.plot(lags, shown, ".", ms=1.5, color="C1", label="asymptotic", rasterized=True)
        axes.legend(loc="lower left", markerscale=2)


def decay_figure(
    tables: Mapping[str, Table], estimates: Mapping[str, Array | None], title: str
) -> Figure:
    figure = Figure(figsize=(1 + 4.5 * len(tables), 4), layout="constrained")
    for index, (name, table) in enumerate(tables.items(), 1):
        axes = figure.add_subplot(1, len(tables), index)
        if table.axes[0] == "lag":
            draw_decay(axes, table.values, estimates.get(name))
        else:
            axes.semilogy(_sizes(table.values), "o")
        axes.set_xlabel("lag $n$ (steps ago)" if table.axes[0] == "lag" else table.axes[0])
        axes.set_ylabel(f"{'largest ' * (table.values.size > len(table.values))}|{name}|")
    figure.suptitle(title, parse_math=False)
    return figure


def line_style(index: int, width: float = 1.6) -> dict[str, Any]:
    """For one of several curves that may coincide: a later one has gaps to show the earlier."""
    return {"color": f"C{index % 10}", "ls": _DASHES[index % len(_DASHES)], "lw": width}


def add_key(figure: Figure, lines: Sequence[Line2D], names: Sequence[str]) -> None:
    """A legend under the figure, in as many columns as fit. The names are the user's text."""
    letters = round(_LETTERS_AN_INCH * figure.get_figwidth())
    names = [textwrap.shorten(name, letters - _HANDLE) for name in names]
    columns = min(len(names), letters // (max(map(len, names)) + _HANDLE))
    figure.set_figheight(figure.get_figheight() + 0.2 * (len(names) // columns))
    key = figure.legend(
        lines,
        [""] * len(names),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=3,
    )
    for text, name in zip(key.texts, names, strict=True):
        text.set(text=name, parse_math=False)  # only now, or a leading _ would hide the entry


def errors_figure(scores: Sequence[Score], moment: str, title: str) -> Figure:
    """Each boundary's error against time, with the legend in the order of the curves.

    lbmbc's own boundaries are thick, solid and on top. Their rivals are thin and broken.
    """
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.add_subplot(yscale="log", xlabel="$t$")
    size = max(score.size for score in scores) or 1
    floor, ceiling = 1e-17 * size, 1e3 * size  # an error of zero is drawn just under round-off
    own, rivals = cycle(_OWN_COLOURS), zip(cycle(_RIVAL_COLOURS), cycle(_RIVAL_DASHES))
    widths = chain([3.0], repeat(2.2))  # the first is the default, and lies on top
    styles: dict[int, dict[str, Any]] = {}
    for index, score in enumerate(scores):
        if score.own:
            colour = _LAYER_COLOUR if score.boundary == "layer" else next(own)
            styles[index] = {"color": colour, "lw": next(widths), "zorder": 4 - index / 100}
        else:
            colour, dashes = next(rivals)
            styles[index] = {"color": colour, "ls": dashes, "lw": 1.3}
    ranked = sorted(enumerate(scores), key=lambda entry: -entry[1].max_error)
    for index, score in ranked:
        axes.plot(
            score.times, np.maximum(score.errors, floor), label=score.boundary, **styles[index]
        )
    axes.set_ylabel(f"largest error in {moment}", parse_math=False)
    lowest = max(floor, 1e-4 * min(size, *(score.max_error for score in scores)))
    axes.set_ylim(lowest / 2, min(max(axes.get_ylim()[1], 1e4 * lowest), ceiling))
    axes.margins(x=0)
    axes.grid(color="0.92")
    axes.set_title(title, parse_math=False)
    key = figure.legend(loc="outside right center", frameon=False, fontsize="small", handlelength=4)
    for text, (_, score) in zip(key.texts, ranked, strict=True):
        text.set_text(textwrap.fill(score.boundary, 50))
        text.set(parse_math=False, weight="bold" if score.own else "normal")
    return figure
