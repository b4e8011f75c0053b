"""Text in which every number is a value of the field: a matrix, or an array wrapped over lines."""

import math
import re
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.inputs.cells import Row, is_number, plain_name
from lbmbc.inputs.columns import Columns, are_row_numbers, evenly_spaced
from lbmbc.inputs.placing import sort_axes, wrong_shape
from lbmbc.inputs.texttable import Sheet, column_labels, trimmed
from lbmbc.lattice.grid import Grid


def is_esri(sheet: Sheet) -> bool:
    return any(_is_setting(row) and _words(row)[0] == "ncols" for row in sheet.above)


def read_esri(sheet: Sheet, grid: Grid) -> Array:
    """An ESRI ASCII grid: lines of `keyword number`, and then the rows, the top one first."""
    header: dict[str, float] = {}
    rows = [row for row in sheet.above + sheet.body if not row.comment]
    while rows and not is_number(rows[0].cells[0]):
        row = rows.pop(0)
        keyword, *cells = _words(row) or [""]
        header[keyword] = [*sheet.numbers(row._replace(cells=cells)), math.nan][0]
    found = (header.get("nrows", math.nan), header.get("ncols", math.nan))
    values = [sheet.numbers(row) for row in rows]
    if sum(map(len, values)) != math.prod(found):
        raise InputError(
            "is an ESRI grid, but does not hold nrows × ncols values. Export it again."
        )
    for row, numbers in zip(rows, values, strict=True):
        if header.get("nodata_value") in numbers:
            raise row.error(f"has the NODATA value {header['nodata_value']:g}. Fill the gaps.")
    field = np.concatenate(values).reshape(int(found[0]), -1)[::-1]
    if np.squeeze(field).shape != grid.shape:
        raise wrong_shape(field.shape, grid)
    return np.squeeze(field)


def refuse_grid_header(sheet: Sheet) -> None:
    """Other rasters, with lines of `keyword number` or a picture's mark, start at the top too."""
    settings = [row for row in sheet.above if _is_setting(row)]
    netpbm = [row for row in sheet.above[:1] if _words(row) in (["p1"], ["p2"])]
    if len(settings) > 1 or netpbm:
        raise (netpbm or settings)[0].refusal(
            "which may say how the grid lies. If the first row is the lowest y, start such lines "
            "with #. Otherwise save an ESRI grid or a .npy file."
        )


def _words(row: Row) -> list[str]:
    return re.findall(r"(?:[^\s:=;,]|(?<=\d),(?=\d))+", row.text.lower())


def _is_setting(row: Row) -> bool:
    words = _words(row)
    return not row.comment and len(words) > 1 and all(map(is_number, words[1:]))


def read_matrix(sheet: Sheet, table: Columns, grid: Grid, path: Path) -> Array:
    """A row for each y, the lowest first, unless labels on the rows or columns say otherwise."""
    count, shape = table.values.shape[1], grid.shape
    corner = plain_name(sheet.above[-1].cells[0]) if sheet.above else ""
    headed = len(trimmed(sheet.above[-1].cells)) == count if sheet.above else False
    by_corner = headed and corner in ("x", "y", "y\\x", "y/x")
    numbered = table.values.shape == (shape[0], shape[1] + 1) and _has_bare_row_numbers(
        sheet, table
    )
    skipped = int(table.labelled or by_corner or numbered)
    field = np.stack([table.column(k) for k in range(skipped, count)], axis=1)
    down, across = ("x", "y") if by_corner and corner == "x" else ("y", "x")
    field = field.T if down == "x" else field
    if field.shape != shape:
        raise wrong_shape(field.shape, grid)
    coordinates = {down: table.column(0)} if skipped else {}
    if (labels := column_labels(sheet, count - skipped)) is not None:
        coordinates[across] = labels
    return sort_axes(field, coordinates, grid, path)


def _has_bare_row_numbers(sheet: Sheet, table: Columns) -> bool:
    """Whether the first column counts the rows, in a format that the second does not have."""
    whole = [all(row.cells[k].isdecimal() for row in sheet.body) for k in (0, 1)]
    return whole == [True, False] and are_row_numbers(table.values[:, 0])


def read_wrapped(sheet: Sheet, grid: Grid, path: Path) -> Array | None:
    """One value for each node, x running fastest, over lines that are not the field's rows.

    None if the sheet is not that. Lines of equal length might also be the table of another mesh,
    so they are not taken if they look like one, and are taken with a warning otherwise.
    """
    lengths = [len(trimmed(row.cells)) for row in sheet.body]
    shape, width, even = grid.shape, lengths[0], len(set(lengths)) == 1
    if sum(lengths) != math.prod(shape) or (even and (len(lengths), width) in (shape, grid.nodes)):
        return None
    if even and len(shape) == 1 and width == 1:
        return None  # a plain column, which may have a header
    ends = np.cumsum(lengths)
    by_rows = np.isin(np.arange(shape[-1], ends[-1] + 1, shape[-1]), ends).all()
    full = [
        length == width or end % shape[-1] == 0 for length, end in zip(lengths, ends, strict=True)
    ]
    if max(lengths) > width or not all(full):
        return None
    values = np.concatenate([sheet.numbers(row) for row in sheet.body])
    if even and len(lengths) > 1 and width > 1:
        coordinate = evenly_spaced(values[::width]) and not evenly_spaced(values)
        if width == 2 or (coordinate and len(lengths) > 2):
            return None
    if (len(lengths) > 1 and even) or not by_rows or (len(shape) > 1 and len(lengths) == 1):
        order = ", with x running fastest" if len(shape) > 1 else ""
        warn(f"The {len(lengths)} line(s) of {path} are read as one array, line after line{order}.")
    return values.reshape(shape)
