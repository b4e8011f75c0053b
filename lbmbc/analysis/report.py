"""The whole analysis of a scheme as plain data, ready for strict JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lbmbc.analysis.stability import Stability, objection
from lbmbc.analysis.stable_region import region_family, stable_range
from lbmbc.analysis.waves import order_of_accuracy, unit_direction, waves
from lbmbc.schemes.scheme import Scheme


def plain(value: Any) -> Any:
    """Lists for arrays, [real, imaginary] for complex numbers, and None for NaN."""
    match value:
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case np.ndarray() | np.generic():
            return plain(value.tolist())
        case complex():
            return plain([value.real, value.imag])
        case float():
            return value + 0.0 if np.isfinite(value) else None  # −0.0 + 0.0 is 0.0
    return value


def report(
    scheme: Scheme, frequency: float = 0, direction: Sequence[float] | None = None
) -> dict[str, Any]:
    """Stability, order and the waves at one frequency, under the names of `analyze --json`."""
    found = waves(scheme, frequency, direction)
    stability, order = Stability(scheme), order_of_accuracy(scheme)
    refusal = objection(scheme, stability)
    facts = {
        "scheme": scheme.name,
        "stable": refusal is None,
        "reason": refusal[0] if refusal else None,
        "von_neumann": stability.von_neumann,
        "l2_stable": stability.bounded,
        "growth": stability.growth._asdict() if stability.growth else None,
        "multiple_roots": [root._asdict() for root in stability.multiple_roots],
        "order": order,
        "exact": order is None,
        "frequency": frequency,
        "direction": unit_direction(scheme, direction),
        "waves": [{**wave._asdict(), "damping": wave.damping} for wave in found],
    }
    if family := region_family(scheme):
        sx = family.symmetric[0]
        facts["region"] = {"sx": sx, "sy": stable_range(scheme, sx)}
    return dict(plain(facts))
