"""The late terms of Γ or K in O(N), where one value leaves and one enters.

With x = 1/z, eliminating the values that stay from the equation of `exterior.py` leaves

    [Γ; K] = S · [1; K·Γ],      S = x·A_mm + x²·A_ms·(I − x·A_ss)⁻¹·A_sm,

where m stands for the two moving values and s for those that stay. So Γ and K solve quadratics,

    S₁₁·Γ² − (1 + det S)·Γ + S₀₀ = 0,      S₀₁·K² − (1 − det S)·K + S₁₀ = 0,

whose coefficients are polynomials once they are multiplied by det(I − x·A_ss). Write the
discriminant of a·y² − b·y + c as g²·Δ, where Δ has simple roots and Δ(0) = 1. Then
y = (b − g·u)/(2a), and u = √Δ obeys 2Δ·u′ = Δ′·u, which term by term is

    u[n] = −Σ_{k≥1} (1 − 3k/(2n)) · Δ[k] · u[n − k].

For D1Q2 this is the paper's three-term recurrence.
"""

import math

import numpy as np

from lbmbc.arrays import Array

_SAME_ROOT = 1e-6
"""Round-off splits a double root by less than this."""

_ROUND_OFF = 4e-15
"""Of a coefficient, relative to the largest one."""

_NEAR_CIRCLE = 0.01
"""A root whose logarithm is this near the imaginary axis keeps up errors for hundreds of terms."""

_WELL_APART = 0.1
"""Round-off in Δ moves two roots by its size over their distance, and so detunes the terms."""

_FORGOTTEN = 40
"""exp(−40) is below round-off."""

_NOTHING = 1e-100
"""A weight below this adds nothing, and its products would be subnormal and slow."""


def continued(matrix: Array, row: int, head: Array, count: int) -> Array | None:
    """`count` terms of Γ (`row` 0) or K (`row` 1), for the cell's collision A.

    None where this way would lose digits, or does not give the terms `head` that are known.
    The polynomials are found in extended precision where the machine has it, since an error in Δ
    shifts the phase of term n by n times as much.
    """
    a, b, c = _quadratic(matrix.astype(np.longdouble), row)
    if not a.any():
        return None
    discriminant, g = _without_squares(_cleaned(np.convolve(b, b) - 4 * np.convolve(a, c)))
    delay, a = int(np.flatnonzero(a)[0]), np.trim_zeros(a)  # a factor x only renumbers the terms
    for rate in _rates(g):  # a factor of both g and a is one of b too
        if (np.abs(_rates(a) - rate) < _SAME_ROOT).any():
            a, b, g = (_quotient(each, np.array([1, -rate])) for each in (a, b, g))
    b, g = ((each / (2 * a[0])).real.astype(float) for each in (b, g))
    rates = np.real_if_close(_rates(a).astype(complex))
    clearance = np.abs(np.log(np.abs(rates))).min(initial=np.inf)
    if clearance < _NEAR_CIRCLE or not _recurs_well(discriminant):
        return None
    stride = 1 if discriminant[1::2].any() else 2
    root = np.zeros(count + delay + len(b) + math.ceil(_FORGOTTEN / clearance))
    _square_root(discriminant[::stride].astype(float), root[::stride])
    numerator = np.convolve(root, -g)
    numerator[: len(b)] += b
    terms = _divided(numerator[delay:], rates)[:count]
    if not np.abs(terms[: len(head)] - head).max() <= _ROUND_OFF * np.abs(head).max():
        return None
    terms[: len(head)] = head
    return terms


def _quadratic(matrix: Array, row: int) -> tuple[Array, Array, Array]:
    """The polynomials a, b and c, by rising power of x."""
    staying, length = matrix[2:, 2:], len(matrix) + 1
    series = np.zeros((2, 2, length), matrix.dtype)  # the first terms of S
    series[..., 1], arriving = matrix[:2, :2], matrix[2:, :2]
    for power in range(2, length):
        series[..., power], arriving = matrix[:2, 2:] @ arriving, staying @ arriving
    (s00, s01), (s10, s11) = series
    determinant = (np.convolve(s00, s11) - np.convolve(s01, s10))[:length]
    one = np.eye(length)[0]
    quadratic = (s01, one - determinant, s10) if row else (s11, one + determinant, s00)
    denominator, product = [1.0], staying  # det(I − x·A_ss), by Faddeev and LeVerrier's rule
    for power in range(1, len(staying) + 1):
        denominator.append(-np.trace(product) / power)
        product = staying @ product + denominator[-1] * staying
    a, b, c = (_cleaned(np.convolve(denominator, each)[:length]) for each in quadratic)
    return a, b, c


