"""Large-n estimates of the scalar method's coefficients.

The results are from Thomas Bellotti, "Perfectly transparent boundary conditions and wave
propagation in lattice Boltzmann schemes", arXiv:2509.10066 (2025). With x = 1/z, each table is the
series of a rational function plus factor(x) · ∏_j (1 − r_j x)^power, and its tail is set by the
largest r_j.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.schemes.families import FourthOrder, MagicRates, TwoVelocities
from lbmbc.schemes.scheme import Scheme

_DEGENERATE = 1e-12  # closer than this, two branch points are one


def _tail(factor: Callable[[complex], complex], rates: Array, power: float, n: Indices) -> Array:
    """The leading term of entry n of factor(x) · ∏_j (1 − rates_j x)^power (Darboux's method)."""
    total = np.zeros(np.shape(n), dtype=complex)
    sizes = np.abs(rates)
    for index in np.flatnonzero(sizes >= sizes.max() * (1 - _DEGENERATE)):
        rate = rates[index]
        others = np.prod((1 - np.delete(rates, index) / rate) ** power)
        total += factor(1 / rate) * others * np.exp(n * np.log(rate))
    return np.asarray(total.real * n ** (-power - 1) / math.gamma(-power))


def _d1q2_discriminant(omega: float, courant: float) -> float:
    """b² − (ω − 1)² for the radicand 1 − 2b x² + (ω − 1)² x⁴: negative where s_n oscillates."""
    monotone = (2 - (1 + courant) * omega) * (2 - (1 - courant) * omega)
    return monotone * (1 - courant**2) * omega**2 / 4


def _d1q2_rates(omega: float, courant: float) -> Array:
    """The four r_j of that radicand."""
    middle = 1 - omega + (1 - courant**2) * omega**2 / 2
    spread = np.sqrt(complex(_d1q2_discriminant(omega, courant)))
    roots = np.sqrt([middle + spread, middle - spread])
    return np.concatenate([roots, -roots])


def _d1q2(omega: float, courant: float, n: Indices) -> Array:
    lead, first = (1 + courant) * omega - 2, 1 + (courant - 1) * omega / 2
    if abs(courant) > 1 - _DEGENERATE:  # a pure shift: s_0 stands alone
        tail = first * (n == 1)
    elif min(abs(lead), abs(first)) < _DEGENERATE:  # ω = 2/(1 ± C): exactly geometric
        tail = first * (omega - 1) ** (n // 2)
    else:
        tail = _tail(lambda x: 1 / (lead * x), _d1q2_rates(omega, courant), 1 / 2, n)
    return np.where(n % 2, tail, 0.0)


def d1q3_angles(courant: ArrayLike) -> tuple[Array, Array]:
    """θ_I ≥ θ_II for |C| ≤ 1/2: the fourth-order D1Q3 has its branch points at e^(±iθ)."""
    square = np.square(courant)
    spread = np.sqrt((1 - 4 * square) * (1 - square))
    return np.arccos((2 - 2 * square - spread) / 3), np.arccos((2 - 2 * square + spread) / 3)


def _d1q3(courant: float, n: Indices) -> Array | None:
    angles = np.array(d1q3_angles(courant))
    if angles.min() ** 2 < _DEGENERATE:  # C = 0
        return None
    slope, offset = (2 * courant - 1) * (courant + 2), (2 * courant + 1) * (courant - 2)
    rates = np.exp(1j * np.concatenate([angles, -angles]))
    return _tail(lambda x: 3 * (x + 1) / (2 * x * (slope * x - offset)), rates, 1 / 2, n)


def _d2q5_second(normal: float, tangential: float, n: Indices) -> Array:
    """β^(2) at ω = 2."""
    weight = 4 * normal * tangential**2
    if abs(weight) < _DEGENERATE:
        return np.zeros(np.shape(n))
    return np.where(n % 2, _tail(lambda x: weight * x**3, _d1q2_rates(2, normal), -3 / 2, n), 0.0)


def _stable(scheme: Scheme) -> bool:
    return all(condition.holds for condition in scheme.conditions)


def asymptote(scheme: Scheme, axis: int, sign: int, order: int, n: Indices) -> Array | None:
    """The leading-order estimate of entries n ≥ 1 of β^(order), or None where none is known.

    The side is that of `axis` (0 for x) and `sign` (+1 for right or top). Entry n multiplies the
    value n steps ago, so D1Q2's s_k is entry 2k + 1.
    """
    if not _stable(scheme):
        return None
    match scheme.family:
        case TwoVelocities(omega, courant) if order == 0:
            return _d1q2(omega, sign * courant, n)
        case FourthOrder(courant) if order == 0:
            return _d1q3(sign * courant, n)
        case MagicRates(2, courants) if order == 0:  # the leap-frog scheme, as is D1Q2 at ω = 2
            return _d1q2(2, sign * courants[axis], n)
        case MagicRates(2, courants) if order == 2:
            return _d2q5_second(sign * courants[axis], np.delete(courants, axis).item(), n)
    return None


def stopping_index(scheme: Scheme, tolerance: float) -> int | None:
    """The k at which the envelope A (ω − 1)^k k^(−3/2) of D1Q2's s_k falls to the tolerance.

    None for any other scheme, and outside 2/(1 + |C|) < ω < 2, where that is not the envelope.
    """
    if not isinstance(scheme.family, TwoVelocities) or not _stable(scheme):
        return None
    omega, courant = scheme.family.omega, abs(scheme.family.courant)
    lead = (1 + courant) * omega - 2
    if lead < _DEGENERATE or omega == 2:
        return None
    from scipy.special import lambertw

    sine = math.sqrt(abs(_d1q2_discriminant(omega, courant))) / (omega - 1)  # √(1 − α²)
    amplitude = (omega - 1) / lead * math.sqrt(2 * sine / math.pi)
    decay = -2 / 3 * math.log(omega - 1)
    solution: complex = lambertw(decay * amplitude ** (2 / 3) / tolerance ** (2 / 3))
    return math.ceil(solution.real / decay)
