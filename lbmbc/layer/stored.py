"""Keeping links and widths on disk, so that the next process need not find them again."""

import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from lbmbc.lattice.cache import kept
from lbmbc.version import __version__

_FITTING = "axis", "check", "design", "fit", "samples", "search", "stored", "trips", "zones"
"""The modules of this room whose code decides the links."""


def stored(problem: object, kind: str, find: Callable[[], Any]) -> Any:
    """What `find` returns, through JSON: arrays come back as lists, bit for bit.

    The `repr` of the problem must hold all that the answer depends on.
    """

    def make() -> bytes:
        return json.dumps(find(), default=np.ndarray.tolist).encode()

    return json.loads(kept((repr(problem), __version__, np.__version__, _code()), f".{kind}", make))


@cache
def _code() -> str:
    """An entry is stale once the code that made it has changed, even within one version."""
    sources = [files("lbmbc.layer") / f"{name}.py" for name in _FITTING]
    sources.append(files("lbmbc.analysis") / "line.py")
    return "".join(source.read_text("utf-8") for source in sources if source.is_file())
