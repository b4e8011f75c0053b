"""The cases of a sweep, and the table that sums them up."""

import csv
import itertools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbmbc.config.expressions import number
from lbmbc.config.loading import Config
from lbmbc.errors import InputError, RunError, under, warn
from lbmbc.experiment.convergence import Accuracy, Refinement, accuracy_of, refinements
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.running import Options, partial_path, run_to_file
from lbmbc.files import Draft
from lbmbc.results.naming import file_stem, label, shown
from lbmbc.results.result import is_current, open_result
from lbmbc.results.summary import force_columns, remaining

MAX_CASES = 10_000
SUMMARY = "summary.csv"

_ROUNDING = 1e-9
"""The share of a step by which a range may miss its end, or zero, and still hit it."""

_PARTIAL = ("diverged", "interrupted")
_ENDING = ("status", "seconds", "remaining", "message", "file")


class Case(NamedTuple):
    config: Config
    values: Mapping[str, Any]
    path: Path
    options: Options


class Report(NamedTuple):
    """How a case ended: complete, skipped, diverged, interrupted, failed or pending."""

    status: str
    seconds: float | None = None
    remaining: float | None = None  # of the first stored moment
    message: str = ""
    forces: Mapping[str, object] = {}  # more columns, for a complete case with obstacles
    accuracy: Accuracy | None = None  # of a complete case with `exact`


def swept_values(config: Config) -> list[dict[str, Any]]:
    """The product of the lists under `sweep`; empty if there is none."""
    lists = config.data.get("sweep")
    if not lists:
        return []
    with config.located():
        if not isinstance(lists, Mapping):
            raise InputError(
                "must map dotted keys to lists, as in `scheme.omega: [1, 2]`.", "sweep"
            )
        lists = dict(lists)
        for key, values in lists.items():
            with under(f"sweep.{key}"):
                lists[key] = _listed(key, values)
        if (count := math.prod(map(len, lists.values()))) > MAX_CASES:
            reason = f"has {count:,} cases, above the limit of {MAX_CASES:,}. Shorten its lists."
            raise InputError(reason, "sweep")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping) and values.keys() & {"from", "to"}:
        values = _range(values)
    if not isinstance(values, list) or not values or key.split(".")[0] == "sweep":
        raise InputError(
            "must be a dotted key with a list of values, as in `scheme.omega: [1, 2]`, or with a "
            "range, as in `scheme.omega: {from: 1, to: 2, step: 0.1}`."
        )
    if len(set(map(shown, values))) < len(values):
        raise InputError("lists a value twice. Keep one, and write decimals with a point.")
    return values


def _range(keys: Mapping[str, Any]) -> list[str]:
    """From `from` up to and with `to`, as text: by a `step`, by a `factor`, or `count` values."""
    spacing = keys.keys() - {"from", "to"}
    if len(keys) != 3 or spacing not in ({"step"}, {"factor"}, {"count"}):
        raise InputError("is a range, which takes `from`, `to`, and `step`, `factor` or `count`.")
    given = {}
    for key, text in keys.items():
        with under(key):
            given[key] = number(str(text))
    first, last, (kind,) = given["from"], given["to"], spacing
    with np.errstate(all="ignore"):
        gaps = {
            "count": given[kind] - 1,
            "step": np.divide(last - first, given[kind]),
            "factor": np.log(np.divide(last, first)) / np.log(given[kind]),
        }[kind]
    if kind == "count" and (gaps < 1 or gaps % 1):
        raise InputError("must be a whole number, 2 or more.", kind)
    if not 0 <= gaps < MAX_CASES:
        reason = f"does not lead from {first:g} to {last:g} within {MAX_CASES:,} cases. Change it."
        raise InputError(reason, kind)
    places = np.arange(math.floor(gaps + _ROUNDING) + 1)
    if kind == "factor":
        return [f"{value:.12g}" for value in first * given[kind] ** places]
    step = given[kind] if kind == "step" else (last - first) / gaps
    values = first + step * places
    values[np.abs(values) < _ROUNDING * abs(step)] = 0
    return [f"{value:.12g}" for value in values]


def first_case(config: Config) -> Config:
    """For commands that take a single experiment."""
    if not (values := swept_values(config)):
        return config
    warn(f"Taking the sweep's first case, {label(values[0], ', ')}. Choose another with --set.")
    return config.changed(values[0])


