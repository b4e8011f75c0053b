"""A table of numbers, as spreadsheets and scripts save it: its headings and its body."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.text import plain_signs, read_text
from lbmbc.errors import InputError, warn
from lbmbc.inputs.cells import (
    Row,
    is_number,
    not_a_number,
    number,
    plain_name,
    split_cells,
    uses_decimal_commas,
    with_records_joined,
    with_tecplot_header,
)
from lbmbc.inputs.columns import Columns, are_row_numbers

MAX_BYTES = 200_000_000

T = TypeVar("T")


class Sheet(NamedTuple):
    """The rows of a text file, before it is known how they are laid out."""

    above: list[Row]  # titles, headers and comments
    body: list[Row]
    decimal_commas: bool
    delimiter: str

    def numbers(self, row: Row, start: int = 0) -> list[float]:
        """All of a row from the cell `start` on. A delimiter may end it."""
        return [number(cell, row, self.decimal_commas) for cell in trimmed(row.cells)[start:]]


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    """Without the empty cells at the end."""
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def read_table_file(path: Path, read: Callable[[str], T]) -> T:
    """What `read` makes of the first form of the file's text that it accepts.

    A quote may be a stray one, so it joins lines only if they make no table as they are.
    """
    text = plain_signs(read_text(path, MAX_BYTES))
    named = with_tecplot_header(text)
    faults: dict[str, InputError] = {}
    for form in (named, text):
        try:
            if form not in faults:
                return read(form)
        except InputError as fault:
            faults[form] = fault
    if (joined := with_records_joined(named)) in faults:
        raise faults[joined]
    return read(joined)


def read_sheet(text: str, length: int | None, name: str) -> Sheet:
    """The body starts at the first row that has numbers wherever the last row has.

    `length` and `name` are those of `split_cells`.
    """
    rows, delimiter = split_cells(text, length, name)
    last = rows[-1].cells
    numeric = [k for k, cell in enumerate(last) if is_number(cell)]
    if not numeric:
        raise rows[-1].refusal("which holds no plain number. Correct it, or start it with #.")

    def is_data(row: Row) -> bool:
        if row.comment or len(row.cells) <= numeric[-1] or (last[0] and not row.cells[0]):
            return False  # an empty corner marks a header, which may be one of numbers
        return all(is_number(row.cells[k]) for k in numeric)

    start = next(k for k, row in enumerate(rows) if is_data(row))
    if length and _is_only(length, rows[start]):  # a count of the values below?
        below = (cell for row in rows[start + 1 :] if not row.comment for cell in row.cells)
        if sum(map(is_number, below)) == length:
            rows[start] = rows[start]._replace(comment=True)
            start = next(k for k, row in enumerate(rows) if is_data(row))
    for row in rows[:start][-1:]:
        if not row.comment and len(row.cells) == len(last) and is_number(row.cells[0]):
            raise not_a_number(
                next(row.cells[k] for k in numeric if not is_number(row.cells[k])), row
            )
    body = [row for row in rows[start:] if not row.comment]
    return Sheet(rows[:start], body, uses_decimal_commas(body, delimiter), delimiter)


def _is_only(value: int, row: Row) -> bool:
    with suppress(ValueError):
        return [float(cell.replace(",", ".")) for cell in trimmed(row.cells)] == [value]
    return False


def refuse_broken_first_row(sheet: Sheet, known: Collection[str]) -> None:
    """For a table that may have lost a row: one with a faulty cell passes for a title."""

    def has_names(row: Row) -> bool:
        return any(plain_name(cell) in known for cell in row.cells)

    for row in [row for row in sheet.above if not row.comment][-1:]:
        cells = [cell for cell in row.cells if cell]
        header = has_names(row) or (_is_numbered(cells) and not any(map(has_names, sheet.above)))
        numeric = any(map(is_number, cells)) or len(row.cells) == 1
        if numeric and not header and len(row.cells) == len(sheet.body[0].cells):
            raise row.refusal(
                f"and only the {len(sheet.body)} rows after it hold plain numbers. Correct it, "
                "or start it with #."
            )


def _is_numbered(cells: Sequence[str]) -> bool:
    return list(cells) == list(map(str, range(len(cells))))


def without_numbered_header(sheet: Sheet, rows: Collection[int], path: Path) -> Sheet:
    """Move a first row of 0, 1, 2, …, pandas' default header, out of the body.

    It is one if the body then has one of these numbers of `rows`, or if it has three cells or
    more and only they lack a decimal point.
    """
    first, *rest = sheet.body
    if not _is_numbered(first.cells) or not rest or sheet.above:
        return sheet
    whole = [cell.lstrip("-").isdecimal() for row in rest for cell in row.cells]
    if len(rest) not in rows and (len(first.cells) < 3 or any(whole)):
        return sheet
    if len(first.cells) == 1:
        if any(whole) and not all(whole):  # pandas writes a column in one format
            return sheet
        warn(f"The 0 on line {first.line} of {path} is taken for a header, and not for a value.")
    return sheet._replace(above=[first], body=rest)


def as_table(sheet: Sheet, known: Collection[str]) -> Columns:
    """A sheet whose rows all have the same columns. A line of `known` names must be its header."""
    last = sheet.body[-1]
    for row in sheet.body:
        if len(row.cells) != len(last.cells) and len(trimmed(row.cells)) != len(
            trimmed(last.cells)
        ):
            raise row.refusal(
                f"and line {last.line} reads {last.quoted}. Give every row the "
                "same columns, and start a remark with #."
            )
    # A column is no column if it is empty and so is every cell above it.
    above = [row for row in sheet.above if len(row.cells) == len(last.cells)]
    kept = sorted({k for row in above + sheet.body for k, cell in enumerate(row.cells) if cell})
    values, faults = np.full((len(sheet.body), len(kept)), np.nan), dict[int, InputError]()
    for row, numbers in zip(sheet.body, values, strict=True):
        for column, k in enumerate(kept):
            try:
                cell = row.cells[k] if k < len(row.cells) else ""
                numbers[column] = number(cell, row, sheet.decimal_commas)
            except InputError as fault:
                faults.setdefault(column, fault)
    headings = [_names(row, kept, len(last.cells), values, known) for row in sheet.above[::-1]]
    headings = [names for names in headings if names]
    labelled = len(kept) > 1 and any(not names[0] and all(names[1:]) for names in headings[-1:])
    return Columns(values, headings, faults, labelled)


def turned_table(sheet: Sheet) -> Columns | None:
    """A sheet with one line for each column of a table, perhaps after its name. Else None."""
    named = not any(is_number(row.cells[0]) for row in sheet.body)
    if len({len(trimmed(row.cells)) for row in sheet.body}) > 1:
        return None
    names = [plain_name(row.cells[0]) for row in sheet.body]
    return Columns(np.array([sheet.numbers(row, named) for row in sheet.body]).T, [names] * named)


def _names(
    row: Row, kept: Sequence[int], width: int, values: Array, known: Collection[str]
) -> list[str]:
    """A name for each column, or none if the row is a title. Numbers name nothing."""
    words = re.sub(r"[(\[][^)\]]*[)\]]", " ", row.text)  # without the units
    names = list(filter(None, map(plain_name, re.split(r"[\s,;|]+", words))))
    if len(row.cells) == width and (len(names) != len(kept) or all(row.cells[k] for k in kept)):
        cells = [plain_name(row.cells[k]) for k in kept]
        if all(cell or not row.cells[k] for cell, k in zip(cells, kept, strict=True)):
            names = cells
    # R and pandas print no header above their row numbers: R quotes the rest, pandas indents it.
    short = len(names) == len(kept) - 1 and not row.comment and row.text[0] in '" \t,;'
    if short and (row.text[0] in ",;" or are_row_numbers(values[:, 0])):
        names = ["", *names]
    if len(names) == len(kept):
        return ["?" if is_number(name) else name for name in names]
    if len(names) > 1 and set(names) <= set(known):
        raise row.refusal(f"above {len(kept)} column(s). Give each column one name.")
    return []


def column_labels(sheet: Sheet, width: int) -> Array | None:
    """The numbers of the header right above a body of this width, if it holds numbers."""
    with suppress(InputError):
        if sheet.above and not sheet.above[-1].comment:
            start = len(trimmed(sheet.above[-1].cells)) - width
            if start in (0, 1):
                return np.array(sheet.numbers(sheet.above[-1], start))
    return None
