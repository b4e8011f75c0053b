"""Pictures of a scheme's symbols, and of the D2Q5 stability region."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MultipleLocator

from lbmbc.analysis.region import has_region, stable_range
from lbmbc.analysis.waves import Spectrum, spectrum
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_MARKERS = {"physical": "o", "spurious": "D"}
_LINES = {"physical": ("C0", "-"), "spurious": ("C1", "--")}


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
        axes.plot(z.real, z.imag, color="k", linewidth=0.7, linestyle=_LINES[kind][1])
    reach = 1.12 * max(1, np.abs(symbols.symbols).max())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="Re $z$", ylabel="Im $z$")
    axes.set_aspect("equal")
    axes.locator_params(nbins=5)
    if legend:
        kinds = list(dict.fromkeys(symbols.kinds))
        marks = [
            Line2D([], [], c="0.3", lw=0.9, marker=_MARKERS[k], ls=_LINES[k][1]) for k in kinds
        ]
        _legend_above(axes, marks, kinds)
    return colours


def add_frequency_bar(figure: Figure, colours: ScalarMappable, axes: Sequence[Axes]) -> None:
    """One colour bar for the panels drawn by `draw_symbols`."""
    ticks, names = _half_turns()
    bar = figure.colorbar(colours, ax=axes, ticks=ticks, format=names, shrink=0.85)
    bar.ax.set_title(r"$\xi\Delta x$", size="medium", pad=10)


def _legend_above(axes: Axes, handles: Sequence[Line2D], labels: Sequence[str]) -> None:
    axes.legend(
        handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False
    )


def _against_frequency(axes: Axes, symbols: Spectrum, values: Array, label: str) -> None:
    ahead = symbols.frequencies >= 0
    lines = {}
    for kind, column in zip(symbols.kinds, values[ahead].T, strict=True):
        colour, style = _LINES[kind]
        (lines[kind],) = axes.plot(symbols.frequencies[ahead], column, color=colour, ls=style)
    ticks, names = _half_turns()
    axes.xaxis.set(major_locator=ticks, major_formatter=names)
    axes.set(xlim=(0, symbols.frequencies.max()), xlabel=r"frequency $\xi\Delta x$", ylabel=label)
    axes.grid(color="0.92")
    _legend_above(axes, list(lines.values()), list(lines))


def draw_damping(axes: Axes, symbols: Spectrum) -> None:
    """|z| against frequency."""
    moduli = np.abs(symbols.symbols)
    _against_frequency(axes, symbols, moduli, "damping $|z|$")
    axes.set_ylim(-0.03, 1.05 * max(1, moduli.max()))


def draw_speeds(axes: Axes, symbols: Spectrum) -> None:
    """Group velocity against frequency. Spikes, where symbols nearly meet, leave the frame."""
    _against_frequency(axes, symbols, symbols.speeds, "group velocity")
    sizes = np.abs(symbols.speeds[np.isfinite(symbols.speeds)])
    reach = 1.08 * min(sizes.max(), 2 * np.quantile(sizes, 0.95)) if sizes.any() else 0
    reach = reach if reach > 1e-9 else 1
    axes.set_ylim(-reach, reach)


def draw_region(axes: Axes, scheme: Scheme, mark: bool = True) -> None:
    """D2Q5's stable (Sx, Sy) in white, the two curves that bound it, and the scheme's own point."""
    given = scheme.parameters
    sx = np.linspace(0, 1, 401)
    axes.set_facecolor("0.75")
    axes.fill_between(sx, *stable_range(scheme, sx), color="white", linewidth=0)
    axes.plot([0, 1], [1, 0], color="C9", label="$S_x + S_y = 1$")
    # (Sx − Cx²)(Sy − Cy²) = Cx² Cy², which is two half-lines when a Courant number is zero.
    stretch = np.geomspace(1e-9, 1e9, 2001)
    waist = max(abs(given["cx"] * given["cy"]), 1e-8)
    edge = given["cx"] ** 2 + waist * stretch, given["cy"] ** 2 + waist / stretch
    axes.plot(*edge, color="C6", label="zero diffusion")
    if mark:
        axes.plot(given["sx"], given["sy"], "ko", clip_on=False, label="this scheme")
        axes.legend(loc="upper right", fontsize="small")
    top = max(1, given["sx"], given["sy"]) if mark else 1
    bottom = min(0, given["sx"], given["sy"]) if mark else 0
    axes.set(xlim=(bottom, top), ylim=(bottom, top), xlabel="$S_x$", ylabel="$S_y$", aspect="equal")
    axes.set_title(f"stable (white) at $C$ = ({given['cx']:.3g}, {given['cy']:.3g})", size="medium")


def analysis_figure(scheme: Scheme, direction: Sequence[float] | None, title: str) -> Figure:
    """Symbols, damping and group velocity along a direction, and the region if there is one."""
    symbols = spectrum(scheme, direction)
    region = has_region(scheme)
    figure = Figure(figsize=(9.5, 8) if region else (13, 4), layout="constrained")
    panels = np.ravel(figure.subplots(2, 2) if region else figure.subplots(1, 3))
    add_frequency_bar(figure, draw_symbols(panels[0], symbols), [panels[0]])
    draw_damping(panels[-2], symbols)
    draw_speeds(panels[-1], symbols)
    if region:
        draw_region(panels[1], scheme)
    figure.suptitle(title, parse_math=False)
    return figure