def make_cases(config: Config, folder: Path, options: Options) -> list[Case]:
    """A fault that no case escapes is the file's, and is raised at once."""
    cases = [
        Case(config.changed(values), values, folder / f"{file_stem(label(values))}.h5", options)
        for values in swept_values(config)
    ]
    faults = []
    for case in cases:
        try:
            with warnings.catch_warnings(action="ignore"):  # the case will give its own
                prepare(case.config)
            return cases
        except InputError as error:
            faults.append(error)
    raise faults[0]


def run_case(case: Case) -> Report:
    try:
        with warnings.catch_warnings(record=True) as caught:
            problem = prepare(case.config)
            if is_current(case.path, problem.fingerprint()):
                with open_result(case.path) as result:
                    left = remaining(result, problem.stored[0])
                    accuracy = accuracy_of(problem, result)
                    return Report("skipped", None, left, "", force_columns(result), accuracy)
            outcome = run_to_file(problem, case.path, case.options)
    except (InputError, RunError) as error:
        return Report("failed", message=str(error))
    with outcome.result as result:
        left = remaining(result, problem.stored[0])
        forces = force_columns(result) if result.status == "complete" else {}
        accuracy = accuracy_of(problem, result)
    if result.status == "complete":
        partial_path(case.path, "interrupted").unlink(missing_ok=True)
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    if result.fault:
        messages.append(f"It blew up {result.fault}.")
    return Report(result.status, outcome.seconds, left, " ".join(messages), forces, accuracy)


def mesh_series(cases: Sequence[Case], reports: Sequence[Report]) -> list[Refinement]:
    return refinements([case.values for case in cases], [report.accuracy for report in reports])


def figures(cases: Sequence[Case], reports: Sequence[Report]) -> list[dict[str, object]]:
    """The columns of each case that not every sweep has: its error and order, and its forces."""
    series = mesh_series(cases, reports)
    orders = {case: o for each in series for case, o in zip(each.cases, each.orders, strict=True)}
    return [
        {"error": report.accuracy and report.accuracy.error, "order": orders.get(number)}
        | dict(report.forces)
        if case.config.data.get("exact")
        else dict(report.forces)
        for number, (case, report) in enumerate(zip(cases, reports, strict=True))
    ]


def write_summary(folder: Path, cases: Sequence[Case], reports: Sequence[Report]) -> None:
    rows = figures(cases, reports)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with Draft(folder / SUMMARY) as draft:
        with draft.path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, [*cases[0].values, *_ENDING, *columns]))
            for case, report, row in zip(cases, reports, rows, strict=True):
                values = map(shown, case.values.values())
                ending = _ending(case.path, report)
                writer.writerow(map(_cell, [*values, *ending, *map(row.get, columns)]))
        draft.publish()


def _ending(path: Path, report: Report) -> tuple[object, ...]:
    """The columns of `_ENDING`. A failed case has no file."""
    if report.status == "pending" and partial_path(path, "interrupted").is_file():
        report = Report("interrupted")
    if report.status in _PARTIAL:
        path = partial_path(path, report.status)
    file = "" if report.status == "failed" else path.name
    return report.status, report.seconds, report.remaining, report.message, file


def _cell(value: object) -> object:
    """A spreadsheet must not take text for a formula."""
    if not isinstance(value, str) or not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value


def result_paths(folder: Path) -> list[Path]:
    """The results of the sweep last run into a folder, in its order; or else all that are there."""
    try:
        with (folder / SUMMARY).open(newline="", encoding="utf-8") as file:
            names = [Path(row["file"]).name for row in csv.DictReader(file)]
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        return sorted(folder.glob("*.h5"))
    found = []
    for name in filter(None, names):  # a killed sweep leaves its summary behind its files
        path = folder / re.sub(rf"\.({'|'.join(_PARTIAL)})\.h5$", ".h5", name)
        versions = [path, *(partial_path(path, status) for status in _PARTIAL)]
        found += sorted(filter(Path.is_file, versions), key=lambda p: p.stat().st_mtime)[-1:]
    if missing := len(names) - len(found):
        warn(f"{missing} of {len(names)} cases have no result. See {folder / SUMMARY}.")
    return found
