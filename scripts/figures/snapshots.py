"""The 2D runs, as snapshots."""

import numpy as np
from matplotlib.figure import Figure

from figures.cases import Cases, boundary_name, rate_name, run, scientific
from figures.layout import PIXELS, heat_grid, name_columns, name_rows
from lbmbc.plots.heat import heat


def _rows(count: int, last: int, first: int = 0) -> list[int]:
    return np.linspace(first, last, count).round().astype(int).tolist()


def tangential_order(cases: Cases, order: tuple[int, int]) -> Figure:
    """Nine times of the case that has this order."""
    case = next(case for case in cases if case.sides["right"].order == order)
    with run(case) as result:
        rows = _rows(9, len(result.t) - 1)
        heats = [heat(result, "u", row, PIXELS) for row in rows]
    figure, _ = heat_grid([heats[:3], heats[3:6], heats[6:]], (11, 8))
    for axes, row in zip(figure.axes, rows, strict=False):
        axes.set_title(f"$t$ = {result.t[row]:.1f}")
    figure.suptitle(f"{boundary_name(case)}, {rate_name(case)}")
    return figure


def corner(cases: Cases) -> Figure:
    """The field of the first case, and below it the error of each other one."""
    with run(cases[0]) as truth:
        last = len(truth.t) - 1
        rows = _rows(4, last, first=round(0.4 * last))
        heats = [[heat(truth, "u", row, PIXELS) for row in rows]]
        names = [f"$u$\n{boundary_name(cases[0])}"]
        for case in cases[1:]:
            with run(case) as result:
                heats.append([heat(result, "u", row, PIXELS, minus=truth) for row in rows])
                error = np.abs(result["u"] - truth["u"]).max()
            names.append(f"error up to {scientific(error)}\n{boundary_name(case)}")
    figure, panels = heat_grid(heats, (13, 2 * len(cases)), "log₁₀|u| or log₁₀|error|")
    name_columns(panels, [f"$t$ = {truth.t[row]:.1f}" for row in rows])
    name_rows(panels, names)
    return figure
