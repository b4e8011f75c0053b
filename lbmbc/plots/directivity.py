"""The rms around circles of probes, as a polar plot in decibels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from lbmbc.arrays import Array
from lbmbc.errors import InputError, suggestion
from lbmbc.plots.choice import Choice
from lbmbc.plots.curves import add_key, line_style
from lbmbc.plots.heat import finite, shown
from lbmbc.plots.labels import one_line, span_label, titles, wrapped
from lbmbc.plots.quantities import Quantity
from lbmbc.results.flow import stored_config
from lbmbc.results.result import Result

_WIDTH = 6.5
_DECIBELS = 30  # from the centre to the rim
_SPIKE = 0.1  # the share of the points that may pass the rim, as those in a wake do


def _radius(result: Result, name: str) -> float:
    given = stored_config(result).get("probes") or {}
    circles = [key for key, probe in given.items() if isinstance(probe, dict) and "circle" in probe]
    if name not in circles:
        hint = suggestion(name, circles) or (
            "Add one to the config, as in probes: {far: {circle: [0, 0], radius: 50, points: 72}}, "
            "and run it again."
        )
        raise InputError(f"has no circle of probes '{name}'. {hint}", where=result._source)
    positions = result.probe_positions[name]
    return float(np.linalg.norm(positions[0] - positions.mean(axis=0)))


def _levels(quantity: Quantity, name: str, choice: Choice) -> tuple[Array, str]:
    """20·log₁₀(rms/unit) at each point, and the times that it covers, in words.

    The unit is the quantity's reference value, or 1 if that is zero. The times are those chosen,
    or else those of the statistics, or else the second half of the run.
    """
    result, t = quantity.result, quantity.result.step_times
    start, end = choice.span(t[-1], (result._sampled_times or [t[-1] / 2])[0])
    kept = (t >= start) & (t <= end)
    if kept.sum() < 2:
        raise InputError("leaves fewer than two steps. Give an earlier start.", where="--time")
    with np.errstate(all="ignore"):  # a run may have diverged
        rms = finite(quantity.at_points(result._probe(name))[kept].std(axis=0))
    if not rms.any():
        reason = f"has no fluctuation of {quantity.name} at '{name}', {span_label(start, end)}."
        raise InputError(f"{reason} Choose other times, or run longer.", where=result._source)
    return 20 * shown(rms / (abs(quantity.reference) or 1), "log", 0), span_label(start, end)


def directivity_figure(results: Sequence[Result], choice: Choice, circles: Sequence[str]) -> Figure:
    """A curve for each circle of each result."""
    heading, names = titles(results)
    figure = Figure(figsize=(_WIDTH, _WIDTH), layout="constrained")
    axes = figure.add_subplot(projection="polar")
    assert isinstance(axes, PolarAxes)
    curves, keys, spans, units = [], [], {}, {}
    for result, name in zip(results, names, strict=True):
        quantity = Quantity(result, choice.moment)
        units[f"rms of {quantity.name} in dB re {abs(quantity.reference) or 1:.4g}"] = True
        for circle in circles:
            keys.append(one_line(f"{circle} (r = {_radius(result, circle):.4g})\n{name}"))
            curve, span = _levels(quantity, circle, choice)
            curves.append(curve)
            spans[span] = True
    every = np.concatenate(curves)
    top = 5 * np.ceil(min(every.max(), np.quantile(every, 1 - _SPIKE) + 3) / 5)
    low, high = choice.limits or (top - _DECIBELS, top)
    cut_off = [f"past the rim up to {every.max():.0f} dB"] if every.max() > high else []
    for index, curve in enumerate(curves):
        angles = np.linspace(0, 2 * np.pi, len(curve) + 1)
        axes.plot(angles, np.append(curve, curve[0]).clip(min=low), **line_style(index))
    axes.set_ylim(low, high)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g} dB"))
    axes.set_rlabel_position(170)
    axes.tick_params(axis="y", labelsize="small")
    axes.set_title(
        ", ".join([*units, *spans, *cut_off]), size="medium", wrap=True, parse_math=False
    )
    add_key(figure, axes.lines, keys)
    figure.suptitle(wrapped(heading, 0.85 * _WIDTH), parse_math=False)
    return figure
