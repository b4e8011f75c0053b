"""Line plots: the decay of coefficients, and errors against time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lbmbc.arrays import Array
from lbmbc.coefficients.methods import Table
from lbmbc.experiment.compare import Score

_DOTS = 20_000
_DASHES: tuple[Any, ...] = ("-", (0, (5, 5)), (0, (1, 3)))
"""Neighbours in the legend often coincide, and then show through each other's gaps."""


def _sizes(values: Array) -> Array:
    """The largest |entry| for each index of the first axis."""
    return np.asarray(np.abs(values).max(axis=tuple(range(1, values.ndim)), initial=0))


def draw_decay(axes: Axes, values: Array, estimate: Array | None) -> None:
    """The largest |entry| at each lag, and the estimate for the lags from 1 on, if any."""
    sizes = _sizes(values)
    lags = np.flatnonzero(sizes[1:] > 1e-40) + 1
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


def errors_figure(scores: Sequence[Score], moment: str, title: str) -> Figure:
    """Each boundary's error against time, with the legend in the order of the curves."""
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.add_subplot(yscale="log", xlabel="$t$")
    floor = 1e-17 * (max(score.size for score in scores) or 1)
    for index, score in enumerate(sorted(scores, key=lambda score: -score.max_error)):
        errors, dashes = np.maximum(score.errors, floor), _DASHES[index % len(_DASHES)]
        layer = 2 + index % len(_DASHES)
        axes.plot(score.times, errors, ls=dashes, lw=1.6, zorder=layer, label=score.boundary)
    axes.set_ylabel(f"largest error in {moment}", parse_math=False)
    axes.set_ylim(floor / 2, min(max(axes.get_ylim()[1], 1e4 * floor), 1e20 * floor))
    axes.margins(x=0)
    axes.grid(color="0.92")
    axes.set_title(title, parse_math=False)
    key = figure.legend(loc="outside right center", frameon=False, fontsize="small", handlelength=4)
    for text in key.texts:
        text.set_parse_math(False)
    return figure
