"""`lbmbc coefficients`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lbmbc.cli.console import print_table
from lbmbc.cli.options import config_argument, output_option, set_option
from lbmbc.errors import InputError, suggestion, warn

if TYPE_CHECKING:
    from lbmbc.exact.methods import Table
    from lbmbc.experiment.problem import Problem
    from lbmbc.schemes.scheme import Scheme

_PRINTED = 16
_AT_A_TIME = 3


@click.command()
@config_argument
@click.option(
    "--count",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Lags 0 to N − 1. Default: {_PRINTED} printed, or all that the run needs in a file.",
)
@click.option(
    "--side",
    default="right",
    metavar="SIDE",
    help="left, right (default), bottom, top, back or front.",
)
@click.option("--table", metavar="NAME", help="Only this table, such as kernel or beta.")
@output_option("Export to .csv, .npy or .h5, or plot the decay as .png, .pdf or .svg.")
@set_option
def coefficients(
    config: Path,
    count: int | None,
    side: str,
    table: str | None,
    output: Path | None,
    overrides: tuple[str, ...],
) -> None:
    """Print, plot or export a boundary's coefficients.

    The entry at lag n multiplies the value n steps ago. A layer has links instead: one row for
    each of its nodes, going outward.

    \b
    Examples:
      lbmbc coefficients configs/d1q2_omega2.yaml --count 8
      lbmbc coefficients configs/d1q3.yaml --side left -o kernel.csv
      lbmbc coefficients configs/d1q3.yaml -o decay.png
      lbmbc coefficients configs/cylinder.yaml -o links.csv
    """
    from lbmbc.config.loading import load_config
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.sweep import first_case
    from lbmbc.experiment.tables import EXPORTS, estimates, export, side_tables

    problem, side = prepare(first_case(load_config(config, overrides))), side.lower()
    drawn = output and output.suffix.lower() not in EXPORTS
    if output and drawn:
        from lbmbc.plots.saving import require_picture

        require_picture(output, also=EXPORTS)
    _require_own_tables(problem, side)
    tables = side_tables(problem, side, count or (problem.steps + 1 if output else _PRINTED))
    if "links" in tables and count:
        raise InputError("counts lags, and a layer has none. Set `boundary.width`.", "--count")
    if "links" in tables and drawn:
        reason = f"a layer's links have no decay to plot. Export them to {', '.join(EXPORTS)}."
        raise InputError(reason, where=str(output))
    if table and table not in tables:
        raise InputError(f"'{table}' is not a table here. {suggestion(table, tables)}", "--table")
    if table:  # poles and weights mean nothing apart
        partners = [
            name for name in tables if tables[name].axes[0] == tables[table].axes[0] != "lag"
        ]
        tables = {name: tables[name] for name in (table, *partners)}
    if not output:
        _describe(problem.scheme, tables)
        _print(tables)
        return
    if drawn:
        from lbmbc.plots.curves import decay_figure
        from lbmbc.plots.saving import save

        title = f"{problem.config.name}, {side} side"
        save(decay_figure(tables, estimates(problem.scheme, side, tables), title), output)
    else:
        export(problem, side, tables, output)
        _describe(problem.scheme, tables)
    click.echo(f"Wrote {output}")


def _require_own_tables(problem: "Problem", name: str) -> None:
    """A side with no tables gets those of `transparent`, unless they could pass for its own."""
    side = problem.sides.get(name)
    if side is None or side.exact or side.papers or side.stretches:
        return
    reason = f"The {name} side is `{side.type}`, which has no coefficients."
    if side.type == "characteristic":  # which has a memory too, but integrates it step by step
        raise InputError(f"{reason} For the exact kernel, add --set boundary.{name}=transparent.")
    warn(f"{reason} These are those of `transparent` in its place.")


def _describe(scheme: "Scheme", tables: Mapping[str, "Table"]) -> None:
    """Which value of the lattice each row and column of the kernel stands for."""
    for way in ("entering", "leaving") if "kernel" in tables else ():
        legend = tables["kernel"].attributes
        values = zip(legend[f"{way}_population"], legend[f"{way}_depth"], strict=True)
        for index, (population, depth) in enumerate(values):
            velocity = ", ".join(map(str, scheme.velocities[population]))
            value = f"population {population}, velocity ({velocity}), depth {depth}"
            click.echo(f"kernel, {way} {index}: {value}")


def _print(tables: Mapping[str, "Table"]) -> None:
    from lbmbc.experiment.tables import columns

    if "kernel" in tables and "mode" in (kernel := tables["kernel"]).axes:
        click.echo("Fourier mode 0 along the edge; an export holds all modes.")
        tables = {**tables, "kernel": kernel._replace(values=kernel.values[..., 0].real)}
    (axis, index), *found = columns(tables).items()
    for start in range(0, len(found), _AT_A_TIME):
        names, values = zip(*found[start : start + _AT_A_TIME], strict=True)
        rows = ([str(n), *(repr(float(column[n]) + 0.0) for column in values)] for n in index)
        click.echo()
        print_table([axis, *names], rows, words=0)
