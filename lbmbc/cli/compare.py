"""`lbmbc compare`."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lbmbc.cli.console import note, print_table
from lbmbc.cli.options import (
    backend_option,
    boundary_option,
    config_argument,
    output_option,
    set_option,
)
from lbmbc.errors import InputError, RunError

if TYPE_CHECKING:
    from lbmbc.experiment.comparison import Comparison
    from lbmbc.results.score import Score
    from lbmbc.solver.lattice import Backend

_HEADINGS = ("largest error", "relative", "L2", "final error", "seconds", "memory")
_SIGNAL_HEADINGS = ("signal", "boundary", "largest error", "relative", "mean", "rms", "frequency")


@click.command()
@config_argument
@boundary_option
@click.option(
    "--tune",
    "tuned",
    is_flag=True,
    help="Find the best settings of a sponge or characteristic that --boundary names.",
)
@click.option(
    "--reference",
    metavar="SPEC",
    help="The boundary to measure against. Default: unbounded, or a wide layer if too dear.",
)
@click.option("--moment", metavar="NAME", help="The moment to judge. Default: the first stored.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, and plot only with -o.")
@output_option("The plot of the errors. Default: outputs/NAME_compare.png.")
@set_option
@backend_option("auto")
def compare(
    config: Path,
    boundaries: tuple[str, ...],
    tuned: bool,
    reference: str | None,
    moment: str | None,
    as_json: bool,
    output: Path | None,
    overrides: tuple[str, ...],
    backend: "Backend",
) -> None:
    """Measure what each boundary reflects, and what it costs.

    \b
    Examples:
      lbmbc compare configs/d1q2_omega2.yaml
      lbmbc compare configs/d1q3.yaml --boundary transparent --boundary "{type: sponge, width: 80}"
    """
    from lbmbc.config.loading import load_config
    from lbmbc.experiment.comparison import Comparison
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.sweep import swept_values
    from lbmbc.plots.boundaries import cases_figure
    from lbmbc.plots.curves import errors_figure
    from lbmbc.plots.saving import require_picture, save
    from lbmbc.results.naming import OUTPUTS, default_stem, label, shown

    loaded = load_config(config, overrides)
    if not (output or as_json):
        output = OUTPUTS / f"{default_stem(loaded.name, loaded.changes)}_compare.png"
    if output:
        require_picture(output)
    cases: dict[str, list[Score]] = {}
    records, faults = [], []
    for values in (swept := swept_values(loaded)) or [{}]:
        case = label(values, ", ")
        try:
            problem = prepare(loaded.changed(values))
            comparison = Comparison(
                problem, moment, backend, boundaries, reference=reference, tuned=tuned, tell=note
            )
            cases[case] = _measured(comparison, case, as_json)
        except (InputError, RunError) as error:
            faults.append(error)
            if not cases and len(faults) >= len(swept):  # a fault of all cases is the file's
                raise faults[0] from None
            note(f"Error in {case}: {error}")
            continue
        settings = {"case": {key: shown(value) for key, value in values.items()}} if swept else {}
        records += [settings | _record(score, comparison.reference_name) for score in cases[case]]
    if as_json:
        click.echo(json.dumps(records, indent=2))
    if output:
        titles = comparison.moment, loaded.name
        save(cases_figure(cases, *titles) if swept else errors_figure(cases[""], *titles), output)
        click.echo(f"Wrote {output}", err=as_json)
    click.get_current_context().exit(1 if faults else 0)


def _measured(comparison: "Comparison", case: str, as_json: bool) -> list["Score"]:
    """Shows each row as soon as it is known."""
    if not as_json:
        where = f" for {case}" if case else ""
        click.echo(f"Errors in {comparison.moment}{where}, against {comparison.reference_name}:")
        click.echo(_line(_HEADINGS, "boundary"))
        click.echo(_row(comparison.reference, "the reference"))
    scores = []
    for score in comparison.scores():
        scores.append(score)
        if as_json:
            note(f"Measured {score.boundary}")
        else:
            click.echo(_row(score, "tuned" if score.tuned else ""))
    signals = [
        [f"{kind} {name}", score.boundary, *map(_error, getattr(score, key)[name])]
        for key, kind in (("forces", "force on"), ("probes", "probe"))
        for name in getattr(comparison.reference, key)
        for score in scores
    ]
    if signals and not as_json:
        click.echo("Errors in the forces and the probes:")
        print_table(_SIGNAL_HEADINGS, signals, 2)
    return scores


def _line(cells: Sequence[str], name: str) -> str:
    """The name comes last, so that a row can be shown before the longest name is known."""
    widths = (max(len(heading), len("diverged")) for heading in _HEADINGS)
    return "  ".join([*map(str.rjust, cells, widths), name])


def _row(score: "Score", remark: str) -> str:
    from lbmbc.resources import format_bytes

    errors = score.max_error, score.relative_error, score.l2_error, score.errors[-1]
    cells = [*map(_error, errors), f"{score.seconds:.3f}", format_bytes(score.nbytes)]
    return _line(cells, f"{score.boundary} ({remark})" if remark else score.boundary)


def _error(value: float) -> str:
    return "-" if math.isnan(value) else "diverged" if math.isinf(value) else f"{value:.1e}"


def _record(score: "Score", reference: str) -> dict[str, object]:
    errors = {
        "max_error": score.max_error,
        "final_error": float(score.errors[-1]),
        "relative_error": score.relative_error,
        "l2_error": score.l2_error,
    }
    return {
        "boundary": score.boundary,
        **_finite(errors),
        "seconds": score.seconds,
        "bytes": score.nbytes,
        "tuned": bool(score.tuned),
        "reference": reference,
        "forces": {name: _finite(error._asdict()) for name, error in score.forces.items()},
        "probes": {name: _finite(error._asdict()) for name, error in score.probes.items()},
    }


def _finite(errors: dict[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in errors.items()}
