"""What the mesh would lose of a shape: its part beyond a periodic side, and its thin parts."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import warn
from lbmbc.interior.contents import Level
from lbmbc.lattice.grid import Grid

_SAMPLES = np.arange(1, 32) / 32
_OPPOSED = -0.5
"""The cosine between the wall's normals at the two ends of a link, below which the link goes
through a sheet. A link that cuts a corner, or grazes a round body, has more."""

_TIP, _TRAILING_EDGE, _LEAKY = 8, 16, 0.05
"""The leaking links that pass in silence: as many as at one sharp tip, or as many as along an
airfoil's trailing edge (for each node of the span) if they are below this share of the wall's."""


@np.errstate(invalid="ignore")  # a formula need not be finite beyond the domain
def wrapped(key: str, values: Array, level: Level, periodic: Sequence[bool]) -> tuple[Array, Level]:
    """A shape at the nodes and anywhere, with what sticks out at a periodic side brought round.

    A shape that goes on for more than half a period, such as a half-plane, is left as it is.
    """
    for axis in np.flatnonzero(periodic).tolist():
        count = values.shape[-1 - axis]
        at = partial(_on_planes, level, values.shape, axis)
        if not ((ends := at([-1, 0, count - 1, count])) < 0).any():
            continue
        beyond = np.arange(count // 2, count)
        if not (at([*(-1 - beyond), *(count + beyond)]) < 0).any():
            level = partial(_with_images, level, axis, count)
            values = np.minimum(values, level(np.indices(values.shape)[::-1]))
            continue
        planes = np.moveaxis(ends, -1 - axis, 0)
        is_floor = (planes[1:3] < 0).reshape(2, -1).all(axis=1).any()
        if not is_floor and (planes[:2] * planes[2:] < -1e-12 * values.var()).any():
            name = "xyz"[axis]
            warn(
                f"{key} is cut off at the periodic sides of {name}, where its two ends differ. "
                f"Make it periodic in {name}, or let it end within half a period of the domain."
            )
    return values, level


def _on_planes(level: Level, shape: tuple[int, ...], axis: int, nodes: Sequence[int]) -> Array:
    spans = [nodes if k == axis else range(count) for k, count in enumerate(shape[::-1])]
    return level(np.array(np.meshgrid(*spans[::-1], indexing="ij")[::-1]))


def _with_images(level: Level, axis: int, period: int, points: Array) -> Array:
    shift = period * (np.arange(len(points)) == axis)
    return np.asarray(np.fmin.reduce([level((points.T + k * shift).T) for k in (-1, 0, 1)]))


def warn_if_thin(key: str, values: Array, level: Level, grid: Grid, velocities: Indices) -> None:
    """Of links between two fluid nodes that go right through the shape, since they ignore it."""
    slope = np.zeros(values.shape)
    for axis in range(values.ndim):
        along, steps = np.moveaxis(slope, axis, 0), np.diff(np.moveaxis(values, axis, 0), axis=0)
        for part in (along[1:], along[:-1]):
            np.maximum(part, np.abs(steps), out=part)
    near = np.argwhere((values >= 0) & (values < 2 * slope))[:, ::-1]
    starts, moves = np.repeat(near, len(velocities), axis=0), np.tile(velocities, (len(near), 1))
    ends = starts + moves
    solid = values[tuple(ends.clip(0, np.array(grid.nodes) - 1).T[::-1])] < 0
    forward = moves @ 3 ** np.arange(values.ndim) > 0
    free = forward & ~solid & ((ends >= 0) & (ends < grid.nodes)).all(axis=1)
    starts, moves = starts[free].T, moves[free].T
    cut = (level(starts[..., None] + moves[..., None] * _SAMPLES) < 0).any(axis=1)
    starts, moves = starts[:, cut], moves[:, cut]
    leaks = (_normals(level, starts) * _normals(level, starts + moves)).sum(axis=0) < _OPPOSED
    span = max(grid.nodes) if values.ndim == 3 else 1
    if leaks.sum() > np.clip(_LEAKY * solid.sum(), _TIP * (values.ndim > 1), _TRAILING_EDGE * span):
        middle = (starts + moves / 2)[:, leaks][:, leaks.sum() // 4]
        where = ", ".join(f"{name} = {at:.4g}" for name, at in grid.coordinates(middle).items())
        warn(
            f"{key} is thinner than the mesh near {where}: fluid passes through it on "
            f"{leaks.sum()} links. Make it at least {1.5 * grid.dx:.3g} thick (1.5 cells), or "
            "refine the mesh."
        )


def _normals(level: Level, points: Array) -> Array:
    nudges, around = 0.01 * np.eye(len(points))[..., None], points[:, None]
    slopes = level(around + nudges) - level(around - nudges)
    return np.asarray(slopes / np.linalg.norm(slopes, axis=0).clip(1e-300))
