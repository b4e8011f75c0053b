"""What each boundary reflects, against what it costs."""

import math
import re
from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from figures.cases import Cases, rate_name
from lbmbc.experiment.comparison import Comparison
from lbmbc.experiment.problem import Problem
from lbmbc.results.score import Score

_REPEATS = 2
_MARKERS = "osD^v<>pPX*hdH8"


def _measure(case: Problem) -> tuple[Score, list[Score]]:
    """The reference, and every boundary that applies, each with the shortest of its times."""
    rounds = []
    for _ in range(_REPEATS):
        comparison = Comparison(case, None, "numpy")
        rounds.append([comparison.reference, *comparison.scores()])
    reference, *scores = (min(runs, key=lambda s: s.seconds) for runs in zip(*rounds, strict=True))
    return reference, scores


def _name(score: Score) -> str:
    """The boundary as written in an experiment file, without its keys or its tuned settings."""
    name = re.sub(r"[{}]|(type|method|memory|order): ", "", score.boundary).replace(":", "")
    return f"{name.partition(',')[0]}, tuned" if score.tuned else name


def _draw(
    row: Sequence[Axes],
    reference: Score,
    scores: Sequence[Score],
    looks: dict[str, tuple[str, str]],
) -> None:
    for score in sorted(scores, key=lambda score: -score.max_error):
        marker, colour = looks[_name(score)]
        costs = score.seconds / reference.seconds, score.nbytes / reference.nbytes
        style = {"mec": colour, "mfc": to_rgba(colour, 0.6 * score.own), "ms": 9, "mew": 1.7}
        label = _name(score) + " (diverged)" * math.isinf(score.max_error)
        for axes, cost in zip(row, costs, strict=True):
            axes.loglog(cost, score.max_error, marker, label=label, **style)
    for axes, cost in zip(row, ("run time", "memory"), strict=True):
        axes.axvline(1, color="0.4", ls=":", label="cost of unbounded")
        axes.set_xlabel(f"{cost}, relative to unbounded")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        axes.margins(0.08)
        axes.grid(color="0.92")
    row[-1].legend(loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)


def reflection(*studies: Cases) -> Figure:
    """A row for each experiment, with its legend in the order of the errors. Ours are filled."""
    cases = [study[0] for study in studies]
    measured = [_measure(case) for case in cases]
    names = dict.fromkeys(_name(score) for _, scores in measured for score in scores)
    looks = {
        name: (marker, f"C{index}")
        for index, (name, marker) in enumerate(zip(names, cycle(_MARKERS)))
    }
    figure = Figure(figsize=(11.5, 3.9 * len(cases)), layout="constrained")
    rows = figure.subplots(len(cases), 2, sharey=True, squeeze=False, gridspec_kw={"hspace": 0.07})
    for row, case, (reference, scores) in zip(rows, cases, measured, strict=True):
        _draw(row, reference, scores, looks)
        nodes = " × ".join(map(str, case.grid.nodes))
        title = f"{case.scheme.name}, {rate_name(case)}, {nodes} nodes, {case.steps} steps"
        row[0].set_title(title, loc="left")
        row[0].set_ylabel(f"largest error in {case.stored[0]}")
    return figure
