"""Putting values on the nodes that their coordinates name. Nothing is interpolated."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.inputs.columns import are_row_numbers
from lbmbc.lattice.grid import Grid

_NEAR = 0.25
"""How many cells a coordinate may lie from its node."""


def wrong_shape(found: Sequence[int], grid: Grid) -> InputError:
    shape = grid.shape
    wanted = " × ".join(map(str, shape))
    order = f" in the order {', '.join(reversed(list(grid.axes)))}" if len(shape) > 1 else ""
    fix = "Transpose it" if tuple(found) == grid.nodes else "Change the file or the mesh"
    return InputError(
        f"holds {' × '.join(map(str, found or [1]))} values, and the mesh needs {wanted} "
        f"values{order}, one for each inner node. {fix}."
    )


def sort_axes(field: Array, coordinates: Mapping[str, Array], grid: Grid, path: Path) -> Array:
    """A field ([z,] [y,] x) with its coordinates along some axes, so that they rise."""
    for position, name in enumerate(reversed(list(grid.axes))):
        if name in coordinates:
            given = coordinates[name]
            if given.shape != (field.shape[position],) or len(np.unique(given)) < len(given):
                raise InputError(
                    f"does not have one {name} for each node along {name}. Correct it."
                )
            field = field.take(np.argsort(given), axis=position)
            _compare_with_nodes(np.sort(given), name, grid, path)
    return field


def place_rows(values: Array, points: Sequence[Array], grid: Grid, path: Path) -> Array:
    """The field ([z,] [y,] x) from one value and point for each node, in any order."""
    shape = grid.shape
    if len(points) == 1:
        field = sort_axes(values, {"x": points[0]}, grid, path)
        if (np.diff(points[0]) < 0).any():
            warn(f"The order of x in {path} does not match the inner nodes. Its rows are sorted.")
        return field
    order = np.zeros(len(values), dtype=np.intp)
    for name, given, count in zip(list(grid.axes)[::-1], points[::-1], shape, strict=True):
        node = (given - given.min()) / (np.ptp(given) or 1) * (count - 1)
        if not np.ptp(given) or not np.abs(node - node.round()).max() <= _NEAR:
            raise InputError(
                f"does not have {count} evenly spaced values of {name}, as the mesh does. "
                f"Check the mesh, and head the columns, as in `{' '.join(grid.axes)} u`."
            )
        order = order * count + node.round().astype(np.intp)
        _compare_with_nodes(np.linspace(given.min(), given.max(), count), name, grid, path)
    repeated = np.flatnonzero(np.bincount(order)[order] > 1)
    if len(repeated):
        point = ", ".join(f"{given[repeated[0]]:g}" for given in points)
        raise InputError(f"has the point ({point}) twice. Give each node one row.")
    return values[np.argsort(order)].reshape(shape)


def _compare_with_nodes(given: Array, name: str, grid: Grid, path: Path) -> None:
    nodes = grid.axes[name]
    if not are_row_numbers(given) and np.abs(given - nodes).max() > _NEAR * grid.dx:
        warn(
            f"The {name} of {path} ({given[0]:g} to {given[-1]:g}) does not match the inner nodes "
            f"({nodes[0]:g} to {nodes[-1]:g}, evenly spaced). Its values are put on the nodes in "
            f"the order of {name}, without interpolation."
        )
