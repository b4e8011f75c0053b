"""`lbmbc analyze`: what a scheme does to waves, and whether its sides are stable."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from lbmbc.cli.console import note, print_table, stdout
from lbmbc.cli.options import config_argument, number, output_option, set_option
from lbmbc.errors import InputError, complex_text

_ABSENT = "\0"  # stands for the third number of --direction; no command line can hold it


def _text(value: float | list[Any] | None) -> str:
    """A number or a vector, without its rounding noise. A dash for one that does not exist."""
    if isinstance(value, list):
        return "–" if None in value else f"({', '.join(map(_text, value))})"
    return "–" if value is None else f"{round(value, 9) + 0.0:.6g}"


def _complex(pair: list[float]) -> str:
    return complex_text(complex(*pair))


def _place(wavenumber: list[float]) -> str:
    rounded = [round(part, 4) for part in wavenumber]
    return f"ξΔx = {_text(rounded if len(rounded) > 1 else rounded[0])}"


def _kind(wave: dict[str, Any]) -> str:
    return f"{wave['kind']}: {wave['mode']}" if wave["mode"] else str(wave["kind"])


def _box(facts: dict[str, Any]) -> str:
    if (factor := facts["bounded_growth"]) is None:
        return "not computed: the box is too large, or has a side with a kernel"
    return {
        "exponential": f"unstable: waves grow exponentially, by a factor of {factor:.7g} a step",
        "algebraic": f"unstable: waves grow algebraically, as n^{facts['bounded_power']}",
        None: f"no exponential growth: the largest factor a step is {factor:.7g}",
    }[facts["bounded_kind"]]


def _summary(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Scheme", facts["scheme"]
    failing = facts["bounded_kind"] or False in (s["stable"] for s in facts["sides"].values())
    accepted = "the scheme is, but not with these sides" if failing else "yes"
    yield "Stable", accepted if facts["stable"] else f"no. {facts['reason']}"
    if growth := facts["growth"]:
        excess = growth["factor"] - 1
        yield "Von Neumann", f"no: |z| = 1 + {excess:.3g} at {_place(growth['wavenumber'])}"
    else:
        yield "Von Neumann", "yes: |z| ≤ 1 at every frequency"
        yield "ℓ² stable", "yes" if facts["l2_stable"] else "no: some waves grow as a power of time"
    for count, root in enumerate(facts["multiple_roots"]):
        where = f"z = {_complex(root['root'])} (×{root['multiplicity']})"
        remark = ", defective" if root["defective"] else ""
        yield "" if count else "Multiple roots", f"{where} at {_place(root['wavenumber'])}{remark}"
    yield (
        "Order",
        "exact" if facts["exact"] else f"{facts['order']}, with any diffusion counted as error",
    )
    if region := facts.get("region"):
        low, high = region["sy"]
        allowed = "no Sy" if low is None else f"{abs(low):.4f} ≤ Sy ≤ {abs(high):.4f}"
        yield "Stable region", f"{allowed} at Sx = {_text(region['sx'])}"
    for name, side in facts["sides"].items():
        verdict = {True: "stable", False: "unstable", None: "not tested"}[side["stable"]]
        yield f"{name.capitalize()} side", f"{verdict}: {side['reason']}"
    if facts["sides"] and facts["von_neumann"]:
        yield "In the box", _box(facts)
    along = f" along {_text(facts['direction'])}" if len(facts["direction"]) > 1 else ""
    yield "Waves", f"at {_place([facts['frequency']])}{along}"


def _print(facts: dict[str, Any]) -> None:
    from rich.table import Column, Table

    summary = Table.grid(Column(style="bold", no_wrap=True), Column(), padding=(0, 2))
    for row in _summary(facts):
        summary.add_row(*row)
    headings = {"damping": "damping |z|", "speed": "speed", "diffusion": "diffusion/Δx"}
    if len(facts["direction"]) > 1:
        headings["velocity"] = "velocity"
    stdout().print(summary, "")
    rows = (
        [_kind(wave), _complex(wave["symbol"]), *(_text(wave[key]) for key in headings)]
        for wave in facts["waves"]
    )
    print_table(["kind", "z", *headings.values()], rows)


def _is_number(word: str) -> bool:
    try:
        number(word)
    except InputError:
        return False
    return not Path(word).exists()


def _component(word: str) -> float | None:
    return None if word == _ABSENT else number(word)


class _Analyze(click.Command):
    """Lets --direction take two numbers or three, where click knows only fixed counts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        for index in reversed(range(len(words))):
            option, joined, _ = words[index].partition("=")
            third = index + (2 if joined else 3)
            if option != "--direction":
                continue
            if third > len(words):
                raise InputError("takes two numbers in 2D and three in 3D.", where=option)
            if third == len(words) or not _is_number(words[third]):
                words.insert(third, _ABSENT)
        return super().parse_args(ctx, words)


@click.command(cls=_Analyze)
@config_argument
@set_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
@click.option(
    "--frequency",
    type=number,
    default="0",
    help="ξΔx of the waves listed: 0 (the default) is smooth, pi a checkerboard.",
)
@click.option(
    "--direction",
    "components",
    type=_component,
    nargs=3,
    metavar="X Y [Z]",
    help="In 2D and 3D, the direction of the waves. Default: along x.",
)
@output_option("Also draw the symbols, dispersion, damping and speeds (.png, .pdf or .svg).")
def analyze(
    config: Path,
    overrides: tuple[str, ...],
    as_json: bool,
    frequency: float,
    components: tuple[float | None, ...] | None,
    output: Path | None,
) -> None:
    """Report a scheme's stability, order and waves, and the stability of its sides.

    An unstable scheme is reported on, not refused.

    \b
    Examples:
      lbmbc analyze configs/d1q3.yaml --frequency pi
      lbmbc analyze configs/d2q5.yaml --direction 1 1 -o waves.png
    """
    from lbmbc.analysis.report import report
    from lbmbc.config.loading import load_config, scheme_of
    from lbmbc.experiment.edges import edge_report
    from lbmbc.experiment.sweep import first_case

    loaded = first_case(load_config(config, overrides))
    scheme = scheme_of(loaded)
    direction = [part for part in components if part is not None] if components else None
    facts = report(scheme, frequency, direction)
    facts |= edge_report(loaded, facts["growth"] and facts["growth"]["factor"], note)
    if output:
        from lbmbc.plots.dispersion import analysis_figure
        from lbmbc.plots.saving import save

        unit = [round(part, 3) for part in facts["direction"]]
        along = f", along {_text(unit)}" if len(unit) > 1 else ""
        save(analysis_figure(scheme, direction, f"{config.stem}: {scheme.name}{along}"), output)
        note(f"Wrote {output}")
    if as_json:
        click.echo(json.dumps(facts, indent=2, allow_nan=False))
    else:
        _print(facts)
