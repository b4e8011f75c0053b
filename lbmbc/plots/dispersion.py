"""Pictures of a scheme's symbols, and of the D2Q5 stability region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MultipleLocator

from lbmbc.analysis.expansion import SAME
from lbmbc.analysis.stable_region import region_family, stable_range
from lbmbc.analysis.waves import Spectrum, spectrum
from lbmbc.arrays import Array
from lbmbc.schemes.families import MagicRates
from lbmbc.schemes.scheme import Scheme

_MARKERS = {"physical": "o", "spurious": "D"}
_DASHES = {"physical": "-", "spurious": "--"}
_LINES: dict[str, dict[str, Any]] = {
    "sound": {"color": "C0", "lw": 2.2, "zorder": 4},
    "shear": {"color": "C3", "lw": 2.2, "zorder": 3},
    "physical": {"color": "C2", "lw": 2.2, "zorder": 3},
    "spurious": {"color": "0.55", "lw": 0.9, "ls": "--", "zorder": 2},
}
_EXACT: dict[str, Any] = {"color": "k", "lw": 1, "ls": ":", "zorder": 5}


def _half_turns() -> tuple[MultipleLocator, FuncFormatter]:
    names = {0: "0", 1: "π/2", 2: "π"}

    def name(angle: float, _: int) -> str:
        count = round(2 * angle / np.pi)
        return "−" * (count < 0) + names.get(abs(count), f"{abs(count) / 2:g}π")

    return MultipleLocator(np.pi / 2), FuncFormatter(name)


def draw_symbols(axes: Axes, symbols: Spectrum, legend: bool = True) -> ScalarMappable:
    """The symbols in the complex plane. Returns their colours, for `add_frequency_bar`."""
    end = np.abs(symbols.frequencies).max()
    colours = ScalarMappable(Normalize(-end, end), "turbo")
    turn = np.linspace(0, 2 * np.pi, 361)
    axes.plot(np.cos(turn), np.sin(turn), color="0.6", linewidth=0.8, zorder=0)
    # Undamped symbols retrace their path, so short waves are drawn smaller and on top.
    shown = np.linspace(0, len(symbols.frequencies) - 1, 129).round().astype(int)
    shown = shown[np.argsort(np.abs(symbols.frequencies[shown]))]
    frequencies = symbols.frequencies[shown]
    for kind, z in reversed(list(zip(symbols.kinds, symbols.symbols[shown].T, strict=True))):
        width = (8.5 - 6.5 * np.abs(frequencies) / end) * (1 if kind == "physical" else 0.7)
        tints = colours.to_rgba(frequencies)
        axes.scatter(z.real, z.imag, width**2, tints, marker=_MARKERS[kind], linewidths=0)
    for kind, z in zip(symbols.kinds, symbols.symbols.T, strict=True):
        axes.plot(z.real, z.imag, color="k", linewidth=0.7, linestyle=_DASHES[kind])
    reach = 1.12 * max(1, np.abs(symbols.symbols).max())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="Re $z$", ylabel="Im $z$")
    axes.set_aspect("equal")
    axes.locator_params(nbins=5)
    if legend:
        kinds = list(dict.fromkeys(symbols.kinds))
        marks = [Line2D([], [], c="0.3", lw=0.9, marker=_MARKERS[k], ls=_DASHES[k]) for k in kinds]
        _legend_above(axes, marks, kinds)
    return colours


def add_frequency_bar(figure: Figure, colours: ScalarMappable, axes: Sequence[Axes]) -> None:
    """One colour bar for the panels drawn by `draw_symbols`."""
    ticks, names = _half_turns()
    bar = figure.colorbar(colours, ax=axes, ticks=ticks, format=names, shrink=0.85)
    bar.ax.set_title(r"$\xi\Delta x$", size="medium", pad=10)


def _legend_above(axes: Axes, handles: Sequence[Line2D], labels: Sequence[str]) -> None:
    axes.legend(
        handles,
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        columnspacing=1,
        handlelength=1.6,
    )


def _against_frequency(
    axes: Axes, symbols: Spectrum, values: Array, label: str, exact: Array | None = None
) -> None:
    """A curve for each symbol, and for each wave of the conservation law if `exact` has them."""
    ahead = symbols.frequencies >= 0
    frequencies, lines = symbols.frequencies[ahead], {}
    for kind, mode, column in zip(symbols.kinds, symbols.modes, values[ahead].T, strict=True):
        (lines[mode or kind],) = axes.plot(frequencies, column, **_LINES[mode or kind])
    names: list[str] = list(lines)
    handles = list(lines.values())
    if exact is not None:
        handles.append(axes.plot(frequencies, exact[ahead], **_EXACT)[0])
        names.append("exact")
    ticks, formatter = _half_turns()
    axes.xaxis.set(major_locator=ticks, major_formatter=formatter)
    axes.set(xlim=(0, frequencies.max()), xlabel=r"frequency $\xi\Delta x$", ylabel=label)
    axes.grid(color="0.92")
    _legend_above(axes, handles, names)


def draw_dispersion(axes: Axes, symbols: Spectrum) -> None:
    """The phase −arg z that each physical wave gains in a step, against the law's straight line."""
    physical = symbols.symbols[:, : len(symbols.courants)]
    phases = -np.unwrap(np.angle(physical), axis=0)
    phases -= phases[np.abs(symbols.frequencies).argmin()]
    phases[np.abs(physical) < SAME] = np.nan  # a wave that is gone has no phase
    kept = slice(len(symbols.courants))
    shown = symbols._replace(kinds=symbols.kinds[kept], modes=symbols.modes[kept])
    exact = np.outer(symbols.frequencies, symbols.courants)
    _against_frequency(axes, shown, phases, r"dispersion: phase a step, $-\arg z$", exact)


