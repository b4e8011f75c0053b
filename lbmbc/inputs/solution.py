"""The known solution that a run is measured against."""

from collections.abc import Mapping

from lbmbc.arrays import Array
from lbmbc.errors import InputError, under
from lbmbc.inputs.setting import Setting, require_moment, sample


def exact_fields(
    texts: Mapping[str, str], setting: Setting, stored: tuple[str, ...]
) -> dict[str, Array]:
    """The moments of an `exact` section, at the last step."""
    fields, variables = {}, {"t": setting.times(setting.steps), **setting.grid.spanning()}
    for name, text in texts.items():
        require_moment(name, setting.scheme.moment_names, f"exact.{name}")
        with under(f"exact.{name}"):
            if name not in stored:
                raise InputError(
                    "is not stored, so it cannot be measured. Add it to output.moments."
                )
            fields[name] = sample(setting.in_space_and_time(text), variables)
    return fields
