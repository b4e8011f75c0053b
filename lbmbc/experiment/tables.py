"""The coefficient tables of one side of an experiment, and their export."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import layer_links
from lbmbc.boundaries.transparent import Transparent, transparent_sides
from lbmbc.errors import InputError, suggestion
from lbmbc.exact.asymptotics import asymptote
from lbmbc.exact.memory import side_coefficients
from lbmbc.exact.methods import TANGENTIAL_TABLES, Table, scalar, scalar_obstacle
from lbmbc.experiment.problem import Problem
from lbmbc.files import Draft
from lbmbc.lattice.faces import SIDES
from lbmbc.layer.table import link_tables
from lbmbc.resources import require_memory
from lbmbc.results.result import is_result
from lbmbc.results.writer import write_tables
from lbmbc.schemes.scheme import Scheme
from lbmbc.version import __version__

EXPORTS = (".csv", ".npy", ".h5")


def side_tables(problem: Problem, name: str, count: int) -> dict[str, Table]:
    """A layer's links, or the tables of the side's method and then the scalar method's.

    A side of any other type gets those of the general method.
    """
    scheme = problem.scheme
    if name not in problem.sides:
        raise InputError(
            f"'{name}' is not a side here. {suggestion(name, problem.sides)}", "--side"
        )
    if problem.sides[name].stretches:
        with problem.config.located():
            links = layer_links(scheme, problem.grid.nodes, problem.sides, problem.steps)
        return link_tables(scheme, links[name])
    side = transparent_sides(problem.sides).get(name, Transparent())
    axis, sign = SIDES[name]
    along = problem.grid.nodes[:axis] + problem.grid.nodes[axis + 1 :]
    period = along if along and side.general else None
    cell = scheme.q * int(np.abs(scheme.velocities).max())
    # A kernel is compressed for the whole run, however few of its lags are asked for.
    lags = count if side.memory == "full" else max(count, problem.steps + 1)
    require_memory(8.0 * lags * cell**2 * math.prod(period or (6,)), "--count", "Lower it.")
    with problem.config.located(), np.errstate(all="ignore"):
        tables = dict(side_coefficients(scheme, name, side, lags, period).filter.tables)
        if side.general and not scalar_obstacle(scheme, axis, sign):
            tables |= scalar(scheme, axis, sign, len(tables["kernel"].values), order=2).tables
    for key, table in tables.items():
        if table.axes[0] == "lag":
            tables[key] = table._replace(values=table.values[:count])
    if not all(np.isfinite(table.values).all() for table in tables.values()):
        reason = f"the coefficients grow, and overflow within {count} lags. Ask for fewer."
        raise InputError(reason, "--count")
    return tables


def estimates(scheme: Scheme, name: str, tables: Mapping[str, Table]) -> dict[str, Array | None]:
    """The asymptotic estimate of each scalar table, for its lags from 1 on."""
    return {
        table: asymptote(scheme, *SIDES[name], order, np.arange(1, len(tables[table].values)))
        for order, table in enumerate(TANGENTIAL_TABLES)
        if table in tables
    }


def columns(tables: Mapping[str, Table]) -> dict[str, Array]:
    """Real columns along the first table's first axis.

    Unless their table names them, they are TABLE_INDEX_…, with _re or _im if complex.
    """
    first = next(iter(tables.values()))
    found = {first.axes[0]: np.arange(len(first.values))}
    for name, (values, axes, attributes) in tables.items():
        if axes[0] != first.axes[0]:
            continue
        if "columns" in attributes:
            found |= dict(zip(attributes["columns"].astype(str).tolist(), values.T, strict=True))
            continue
        for index in np.ndindex(values.shape[1:]):
            title = "_".join([name, *map(str, index)]) if np.prod(values.shape[1:]) > 1 else name
            column = values[:, *index]
            if np.iscomplexobj(column):
                found |= {f"{title}_re": column.real, f"{title}_im": column.imag}
            else:
                found[title] = column
    for name in (name for name in ("first_lag", "speed", "metric") if name in first.attributes):
        for index, value in np.ndenumerate(first.attributes[name]):
            found["_".join([name, *map(str, index)])] = np.full(len(first.values), value)
    return found


def export(problem: Problem, side: str, tables: Mapping[str, Table], path: Path) -> None:
    """Write every digit. A .npy file holds the first table only."""
    with Draft(path) as draft:
        if path.suffix.lower() == ".h5":
            if is_result(path):
                raise InputError("holds the result of a run. Choose another path.", where=str(path))
            with draft.hdf5() as file:
                file.attrs.update(lbmbc_version=__version__, config=problem.resolved())
                write_tables(file, {side: tables})
        elif path.suffix.lower() == ".npy":
            if next(iter(tables.values())).axes[0] not in ("lag", "link", "node"):
                reason = "holds one array, and poles need their weights. Export to .csv or .h5."
                raise InputError(reason, where=str(path))
            with draft.path.open("wb") as binary:
                np.save(binary, next(iter(tables.values())).values)
        else:
            with draft.path.open("w", newline="", encoding="ascii") as text:
                found = columns(tables)
                writer = csv.writer(text, lineterminator="\n")
                writer.writerow(found)
                writer.writerows(zip(*(column.tolist() for column in found.values()), strict=True))
        draft.publish()
