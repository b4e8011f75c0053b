"""The moments at the start of a run, and those outside."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.fields import DataFile
from lbmbc.errors import InputError, under
from lbmbc.inputs.datafile import read_field
from lbmbc.inputs.setting import LARGEST, Setting, require_moment, sample

Data = Mapping[str, str | DataFile]


def initial_and_outside(
    initial: Data, outside: Data | Literal["initial"] | None, setting: Setting
) -> tuple[Array, Array | None]:
    """All moments (q, [z,] [y,] x) at the start, and the conserved ones whose last nodes hold
    outside. A moment that `initial` leaves out starts as `outside` gives it."""
    scheme, rows = setting.scheme, list(setting.scheme.conserved)
    given = {
        scheme.conserved_names[0]: np.broadcast_to(scheme.outside.conserved[0], setting.grid.shape)
    }
    beyond = None
    if isinstance(outside, Mapping):
        with under("outside"):
            given |= _fields(outside, scheme.conserved_names, setting)
            beyond = scheme.moments(given)[rows]
    with under("initial"):
        moments = scheme.moments(given | _fields(initial, scheme.moment_names, setting))
    return moments, moments[rows] if outside == "initial" else beyond


def _fields(data: Data, names: tuple[str, ...], setting: Setting) -> dict[str, Array]:
    scheme, grid, given = setting.scheme, setting.grid, {}
    for name, datum in data.items():
        require_moment(name, names, name)
        with under(name):
            if isinstance(datum, str):
                given[name] = sample(setting.in_space(datum), grid.spanning())
                continue
            path = Path(datum.file)
            field = read_field(path, grid, name, datum.column, scheme.moment_names, datum.time)
            if not (np.abs(field) < LARGEST).all():
                fault = f"values that are not finite, or above {LARGEST:g}"
                raise InputError(f"{path} holds {fault}. Replace them.")
            given[name] = field
    return given
