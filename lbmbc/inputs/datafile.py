"""A field, a mask or a signal from a user's file. docs/data-files.md states the rules."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.inputs.arrayfiles import Stored, read_stored
from lbmbc.inputs.blocks import is_esri, read_esri, read_matrix, read_wrapped, refuse_grid_header
from lbmbc.inputs.columns import Columns, choose_columns
from lbmbc.inputs.placing import place_rows, sort_axes, wrong_shape
from lbmbc.inputs.texttable import (
    as_table,
    read_sheet,
    read_table_file,
    refuse_broken_first_row,
    turned_table,
    without_numbered_header,
)
from lbmbc.lattice.grid import Grid

_SHORTFALL = 0.02
"""The share of a run by which a signal may end early, if that is less than one sample."""


def read_field(
    path: Path,
    grid: Grid,
    moment: str,
    column: str | None,
    moments: Sequence[str],
    time: float | None = None,
) -> Array:
    """One of the `moments` at each node, ([z,] [y,] x).

    `column` is a header, an array's name, or a number from 1. `time` picks a row of a result.
    """
    with naming(path):
        stored = read_stored(path, list(grid.axes), moment, column, time)
        if stored is None:
            field = read_table_file(
                path, lambda text: _field_of_text(text, path, grid, moment, column, moments)
            )
        else:
            field = _field_of_array(stored, path, grid, moment, column)
    return np.array(field, dtype=float)


def read_mask(path: Path, grid: Grid, column: str | None = None) -> Array:
    """True at the nodes, ([z,] [y,] x), where the file's value is not zero."""
    field = read_field(path, grid, "solid", column, ())
    if not np.isfinite(field).all():
        raise InputError(f"{path} holds values that are not finite. Use 1 for solid, 0 for fluid.")
    return np.asarray(field != 0)


