"""Group-velocity lines in the (x, t) plane."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lbmbc.analysis.waves import Wave, waves
from lbmbc.experiment.problem import Problem


class Ray(NamedTuple):
    """The path of a wave from (x, t) to the side that it runs into."""

    wave: Wave
    walls: tuple[float, float]
    x: float = 0
    t: float = 0

    @property
    def end(self) -> tuple[float, float]:
        wall = self.walls[self.wave.speed > 0]
        return wall, self.t + (wall - self.x) / self.wave.speed

    def reflected(self, wave: Wave) -> "Ray":
        return Ray(wave, self.walls, *self.end)

    def draw(self, axes: Axes, name: str, **style: Any) -> Line2D:
        label = f"{name}: {self.wave.speed:.3g}".replace(": -", ": −")
        xs, ts = zip((self.x, self.t), self.end, strict=True)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # or the line would widen the frame
        return axes.plot(xs, ts, lw=1.4, label=label, **style)[0]


def smooth_rays(case: Problem) -> list[Ray]:
    """What a smooth pulse at x = 0 sends out: the physical waves first, each kind by speed."""
    return [Ray(wave, case.spec.mesh.x) for wave in waves(case.scheme)]


def checkerboard_wave(case: Problem, symbol: complex) -> Wave:
    """Of the waves that change sign from node to node, the one whose z is nearest to `symbol`."""
    return min(waves(case.scheme, math.pi), key=lambda wave: abs(wave.symbol - symbol))


def add_key(figure: Figure, lines: Sequence[Line2D]) -> None:
    """On grey, where both black and white lines show."""
    figure.legend(
        handles=lines,
        loc="outside lower center",
        ncols=len(lines),
        title="group velocity",
        facecolor="0.72",
        edgecolor="none",
        framealpha=1,
        handlelength=2.8,
    )
