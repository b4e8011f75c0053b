"""`lbmbc reflect`: what a side sends back of a plane wave."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lbmbc.cli.console import note, print_table
from lbmbc.cli.options import boundary_option, config_argument, number, output_option, set_option
from lbmbc.errors import InputError

if TYPE_CHECKING:
    from lbmbc.analysis.reflection import Reflection


@click.command()
@config_argument
@click.option("--side", default="right", show_default=True, help="The side that the wave meets.")
@boundary_option
@click.option(
    "--frequency",
    "frequencies",
    multiple=True,
    type=number,
    metavar="F",
    help="In radians a step. May be repeated.",
)
@click.option(
    "--angle",
    "angles",
    multiple=True,
    type=number,
    metavar="A",
    help="In degrees from the normal, in 2D and 3D. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
@output_option("Also draw it over all frequencies and angles (.png, .pdf or .svg).")
@set_option
def reflect(
    config: Path,
    side: str,
    boundaries: tuple[str, ...],
    frequencies: Sequence[float],
    angles: Sequence[float],
    as_json: bool,
    output: Path | None,
    overrides: tuple[str, ...],
) -> None:
    """Compute what a side sends back of a plane wave, with no run.

    \b
    Examples:
      lbmbc reflect configs/d1q2_omega2.yaml -o echoes.png
      lbmbc reflect configs/d2q9_pulse.yaml --boundary characteristic --frequency 0.2 --angle 35
    """
    import numpy as np

    from lbmbc.config.loading import load_config
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.reflecting import Reflector
    from lbmbc.experiment.sweep import first_case

    if not all(0 <= frequency <= math.pi for frequency in frequencies):
        raise InputError("is in radians a step. Give a value from 0 to π.", where="--frequency")
    if not all(abs(angle) < 90 for angle in angles):
        raise InputError("is in degrees from the normal. Keep between −90 and 90.", where="--angle")
    if output:
        from lbmbc.plots.boundaries import reflection_figure
        from lbmbc.plots.saving import require_picture, save

        require_picture(output)
    problem = prepare(first_case(load_config(config, overrides)))
    if problem.scheme.dimension == 1 and any(angles):
        raise InputError("is for 2D and 3D. Remove it.", where="--angle")
    reflector = Reflector(problem, side, boundaries, note)
    usual = reflector.table_axes()
    angles, frequencies = angles or usual[0].tolist(), frequencies or usual[1].tolist()
    found = reflector.reflections(np.array(angles), np.array(frequencies))
    if as_json:
        click.echo(json.dumps(list(_records(found, angles, frequencies)), indent=2))
    else:
        moment = problem.scheme.conserved_names[0]
        click.echo(f"Waves that return at the {side}, over the one that leaves, in {moment}:")
        _print(found, angles, frequencies)
    if output:
        axes = reflector.picture_axes()
        title = f"{problem.config.name}: the {side} side"
        save(reflection_figure(reflector.reflections(*axes), *axes, title), output)
        note(f"Wrote {output}")


def _records(
    found: Mapping[str, "Reflection"], angles: Sequence[float], frequencies: Sequence[float]
) -> Iterator[dict[str, object]]:
    for boundary, reflection in found.items():
        sizes = {"reflection": reflection.largest, **reflection._asdict()}
        for column, frequency in enumerate(frequencies):
            for row, angle in enumerate(angles):
                values = {key: float(size[row, column]) for key, size in sizes.items()}
                record = {"boundary": boundary, "frequency": frequency, "angle": angle}
                yield record | {key: v if math.isfinite(v) else None for key, v in values.items()}


def _print(
    found: Mapping[str, "Reflection"], angles: Sequence[float], frequencies: Sequence[float]
) -> None:
    """A kind of wave that the scheme cannot send in has no rows."""
    rows = []
    for boundary, reflection in found.items():
        for kind, sizes in reflection._asdict().items():
            if not any((getattr(other, kind) > 0).any() for other in found.values()):
                continue
            for angle, row in zip(angles, sizes, strict=True):
                cells = (f"{size:.2e}" if math.isfinite(size) else "–" for size in row)
                rows.append([boundary, kind, f"{angle:g}°", *cells])
    print_table(["boundary", "wave", "angle", *(f"F = {f:.4g}" for f in frequencies)], rows, 2)
