"""Grids of panels."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from lbmbc.plots.heat import DECADES, Heat, add_bar, draw

Grid = list[list[Axes]]

PIXELS = 400
"""Fewer than a panel has on the page, so that only `heat` merges nodes, by their maximum."""


def grid(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, Grid]:
    """Panels with common axes, in a figure of this size in inches."""
    figure = Figure(figsize=size, layout="compressed")
    gaps = {"hspace": 0.05}
    panels = figure.subplots(
        rows, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=gaps
    )
    return figure, panels.tolist()


def label_outer(figure: Figure) -> None:
    for axes in figure.axes:
        axes.label_outer()


def heat_grid(
    rows: Sequence[Sequence[Heat]], size: tuple[float, float], label: str = ""
) -> tuple[Figure, Grid]:
    """Heat maps on the scale that all figures share: from a datum of height 1 to its round-off."""
    scale = Normalize(-DECADES, 0)
    figure, panels = grid(len(rows), len(rows[0]), size)
    for axes, panel in zip(figure.axes, (panel for row in rows for panel in row), strict=True):
        draw(axes, panel, scale)
    label_outer(figure)
    add_bar(figure, figure.axes, scale, label or rows[0][0].quantity)
    return figure, panels


def name_columns(panels: Grid, names: Sequence[str]) -> None:
    for axes, name in zip(panels[0], names, strict=True):
        axes.set_title(name)


def name_rows(panels: Grid, names: Sequence[str]) -> None:
    for (axes, *_), name in zip(panels, names, strict=True):
        axes.annotate(
            name,
            (0, 0.5),
            (-8, 0),
            xycoords=axes.yaxis.label,
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="center",
            multialignment="center",
        )
