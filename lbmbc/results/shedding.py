"""The mean, the fluctuation and the frequency of the force on a body, late in a run."""

import math
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array

_FEWEST_STEPS = 32
"""A shorter signal is not searched for a period."""

_STEADY = 1e-4
"""A fluctuation below this share of the force is none."""

_PERIODIC = 0.5
"""The share of a signal's variance that one sine must explain for it to have a frequency,
unless it repeats."""

_REPEATS = 0.1
"""A force repeats after a lag that changes it by less than this share of its fluctuation."""

_HIGHEST_HARMONIC = 4
"""The strongest tone may be up to this multiple of the frequency at which a force repeats."""

_SETTLED = 0.01
"""The two halves of a settled span differ by less than this, in mean and in rms."""


class Shedding(NamedTuple):
    """Of the force from `start` to the end of the run."""

    mean: Array  # (axis,)
    rms: Array  # (axis,), of the force less its mean
    frequency: float | None  # cycles per unit of t; None if the force is not periodic
    periods: int  # how many the span holds; 0 without a frequency
    start: float
    settled: bool  # False if the mean or the rms is still changing


def shedding(t: Array, force: Array, periods: int = 5) -> Shedding:
    """Sum up a force (step, axis), given at evenly spaced times, over its last whole `periods`.

    The frequency is that of the strongest tone, which for a wake is in the lift. If that tone is a
    harmonic, the frequency is its fundamental. At least two periods must fit in the second half
    of the run, and no more are taken than do. A force with no frequency is summed up over the
    last tenth of the run.
    """
    period = _period(force[len(force) // 2 :], periods)
    if period is None:
        count, span, part = 0, max(1, len(force) / 10), max(1, len(force) / 20)
    else:
        count = min(periods, int((len(force) - len(force) // 2) / period))
        span, part = count * period, count // 2 * period
    mean, rms = _mean_and_rms(force, span)
    late_mean, late_rms = _mean_and_rms(force, part)
    early_mean, early_rms = _mean_and_rms(force[: max(1, len(force) - round(part))], part)
    size = math.hypot(*mean, *rms)
    settled = math.dist(early_mean, late_mean) <= _SETTLED * size
    if period is not None:
        settled &= math.dist(early_rms, late_rms) <= _SETTLED * math.hypot(*rms)
    frequency = None if period is None else float((len(t) - 1) / (t[-1] - t[0]) / period)
    return Shedding(mean, rms, frequency, count, float(t[-math.ceil(span)]), settled)


def _mean_and_rms(force: Array, span: float) -> tuple[Array, Array]:
    """Over the last `span` steps. The earliest counts in part, so that periods are whole."""
    last = force[-math.ceil(span) :]
    weights = np.ones(len(last))
    weights[0] -= math.ceil(span) - span
    mean = np.average(last, axis=0, weights=weights)
    return mean, np.sqrt(np.average((last - mean) ** 2, axis=0, weights=weights))


def _period(force: Array, periods: int) -> float | None:
    """In steps: that of the strongest tone, or the multiple of it after which the force repeats."""
    if len(force) < _FEWEST_STEPS:
        return None
    smooth = (force[1:] + force[:-1]) / 2  # lattices ring from one step to the next
    wobble = _about_line(smooth)
    signal = wobble[:, wobble.std(axis=0).argmax()]
    padded = 4 * len(signal)
    spectrum = np.abs(np.fft.rfft(signal * np.hanning(len(signal)), padded))
    peak = (1 + spectrum[1:].argmax()) / padded
    late = smooth[-max(_FEWEST_STEPS, round(periods / peak)) :]
    if _about_line(late).std(axis=0).max() <= _STEADY * np.abs(force).max():
        return None
    tone, unexplained = _tone_near(peak, signal, periods)
    finer = _tone_near(peak, signal, _HIGHEST_HARMONIC * periods)[0]  # clear of the other tones
    harmonic = _harmonic(wobble, 1 / finer)
    if harmonic and harmonic > 1:
        tone = finer / harmonic
    periodic = (harmonic or unexplained < 1 - _PERIODIC) and tone * len(force) >= 2
    return 1 / tone if periodic else None


def _about_line(values: Array) -> Array:
    steps = np.linspace(-1, 1, len(values))
    trend = np.polynomial.polynomial.polyfit(steps, values, 1)
    return np.asarray(values - np.polynomial.polynomial.polyval(steps, trend).T)


def _tone_near(frequency: float, signal: Array, periods: int) -> tuple[float, float]:
    """The frequency of the sine that fits the last `periods` best, and the share that it leaves."""
    from scipy.optimize import minimize_scalar

    last = signal[-max(_FEWEST_STEPS, round(periods / frequency)) :]
    resolution = 1 / len(last)
    best = minimize_scalar(
        lambda trial: _unexplained(last, trial),
        bounds=(frequency - resolution / 2, frequency + resolution / 2),
        options={"xatol": 1e-7 * resolution},
    )
    return float(best.x), float(best.fun)


def _harmonic(wobble: Array, period: float) -> int | None:
    """The fewest of these periods after which the end of a force (step, axis) repeats, if any."""
    steps, changes = np.arange(len(wobble)), []
    late = steps[-math.ceil(min(_HIGHEST_HARMONIC * period, len(steps) / 2)) :]
    for count in range(1, min(_HIGHEST_HARMONIC, int(len(steps) / period / 2)) + 1):
        earlier = np.transpose([np.interp(late - count * period, steps, each) for each in wobble.T])
        changes.append(math.hypot(*(wobble[late] - earlier).std(axis=0)))
        clear = count == 1 or changes[-1] < changes[0] / 3  # and not just under the bar by chance
        if clear and changes[-1] < _REPEATS * math.hypot(*wobble[late].std(axis=0)):
            return count
    return None


def _unexplained(signal: Array, frequency: float) -> float:
    """The share of the variance about a line that the best sine of this frequency leaves.

    The fit is weighted by a Hann window, which keeps the harmonics from shifting the minimum.
    """
    steps = np.arange(len(signal))
    phase, weight = 2 * np.pi * frequency * steps, np.sqrt(np.hanning(len(signal)))
    basis = np.stack([np.ones(len(steps)), steps / len(steps), np.cos(phase), np.sin(phase)], 1)
    basis, signal = basis * weight[:, None], signal * weight

    def residual(columns: Array) -> float:
        return float(((columns @ np.linalg.lstsq(columns, signal)[0] - signal) ** 2).sum())

    about_line = residual(basis[:, :2])
    return residual(basis) / about_line if about_line else 1.0
