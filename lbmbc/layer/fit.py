"""Picking the matched links from a catalogue, for the least echo that lets no loop grow.

The logarithm of a trip's gain is a sum over the links. So with a table of what each link of the
catalogue does to each trip, the best link to add to some others takes one matrix product. Links
are added one by one, and then each is exchanged in turn, a few times over. Round-off does not
move a choice from a list, as it would move the end of a descent: a resumed run finds its links.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.layer.samples import spread
from lbmbc.layer.trips import Trips

_COMPLEX_LINKS, _REAL_LINKS = 300, 16
_SMALLEST = 1.5  # size S of a complex link
_BANDS = 0.05, 20  # the range of η, the frequency of a link's zero times its size

_PENALTIES = 0.1, 1, 10, 100
"""The price of an excess in a loop's log gain, in each round: mild at first, to leave room."""

_STEEPEST_PHASE = np.radians(70)  # of any link, for m ≤ 30
_NEGLIGIBLE_LOOP = 1e-4  # the bound on the gain of one way keeps these small
_AT_A_TIME = 1 << 14
_FAINTEST = -30  # log of the weight below which single precision would turn subnormal, and slow
_ROUNDING = 1e-6  # of single precision: it keeps the log finite where a link stops a mode dead


class FittedLinks(NamedTuple):
    links: Array  # (3, count): s0, σ and α, by rising size
    echo: float  # the sum of the trips that are left


def catalogue(largest: float, ratio: float) -> Array:
    """(3, choices): s0, σ and α of links with sizes S up to `largest`.

    A link has the length s = (S/√m)·(p + mα)/(p + α), with α = η/(S·m). The `ratio` bounds m, and
    so the phase of s, which is at most arcsin((m − 1)/(m + 1)).
    """
    real = np.outer([1, 0, 0], np.geomspace(1, largest, _REAL_LINKS))
    if ratio == 1:
        return real
    shares = spread(_COMPLEX_LINKS, 3).T
    size = _SMALLEST * (largest / _SMALLEST) ** (shares[0] ** 1.5)  # more of the small ones
    m = ratio ** np.sqrt(shares[1])
    eta = _BANDS[0] * (_BANDS[1] / _BANDS[0]) ** shares[2]
    s0, alpha = size / np.sqrt(m), np.minimum(1, eta / (size * m))
    return np.hstack([real, [s0, s0 * (m - 1) * alpha, alpha]])


def fit(count: int, choices: Array, echoes: Trips, loops: Trips, limit: float) -> FittedLinks:
    """No loop is to be lifted above `limit`, and none that is above it is to be lifted at all."""
    logs = np.ascontiguousarray(_on_trips(_log_gains(choices, echoes), echoes.pairs).T)
    gains, level = np.exp(logs), np.log(echoes.size)
    risks, excess = _risks(count, choices, loops, limit)
    worst = risks.max(axis=1, initial=0)
    chosen: list[int] = []
    for penalty in np.repeat(_PENALTIES, count):
        if len(chosen) == count:
            oldest = chosen.pop(0)
            level, excess = level - logs[oldest], excess - risks[:, oldest]
        weights = np.exp(np.maximum(level - level.max(), _FAINTEST)).astype(np.float32)
        near = excess + worst > 0
        over = (risks[near] + excess[near, None].astype(np.float32)).max(axis=0, initial=0)
        # Unlike BLAS, einsum adds in one order whatever the number of threads.
        best = int((np.log(np.einsum("ct,t->c", gains, weights)) + penalty * over).argmin())
        chosen.append(best)
        level, excess = level + logs[best], excess + risks[:, best]
    s0, sigma, alpha = links = choices[:, chosen]
    at_rest = s0 + np.divide(sigma, alpha, out=np.zeros(count), where=alpha > 0)
    return FittedLinks(
        links[:, np.argsort(s0 * at_rest, kind="stable")], float(np.exp(level).sum())
    )


def _risks(count: int, choices: Array, loops: Trips, limit: float) -> tuple[Array, Array]:
    """Log gains (loops, choices) of the loops that links can lift too far, and their excess."""
    # A link amplifies a mode if Re(s·μ) < 0, and the phase of s is negative.
    backward = (np.angle(loops.mu) - _STEEPEST_PHASE < -np.pi / 2)[loops.pairs].any(axis=0)
    loops = loops.where(backward & (loops.size > _NEGLIGIBLE_LOOP))
    logs, room = _log_gains(choices, loops), np.maximum(0, np.log(limit / loops.size))
    may_be = count * _on_trips(logs.max(axis=1, initial=0), loops.pairs) > room
    risks, room = _on_trips(logs, loops.pairs[:, may_be]), room[may_be]
    at_risk = count * risks.max(axis=1) > room
    return risks[at_risk], -room[at_risk]


def _on_trips(of_modes: Array, pairs: Indices) -> Array:
    return np.asarray(of_modes[pairs[0]] + of_modes[pairs[1]])


def _log_gains(choices: Array, trips: Trips) -> Array:
    """(modes, choices), a few modes at a time so that the work stays in the cache."""
    parts = 1 + choices.shape[1] * len(trips.p) // _AT_A_TIME
    modes = np.array_split(np.array([trips.p, trips.mu], np.complex64)[..., None], parts, axis=1)
    return np.concatenate([_some_log_gains(choices, p, mu) for p, mu in modes])


def _some_log_gains(choices: Array, p: Array, mu: Array) -> Array:
    """log |κ′|, from |1 ∓ s·μ|² = 1 + |s·μ|² ∓ 2·Re(s·μ)."""
    s0, sigma, alpha = choices.astype(np.float32)
    real = p.real + alpha
    pole = sigma / (real * real + p.imag * p.imag)
    real, imaginary = s0 + pole * real, -pole * p.imag
    even = 1 + (real * real + imaginary * imaginary) * np.abs(mu) ** 2
    odd = real * (2 * mu.real) - imaginary * (2 * mu.imag)
    return np.asarray(
        np.log((np.abs(even - odd) + _ROUNDING) / (np.abs(even + odd) + _ROUNDING)) / 2
    )
