"""Probes and forces against time, beside their spectra."""

import math
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lbmbc.arrays import Array
from lbmbc.errors import InputError, suggestion
from lbmbc.plots.choice import Choice
from lbmbc.plots.curves import add_key, line_style
from lbmbc.plots.heat import DECADES, finite, label, shown
from lbmbc.plots.labels import one_line, titles, wrapped
from lbmbc.plots.quantities import Quantity, shared
from lbmbc.results.result import Result
from lbmbc.results.shedding import shedding

_MOST_CURVES = 30  # in a panel
_POINTS_OF_A_SET = 4
_WIDTH = 11
_START = 0.1  # the share of a run in which the jolt of its start may leave a force's frame
_SPECTRUM_DECADES = 7
_ROUNDING = 1e-13
_LEAST_SAMPLES = 2**15  # a shorter signal is padded with zeros, so that its peaks are not cut off


class Trace(NamedTuple):
    quantity: str  # it chooses the panel
    source: str  # the probe or obstacle, which chooses the colour
    t: Array
    deviations: Array
    reference: float = 0
    is_force: bool = False
    noise: float = 0  # a signal below this is round-off, such as the lift of a symmetric flow


def _usual(result: Result) -> Sequence[str]:
    """Of the stored moments, a flow's density and momentum, or else all."""
    flow = (result.physics.density, *result.physics.momentum) if result.physics else ()
    return [name for name in result.moments if name in flow] or result.moments


def _chosen(result: Result, choice: Choice) -> Iterator[tuple[str, dict[str, Array]]]:
    """The moments at single points, by their label. Of a whole set, a few evenly spread."""
    names = result._probe_names
    for text in choice.probes or names:
        name, colon, point = (text, "", "") if text in names else text.partition(":")
        if name not in names:
            hint = suggestion(name, get_close_matches(name, names, _MOST_CURVES, cutoff=0))
            raise InputError(f"has no probe '{name}'. {hint}", where=result._source)
        moments = result._probe(name)
        count = math.prod(moments[result.moments[0]].shape[1:])
        is_set = moments[result.moments[0]].ndim > 1
        if colon and not (is_set and point.isdecimal() and int(point) < count):
            cure = f"Give {name}:0 to {name}:{count - 1}." if is_set else f"Give {name} alone."
            raise InputError(f"is not a point of that probe. {cure}", where=f"--probe {text}")
        if not is_set:
            yield name, moments
            continue
        for k in [int(point)] if colon else range(0, count, math.ceil(count / _POINTS_OF_A_SET)):
            yield f"{name}:{k}", {moment: table[:, k].copy() for moment, table in moments.items()}


def _signals(result: Result, choice: Choice, probes: bool, forces: bool) -> Iterator[Trace]:
    t, moment = result.step_times, choice.moment
    for key, wanted in (("probes", probes), ("obstacles", forces)):
        if wanted and not (result._probe_names if key == "probes" else result.forces):
            reason = f"has no {key}. Name some under `{key}` in the config, and run it again."
            raise InputError(reason, where=result._source)
    for name, force in result.forces.items() if forces else ():
        noise = _ROUNDING * np.abs(finite(force)).max(initial=0)
        for axis, component in zip(result.axes, force.T, strict=True):
            yield Trace(f"force along {axis}", name, t, component, is_force=True, noise=noise)
    for count, (name, moments) in enumerate(_chosen(result, choice) if probes else ()):
        if count == _MOST_CURVES:
            raise InputError(
                f"has more probes than the {_MOST_CURVES} that a panel holds. Choose some, as in "
                f"--probe '{name}'.",
                where=result._source,
            )
        for quantity in (Quantity(result, own) for own in ([moment] if moment else _usual(result))):
            deviations = quantity.at_points(moments) - quantity.reference
            yield Trace(quantity.name, name, t, deviations, quantity.reference)


def _less(signal: Trace, others: Sequence[Trace], source: str) -> Trace:
    """The difference from its namesake, at the times that both have."""
    for other in others:
        if (other.quantity, other.source) == (signal.quantity, signal.source):
            own, theirs = shared(signal.t, other.t)
            change = signal.deviations[own] - other.deviations[theirs]
            change += signal.reference - other.reference
            return signal._replace(t=signal.t[own], deviations=change, reference=0)
    reason = f"{source} has no {signal.quantity} for '{signal.source}'. Give a result that has."
    raise InputError(reason, where="--minus")


def _within(signal: Trace, choice: Choice, end: float) -> Trace:
    start, end = choice.span(end)
    kept = (signal.t >= start) & (signal.t <= end)
    return signal._replace(t=signal.t[kept], deviations=finite(signal.deviations[kept]))


