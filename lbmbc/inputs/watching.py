"""The probes and statistics of an experiment, in lattice units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.config.fields import require_per_axis
from lbmbc.config.watch_specs import ProbeCircle, ProbeLine, StatisticsSpec
from lbmbc.errors import InputError, under, warn
from lbmbc.inputs.setting import Setting, extent
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.interior.stencils import cell_corners
from lbmbc.lattice.faces import axis_sides
from lbmbc.lattice.grid import Grid
from lbmbc.resources import require_memory

_TYPED = 1e-6
"""In cells or in steps. A point or a time this close to a whole number was typed to be one."""

_ON_THE_SURFACE = 0.02
"""In cells. A probe no deeper in an obstacle than this was meant to lie on its surface."""

_BYTES_A_READING = 2048
"""Of one moment at one point: a few copies of its values for a block of steps."""


def with_watching(
    contents: Contents,
    given_probes: Mapping[str, list[float] | ProbeCircle | ProbeLine] | None,
    statistics: StatisticsSpec | None,
    setting: Setting,
    sides: Sides,
    stored: Sequence[str],
) -> Contents:
    """The contents, with the probes and the statistics that watch the `stored` moments."""
    grid, probes = setting.grid, {}
    ends = [[sides[side] for side in axis_sides(axis)] for axis in range(len(grid.nodes))]
    periodic = [low.joins for low, _ in ends]
    # Past the last node, a probe may lie anywhere in a periodic seam, or as far as a wall.
    beyond = np.array([[1 if side.joins else side.closed / 2 for side in pair] for pair in ends])
    for name, given in (given_probes or {}).items():
        with under(f"probes.{name}"):
            points = _points(_positions(given, len(grid.nodes), len(stored)), grid, beyond)
        probes[name] = points.tolist()
        for obstacle, body in contents.obstacles.items():
            if count := _count_inside(body, np.atleast_2d(points), periodic):
                subject = f"has {count} of its points" if points.ndim > 1 else "lies"
                warn(
                    f"probes.{name} {subject} inside the obstacle '{obstacle}'. Within a cell of "
                    "the fluid, a probe extrapolates the flow; deeper in, it reads the reference "
                    "state. Move it onto the surface or into the fluid."
                )
    steps = _sampled_steps(statistics, setting) if statistics else range(0)
    watched = [setting.scheme.moment_names.index(name) for name in stored]
    return replace(contents, probes=probes, statistics=steps, watched=watched)


def _positions(given: list[float] | ProbeCircle | ProbeLine, dimension: int, moments: int) -> Array:
    """(dimension,) for one probe and (points, dimension) for a set, in the user's coordinates."""
    if isinstance(given, list):
        require_per_axis(given, dimension)
        return np.array(given)
    require_memory(given.points * moments * _BYTES_A_READING, "points", "Take fewer.")
    if isinstance(given, ProbeLine):
        for key in ("from", "to"):
            require_per_axis(dict(given)[key], dimension, key)
        return np.linspace(dict(given)["from"], given.to, given.points)
    if dimension == 1:
        raise InputError("needs 2D or 3D. In 1D, give {from: A, to: B, points: N}.", "circle")
    require_per_axis(given.circle, dimension, "circle")
    angles = 2 * np.pi * np.arange(given.points) / given.points
    directions = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    return np.asarray(given.circle + given.radius * directions[:, :dimension])


def _points(positions: Array, grid: Grid, beyond: Array) -> Array:
    """Positions as counts of nodes. `beyond` is (axis, 2): how far past each end they may lie."""
    points = grid.point(positions)  # type: ignore[arg-type]
    halves = (2 * points).round() / 2
    points = np.where(np.abs(points - halves) < _TYPED, halves, points)
    low, high = -beyond[:, 0], np.subtract(grid.nodes, 1) + beyond[:, 1]
    outside = ((points < low) | (points > high)).any(axis=-1)
    if outside.any():
        subject = "lies"
        if points.ndim > 1:
            subject = f"has the point [{', '.join(f'{c:.6g}' for c in positions[outside][0])}]"
        raise InputError(f"{subject} outside the nodes ({extent(grid)}). Move it among them.")
    return points


def _count_inside(obstacle: Obstacle, points: Array, periodic: Sequence[bool]) -> int:
    """The points (n, dimension) that are under the obstacle's surface, and not just on it."""
    nodes, weights = cell_corners(points, obstacle.solid.shape[::-1], periodic)
    solid_share = (obstacle.solid[tuple(nodes[::-1])] * weights).sum(axis=0)
    if obstacle.level is None:  # a mask's wall is halfway between its nodes and the fluid's
        return int((solid_share > 0.75 + _TYPED).sum())
    near, axes = points[solid_share > 0].T, np.eye(points.shape[1])[..., None]
    nudges = _ON_THE_SURFACE * np.concatenate([axes, -axes])
    return int(np.all([obstacle.level(near + nudge) < 0 for nudge in nudges], axis=0).sum())


def _sampled_steps(spec: StatisticsSpec, setting: Setting) -> range:
    start = dict(spec)["from"] / setting.dt
    if spec.last:
        start = max(start, setting.steps - spec.last / setting.dt)
    first = math.ceil(min(start, setting.steps + 1) - _TYPED)
    if first > setting.steps:
        reason = f"is after the run's end, t = {setting.steps * setting.dt:.9g}. Lower it."
        raise InputError(reason, "statistics.from")
    return range(first, setting.steps + 1, spec.every)
