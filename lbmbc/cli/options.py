"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)

config_argument = click.argument("config", type=PATH)

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a dotted key, as in scheme.omega=1.9. May be repeated.",
)

boundary_option = click.option(
    "--boundary",
    "boundaries",
    multiple=True,
    metavar="SPEC",
    help="A boundary, written as in the config. May be repeated. Default: all that apply.",
)


def output_option(text: str, name: str = "output", kind: Any = PATH) -> Callable[[Any], Any]:
    return click.option("-o", "--output", name, type=kind, metavar="PATH", help=text)


def backend_option(default: str) -> Callable[[Any], Any]:
    return click.option(
        "--backend",
        type=click.Choice(["auto", "numpy", "numba"], case_sensitive=False),
        default=default,
        show_default=True,
        help="auto takes numba where it is installed and repays its start-up.",
    )


def number(text: str) -> float:
    """A parameter type for arithmetic, such as pi/2."""
    from lbmbc.config import expressions

    return expressions.number(str(text))