def amplitudes(t: Array, values: Array, periodic: bool) -> tuple[Array, Array]:
    """Frequencies, in cycles per unit of t, and the amplitude of the sine at each.

    A periodic signal takes a Hann window. Any other may be a pulse near either end, and so only
    its outer twentieths are tapered.
    """
    # A Tukey window, written out because scipy.signal takes a second to import.
    inward = 1 - np.abs(np.linspace(-1, 1, len(t) + 2)[1:-1])  # 0 at the ends, 1 in the middle
    window = np.sin(np.pi / 2 * np.minimum(inward / (1 if periodic else 0.1), 1)) ** 2
    wobble = window * (values - np.average(values, weights=window))
    samples = max(len(t), _LEAST_SAMPLES)
    frequencies = np.fft.rfftfreq(samples, t[1] - t[0])
    resolved = frequencies >= 1 / (len(t) * (t[1] - t[0]))
    sizes = 2 * np.abs(np.fft.rfft(wobble, samples)) / window.sum()
    return frequencies[resolved], sizes[resolved]


def _draw_spectrum(axes: Axes, signal: Trace, index: int, whole: bool) -> float | None:
    """Returns the frequency of a signal that ends up periodic, whose first half is left out."""
    if len(signal.t) < 4:
        return None
    with np.errstate(all="ignore"):
        size = np.abs(signal.deviations).max() or 1
        frequency = shedding(signal.t, signal.deviations[:, None] / size).frequency
    frequency = frequency if size > signal.noise else None
    kept = slice(len(signal.t) // 2 if frequency and not whole else 0, None)
    frequencies, sizes = amplitudes(signal.t[kept], signal.deviations[kept], bool(frequency))
    axes.plot(frequencies, sizes, **line_style(index, 1.1))
    return frequency


def _finish_spectra(axes: Axes, frequencies: Sequence[tuple[int, float | None]]) -> None:
    peak = max((np.max(line.get_ydata()) for line in axes.lines), default=0)
    if not peak:
        axes.text(0.5, 0.5, "constant", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    axes.set(xscale="log", yscale="log", ylabel="amplitude")
    axes.set_ylim(4 * peak / 10**_SPECTRUM_DECADES, 4 * peak)
    found = [(index, frequency) for index, frequency in frequencies if frequency]
    for place, (index, frequency) in enumerate(found[:4]):
        axes.annotate(
            f"peak at {frequency:.4g}",
            (1, 1),
            (-5, -5 - 12 * place),
            xycoords="axes fraction",
            textcoords="offset points",
            color=line_style(index)["color"],
            ha="right",
            va="top",
        )


def _limits(signals: Sequence[Trace], curves: Sequence[Array], choice: Choice) -> Array:
    """A range that holds every curve, but for the jolt with which a force starts."""
    skipped = _START if signals[0].is_force and not choice.times else 0
    values = np.concatenate([curve[int(skipped * len(curve)) :] for curve in curves])
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    if choice.scale == "log":
        low = max(low, high - DECADES)
    margin = max(0.08 * (high - low), 1e-12 * abs(high)) or 1
    return np.array([low - margin, high + margin])


def signals_figure(results: Sequence[Result], choice: Choice, probes: bool, forces: bool) -> Figure:
    """A row for each component of the forces and each moment at the probes."""
    heading, names = titles(results, choice.minus)
    minus, scale = choice.minus, choice.scale or "linear"
    others = list(_signals(minus, choice, probes, forces)) if minus else []
    end = max(result.step_times.max(initial=0) for result in results)
    rows: dict[str, list[tuple[int, Trace]]] = {}
    keys: dict[str, int] = {}  # the index of each curve's style, by its name in the legend
    for result, name in zip(results, names, strict=True):
        for signal in _signals(result, choice, probes, forces):
            signal = _within(_less(signal, others, minus._source) if minus else signal, choice, end)
            index = keys.setdefault(one_line(f"{signal.source}\n{name}"), len(keys))
            rows.setdefault(signal.quantity, []).append((index, signal))
    if max(map(len, rows.values())) > _MOST_CURVES:
        raise InputError(f"A panel holds at most {_MOST_CURVES} signals. Name fewer results.")

    figure = Figure(figsize=(_WIDTH, 1.1 + 2.2 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), 2, sharex="col", squeeze=False, width_ratios=(3, 2))
    handles = {}
    for (history, spectrum), row in zip(panels, rows.values(), strict=True):
        signals = [signal for _, signal in row]
        curves = [shown(signal.deviations, scale, signal.reference) for signal in signals]
        for (index, signal), curve in zip(row, curves, strict=True):
            (handles[index],) = history.plot(signal.t, curve, **line_style(index, 1.1))
        first = signals[0]
        history.set_ylabel(
            label(first.quantity, scale, first.reference, bool(minus)), parse_math=False
        )
        history.set_ylim(choice.limits or _limits(signals, curves, choice))
        history.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
        whole = bool(choice.times)
        _finish_spectra(spectrum, [(k, _draw_spectrum(spectrum, own, k, whole)) for k, own in row])
    for axes in panels.flat:
        axes.margins(x=0)
        axes.grid(color="0.92")
    panels[-1, 0].set_xlabel("$t$")
    panels[-1, 1].set_xlabel("frequency (cycles per unit of $t$)")
    add_key(figure, [handles[index] for index in keys.values()], list(keys))
    figure.suptitle(wrapped(heading, 0.85 * _WIDTH), parse_math=False)
    return figure
