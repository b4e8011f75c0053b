"""`lbmbc run`."""

import os
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lbmbc.cli.console import note, print_table, progress
from lbmbc.cli.options import PATH, backend_option, output_option, set_option
from lbmbc.errors import InputError
from lbmbc.files import expanded

if TYPE_CHECKING:
    from lbmbc.experiment.problem import Problem
    from lbmbc.experiment.running import Options
    from lbmbc.experiment.sweep import Case
    from lbmbc.solver.lattice import Backend


@click.command()
@click.argument("configs", nargs=-1, required=True, type=PATH, metavar="CONFIG...")
@output_option(
    "The result file; a folder for a sweep or several configs. Default: in outputs/.",
    "written",
    str,
)
@set_option
@backend_option("auto")
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Processes for a sweep. Default: all cores.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run a sweep on this Dask cluster.")
@click.option(
    "--resume", is_flag=True, help="Go on from the last checkpoint of this config and output."
)
@click.option(
    "--checkpoint",
    type=float,
    default=600,
    show_default=True,
    metavar="SECONDS",
    help="How often to write a checkpoint. Ctrl-C and SIGTERM write one too.",
)
def run(
    configs: tuple[Path, ...],
    written: str | None,
    overrides: tuple[str, ...],
    backend: "Backend",
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    checkpoint: float,
) -> None:
    """Run experiments, and write their results as HDF5.

    \b
    Examples:
      lbmbc run configs/d1q2_omega2.yaml
      lbmbc run configs/d1q2_omega2.yaml --set scheme.omega=1.9 --set boundary=dirichlet
      lbmbc run configs/d1q2_sweep.yaml --jobs 2
      lbmbc run configs/d1q2_long.yaml --resume
    """
    from lbmbc.config.loading import load_config
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.running import Options, require_result_name
    from lbmbc.experiment.sweep import make_cases
    from lbmbc.results.naming import OUTPUTS, default_stem

    if jobs and scheduler:
        raise InputError("is for local processes. Remove it, or --scheduler.", where="--jobs")
    if not checkpoint >= 0:
        raise InputError("must be a number of seconds, 0 or more.", where="--checkpoint")
    options = Options(backend, resume, checkpoint)
    several, output = len(configs) > 1, expanded(written) if written else None
    folder = output and (several or output.is_dir() or str(written).endswith(("/", os.sep)))
    if several and output and (output.suffix == ".h5" or output.is_file()):
        raise InputError("must be a folder, to hold several results.", where=f"-o {output}")
    if output and not output.is_dir():
        require_result_name(output)
    tasks = {}  # all configs are checked before the first one runs
    for config in (load_config(path, overrides) for path in configs):
        stem = default_stem(config.name, config.changes)
        if config.data.get("sweep"):
            target = output if output and not several else (output or OUTPUTS) / stem
            cases = make_cases(config, target, options)
            task = partial(_run_sweep, config.name, cases, jobs, scheduler)
        else:
            target = output if output and not folder else (output or OUTPUTS) / f"{stem}.h5"
            task = partial(_run_one, prepare(config), target, options)
        if target in tasks:
            reason = f"would also be written to {target}. Give it another `name`."
            raise InputError(reason, where=str(config.path))
        tasks[target] = task
    succeeded = [task() for task in tasks.values()]
    click.get_current_context().exit(0 if all(succeeded) else 1)


def _run_one(problem: "Problem", path: Path, options: "Options") -> bool:
    from lbmbc.experiment.convergence import accuracy_of
    from lbmbc.experiment.running import run_to_file
    from lbmbc.results.summary import summary

    with progress(problem.config.name, problem.steps, "steps") as tell:
        outcome = run_to_file(problem, path, options, tell, note)
    nodes = " × ".join(map(str, problem.grid.nodes))
    with outcome.result as result:
        click.echo(f"Wrote {result.path}")
        click.echo(
            f"  {result.status}: {outcome.steps} steps on {nodes} nodes, "
            f"to t = {outcome.steps * problem.dt:.6g}, in {outcome.seconds:.2f} s"
        )
        for line in summary(result):
            click.echo(f"  {line}")
        if accuracy := accuracy_of(problem, result):
            click.echo(f"  {accuracy}")
    if outcome.checkpoint:
        click.echo(f"Add --resume to go on from {outcome.checkpoint}")
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.status == "diverged":
        note(f"Error: the run blew up {result.fault}. {outcome.advice}")
    return result.status == "complete"


def _run_sweep(name: str, cases: list["Case"], jobs: int | None, scheduler: str | None) -> bool:
    from lbmbc.experiment.sweep import SUMMARY, Report, figures, mesh_series, write_summary
    from lbmbc.experiment.workers import run_locally, run_on_cluster
    from lbmbc.results.checkpoint import checkpoint_path
    from lbmbc.results.naming import label, short_key, shown

    folder, reports = cases[0].path.parent, [Report("pending")] * len(cases)
    if cases[0].options.resume:
        saved = sum(checkpoint_path(case.path).exists() for case in cases)
        note(
            f"{saved} of {len(cases)} cases in {folder} have a checkpoint to resume from. "
            "The others start afresh, unless they are complete."
        )
    write_summary(folder, cases, reports)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    ends = run_on_cluster(cases, scheduler) if scheduler else run_locally(cases, jobs or cores or 1)
    try:
        with closing(ends), progress(name, len(cases), "cases") as tell:
            for done, (index, report) in enumerate(ends, 1):
                reports[index] = report
                if report.message:
                    kind = "Error" if report.status in ("failed", "diverged") else "Warning"
                    note(f"{kind} in {label(cases[index].values)}: {report.message}")
                tell(done)
    finally:
        write_summary(folder, cases, reports)
    found = figures(cases, reports)
    columns = dict.fromkeys(key for each in found for key in each)
    listed = [key for key in columns if key.endswith((".mean_x", ".frequency")) or "." not in key]
    rows = (
        [
            *map(shown, case.values.values()),
            report.status,
            _figure(report.seconds, ".2f"),
            _figure(report.remaining, ".1e"),
            *(_figure(each.get(key), ".5g") for key in listed),
        ]
        for case, report, each in zip(cases, reports, found, strict=True)
    )
    keys = [short_key(key) for key in cases[0].values]
    print_table([*keys, "status", "seconds", "left in the domain", *listed], rows, len(keys) + 1)
    if series := mesh_series(cases, reports):
        from lbmbc.plots.boundaries import convergence_figure
        from lbmbc.plots.saving import save

        save(convergence_figure(series, name), folder / "convergence.png")
        click.echo(f"Wrote {folder / 'convergence.png'}")
    click.echo(f"The results and {SUMMARY} are in {folder}")
    return all(report.status in ("complete", "skipped") for report in reports)


def _figure(value: object, form: str) -> str:
    return "" if value is None else format(value, form)
