"""Two flows by which to judge the edges of another solver. Fields are indexed (x, y)."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

SPEED, DIAMETER, REYNOLDS = 0.1, 12, 100
OMEGA = 1 / (0.5 + 3 * SPEED * DIAMETER / REYNOLDS)
SWIRL = 0.02  # the vortex's largest speed about its centre


class Case(NamedTuple):
    density: np.ndarray
    velocity: np.ndarray  # (2, x, y)
    solid: np.ndarray


Step = Callable[[int], np.ndarray]
"""Takes that many steps, and returns the velocity."""

Start = Callable[[Case], Step]


def vortex(size: int, radius: float = 4) -> Case:
    """In the middle of a square, with the pressure that holds it together."""
    x, y = (np.indices((size, size)) - (size - 1) / 2) / radius
    envelope = SWIRL * np.exp((1 - x**2 - y**2) / 2)
    velocity = np.array([SPEED - y * envelope, x * envelope])
    return Case(np.exp(-1.5 * envelope**2), velocity, np.zeros(x.shape, dtype=bool))


def vortex_errors(edges: Mapping[str, Start], periodic: Start, size=48, steps=480) -> list[float]:
    """The largest error of the velocity as the vortex leaves, as a share of its swirl.

    Truth is a periodic box so large that no sound comes round during the run. The last nodes do
    not count, since an outlet may keep other data there.
    """

    def history(advance: Step) -> np.ndarray:
        return np.array([advance(20) for _ in range(steps // 20)])[..., 1:-1, 1:-1]

    margin = int(0.35 * steps)
    truth = history(periodic(vortex(size + 2 * margin)))[..., margin:-margin, margin:-margin]
    return [abs(history(start(vortex(size))) - truth).max() / SWIRL for start in edges.values()]


def cylinder(length: float, height: float) -> tuple[Case, tuple[int, int]]:
    """In a box of so many diameters, a third of the way along. Also a node in its wake."""
    shape = round(length * DIAMETER), round(height * DIAMETER)
    centre = shape[0] // 3, shape[1] // 2
    x, y = (np.indices(shape).T - centre + 0.5).T / DIAMETER
    kick = 0.3 * np.exp(-8 * ((x - 1) ** 2 + y**2))  # starts the shedding early
    case = Case(np.ones(shape), SPEED * np.array([1 + 0 * x, kick]), np.hypot(x, y) < 0.5)
    return case, (centre[0] + 2 * DIAMETER, centre[1])


def shedding(start: Start, length: float = 4.5, height: float = 3) -> tuple[float, float]:
    """St, and the rms of v/U two diameters behind the centre, over whole periods late in a run."""
    case, probe = cylinder(length, height)
    advance, every = start(case), 10
    advance(round(60 * DIAMETER / SPEED))
    v = np.array([advance(every)[1][probe] for _ in range(round(20 * DIAMETER / SPEED / every))])
    v = (v - v.mean()) / SPEED
    before = np.flatnonzero((v[:-1] < 0) & (v[1:] >= 0))
    if len(before) < 2:
        return np.nan, np.nan
    crossings = before + v[before] / (v[before] - v[before + 1])
    return DIAMETER / SPEED / (every * np.diff(crossings).mean()), v[before[0] : before[-1]].std()


def report(edges: Mapping[str, Start], periodic: Start) -> float:
    """Print a table, and return the vortex's error under the first of `edges`."""
    errors = vortex_errors(edges, periodic)
    for name, error in zip(edges, errors, strict=True):
        strouhal, swing = shedding(edges[name])
        print(f"{name:40} vortex {error:.1e}  St {strouhal:.4f}  rms v {swing:.3f}", flush=True)
    strouhal, swing = shedding(next(iter(edges.values())), 13.5, 9)
    print(f"{'The first, in a box of 13.5 by 9':56} St {strouhal:.4f}  rms v {swing:.3f}")
    return errors[0]
