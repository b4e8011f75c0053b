"""The words that tell results apart in one picture."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lbmbc.results.flow import stored_config
from lbmbc.results.naming import short_key, shown
from lbmbc.results.result import Result

_LETTERS_AN_INCH = 11


def _varying(results: Sequence[Result]) -> list[str]:
    keys = dict.fromkeys(key for result in results for key in result.overrides)
    return [key for key in keys if len({result.overrides.get(key) for result in results}) > 1]


def sweep_columns(results: Sequence[Result]) -> int | None:
    """The number of values of the last swept key, if the results are a whole product."""
    counts = [len({result.overrides.get(key) for result in results}) for key in _varying(results)]
    return counts[-1] if len(counts) > 1 and math.prod(counts) == len(results) else None


def _setting(result: Result, key: str) -> str | None:
    """The value of a dotted key: as it was set, or else as the result's config has it."""
    if key in result.overrides:
        return result.overrides[key]
    value: Any = stored_config(result)
    for part in key.split("."):
        if isinstance(value, list) and part.isdecimal() and int(part) < len(value):
            value = value[int(part)]
        elif isinstance(value, Mapping) and part in value:
            value = value[part]
        else:
            return None
    return shown(value)


def titles(results: Sequence[Result], minus: Result | None = None) -> tuple[str, list[str]]:
    """What the results share, and what sets each one apart."""
    varying, first = [key for key in _varying(results) if key != "name"], results[0]
    one_name = len({result.name for result in results}) == 1
    own = []
    for result in results:
        keys = [key for key in result.overrides if key in varying]
        keys += [key for key in varying if key not in keys]
        settings = {key: _setting(result, key) for key in keys}
        parts = [result.name] * (not one_name)
        parts += [
            f"{short_key(key)} = {text}" for key, text in settings.items() if text is not None
        ]
        if varying and not parts:
            parts = ["as configured"]
        own.append("\n".join(parts + [f"({result.status})"] * (result.status != "complete")))
    if len(set(own)) < len(own):
        own = [
            f"{_stem(result)}\n{text}".strip() for result, text in zip(results, own, strict=True)
        ]
    common = [
        f"{short_key(key)} = {value}"
        for key, value in first.overrides.items()
        if key not in (*varying, "name")
    ]
    subtracted = [f"minus {_stem(minus)}"] if minus else []
    return _legible(", ".join([first.name] * one_name + common + subtracted)), [*map(_legible, own)]


def _legible(text: str) -> str:
    """With control characters spelt out, as in \\x1b. No font has them, and SVG forbids them."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else ascii(c)[1:-1] for c in text)


def _stem(result: Result) -> str:
    return Path(result._source).stem


def time_label(time: float) -> str:
    return f"t = {time:.4g}" if time < 1000 else f"t = {time:.0f}"


def span_label(start: float, end: float) -> str:
    return f"{time_label(start)} to {time_label(end).removeprefix('t = ')}"


def one_line(title: str) -> str:
    return ", ".join(title.splitlines())


def wrapped(text: str, inches: float) -> str:
    lines = text.replace("\r", "\n").split("\n")
    width = max(12, round(_LETTERS_AN_INCH * inches))
    return "\n".join(textwrap.fill(line, width, max_lines=3) for line in lines[:8])
