"""A result as a flow: its experiment, which moments are density and momentum, and its velocity."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.results.result import Physics, Result
from lbmbc.schemes.scheme import Scheme


def physics_of(scheme: Scheme) -> Physics:
    """Its first field is such that the velocity is that number times momentum over density."""
    names, rows = scheme.conserved_names, scheme.moment_matrix[list(scheme.conserved)]
    background = dict(zip(scheme.moment_names, scheme.outside.whole_moments.tolist(), strict=True))
    masses = [index for index, row in enumerate(rows) if np.ptp(row) == 0]
    if scheme.momentum is None or not masses:
        return Physics(scheme.lattice_velocity, background)
    # The rows may be multiples of 1 and of c: shallow water's momentum has λ in it already.
    multiple = rows[scheme.momentum[0]].max() / scheme.velocities[:, 0].max()
    scale = float(scheme.lattice_velocity * rows[masses[0], 0] / multiple)
    return Physics(scale, background, names[masses[0]], [names[k] for k in scheme.momentum])


def stored_config(result: Result) -> Mapping[str, Any]:
    """The experiment that the result was run from, as plain data."""
    from lbmbc.config.yamlfile import parse_yaml

    data = parse_yaml(result.config, f"the config in {result._source}")[0]
    return data if isinstance(data, dict) else {}


def physics(result: Result) -> Physics:
    """As the file states it. An older file does not, and its scheme is then built again."""
    if result.physics:
        return result.physics
    from lbmbc.config.loading import Config, scheme_of

    try:
        return physics_of(scheme_of(Config({"scheme": stored_config(result).get("scheme")})))
    except InputError as error:
        reason = f"holds a scheme that cannot be built ({error}). Rerun the experiment."
        raise InputError(reason, where=result._source) from None


def velocity(
    facts: Physics, reference: Mapping[str, float], moments: Mapping[str, Array]
) -> list[Array]:
    """The components of the whole flow's velocity, in the user's units, from stored moments.

    A linear or linearized run holds deviations ρ' and j' of any size, and its velocity is linear
    in them too: (j₀ + j' − j₀ ρ'/ρ₀)/ρ₀, with ρ₀ = 1 if the scheme names no density.
    """
    assert facts.density is not None
    density = moments.get(facts.density)
    mean_density = facts.background[facts.density] or 1
    components = []
    for name in facts.momentum:
        if density is None:  # it was not stored
            ratio = (moments[name] - reference[name] + facts.background[name]) / mean_density
        elif reference[facts.density]:
            ratio = moments[name] / density
        else:
            mean = facts.background[name] / mean_density
            ratio = mean + (moments[name] - mean * density) / mean_density
        components.append(facts.lattice_velocity * ratio)
    return components
