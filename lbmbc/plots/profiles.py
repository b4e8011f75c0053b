"""1D results as curves against x."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.plots.choice import Choice
from lbmbc.plots.curves import add_key, line_style
from lbmbc.plots.heat import DECADES, OBSTACLE, Scale, finite, has_blown_up, label, shown
from lbmbc.plots.labels import one_line, titles, wrapped
from lbmbc.plots.quantities import Field, edges
from lbmbc.results.result import Result

_MOST_CURVES = 30  # in a panel, and the most panels too
_WIDTH = 9


class Film(NamedTuple):
    """A figure, and the function that redraws it for another time."""

    figure: Figure
    show: Callable[[float], None]


def _profile(field: Field, time: float, scale: Scale) -> Array:
    values = shown(finite(field.read([field.row(time)])[0]), scale, field.reference)
    return values if field.solid is None else np.where(field.solid, np.nan, values)


def _limits(fields: Sequence[Field], times: Sequence[float], scale: Scale) -> tuple[float, float]:
    """A range that holds every profile, but for those that have blown up."""
    tame: list[float] = []
    wild: list[float] = []
    for field in fields:
        for time in times:
            deviations = finite(field.read([field.row(time)]))
            values = shown(deviations, scale, field.reference)
            blown_up = has_blown_up(field, np.abs(deviations).max())
            (wild if blown_up else tame).extend([values.min(), values.max()])
    low, high = min(tame or wild), max(tame or wild)
    if scale == "log":
        round_off = math.log10(max(field.initial_size for field in fields) or 1) - DECADES - 1
        low, high = max(low, round_off), max(high, round_off + 1)
    margin = 0.05 * (high - low) or 1
    return low - margin, high + margin


def profiles_figure(
    results: Sequence[Result], choice: Choice, frames: Sequence[float] = ()
) -> Film:
    """One result has a curve for each time. Several have a panel for each time, and a curve each.

    With `frames`, there is one panel, whose range holds all those times.
    """
    fields = [field for (field,) in choice.fields(results)]
    times = frames[:1] or choice.times_of(fields, 1)
    if max(len(times), len(fields)) > _MOST_CURVES:
        raise InputError(f"Profiles hold at most {_MOST_CURVES} results and times. Name fewer.")
    scale = choice.scale or "linear"
    heading, names = titles(results, choice.minus)
    by_time = len(fields) == 1 and not frames
    count = 1 if by_time else len(times)
    figure = Figure(figsize=(_WIDTH, max(4, 1 + 1.9 * count)), layout="constrained")
    panels: list[Axes] = figure.subplots(count, sharex=True, squeeze=False)[:, 0].tolist()
    limits = choice.limits or _limits(fields, frames or times, scale)
    for axes in panels:
        _dress(axes, fields, scale, limits)
    panels[-1].set_xlabel("$x$")

    def caption(time: float) -> str:
        latest = max(fields, key=lambda field: field.t[field.row(time)])
        return latest.when(latest.row(time))

    if by_time:
        shades = colormaps["viridis"](np.linspace(0, 0.85, len(times)))
        for time, shade in zip(times, shades, strict=True):
            panels[0].plot(results[0].x, _profile(fields[0], time, scale), color=shade)
        add_key(figure, panels[0].lines, [caption(time) for time in times])
    else:
        for axes, time in zip(panels, times, strict=True):
            axes.set_title(caption(time), size="medium")
            for index, field in enumerate(fields):
                axes.plot(field.result.x, _profile(field, time, scale), **line_style(index))
    if len(fields) > 1:
        add_key(figure, panels[0].lines, [one_line(name) for name in names])
    else:
        heading = ", ".join(filter(None, [heading, *names]))
    figure.suptitle(wrapped(heading, 0.85 * _WIDTH), parse_math=False)

    def show(time: float) -> None:
        panels[0].title.set_text(caption(time))
        for line, field in zip(panels[0].lines, fields, strict=True):
            line.set_ydata(_profile(field, time, scale))

    return Film(figure, show)


def _dress(axes: Axes, fields: Sequence[Field], scale: Scale, limits: tuple[float, float]) -> None:
    """All but the curves: ranges, the quantity's name, and the obstacles as grey bands."""
    ends = [end for field in fields for end in edges(field.result.x)]
    axes.set(xlim=(min(ends), max(ends)), ylim=limits)
    names = (label(field.name, scale, field.reference, field.is_difference) for field in fields)
    axes.set_ylabel(", ".join(dict.fromkeys(names)), parse_math=False)
    axes.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    axes.grid(color="0.92")
    for field in fields:
        if field.solid is not None:
            borders = np.linspace(*edges(field.result.x), len(field.solid) + 1)
            changes = np.flatnonzero(np.diff(field.solid, prepend=False, append=False))
            for start, end in borders[changes].reshape(-1, 2):
                axes.axvspan(start, end, color=OBSTACLE, linewidth=0)
