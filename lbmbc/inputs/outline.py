"""A closed polygon from a table, and the signed distance to it."""

from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.inputs.arrayfiles import read_stored
from lbmbc.inputs.cells import is_number, not_a_number
from lbmbc.inputs.columns import Columns
from lbmbc.inputs.datafile import naming
from lbmbc.inputs.texttable import as_table, read_sheet, read_table_file, refuse_broken_first_row

_REACH = 4.0
"""In cells. Distances are cut off here, so that a point is compared with few edges."""

_ON_THE_EDGE = 1e-9
_POINTS_AT_ONCE = 512


def read_outline(path: Path) -> Array:
    """The corners in order, as x + iy. It takes airfoil files in Selig's and Lednicer's layout."""
    with naming(path):
        table = _table(path)
        names, count = table.names(["x", "y"]), table.values.shape[1]
        named = "x" in names and "y" in names
        chosen = [names.index(axis) for axis in "xy"] if named else range(table.labelled, count)
        if len(chosen) != 2:
            raise InputError(f"has {count} column(s). Give two, or head two of them x and y.")
        x, y = map(table.column, chosen)
        if len(x) < 3 or not np.isfinite([x, y]).all():
            raise InputError("is no outline. Give three or more rows of a finite x and y.")
        return _in_one_loop(x + 1j * y)


def _table(path: Path) -> Columns:
    if (stored := read_stored(path, [], "outline", None)) is not None:
        if stored.values.ndim != 2:
            raise InputError("is no table of x and y. Save an array of two columns.")
        return Columns(np.array(stored.values, float))
    return read_table_file(path, _table_of_text)


def _table_of_text(text: str) -> Columns:
    sheet = read_sheet(text, None, "y")
    if len(sheet.above) > 1:  # the first line is a title, even if it reads NACA 0012
        refuse_broken_first_row(sheet, "xy")
    table = as_table(sheet, ["x", "y"])
    for row in sheet.above[-1:]:
        if not (row.comment or table.labelled or row.cells[0]) and is_number(row.cells[-1]):
            raise not_a_number("", row)
    return table


def _in_one_loop(rows: Array) -> Array:
    """Lednicer's layout has a row of two counts, and then each surface from the nose to the tail.

    The counts may be missing, but then both surfaces must start at the same point.
    """
    first, counts = rows[0], (rows[0].real, rows[0].imag)
    may_count = all(count.is_integer() and count > 2 for count in counts)
    for points in (rows, rows[1:])[: 1 + may_count]:
        upper, lower = np.split(points, [np.diff(points.real).argmin() + 1])
        counted = points is not rows and counts == (len(upper), len(lower))
        if counted or (upper[0] == lower[0] and len(lower) > 2):
            return np.concatenate([upper[::-1], lower])
    if may_count and abs(first) > 10 * np.abs(rows[1:]).max():
        raise InputError(
            f"starts with the counts {counts[0]:g} and {counts[1]:g}, but no two surfaces of "
            "that many points follow, each from the nose to the tail. Correct it."
        )
    return rows


def signed_distance(corners: Array, points: Array) -> Array:
    """From points (n,) to the polygon, both as x + iy in cells. It is negative inside.

    A point is inside if the ray from it along +x crosses an odd number of edges.

    >>> square = np.array([0, 2, 2 + 2j, 2j])
    >>> signed_distance(square, np.array([0.5 + 1j, 3 + 1j, 2j])).tolist()
    [-0.5, 1.0, 0.0]
    """
    ends = np.roll(corners, -1)
    starts, ends = corners[corners != ends], ends[corners != ends]
    low, high = np.sort([starts.imag, ends.imag], axis=0)
    distances = np.full(len(points), _REACH)
    beside = (points.real < corners.real.min() - _REACH, points.real > corners.real.max() + _REACH)
    near = np.flatnonzero(~np.any(beside, axis=0))
    near = near[np.argsort(points.imag[near])]
    for band in np.array_split(near, max(1, len(near) // _POINTS_AT_ONCE)):
        at = points[band, None]
        own = (low < at.imag.max(initial=-np.inf) + _REACH) & (
            high > at.imag.min(initial=np.inf) - _REACH
        )
        edges = ends[own] - starts[own]
        local = (at - starts[own]) / edges  # each edge runs from 0 to 1
        gaps = np.abs((local - local.real.clip(0, 1)) * edges).min(axis=1, initial=_REACH)
        crossed = (low[own] <= at.imag) & (at.imag < high[own]) & (local.imag * edges.imag > 0)
        distances[band] = np.where(crossed.sum(axis=1) % 2, -gaps, gaps)
    return np.where(np.abs(distances) < _ON_THE_EDGE, 0, distances)
