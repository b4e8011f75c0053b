"""Lattice Boltzmann runs with perfectly transparent boundaries.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lbmbc.errors import AccuracyWarning, InputError, RunError
from lbmbc.version import __version__

if TYPE_CHECKING:
    from lbmbc.adapters.attach import attach
    from lbmbc.adapters.external import TransparentBoundary
    from lbmbc.adapters.functional import Layer
    from lbmbc.api import make_scheme, run
    from lbmbc.results.result import Result, open_result
    from lbmbc.schemes.scheme import Scheme

__all__ = [
    "AccuracyWarning",
    "InputError",
    "Layer",
    "Result",
    "RunError",
    "Scheme",
    "TransparentBoundary",
    "__version__",
    "attach",
    "make_scheme",
    "open_result",
    "run",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Layer": "adapters.functional",
    "Result": "results.result",
    "Scheme": "schemes.scheme",
    "TransparentBoundary": "adapters.external",
    "attach": "adapters.attach",
    "make_scheme": "api",
    "open_result": "results.result",
    "run": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'lbmbc' has no attribute '{name}'")
        return getattr(import_module(f"lbmbc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