def _rates(polynomial: Array) -> Array:
    """The r of its factors 1 − r·x. A series with that singularity goes as rⁿ."""
    reverse = np.trim_zeros(polynomial, "b")  # as numpy reads it, highest power first
    rates = np.roots(reverse.astype(complex)).astype(np.clongdouble)
    with np.errstate(all="ignore"):
        change = np.polyval(reverse, rates) / np.polyval(np.polyder(reverse), rates)
    return np.where(np.abs(change) < _SAME_ROOT**2, rates - change, rates)  # one Newton step


def _quotient(polynomial: Array, factor: Array) -> Array:
    return np.polydiv(np.trim_zeros(polynomial, "b"), factor)[0]


def _cleaned(polynomial: Array) -> Array:
    """With exact zeros for the coefficients that cancel."""
    return np.where(np.abs(polynomial) > _ROUND_OFF * np.abs(polynomial).max(), polynomial, 0)


def _without_squares(polynomial: Array) -> tuple[Array, Array]:
    """Δ and g. A double root is found as a simple root of the derivative."""
    rates = _rates(polynomial)
    g: Array = np.ones(1, np.clongdouble)
    for rate in _rates(np.polyder(np.trim_zeros(polynomial, "b"))):
        if np.sum(np.abs(rates - rate) < _SAME_ROOT) == 2:
            g = np.convolve(g, [1, -rate])
    return _cleaned(_quotient(polynomial, np.convolve(g, g)).real), g.real


def _recurs_well(discriminant: Array) -> bool:
    """Whether no solution of the recurrence grows, and those that last are well apart."""
    rates = _rates(discriminant)
    lasting = rates[np.abs(rates) > 1 - _NEAR_CIRCLE]
    close = np.abs(lasting[:, None] - lasting) < _WELL_APART
    return bool(close.sum() == len(lasting) and np.abs(rates).max(initial=0) < 1 + _ROUND_OFF)


def _square_root(discriminant: Array, terms: Array) -> None:
    """Fill in the `terms` of √Δ, in about √N calls of numpy.

    The range is cut into stretches, which are stepped side by side: first from each unit start,
    which gives each stretch's transfer matrix and so the true starts, and then from those.
    """
    order, missing = len(discriminant) - 1, len(terms) - 1
    terms[0] = 1
    if not order:
        return
    length = math.isqrt(missing // 4) + 1  # a step costs about four times a transfer
    firsts = np.arange(1, len(terms), length)
    constant = -discriminant[:0:-1, None]  # lags from `order` down to 1
    # The weight of lag k in term n is constant + falling/n.
    falling = -1.5 * np.arange(order, 0, -1)[:, None] * constant

    def step(window: Array, offset: int) -> None:
        """Move the last `order` terms, (order, solutions, stretches), on by one."""
        new = np.einsum("ks,kjs->js", constant + falling / (firsts + offset), window)
        window[:-1], window[-1] = window[1:], new

    transfers = np.repeat(np.eye(order)[..., None], len(firsts), axis=2)
    for offset in range(length):
        step(transfers, offset)
    starts = [np.eye(order)[-1]]
    for transfer in transfers.transpose(2, 0, 1)[:-1]:
        starts.append(transfer @ starts[-1])
    window, found = np.array(starts).T[:, None].copy(), np.empty((length, len(firsts)))
    for offset in range(length):
        step(window, offset)
        found[offset] = window[-1, 0]
    terms[1:] = found.T.ravel()[:missing]


def _divided(series: Array, rates: Array) -> Array:
    """series/∏(1 − r·x), which must be bounded.

    For |r| > 1 the geometric series would blow up round-off, so that division runs from the far
    end, by 1/(1 − r·x) = −Σ_{n≥1} (r·x)⁻ⁿ. It leaves the last terms wrong.
    """
    series = series.astype(np.result_type(series, rates), copy=False)
    for rate in rates:
        if abs(rate) < 1:
            series = geometric_filter(series, rate)
        else:
            series = geometric_filter(series[:0:-1], 1 / rate)[::-1] / -rate
    return series.real


def geometric_filter(series: Array, ratio: complex, stride: int = 1) -> Array:
    """series/(1 − y) with y = ratio·x^stride, in place, by 1/(1 − y) = (1 + y)(1 + y²)(1 + y⁴)…

    `scipy.signal.lfilter` does the same, but takes a second to import: longer than most runs.
    """
    while stride < len(series) and abs(ratio) > _NOTHING:
        series[stride:] += ratio * series[:-stride]
        ratio, stride = ratio * ratio, 2 * stride
    return series
