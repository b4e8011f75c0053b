"""From the text of a table to rows of cells, and from a cell to a number."""

import csv
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbmbc.errors import InputError
from lbmbc.inputs.columns import evenly_spaced

_PLAIN = r"[-+]?(?:(?=[.,]?\d)[\d.,]+(?:[ed][-+]?\d+|(?<=\d)[-+]\d{3})?|nan|inf)"
_NUMBER = re.compile(
    rf"""({_PLAIN})
    | (?:np|numpy)\.(?:float|u?int)\d+\(({_PLAIN})\)  # the repr of a numpy scalar
    | \(?({_PLAIN})[-+]0\.?0*(?:e[-+]?0+)?[ij]\)?     # complex, with no imaginary part
    | (true|false)""",
    re.IGNORECASE | re.VERBOSE,
)
_COMMA_DECIMAL = re.compile(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

_HASH = r"#(?!N/[AV]|NV|DIV/0|NAME\?|[A-Z]+!|#+\s*(?:$|[,;\t]))"
"""A # that starts a comment, and not a spreadsheet's mark for a missing number."""

_COMMENT_LINE = re.compile(r'\s*"?(?:#+(?!N/[AV]|NV|DIV/0|NAME\?|[A-Z]+!)|%+|!+|//+)')
_COMMENT_AT_END = re.compile(rf"(?:(?<=[\d.\s])(?:{_HASH})|\s!|\s//).*")

_RECORD = re.compile(r'(?:(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])|.)+')
"""A line, and the further lines into which its quoted cells run on."""

_VARIABLES = re.compile(
    r'^[ \t]*variables[ \t]*=(.*(?:\n[ \t]*".*)*)', re.IGNORECASE | re.MULTILINE
)


class Row(NamedTuple):
    line: int
    text: str  # without the mark of a comment line, or a comment at its end
    cells: list[str]
    comment: bool

    @property
    def quoted(self) -> str:
        """With its delimiters, so that an empty cell shows."""
        return f"'{' '.join(self.text.split())[:60]}'"

    def error(self, reason: str) -> InputError:
        return InputError(reason, f"line {self.line}")

    def refusal(self, reason: str) -> InputError:
        """An error that quotes the row."""
        return self.error(f"reads {self.quoted}, {reason}")


class Cells(NamedTuple):
    rows: list[Row]  # down to the last that is no comment
    delimiter: str  # empty for spaces


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def with_records_joined(text: str) -> str:
    """Each record of a CSV file on its first line. Every other line keeps its number."""
    return _RECORD.sub(lambda record: _on_first_line(record[0], record[0]), text)


def with_tecplot_header(text: str) -> str:
    """Tecplot's VARIABLES = "x", "u" as a plain header."""

    def header(found: re.Match[str]) -> str:
        names = re.findall(r'"[^"]*"|[^\s,]+', found[1])
        return _on_first_line(" ".join(["#", *names]), found[0])

    return _VARIABLES.sub(header, text, count=1)


def _on_first_line(text: str, lines: str) -> str:
    return text.replace("\n", " ") + "\n" * lines.count("\n")


def split_cells(text: str, length: int | None, name: str) -> Cells:
    """Cut the lines at the delimiter that the last one uses.

    If the table may be a single column, `length` is how many values it would have, and `name`
    its header: they tell decimal commas from delimiters.
    """
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        mark = _COMMENT_LINE.match(line)
        if mark:
            line = line[mark.end() :]
        elif (remark := _COMMENT_AT_END.search(line)) and _after_a_number(line, remark.start()):
            line = line[: remark.start()]
        if line.strip(' \t\f\v,;|"').strip():
            rows.append(Row(number, line, [], bool(mark)))
    while rows and rows[-1].comment:
        rows.pop()
    if not rows:
        raise InputError("is empty. Give it rows of numbers.")
    delimiter = _delimiter(rows, length, name)
    return Cells([row._replace(cells=_cut(row, delimiter)) for row in rows], delimiter)


def _after_a_number(line: str, place: int) -> bool:
    """A # inside quotes, or in a header such as `node #`, is text."""
    before = line[:place]
    return before.count('"') % 2 == 0 and bool(re.search(r'[\d.)"][\s,;|]*$', before))


def _delimiter(rows: Sequence[Row], length: int | None, name: str) -> str:
    last = re.sub(r'"[^"]*"', "0", rows[-1].text).strip(" ")
    if len(rows) > 1 and is_number(last) and not rows[-2].comment:
        # A wrapped array may end in a lone value, below a line that shows the delimiter.
        for mark in ";,":
            if rows[-2].text.count(mark) > 1 and is_number(rows[-2].text.split(mark)[0].strip()):
                return mark
    for mark in ";\t|":
        if mark in last.strip("\t") or (mark in last and mark in rows[-2:][0].text):
            return mark
    if "," not in last or re.search(r"\d +[-+\d]", last):
        return ""
    tail = [row.text.strip() for row in rows if not row.comment][-(length or 0) :]
    if length is None or not all(map(_COMMA_DECIMAL.fullmatch, tail)):
        return ","
    # One column with decimal commas, or two columns of whole numbers? A header tells.
    header = rows[-length - 1].text.strip() if len(rows) > length else ""
    if re.fullmatch(r'"?\w*"?, ?"?\w+"?', header):
        return ","
    wholes = np.sort([float(text.split(",")[0]) for text in tail])
    if plain_name(header) != name and len(tail) > 2 and evenly_spaced(wholes):
        raise rows[-1].error(
            f"is ambiguous: '{tail[-1]}' may be one number or two. "
            "Use decimal points, or add the header `x,u`."
        )
    return ""


def _cut(row: Row, delimiter: str) -> list[str]:
    if not delimiter:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', row.text)]
    try:
        cells = next(csv.reader([row.text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise row.error(f"is not a row of a table: {error}. Save it as CSV.") from None
    return [cell.strip() for cell in cells]


def plain_name(cell: str) -> str:
    """A column's name in lower case, without quotes or a unit in brackets."""
    return re.sub(r"\s*[(\[].*", "", cell).strip("#\"' \t").lower()


def uses_decimal_commas(rows: Sequence[Row], delimiter: str) -> bool:
    """Refuses 1,500 where it may be 1500, and likewise 1.500 in a table with semicolons."""
    numbers = [(row, cell) for row in rows for cell in row.cells if is_number(cell)]
    marked = [(row, cell) for row, cell in numbers if "," in cell]
    commas = bool(marked)
    if delimiter == ";" and not commas:
        marked = [(row, cell) for row, cell in numbers if "." in cell]
    foreign = commas != (delimiter == ";")  # semicolons go with decimal commas
    if foreign and marked and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        row, cell = marked[0]
        raise row.error(
            f"has '{cell}', whose mark may be for decimals or thousands. Give it a fourth "
            "decimal, or remove the marks for thousands."
        )
    return commas


def not_a_number(cell: str, row: Row) -> InputError:
    found = f"'{cell[:30]}' is not a plain number" if cell else "a value is missing"
    return row.refusal(f"where {found}. Correct it, or start the line with #.")


def number(cell: str, row: Row, decimal_commas: bool) -> float:
    """The finite value of a cell of this row."""
    match = _NUMBER.fullmatch(cell)
    if not match:
        raise not_a_number(cell, row)
    text = match[match.lastindex or 0].lower()
    if text in ("true", "false"):
        return float(text == "true")
    if decimal_commas:
        if not re.fullmatch(r"[-+]?(\d{1,3}(\.\d{3})+,\d*|[^.]*)", text):
            raise row.error(
                f"has '{cell}', and other numbers have commas. Use one decimal mark, and no mark "
                "for thousands."
            )
        text = text.replace(".", "").replace(",", ".")
    if "." in text:  # Fortran drops the E of an exponent that has three digits
        text = re.sub(r"(?<=\d)(?=[-+]\d{3}$)", "e", text)
    try:
        if math.isfinite(value := float(text.replace("d", "e"))):
            return value
    except ValueError:
        pass
    raise row.error(f"has '{cell}', which is not a finite number. Correct it.")
