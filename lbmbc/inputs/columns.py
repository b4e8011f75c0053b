"""Columns of numbers, and which of them hold the coordinates and the value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError

_OTHER_NAMES = {"t": ("time",)}


@dataclass(frozen=True)
class Columns:
    """Every column of a file, whether it holds numbers or not."""

    values: Array  # (rows, columns), NaN where a cell is no number
    headings: Sequence[Sequence[str]] = ()  # each row that names all columns, the lowest first
    faults: Mapping[int, InputError] = field(default_factory=dict)  # each column's first
    labelled: bool = False  # whether the first column only labels the rows

    def column(self, index: int) -> Array:
        if index in self.faults:
            raise self.faults[index]
        return self.values[:, index]

    def names(self, wanted: Sequence[str]) -> Sequence[str]:
        """The lowest row of headings that has one of these names, or else none."""
        return next((row for row in self.headings if set(wanted) & set(row)), ())


def choose_columns(
    table: Columns, axes: Sequence[str], name: str, column: str | None
) -> tuple[list[int], int]:
    """The columns of the coordinates (all of them or none), and that of the value.

    Headers decide. Without them, the coordinates come first, and the value is the one column
    that is left. `column` is the user's choice in place of `name`: a header, or a number from 1.
    """
    wanted, count = (column or name).lower(), table.values.shape[1]
    other_names = {other: axis for axis in axes for other in _OTHER_NAMES.get(axis, ())}
    names = [
        other_names.get(header, header) if header != wanted else header
        for header in table.names([wanted, *axes, *other_names])
    ]
    unlabelled = list(range(table.labelled, count))
    coordinates = _coordinates(table, axes, names, unlabelled)
    filled = [
        k for k in unlabelled if k not in table.faults or np.isfinite(table.values[:, k]).any()
    ]
    if names.count(wanted) == 1 and (names.index(wanted) in filled or column):
        chosen = names.index(wanted)
        if chosen in coordinates and not column and axes[coordinates.index(chosen)] not in names:
            # A title may start with the moment's name.
            reason = f"has '{wanted}' above what looks like {axes[coordinates.index(chosen)]}."
            raise InputError(f"{reason} Add `column:` with a number counted from 1.")
    elif column and column.isdecimal():
        if not 1 <= int(column) <= count:
            raise InputError(f"has no column {column}. Give `column:` from 1 to {count}.")
        chosen = int(column) - 1
    else:
        left = [k for k in unlabelled if k not in coordinates]
        only_one = len(left) == 1 and left[0] in filled and not column
        if not only_one or (count > 1 and left[0] == 0 and are_row_numbers(table.column(0))):
            faults = [table.faults[k] for k in unlabelled if k in table.faults and not column]
            raise InputError(
                "".join(f"{fault.reason} It " for fault in faults[:1])
                + f"has {count} column(s), and not exactly one headed '{column or name}' that "
                "holds numbers. Add `column:` with a header, or with a number counted from 1.",
                faults[0].key if faults else "",
            )
        chosen = left[0]
    return ([] if chosen in coordinates else coordinates), chosen


def _coordinates(
    table: Columns, axes: Sequence[str], names: Sequence[str], unlabelled: list[int]
) -> list[int]:
    first = table.values[:, unlabelled[0]] if unlabelled else np.empty(0)
    labels = table.values[:, 0]
    if table.labelled and len(unlabelled) == len(axes) == 1:
        if np.isfinite(labels).all() and not are_row_numbers(labels):
            return [0]  # a pandas series, indexed by its coordinate
        if labels[0] == 1:
            return []  # a vector from R, which heads it "x" whatever it holds
    if len(unlabelled) == 1 and not evenly_spaced(first):
        return []
    if all(axis in names for axis in axes):
        return [names.index(axis) for axis in axes]
    if len(unlabelled) <= len(axes) or set(axes) & set(names):
        return []
    if tuple(axes) == ("x",):  # the rows of a 1D field may do without coordinates
        return unlabelled[:1] if len(unlabelled) == 2 and evenly_spaced(np.sort(first)) else []
    return unlabelled[: len(axes)]


def evenly_spaced(values: Array) -> bool:
    """Whether they rise in steps that are alike, as coordinates rounded to a few digits do."""
    steps = np.diff(values)
    return len(steps) > 0 and bool(steps.min() > 0.5 * steps.max() > 0)


def are_row_numbers(values: Array) -> bool:
    """Whether they count up from 0 or from 1."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
