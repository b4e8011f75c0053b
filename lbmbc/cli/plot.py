"""`lbmbc plot`."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lbmbc.cli.console import note
from lbmbc.cli.options import PATH, number, output_option
from lbmbc.errors import InputError

if TYPE_CHECKING:
    from lbmbc.plots.heat import Scale
    from lbmbc.plots.quantities import Plane, Statistic


@click.command()
@click.argument("results", nargs=-1, type=PATH, metavar="[RESULT...]")
@output_option("A .png, .pdf, .svg or .webp, or an animated .gif. Default: beside the result.")
@click.option(
    "--moment",
    metavar="NAME",
    help="A stored moment, speed or vorticity. Default: the first stored.",
)
@click.option(
    "--scale",
    type=click.Choice(["log", "signed", "linear"], case_sensitive=False),
    help="log10 of the distance from the reference state, that distance with its sign, or the "
    "value itself. Default: log for maps, signed for vorticity, linear for speed and curves.",
)
@click.option(
    "--range",
    "limits",
    type=number,
    nargs=2,
    metavar="LOW HIGH",
    help="The ends of the colour bar or the vertical axis; in log10 on the log scale.",
)
@click.option(
    "--time",
    "times",
    type=number,
    multiple=True,
    metavar="T",
    help="The time of a snapshot, or in 1D of a profile. May be repeated. "
    "For signals, their start and then their end.",
)
@click.option(
    "--plane",
    "planes",
    multiple=True,
    metavar="AXIS[=VALUE]",
    help="In 3D, a plane to draw, as in z=10. May be repeated. Default: the three mid-planes.",
)
@click.option("--minus", type=PATH, metavar="RESULT", help="Draw the difference from this result.")
@click.option("--probes", is_flag=True, help="Draw the probes' signals, and their spectra.")
@click.option(
    "--probe",
    "chosen",
    multiple=True,
    metavar="NAME[:K]",
    help="Draw only this probe, or point K of a set, counted from 0. May be repeated.",
)
@click.option(
    "--directivity",
    "circles",
    multiple=True,
    metavar="NAME",
    help="Draw the rms around this circle of probes, in dB. May be repeated.",
)
@click.option(
    "--statistic",
    type=click.Choice(["mean", "rms", "fluctuation"], case_sensitive=False),
    help="Draw this from the run's statistics. The fluctuation is a snapshot less the mean.",
)
@click.option("--forces", is_flag=True, help="Draw the forces on obstacles, and their spectra.")
def plot(
    results: tuple[Path, ...],
    output: Path | None,
    moment: str | None,
    scale: "Scale | None",
    limits: tuple[float, float] | None,
    times: tuple[float, ...],
    planes: tuple[str, ...],
    minus: Path | None,
    probes: bool,
    chosen: tuple[str, ...],
    circles: tuple[str, ...],
    statistic: "Statistic | None",
    forces: bool,
) -> None:
    """Draw results: maps, profiles, signals or a GIF.

    A RESULT is a file, or the folder of a sweep. With none, the newest in outputs/ is drawn.

    \b
    Examples:
      lbmbc plot
      lbmbc plot outputs/d1q2_omega2.h5 --moment v --range -12 0 -o v.pdf
      lbmbc plot outputs/cylinder.h5 --moment vorticity -o wake.gif
      lbmbc plot outputs/cylinder.h5 --forces
      lbmbc plot outputs/aeolian_tone.h5 --statistic fluctuation
      lbmbc plot outputs/aeolian_tone.h5 --directivity far
    """
    from lbmbc.experiment.sweep import result_paths
    from lbmbc.plots.animation import animate
    from lbmbc.plots.choice import Choice
    from lbmbc.plots.directivity import directivity_figure
    from lbmbc.plots.panels import MAX_PANELS, results_figure
    from lbmbc.plots.saving import require_picture, save
    from lbmbc.plots.signals import signals_figure
    from lbmbc.results.checkpoint import checkpoint_path
    from lbmbc.results.result import open_result

    probes = probes or bool(chosen)
    if limits and not limits[0] < limits[1]:
        raise InputError("must rise. Give the lower end first, as in -12 0.", where="--range")
    if planes and (probes or forces):
        raise InputError("is for maps, not for probes or forces. Remove it.", where="--plane")
    if moment and forces and not probes:
        raise InputError("is for maps and probes, not for forces. Remove it.", where="--moment")
    if circles:
        others = {"--probes": probes, "--forces": forces, "--statistic": statistic}
        _refuse("--directivity", others | {"--plane": planes, "--minus": minus, "--scale": scale})
    if statistic:
        steady = statistic != "fluctuation"
        others = {"--probes": probes, "--forces": forces, "--time": steady and bool(times)}
        _refuse(f"--statistic {statistic}", others)
    results = results or (_newest(),)
    paths = [path for item in results for path in (result_paths(item) if item.is_dir() else [item])]
    if not 0 < len(paths) <= MAX_PANELS:
        reason = f"holds {len(paths)} results. Name between 1 and {MAX_PANELS}."
        raise InputError(reason, where=str(results[0]))
    kind = ["forces" * forces, "probes" * probes, *chosen, "directivity" * bool(circles), *circles]
    kind += [statistic or "", moment or "", f"minus_{minus.stem}" if minus else ""]
    output = output or _beside(results, "_".join(filter(None, [*kind, scale, *planes])))
    is_gif = output.suffix.lower() == ".gif"
    if probes or forces or circles or statistic in ("mean", "rms"):
        require_picture(output)
    elif not is_gif:
        require_picture(output, also=(".gif",))
    with ExitStack() as stack:
        opened = [stack.enter_context(open_result(path)) for path in paths]
        for path in (path for path in paths if checkpoint_path(path).exists()):
            note(f"{path} is from before an unfinished run. Add --resume to finish that run.")
        subtracted = stack.enter_context(open_result(minus)) if minus else None
        choice = Choice(
            moment, limits, times, scale, [*map(_plane, planes)], subtracted, statistic, chosen
        )
        if circles:
            save(directivity_figure(opened, choice, circles), output)
        elif probes or forces:
            save(signals_figure(opened, choice, probes, forces), output)
        elif is_gif:
            animate(opened, choice, output)
        else:
            save(results_figure(opened, choice), output)
        flow = opened[0].y is not None and opened[0].physics and opened[0].physics.momentum
        if flow and not (any(kind) or scale or limits):
            note("The log scale shows echoes. For the flow: --moment vorticity, or --scale signed.")
    click.echo(f"Wrote {output}")


def _refuse(option: str, others: Mapping[str, object]) -> None:
    for other in filter(others.get, others):
        raise InputError(f"does not go with {option}. Remove one of them.", where=other)


def _plane(text: str) -> "Plane":
    from lbmbc.plots.quantities import Plane

    axis, equals, position = (part.strip() for part in text.partition("="))
    try:
        if axis.lower() in ("x", "y", "z"):
            return Plane(axis.lower(), number(position) if equals else None)
    except InputError:
        pass
    reason = "is not a plane. Give the axis across it, as in z or z=10."
    raise InputError(reason, where=f"--plane {text}")


def _newest() -> Path:
    from lbmbc.experiment.sweep import SUMMARY
    from lbmbc.results.naming import OUTPUTS
    from lbmbc.results.result import open_result

    found = [path for form in ("*.h5", f"*/{SUMMARY}") for path in OUTPUTS.glob(form)]
    for path in sorted(filter(Path.is_file, found), key=lambda path: -path.stat().st_mtime_ns):
        if path.name == SUMMARY:
            return path.parent
        try:
            open_result(path).close()
        except InputError as error:
            note(f"Passing over {error}")
        else:
            return path
    for checkpoint in OUTPUTS.glob("*.checkpoint"):
        return checkpoint.with_suffix("")  # which is missing, and `open_result` says why
    raise InputError(f"There is no result in {OUTPUTS}/. Name one, or start with `lbmbc run`.")


def _beside(results: tuple[Path, ...], kind: str) -> Path:
    from lbmbc.results.naming import file_stem

    stem = "+".join(path.resolve().name if path.is_dir() else path.stem for path in results)
    folder = results[0] if results[0].is_dir() else results[0].parent
    return folder / f"{file_stem(f'{stem}_{kind}' if kind else stem)}.png"
