"""From a transparent side's options to its coefficients, whole or compressed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lbmbc.errors import InputError, warn
from lbmbc.exact import methods
from lbmbc.exact.asymptotics import stopping_index
from lbmbc.exact.compression import HEAD, Exponentials, fit_exponentials, needed_length
from lbmbc.exact.exterior import Channels
from lbmbc.exact.history import ExponentialTail, FourierTail, Tail
from lbmbc.exact.methods import Filter, Period, Table
from lbmbc.lattice.faces import SIDES
from lbmbc.schemes.scheme import Scheme

_FEWEST_FITTED = 16 * HEAD
"""Lags that a fit sees however short the run, so that its Hankel matrix has enough samples."""

_FIRST_TRIED, _GROWTH = 1024, 4
"""Lags computed first in the search for a cut, and the factor by which their number grows."""

_FAR_BELOW = 1e-3
"""The search ends once the later half of the lags sums to this share of the tolerance."""

_NEARLY_ALL = 0.9
"""A cut that keeps this share of the lags saves nothing."""


Method = Literal["general", "scalar", "systemic"]
Memory = Literal["full", "truncated", "exponentials"]


@dataclass(frozen=True)
class KernelOptions:
    method: Method = "general"
    order: tuple[int, int] = (1, 1)
    memory: Memory = "full"
    tolerance: float = 1e-8


class Coefficients(NamedTuple):
    """A side's filter. With `exponentials`, its kernel and tables hold the first lags only."""

    filter: Filter
    exponentials: Exponentials | None = None

    def tail(self, block: int) -> Tail:
        if self.exponentials is None:
            return FourierTail(self.filter.kernel)
        return ExponentialTail(self.filter.kernel, self.exponentials, block)

    def silenced(self) -> "Coefficients":
        """Coefficients that write zero to the same ghosts."""
        _, writes, kernel, tables = self.filter
        zero = np.zeros((1, kernel.shape[1], 1, kernel.shape[3]), kernel.dtype)
        return Coefficients(Filter(Channels(*np.zeros((2, 1), np.intp)), writes, zero, tables))


def side_coefficients(
    scheme: Scheme, name: str, side: KernelOptions, count: int, period: Period = None
) -> Coefficients:
    """The coefficients for lags below `count`; `period` is for the general method.

    An InputError has the field of `side` at fault as its key.
    """
    axis, sign = SIDES[name]

    def compute(terms: int) -> Filter:
        if side.method == "scalar":
            order = side.order[axis] if axis < len(side.order) else 0
            return methods.scalar(scheme, axis, sign, terms, order)
        if side.method == "systemic":
            return methods.systemic(scheme, axis, sign, terms)
        return methods.general(scheme, axis, sign, terms, period)

    if side.memory == "full":
        return Coefficients(compute(count))
    if side.memory == "exponentials":
        if scheme.dimension != 1:
            reason = "exponentials serve 1D runs only. Use `full` or `truncated`."
            raise InputError(reason, "memory")
        return _with_exponentials(compute(max(count, _FEWEST_FITTED)), side.tolerance)
    last = stopping_index(scheme, side.tolerance) if side.method == "scalar" else None
    if last is not None:  # the paper's s_k is lag 2k + 1
        return Coefficients(compute(min(count, 2 * last + 2)))
    return Coefficients(_truncated(compute, count, side.tolerance))


def _truncated(compute: Callable[[int], Filter], count: int, tolerance: float) -> Filter:
    terms = min(count, _FIRST_TRIED)
    whole = compute(terms)
    while terms < count and 2 * needed_length(whole.kernel, _FAR_BELOW * tolerance) > terms:
        terms = min(count, _GROWTH * terms)
        whole = compute(terms)
    length = needed_length(whole.kernel, tolerance)
    if length > _NEARLY_ALL * count:
        warn(
            f"The kernel decays too slowly to be cut at tolerance {tolerance:g}, so "
            "nearly all the history is kept. In 1D, `memory: exponentials` bounds it."
        )
    return _shortened(whole, length)


def _shortened(whole: Filter, length: int) -> Filter:
    tables = {
        name: table._replace(values=table.values[:length].copy())
        for name, table in whole.tables.items()
    }
    return whole._replace(kernel=whole.kernel[:length].copy(), tables=tables)


def _with_exponentials(whole: Filter, tolerance: float) -> Coefficients:
    fit, error = fit_exponentials(whole.kernel[..., 0], tolerance)
    head = _shortened(whole, HEAD)
    notes = {"first_lag": np.array(HEAD), "error": np.array(error)}
    head.tables["poles"] = Table(fit.poles, ("term",), notes)
    head.tables["weights"] = Table(fit.weights, ("term", "written", "read"))
    return Coefficients(head, fit)
