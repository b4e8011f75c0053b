"""Heat maps of a field, and the colour scale that several of them share."""

import math
import statistics
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from lbmbc.arrays import Array
from lbmbc.plots.quantities import Field, Statistic, edges
from lbmbc.results.result import Result

Scale = Literal["log", "signed", "linear"]
"""log10 of the distance from the reference value; that distance with its sign; the value itself."""

COLOURS: dict[Scale, str] = {"log": "magma", "signed": "RdBu_r", "linear": "viridis"}
OBSTACLE = "0.55"
"""A grey that none of those colour maps has."""

DECADES = 16
"""From the field's size down to its round-off."""

_READ = 1 << 22
"""Values read at a time, so that a result larger than memory can be drawn."""

_GROWTH = 1e6
"""A field that many times larger than at its start has blown up, even if its run is `complete`."""

_HUGE = 1e200
"""Stands for what is not finite, in the last row of a run that diverged."""

_LOG_OF_ZERO = -400
"""Below that of any float, so below every scale."""

_SLACK = 0.2
"""The part of a decade by which a value may pass the top of a log scale: 1.5 still ends it at 1."""

_FAINT = 1e-3
"""A snapshot this much weaker than the strongest has no say in a signed scale."""

_SILENT = 1e-6
"""A cell whose fluctuation is this much below the peak has no say in it either."""

_QUIET = 0.05
"""The share of the cells that may lie below the log scale of an rms."""


class Heat(NamedTuple):
    """One panel: space and time in 1D, otherwise a snapshot of a plane."""

    deviations: Array  # (vertical, horizontal), from `reference`
    reference: float
    extent: tuple[float, float, float, float]
    axes: tuple[str, str]  # horizontal, vertical
    scale: Scale
    quantity: str
    size: float  # log10 of the size that sets the round-off
    blown_up: bool
    solid: Array | None
    time: float
    statistic: Statistic | None

    @property
    def logs(self) -> Array:
        return shown(self.deviations, "log", self.reference)

    @property
    def values(self) -> Array:
        """What the colours stand for."""
        return shown(self.deviations, self.scale, self.reference)


def finite(values: Array) -> Array:
    return np.asarray(np.nan_to_num(values, nan=_HUGE).clip(-_HUGE, _HUGE))


def shown(deviations: Array, scale: Scale, reference: float) -> Array:
    if scale == "log":
        sizes = np.abs(deviations)
        return np.log10(sizes, out=np.full_like(sizes, _LOG_OF_ZERO), where=sizes > 0)
    return deviations + reference if scale == "linear" else deviations


def label(name: str, scale: Scale, reference: float, is_difference: bool) -> str:
    """What `shown` gives, in words."""
    if is_difference:
        name = f"difference in {name}"
    elif reference and scale != "linear":
        name = f"{name} {'−' if reference > 0 else '+'} {abs(reference):.4g}"
    return f"log₁₀|{name}|" if scale == "log" else name


def _pool(values: Array, strides: Sequence[int]) -> Array:
    """The largest in size of each block: a mean or a sample would hide a checkerboard mode."""
    for axis, stride in enumerate(strides):
        if stride > 1:
            starts = range(0, values.shape[axis], stride)
            high, low = (ends.reduceat(values, starts, axis) for ends in (np.maximum, np.minimum))
            values = np.where(high >= -low, high, low)
    return values


