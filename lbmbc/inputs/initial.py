"""The moments at the start of a run."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.fields import DataFile
from lbmbc.errors import InputError, under
from lbmbc.inputs.datafile import read_field
from lbmbc.inputs.setting import LARGEST, Setting, require_moment, sample


def initial_moments(data: Mapping[str, str | DataFile], setting: Setting) -> Array:
    """(q, [z,] [y,] x) from an `initial` section."""
    scheme, grid = setting.scheme, setting.grid
    given = {scheme.conserved_names[0]: np.broadcast_to(scheme.outside.conserved[0], grid.shape)}
    for name, datum in data.items():
        require_moment(name, scheme.moment_names, name)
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
    return scheme.moments(given)
