"""The nodes that a `mesh` section asks for."""

import math
from collections.abc import Sequence

import numpy as np

from lbmbc.config.expressions import COORDINATES
from lbmbc.config.fields import require_per_axis
from lbmbc.config.spec import Mesh
from lbmbc.errors import InputError, warn
from lbmbc.lattice.faces import axis_sides
from lbmbc.lattice.grid import Grid
from lbmbc.resources import require_memory
from lbmbc.schemes.scheme import Scheme

_BYTES_PER_POPULATION = 48.0
"""Six values: the initial moments, the lattice, and the copies made on the way in and out."""

_SAME_PERIOD = 1e-6
"""A smaller relative gap comes from the digits typed, as in 6.283185 for 2π."""

_SEARCHED_POINTS = 64
"""How far from the given `points` to look for a count that meets every period."""


def require_dimension(mesh: Mesh, scheme: Scheme) -> None:
    dimension, given = scheme.dimension, len(mesh.bounds)
    if mesh.nodes:
        require_per_axis(mesh.nodes, dimension, "nodes")
    elif given != dimension:
        axis = min(given, dimension)
        name = COORDINATES[axis]
        fix = "Remove it" if given > dimension else f"Add it, as in `{name}: [-2, 2]`"
        raise InputError(f"belongs to {axis + 1}D, and {scheme.name} is {dimension}D. {fix}.", name)


def make_grid(mesh: Mesh, scheme: Scheme, periodic: Sequence[bool]) -> Grid:
    if mesh.nodes:
        origin = tuple(np.broadcast_to(mesh.origin or 0.0, len(mesh.nodes)).tolist())
        grid = Grid(origin, tuple(mesh.nodes), mesh.spacing or 1.0, first=0)
        if grid.dx < 1e-12 * max(map(abs, origin)):
            raise InputError(
                "is too small to tell nodes apart at this origin. Raise it.", "spacing"
            )
    else:
        grid = Grid.covering(mesh.bounds, mesh.points or 0, periodic)
    fewest = max(2, int(np.abs(scheme.velocities).max()))
    if min(grid.nodes) < fewest:
        reason = f"leaves fewer than {fewest} nodes along an axis. Raise it."
        raise InputError(reason, mesh.size_key)
    others = " or ".join(f"mesh.{name}" for name in COORDINATES[1 : len(mesh.bounds)])
    fix = f"Lower it, or shorten {others}." if others else "Lower it."
    require_memory(_BYTES_PER_POPULATION * scheme.q * math.prod(grid.nodes), mesh.size_key, fix)
    for axis in range(1, len(mesh.bounds)):
        if periodic[axis]:
            _warn_of_rounded_period(mesh, grid, periodic, axis)
        else:
            _warn_of_missed_bound(mesh, grid, axis)
    return grid


def _warn_of_missed_bound(mesh: Mesh, grid: Grid, axis: int) -> None:
    (low, high), name = mesh.bounds[axis], COORDINATES[axis]
    reached = low + (grid.nodes[axis] + 1) * grid.dx
    if abs(reached - high) > max(2 * grid.dx, 0.01 * (high - low)):
        warn(
            f"The {axis_sides(axis)[1]} edge lies at {name} = {reached:.4g} and not {high:g}, "
            f"since {name} gets nodes in proportion to its length. Raise mesh.points to close "
            "the gap, or give mesh.nodes."
        )


def _warn_of_rounded_period(mesh: Mesh, grid: Grid, periodic: Sequence[bool], axis: int) -> None:
    def meets_period(grid: Grid, axis: int) -> bool:
        low, high = mesh.bounds[axis]
        return math.isclose(grid.nodes[axis] * grid.dx, high - low, rel_tol=_SAME_PERIOD)

    def meets_all(points: int) -> bool:
        trial = Grid.covering(mesh.bounds, points, periodic)
        return all(meets_period(trial, k) for k, wraps in enumerate(periodic) if wraps)

    if meets_period(grid, axis):
        return
    points, (low, high) = grid.nodes[0], mesh.bounds[axis]
    near = range(max(2, points - _SEARCHED_POINTS), points + _SEARCHED_POINTS)
    best = min(filter(meets_all, near), key=lambda count: abs(count - points), default=None)
    fix = f"Set mesh.points to {best}, or give" if best else "Give"
    warn(
        f"The period along {COORDINATES[axis]} is {grid.nodes[axis] * grid.dx:.7g} and not "
        f"{high - low:.7g}, since it must be a whole number of cells of {grid.dx:.4g}. "
        f"{fix} mesh.nodes and mesh.spacing."
    )
