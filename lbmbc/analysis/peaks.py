"""The highest local maxima of a function, even when they are far narrower than the grid."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lbmbc.arrays import Array

Measure = Callable[[Array], Array]
"""Points (..., dimension) to heights (...)."""


def climb(measure: Measure, points: Array, step: float, halvings: int = 20) -> Array:
    """Move each of the points (count, dimension) uphill, by less than `step` along each axis."""
    around = np.array([move for move in product((-1, 0, 1), repeat=points.shape[1]) if any(move)])
    points, heights, each = points.copy(), measure(points), np.arange(len(points))
    for level in range(1, halvings + 1):
        trials = points[:, None] + around * step / 2**level
        found = measure(trials)
        best = each, found.argmax(axis=1)
        higher = found[best] > heights
        points[higher], heights[higher] = trials[best][higher], found[best][higher]
    return points


def highest(points: Array, heights: Array, count: int) -> Array:
    return np.asarray(points[np.argsort(-heights, kind="stable")[:count]])


def peaks(measure: Measure, grid: Array, step: float, count: int, halvings: int = 20) -> Array:
    """The tops of the `count` highest hills seen on a grid (..., dimension) of that step."""
    heights = measure(grid)
    windows = sliding_window_view(np.pad(heights, 1, mode="edge"), (3,) * heights.ndim)
    summit = heights >= windows.reshape(*heights.shape, -1).max(axis=-1)
    return climb(measure, highest(grid[summit], heights[summit], count), step, halvings)
