"""Results laid out as labelled heat maps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.plots.choice import Choice
from lbmbc.plots.heat import Heat, add_bar, draw, exceeds, heat_of, shared_scale
from lbmbc.plots.labels import sweep_columns, titles, wrapped
from lbmbc.plots.profiles import profiles_figure
from lbmbc.plots.quantities import Field
from lbmbc.results.result import Result

MAX_PANELS = 150

_WIDE, _TALL = 0.4, 2.5  # height over width: beyond these, panels are stacked or stand in a row

# In inches.
_PAGE = 11  # across
_LONE_SIDE, _SIDE = 4.6, 2.85  # of a square panel, alone and among others
_GAP, _TITLE_LINE = 0.15, 0.2
_OWN_LABELS = 0.55  # the ticks and name of an axis that is not shared
_MARGINS = (1.7, 0.85)  # across, for the colour bar and the labels; down, for those and the heading
_LEAST_HEIGHT = 2.6  # that holds the colour bar's label
_INCHES_A_TICK = (0.65, 0.35)  # along the horizontal and the vertical axis


class Panel(NamedTuple):
    heat: Heat
    title: str


def results_figure(results: Sequence[Result], choice: Choice) -> Figure:
    """Maps of space and time in 1D, or profiles if times are chosen; otherwise snapshots."""
    fields = choice.fields(results)
    if results[0].y is None and (choice.times or fields[0][0].quantity.is_steady):
        return profiles_figure(results, choice).figure
    planes = len(fields[0])
    snapshots = 1 if choice.statistic else _snapshots(results, planes)
    times = choice.times_of([own[0] for own in fields], snapshots)
    count = len(results) * len(times) * planes
    if count > MAX_PANELS:
        reason = f"A figure holds at most {MAX_PANELS} panels. Name fewer results or times."
        raise InputError(reason)
    heading, names = titles(results, choice.minus)
    table = [
        [panel(field, name, time, choice, pixels(results)) for time in times for field in own]
        for own, name in zip(fields, names, strict=True)
    ]
    panels = [entry for row in table for entry in row]
    across = columns(results, panels, planes)
    if len(results) > 1 and len(times) > 1 and planes == 1:
        across = len(times)
        if _shape(panels[0].heat) < _WIDE and len(results) < len(times):
            panels = [entry for column in zip(*table, strict=True) for entry in column]
            across = len(results)
    return grid(panels, across, colour_scale([entry.heat for entry in panels], choice), heading)


def _snapshots(results: Sequence[Result], planes: int) -> int:
    """How many times to show when none is chosen."""
    if results[0].y is None or len(results) * planes > 4:
        return 1
    return 3 if planes > 1 else 6 if len(results) == 1 else 4


def pixels(results: Sequence[Result]) -> int:
    """About as many as a panel has on the page, so that only `heat_of` merges nodes."""
    return 700 if len(results) == 1 else 400


def panel(field: Field, name: str, time: float, choice: Choice, pixels: int) -> Panel:
    row = field.row(time)
    when = field.when(row) * (len(field.axes) > 1)
    caption = ", ".join(filter(None, [when, field.place]))
    title = "\n".join(filter(None, [name, caption]))
    return Panel(heat_of(field, row, pixels, choice.map_scale(field)), title)


def colour_scale(heats: Sequence[Heat], choice: Choice) -> Normalize:
    if not choice.limits:
        return shared_scale(heats)
    low, peak = choice.limits[0], max(heat.values.max() for heat in heats)
    if heats[0].scale == "log" and (low >= peak or 0 < low < 0.01):
        warn(
            "Almost nothing lies above the colour bar's low end. --range is in log10, as in -12 0."
        )
    return Normalize(*choice.limits)


def columns(results: Sequence[Result], panels: Sequence[Panel], planes: int) -> int:
    """One for each plane, or each value of a sweep. Otherwise as many as make an even page."""
    if planes > 1:
        return planes
    count, shape = len(panels), _shape(panels[0].heat)
    if _WIDE < shape < _TALL:
        even = count if count <= 3 else math.ceil(math.sqrt(count))
    else:
        even = min(count, math.ceil(math.sqrt(count * shape)))
    return sweep_columns(results) or even


def _lengths(heat: Heat) -> tuple[float, float]:
    """Width and height, in proportion."""
    left, right, bottom, top = heat.extent
    return (1, 0.85) if heat.axes[1] == "t" else (right - left, top - bottom)


def _shape(heat: Heat) -> float:
    """Height over width, on the page."""
    width, height = _lengths(heat)
    return height / width


def _inches(heats: Sequence[Heat], across: int) -> Array:
    """(panel, 2): about the same area whatever the shape, but the planes of a row in proportion."""
    side = _LONE_SIDE if len(heats) == 1 else _SIDE
    lengths = np.array([_lengths(heat) for heat in heats])
    lengths = np.maximum(lengths, lengths[:, ::-1] * (1 / 8, 1 / 20))  # leave room for the labels
    areas = lengths.prod(axis=1)
    if len({heat.axes for heat in heats}) > 1:
        areas = areas.reshape(-1, across).max(axis=1).repeat(across)
    elif np.ptp(np.log([_shape(heat) for heat in heats])) > 0.1:
        areas = lengths.max(axis=1) ** 2  # a square holds any mix
    inches = side * lengths / np.sqrt(areas)[:, None]
    widest = max(_PAGE / across, 1.3 * side)  # on a wider page the text would be too small to read
    return np.asarray(inches * min(1, widest / inches[:, 0].max()))


def grid(panels: Sequence[Panel], across: int, norm: Normalize, heading: str) -> Figure:
    """The panels in reading order, and then their colour bar, are the figure's axes."""
    heats, rows = [entry.heat for entry in panels], math.ceil(len(panels) / across)
    inches = _inches(heats, across)
    cells = np.pad(inches, ((0, rows * across - len(panels)), (0, 0))).reshape(rows, across, 2)
    widths, heights = cells[..., 0].max(axis=0), cells[..., 1].max(axis=1)
    aligned = len({(heat.extent, heat.axes) for heat in heats}) == 1
    texts = [wrapped(entry.title, widths[k % across]) for k, entry in enumerate(panels)]
    lines = max(len(text.splitlines()) for text in texts)
    own_labels = 0 if aligned else _OWN_LABELS
    width = widths.sum() + (across - 1) * (_GAP + own_labels)
    height = heights.sum() + rows * _TITLE_LINE * (lines + 0.5) + (rows - 1) * own_labels
    size = width + _MARGINS[0], max(height + _MARGINS[1], _LEAST_HEIGHT)
    figure = Figure(figsize=size, layout="compressed" if aligned else "constrained")
    cell = figure.add_gridspec(rows, across, width_ratios=widths, height_ratios=heights)
    for index, (heat, text) in enumerate(zip(heats, texts, strict=True)):
        axes = figure.add_subplot(cell[index])
        draw(axes, heat, norm)
        axes.set_title(text, size="medium", parse_math=False)
        drawn = np.multiply(_lengths(heat), (inches[index] / _lengths(heat)).min())
        for axis, room in zip((axes.xaxis, axes.yaxis), drawn / _INCHES_A_TICK, strict=True):
            bins = int(np.clip(room, 1, 8))
            axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=1))
        if aligned and index % across:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if aligned and index + across < len(panels):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
    label = ", ".join(dict.fromkeys(heat.quantity for heat in heats))
    exceeded = any(exceeds(heat, norm) for heat in heats)
    add_bar(figure, figure.axes, norm, label, scale=heats[0].scale, exceeded=exceeded)
    if heading:
        figure.suptitle(wrapped(heading, 0.85 * size[0]), parse_math=False)
    return figure