def heat_of(field: Field, row: int = -1, pixels: int = 600, scale: Scale = "log") -> Heat:
    """At most `pixels` cells each way. `row` chooses the time of a snapshot."""
    (horizontal, across), (vertical, upward), *_ = {**field.axes, "t": field.t}.items()
    strides = [math.ceil(len(along) / pixels) for along in (upward, across)]
    if vertical == "t":
        rows, chunk = range(len(upward)), strides[0] * max(1, _READ // (strides[0] * len(across)))
        blocks = (field.read(rows[start : start + chunk]) for start in rows[::chunk])
        extent = (*edges(across), upward[0], upward[-1] if len(upward) > 1 else upward[0] + 1)
    else:
        blocks = (block for block in field.read([row]))
        extent = (*edges(across), *edges(upward))
    deviations = np.vstack([_pool(finite(block), strides) for block in blocks])
    solid = None
    if field.solid is not None and field.solid.any():
        solid = _pool(np.atleast_2d(field.solid).astype(np.int8), strides) > 0
    peak = float(np.abs(deviations).max())
    blown_up = has_blown_up(field, peak)
    size = field.initial_size if blown_up else peak
    # A difference has the round-off of the fields, however small it is itself.
    size = max(size, abs(field.quantity.reference), field.is_difference and field.initial_size)
    return Heat(
        deviations,
        field.reference,
        extent,
        (horizontal, vertical),
        scale,
        label(field.name, scale, field.reference, field.is_difference),
        math.log10(size) if size else -math.inf,
        blown_up,
        solid,
        field.t[row],
        field.quantity.statistic,
    )


def has_blown_up(field: Field, peak: float) -> bool:
    """Whether a value of this size has. In a run that diverged, any beyond its start has."""
    growth = 1 if field.result.status == "diverged" else _GROWTH
    if peak <= growth * field.initial_size:  # which spares reading a whole 3D field
        return False
    start = field.initial_size_anywhere
    return peak > growth * start if start else field.result.status == "diverged"


def heat(
    result: Result, moment: str, row: int = -1, pixels: int = 600, minus: Result | None = None
) -> Heat:
    """The logarithmic map of a 1D or 2D result, or of its difference from `minus`."""
    return heat_of(Field(result, moment, minus=minus), row, pixels)


def shared_scale(heats: Sequence[Heat]) -> Normalize:
    """The ends of one colour bar for all. A blow-up hides no other panel."""
    heats = [panel for panel in heats if not panel.blown_up and panel.size > -math.inf] or heats
    if heats[0].scale == "log":
        return _decades(heats)
    if heats[0].scale == "signed":
        reach = _typical_reach(heats) or 1
        return Normalize(-reach, reach)
    low, high = min(p.values.min() for p in heats), max(p.values.max() for p in heats)
    return Normalize(low, high) if low < high else Normalize(low - 1, high + 1)


def _decades(heats: Sequence[Heat]) -> Normalize:
    """From round-off up to the largest value, in whole decades."""
    peak, size = np.max([(panel.logs.max(), panel.size) for panel in heats], axis=0)
    bottom = (math.ceil(size - _SLACK) if np.isfinite(size) else 0) - DECADES
    top = math.ceil(peak - _SLACK)
    if heats[0].statistic == "rms":  # it shows levels of sound, and is not searched for round-off
        quiet = min(np.quantile(panel.logs, _QUIET) for panel in heats)
        bottom = max(bottom, min(math.floor(quiet), top - 1))
    return Normalize(bottom, top if top > bottom else bottom + DECADES)


def _typical_reach(heats: Sequence[Heat]) -> float:
    """The median over the times that show anything, or a pulse's start would pale the rest."""
    by_time: dict[float, float] = {}
    for panel in heats:
        by_time[panel.time] = max(by_time.get(panel.time, 0), _reach(panel))
    least = _FAINT * max(by_time.values())
    return statistics.median_high(reach for reach in by_time.values() if reach >= least)


def _reach(panel: Heat) -> float:
    """The largest size, unless a few cells tower over the rest, as a boundary layer does.

    Of the cells above 1% of the peak, take the size that a tenth exceed. For a Gaussian pulse it
    is over half the peak, so twice that size cuts nothing off.

    In a fluctuation, a wake towers over the sound by decades, but the sound covers most cells.
    There, take the size that a quarter exceed, of all cells that are not silent.
    """
    sizes = np.abs(panel.deviations)
    peak = sizes.max()
    least, share = (_SILENT, 0.75) if panel.statistic == "fluctuation" else (0.01, 0.9)
    return float(min(peak, 2 * np.quantile(sizes[sizes >= least * peak], share)))


def draw(axes: Axes, panel: Heat, scale: Normalize) -> AxesImage:
    axes.set(xlabel=f"${panel.axes[0]}$", ylabel=f"${panel.axes[1]}$")
    aspect: Literal["auto", "equal"] = "auto" if panel.axes[1] == "t" else "equal"

    def show(values: Array, colours: str | ListedColormap, norm: Normalize | None) -> AxesImage:
        return axes.imshow(
            values, colours, norm, aspect=aspect, origin="lower", extent=panel.extent
        )

    image = show(clipped(panel, scale), COLOURS[panel.scale], scale)
    if panel.solid is not None:
        show(np.ma.masked_equal(panel.solid, False), ListedColormap([OBSTACLE]), None)
    return image


def clipped(panel: Heat, scale: Normalize) -> Array:
    """Within the scale, so that no huge value swamps its neighbours as the image is resampled."""
    return np.asarray(np.clip(panel.values, scale.vmin, scale.vmax))


def exceeds(panel: Heat, scale: Normalize) -> bool:
    """Whether the scale cuts values off. A logarithm always goes below it, which does not count."""
    values = panel.values
    if panel.scale == "log":
        return bool(values.max() - _SLACK > scale.vmax)
    return bool(values.max() > scale.vmax or values.min() < scale.vmin)


def add_bar(
    figure: Figure,
    axes: Sequence[Axes],
    norm: Normalize,
    label: str,
    *,
    scale: Scale = "log",
    exceeded: bool = False,
) -> Colorbar:
    """`exceeded` adds arrows to the ends, or on the log scale to the top."""
    arrows = "max" if scale == "log" else "both"
    bar = figure.colorbar(
        ScalarMappable(norm, COLOURS[scale]),
        ax=axes,
        ticks=MaxNLocator("auto", steps=[1, 2, 4, 5, 10], integer=scale == "log"),
        aspect=6 * figure.get_figheight(),
        pad=0.02,
        extend=arrows if exceeded else "neither",
    )
    bar.ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    bar.set_label(label, parse_math=False)
    return bar