def draw_damping(axes: Axes, symbols: Spectrum) -> None:
    """|z| against frequency."""
    moduli = np.abs(symbols.symbols)
    _against_frequency(axes, symbols, moduli, "damping $|z|$")
    lowest, highest = min(0.99, moduli.min()), max(1, moduli.max())  # rounding is no damping
    margin = 0.05 * (highest - lowest)
    axes.set_ylim(lowest - margin, highest + margin)


def draw_speeds(axes: Axes, symbols: Spectrum) -> None:
    """Group velocity against frequency. Spikes, where symbols nearly meet, leave the frame."""
    _against_frequency(axes, symbols, symbols.speeds, "group velocity")
    sizes = np.abs(symbols.speeds[np.isfinite(symbols.speeds)])
    reach = 1.08 * min(sizes.max(), 2 * np.quantile(sizes, 0.95)) if sizes.any() else 0
    reach = reach if reach > 1e-9 else 1
    axes.set_ylim(-reach, reach)


def draw_region(axes: Axes, scheme: Scheme, mark: bool = True) -> None:
    """D2Q5's stable (Sx, Sy) in white, the two curves that bound it, and the scheme's own point."""
    assert isinstance(scheme.family, MagicRates)
    (cx, cy), own = scheme.family.courant, scheme.family.symmetric
    sx = np.linspace(0, 1, 401)
    axes.set_facecolor("0.75")
    axes.fill_between(sx, *stable_range(scheme, sx), color="white", linewidth=0)
    axes.plot([0, 1], [1, 0], color="C9", label="$S_x + S_y = 1$")
    # (Sx − Cx²)(Sy − Cy²) = Cx² Cy², which is two half-lines when a Courant number is zero.
    stretch = np.geomspace(1e-9, 1e9, 2001)
    waist = max(abs(cx * cy), 1e-8)
    axes.plot(cx**2 + waist * stretch, cy**2 + waist / stretch, color="C6", label="zero diffusion")
    if mark:
        axes.plot(*own, "ko", clip_on=False, label="this scheme")
        axes.legend(loc="upper right", fontsize="small")
    limits = (min(0, *own), max(1, *own)) if mark else (0, 1)
    axes.set(xlim=limits, ylim=limits, xlabel="$S_x$", ylabel="$S_y$", aspect="equal")
    axes.set_title(f"stable (white) at $C$ = ({cx:.3g}, {cy:.3g})", size="medium")


def analysis_figure(scheme: Scheme, direction: Sequence[float] | None, title: str) -> Figure:
    """The symbols and their curves along a direction, and the stability region if there is one."""
    symbols = spectrum(scheme, direction)
    mosaic = [["symbols", "dispersion"], ["damping", "speeds"]]
    if region_family(scheme):
        mosaic = [[*mosaic[0], "region"], [*mosaic[1], "."]]
    figure = Figure(figsize=(5 * len(mosaic[0]), 8), layout="constrained")
    panels = figure.subplot_mosaic(mosaic)  # type: ignore[arg-type]
    add_frequency_bar(figure, draw_symbols(panels["symbols"], symbols), [panels["symbols"]])
    draw_dispersion(panels["dispersion"], symbols)
    draw_damping(panels["damping"], symbols)
    draw_speeds(panels["speeds"], symbols)
    if "region" in panels:
        draw_region(panels["region"], scheme)
    figure.suptitle(title, parse_math=False)
    return figure