def read_signal(
    path: Path, moment: str, column: str | None, duration: float
) -> Callable[[Array], Array]:
    """The straight lines through a table of time and value, which must span 0 to `duration`."""
    with naming(path):
        times, values = _samples(path, moment, column)
        if len(times) < 2 or not np.isfinite([times, values]).all():
            raise InputError("needs two or more rows of a finite time and value. Correct it.")
        for row in np.flatnonzero(np.diff(times) <= 0)[:1]:
            raise InputError(
                f"has t = {times[row + 1]:g} after t = {times[row]:g}. Put the time in the first "
                "column or head it `t`, and let it rise from row to row."
            )
        first, last = np.minimum(np.diff(times)[[0, -1]], _SHORTFALL * duration) * (1 + 1e-9)
        if times[0] > first or times[-1] < duration - last:
            raise InputError(
                f"runs from t = {times[0]:g} to {times[-1]:g}, and the run from 0 to "
                f"{duration:g}. Add rows that cover it, or shorten the run."
            )
    return lambda t: np.asarray(np.interp(t, times, values))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start an error's sentence with the file, and with the line if the error's key is one."""
    try:
        yield
    except InputError as error:
        place = f"{path}, {error.key}," if error.key else path
        raise InputError(f"{place} {error.reason}") from None


def _field_of_text(
    text: str, path: Path, grid: Grid, moment: str, column: str | None, moments: Sequence[str]
) -> Array:
    shape, size = grid.shape, math.prod(grid.nodes)
    sheet = read_sheet(text, size, (column or moment).lower())
    if is_esri(sheet):
        return read_esri(sheet, grid)
    sheet = without_numbered_header(sheet, (shape[0], size), path)
    known = [*grid.axes, *(name.lower() for name in moments)]
    long_rows = len(sheet.body) < size <= len(sheet.body[0].cells) and shape[0] > 1
    turned = turned_table(sheet) if long_rows else None
    if turned and len(turned.values) == size and (turned.headings or len(sheet.body) > 1):
        return _field_of_table(turned, path, grid, moment, column, moments)
    one_row_a_node = len(sheet.body) == size and len(sheet.body[0].cells) > len(shape)
    if len(shape) > 1 and not one_row_a_node:
        refuse_grid_header(sheet)
    headed = any(sum(cell.lower() in known for cell in row.cells) > 1 for row in sheet.above)
    if not (column or headed) and (wrapped := read_wrapped(sheet, grid, path)) is not None:
        return wrapped
    if len(sheet.body) + 1 in (shape[0], size):
        refuse_broken_first_row(sheet, known)
    table = as_table(sheet, known)
    if len(shape) == 2 and not (one_row_a_node or headed or column):
        return read_matrix(sheet, table, grid, path)
    return _field_of_table(table, path, grid, moment, column, moments)


def _field_of_array(
    stored: Stored, path: Path, grid: Grid, moment: str, column: str | None
) -> Array:
    values, shape, size = np.squeeze(stored.values), grid.shape, math.prod(grid.nodes)
    points = [stored.coordinates.get(axis, np.empty(0)).ravel() for axis in grid.axes]
    if values.size == size and all(len(given) == size for given in points):
        return place_rows(values.ravel(), points, grid, path)
    if values.shape == shape:
        return sort_axes(values, stored.coordinates, grid, path)
    if values.ndim == 2 and size in values.shape and not stored.coordinates:
        table = Columns(np.array(values if len(values) == size else values.T, float))
        return _field_of_table(table, path, grid, moment, column, ())
    raise wrong_shape(stored.values.shape, grid)


def _field_of_table(
    table: Columns, path: Path, grid: Grid, moment: str, column: str | None, moments: Sequence[str]
) -> Array:
    """From one row for each node."""
    rows, count = table.values.shape
    if rows != math.prod(grid.nodes):
        for fault in table.faults.values():
            raise fault
        if count == 1:
            raise wrong_shape([rows], grid)
        raise InputError(
            f"holds {rows} row(s) of {count} values, and the mesh needs {math.prod(grid.nodes)} "
            "rows, one for each inner node. Change the file or the mesh."
        )
    coordinates, chosen = choose_columns(table, list(grid.axes), moment, column)
    values = table.column(chosen)
    others = {row[chosen] for row in table.headings} & {m.lower() for m in moments}
    if others and moment.lower() not in others and not column:
        warn(f"{moment} is read from the column of {path} that is headed {min(others)}.")
    if coordinates:
        return place_rows(values, [table.column(k) for k in coordinates], grid, path)
    if len(grid.nodes) > 1:
        names = " ".join(grid.axes)
        raise InputError(f"does not say where its rows lie. Give the columns `{names} {moment}`.")
    return values


def _samples(path: Path, moment: str, column: str | None) -> tuple[Array, Array]:
    stored = read_stored(path, ["t"], moment, column)
    if stored is None:
        return read_table_file(path, lambda text: _samples_of_text(text, path, moment, column))
    if "t" in stored.coordinates and stored.values.shape == (stored.coordinates["t"].size,):
        return np.array(stored.coordinates["t"], float), np.array(stored.values, float)
    if stored.values.ndim != 2 or stored.coordinates:
        raise InputError("is no table of time and value. Save an array of two columns.")
    table = Columns(np.array(stored.values, float))
    return _samples_of_table(table, Columns(table.values.T), moment, column)


def _samples_of_text(text: str, path: Path, moment: str, column: str | None) -> tuple[Array, Array]:
    sheet = read_sheet(text, None, (column or moment).lower())
    turned = None
    if len(sheet.body) < len(sheet.body[0].cells):
        with suppress(InputError):
            turned = turned_table(sheet)
    starts = [row.cells[0].strip("0.") for row in sheet.body[:2]]
    if starts == ["", ""]:  # t = 0 twice: the first may be pandas' header 0,1
        sheet = without_numbered_header(sheet, [len(sheet.body) - 1], path)
    known = ["t", "time", moment.lower()]
    refuse_broken_first_row(sheet, known)
    return _samples_of_table(as_table(sheet, known), turned, moment, column)


def _samples_of_table(
    table: Columns, turned: Columns | None, moment: str, column: str | None
) -> tuple[Array, Array]:
    """From the table as it is `turned` if its rows are named, or are two long ones."""
    if turned and not (column or table.names(["t", "time", moment.lower()])):
        samples, rows = turned.values.shape
        table = turned if turned.names(["t", "time"]) or (rows == 2 and samples > 3) else table
    coordinates, chosen = choose_columns(table, ["t"], moment, column)
    if not coordinates and table.labelled and table.values.shape[1] == 2:
        raise InputError("has no column of times. If its first column is that, head it `t`.")
    if not coordinates:
        raise InputError("has no column of times. Give two columns, time and value.")
    return table.column(coordinates[0]), table.column(chosen)
