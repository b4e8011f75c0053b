"""Initial data from a .npy file or a text table."""

import csv
import re
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.experiment.text import plain_signs, read_text

MAX_BYTES = 200_000_000

_NUMBER = re.compile(r"[-+]?((?=[.,]?\d)[\d.,]+([ed][-+]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and its cells."""


def read_field(path: Path, shape: tuple[int, ...], moment: str, column: str | None) -> Array:
    """One value for each node, ([y,] x). `column` is a header, or a number counted from 1."""
    try:
        if path.suffix.lower() == ".npy":
            values = _read_npy(path)
        else:
            values = _read_table(path, shape, moment, column)
    except InputError as error:
        raise InputError(f"{error.where or path} {error.reason}") from None
    if np.squeeze(values).shape != tuple(size for size in shape if size > 1):
        wanted = f"{shape[0]} values" if len(shape) == 1 else "{} rows of {} values".format(*shape)
        raise InputError(
            f"{path} holds {' × '.join(map(str, values.shape))} values, and the mesh needs "
            f"{wanted}, one for each inner node. Change the file or mesh.points."
        )
    return np.array(values, dtype=float).reshape(shape)


def _read_npy(path: Path) -> Array:
    try:
        values: Array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError("is not a whole .npy array. Write it with numpy.save.") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"holds {values.dtype} values. Save real numbers.")
    return values


def _read_table(path: Path, shape: tuple[int, ...], moment: str, column: str | None) -> Array:
    lines = [
        (number, line)
        for number, line in enumerate(plain_signs(read_text(path, MAX_BYTES)).split("\n"), 1)
        if line.strip(' \t,;|"')
    ]
    last = max((k for k, (_, line) in enumerate(lines) if line.lstrip()[0] != "#"), default=-1)
    if last < 0:
        raise InputError("is empty. Give one value for each inner node.")
    rows = _split(lines[: last + 1], shape)
    # The last row shows which columns hold numbers; rows before the first like it are headings.
    numeric = [k for k, cell in enumerate(rows[-1][1]) if _NUMBER.fullmatch(cell)]
    if not numeric:
        raise _line_error(path, rows[-1][0], "holds no numbers. Remove it, or start it with #.")

    def is_data(cells: list[str]) -> bool:
        return len(cells) > numeric[-1] and all(_NUMBER.fullmatch(cells[k]) for k in numeric)

    start = next(k for k, (_, cells) in enumerate(rows) if is_data(cells))
    header = [cell for cell in rows[start - 1][1] if cell != "#"] if start else []
    names = [header[k].lstrip("# ").lower() if k < len(header) else "" for k in numeric]
    body = [(line, cells) for line, cells in rows[start:] if not cells[0].startswith("#")]
    comma = any("," in cell for _, cells in body for cell in cells if _NUMBER.fullmatch(cell))
    values = np.empty((len(body), len(numeric)))
    for row, (line, cells) in zip(values, body, strict=True):
        if not is_data(cells) or sum(bool(_NUMBER.fullmatch(c)) for c in cells) > len(numeric):
            raise _line_error(
                path,
                line,
                f"reads '{' '.join(cells)[:60]}', where the last row has {len(numeric)} number(s). "
                "Give every row the same columns.",
            )
        row[:] = [_number(cells[k], comma, path, line) for k in numeric]
    one_row = len(values) == 1 and len(numeric) == shape[0]
    if start and len(values) == shape[0] - 1 and not one_row and re.search(r"\d", " ".join(header)):
        reason = f"reads '{' '.join(header)[:60]}', and without it the table is one row short."
        raise _line_error(path, rows[start - 1][0], f"{reason} Correct it, or add a row.")
    if len(shape) == 2 or one_row:
        return values
    return values[:, _choose(values, names, moment, column)]


def _line_error(path: Path, line: int, reason: str) -> InputError:
    return InputError(reason, where=f"{path}, line {line},")


def _split(lines: list[tuple[int, str]], shape: tuple[int, ...]) -> list[Row]:
    """Cut the lines at the delimiter that the last ones use."""
    tail = [line.strip() for _, line in lines[-shape[0] :] if line.lstrip()[0] != "#"]
    delimiter = next((mark for mark in ";\t|" if mark in tail[-1]), "")
    if not delimiter and "," in tail[-1] and not re.search(r"\d +[-+\d]", tail[-1]):
        delimiter = ","
    if delimiter == "," and len(shape) == 1 and all(map(_COMMA_DECIMAL.fullmatch, tail)):
        # One column with decimal commas, or two columns of whole numbers? A header tells.
        header = lines[-shape[0] - 1][1] if len(lines) > shape[0] else ""
        if not re.fullmatch(r'#? *"?\w*"?, ?"?\w+"?', header.strip()):
            delimiter = ""
            if len(tail) > 2 and _evenly_spaced(np.array([float(t.split(",")[0]) for t in tail])):
                raise InputError(
                    f"is ambiguous: '{tail[-1]}' may be one number or two. "
                    "Use decimal points, or add the header `x,u`."
                )
    if not delimiter:
        return [(number, line.replace('"', " ").split()) for number, line in lines]
    try:
        cut = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            for _, line in lines
        ]
    except csv.Error as error:
        raise InputError(f"is not a table: {error}. Save it as CSV.") from None
    return [(n, [cell.strip() for cell in cells]) for (n, _), cells in zip(lines, cut, strict=True)]


def _number(cell: str, decimal_comma: bool, path: Path, line: int) -> float:
    text = cell.lower().replace("d", "e")
    if decimal_comma and re.fullmatch(r"[-+]?(\d{1,3}(\.\d{3})+,\d*|[^.]*)", text):
        text = text.replace(".", "").replace(",", ".")
    elif decimal_comma:
        reason = f"has '{cell}' among decimal commas. Use one decimal mark and no other separator."
        raise _line_error(path, line, reason)
    try:
        if np.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise _line_error(path, line, f"has '{cell}', which is not a finite number. Correct it.")


def _evenly_spaced(values: Array) -> bool:
    steps = np.diff(values)
    return bool(steps.min() > 0.5 * steps.max() > 0)


def _choose(values: Array, names: list[str], moment: str, column: str | None) -> int:
    wanted = (column or moment).lower()
    if names.count(wanted) == 1:
        return names.index(wanted)
    if column and column.isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    if not column and len(names) == 1 and names != ["x"]:
        return 0
    if not column and len(names) == 2 and _evenly_spaced(values[:, 0]):  # x, then the field
        return 1
    raise InputError(
        f"has {len(names)} column(s) of numbers, and not exactly one headed '{column or moment}'. "
        "Add `column:` with a header, or with a number counted from 1."
    )
