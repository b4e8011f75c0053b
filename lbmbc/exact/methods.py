"""The general, scalar and systemic methods: what each one reads, writes and convolves with."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from itertools import product as pairs
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.exact.algebraic import geometric_filter
from lbmbc.exact.exterior import Channels, crossing, kernel_series, shift_series
from lbmbc.schemes.families import TwoVelocities
from lbmbc.schemes.scheme import Scheme

TANGENTIAL_TABLES = ("beta", "beta1", "beta2")
"""The paper's β^(0), β^(1) and β^(2)."""

_MOST_GROWTH = 100
"""Of a kernel over its first terms: beyond that, a convolution would lose two digits."""

_FIRST_TERMS = 4
"""Enough for a value to leave, turn round and come back, on two interleaved lattices too."""

_PIECE = 2**16
"""Values of a kernel to look at in one go, so as not to copy it whole."""

_COMMUTING = 1e-13
"""A commutator below this share of its products is round-off."""

Period = tuple[int, ...] | int | None
"""The nodes in one period of a side, along each of the other axes in x, y, z order.

A number stands for a tuple of one, and None for the empty tuple of a 1D side.
"""


class Table(NamedTuple):
    """An array for users, with a name for each axis. Axis `lag` counts steps ago."""

    values: Array
    axes: tuple[str, ...]
    attributes: Mapping[str, Array] = {}


class Filter(NamedTuple):
    """writes[n] = Σ_m kernel[m] · reads[n − m], on populations after the collision."""

    reads: Channels
    writes: Channels
    kernel: Array  # (lag, writes, reads, batch)
    tables: dict[str, Table]


def _wavenumbers(periods: Sequence[int]) -> Array:
    """(axes, modes): those of `np.fft.rfftn` over a face stored as ([z,] [y,] x), flattened."""
    halved = [np.fft.rfftfreq(length) for length in periods[:1]]
    whole = [np.fft.fftfreq(length) for length in periods[1:]]
    grids = np.meshgrid(*(halved + whole)[::-1], indexing="ij")[::-1]
    return np.array([2 * np.pi * grid.ravel() for grid in grids])


def general(scheme: Scheme, axis: int, sign: int, count: int, period: Period = None) -> Filter:
    """What enters from what left, for each Fourier mode of a side that has this `period`.

    Moving by c along the side multiplies the mode of wavenumber k by exp(−i k·c), so each mode
    is a 1D problem with a complex collision.
    """
    periods = [] if period is None else np.ravel(period).tolist()
    speeds = sign * scheme.velocities[:, axis]
    leaving, entering = crossing(speeds)
    collision = scheme.collision[..., None]
    if periods:
        along = np.delete(scheme.velocities, axis, axis=1)
        collision = collision * np.exp(-1j * (along @ _wavenumbers(periods)))
    kernel = kernel_series(speeds, collision, count)
    legend = {
        "leaving_population": leaving.population,
        "leaving_depth": leaving.depth,
        "entering_population": entering.population,
        "entering_depth": entering.depth,
    }
    axes = ("lag", "entering", "leaving")
    if periods:
        table = Table(kernel, (*axes, "mode"), {**legend, "period": np.squeeze(periods)})
    else:
        table = Table(kernel[..., 0], axes, legend)
    return Filter(leaving, entering, kernel, {"kernel": table})


def scalar_obstacle(scheme: Scheme, axis: int, sign: int) -> str | None:
    """Why one root of the characteristic equation cannot serve all moments, if it cannot."""
    speeds = sign * scheme.velocities[:, axis]
    if np.abs(scheme.velocities).max() > 1:
        return "it has speeds above 1, so several spatial roots mix at the edge"
    along = np.delete(scheme.velocities, axis, axis=1)
    if along.shape[1] > 1:
        return "the paper expands the root along a line, and a side in 3D is a plane"
    leaving = int((speeds > 0).sum())
    if leaving <= 1:
        return None
    groups = [np.flatnonzero(speeds == speed) for speed in np.unique(speeds)]
    if not along.size and all(len(group) == leaving for group in groups):
        blocks = [scheme.collision[np.ix_(*pair)] for pair in pairs(groups, repeat=2)]
        # Blocks that commute share their eigenvectors, which are the independent waves.
        slack = _COMMUTING * np.abs(scheme.collision).max() ** 2
        if all(np.abs(a @ b - b @ a).max() <= slack for a, b in combinations(blocks, 2)):
            return None
    return f"{leaving} populations leave through a side, and do not split into independent waves"


def scalar(scheme: Scheme, axis: int, sign: int, count: int, order: int = 0) -> Filter:
    """Each ghost value from its own history on the last node, by the series of the root κ(z).

    For a vectorial scheme that series is R · diag(κ_1, …, κ_N) · R⁻¹. In 2D the kernel's reads
    are a value and its first `order` differences along the edge, for every moving population.
    """
    if obstacle := scalar_obstacle(scheme, axis, sign):
        raise InputError(
            f"the scalar method cannot serve {scheme.name}: {obstacle}. "
            "Use `method: general`, which is exact for every linear scheme.",
            "method",
        )
    speeds = sign * scheme.velocities[:, axis]
    along = np.delete(scheme.velocities, axis, axis=1).ravel()
    if along.size:
        moving = np.flatnonzero(scheme.velocities.any(axis=1))
        betas = _tangential_series(speeds, along, scheme.collision, count, order)
        tables = {TANGENTIAL_TABLES[k]: Table(betas[:, k], ("lag",)) for k in range(order + 1)}
        kernel = betas[:, None, :, None]
    else:
        moving = np.flatnonzero(speeds < 0)
        beta = _root(speeds, scheme.collision, count)
        waves = beta.shape[1]
        table = (
            Table(beta, ("lag", "row", "column")) if waves > 1 else Table(beta[:, 0, 0], ("lag",))
        )
        tables = {"beta": table}
        kernel = np.kron(np.eye(len(moving) // waves), beta)[..., None]
    return Filter(Channels(moving, 0 * moving), Channels(moving, 0 * moving - 1), kernel, tables)


def _root(speeds: Array, collision: Array, count: int, size: int = 1) -> Array:
    """The series of κ, (count, waves, waves). Where nothing leaves, κ = 0."""
    shift = shift_series(speeds, collision[..., None], count)[..., 0]
    return shift if shift.size else np.zeros((count, size, size))


def _tangential_series(
    speeds: Array, along: Array, collision: Array, count: int, order: int
) -> Array:
    """β^(0) … β^(order), (count, order + 1), from κ = κ0 + 2t·κ1 + t²·κ2 + … with t = iξΔx.

    Moving by c `along` the side multiplies a mode by exp(−c·t). With a nilpotent matrix in place
    of t, the engine carries the Taylor terms along exactly.
    """
    size = order + 1
    one, t = np.eye(size), np.eye(size, k=1)
    phases = [one - c * t + c * c * t @ t / 2 for c in along]
    collision = np.einsum("ij,jab->iajb", collision, phases).reshape(len(speeds) * size, -1)
    taylor = _root(np.repeat(speeds, size), collision, count, size)[:, 0]
    return np.asarray(taylor / np.array([1, 2, 1])[:size])


def systemic(scheme: Scheme, axis: int, sign: int, count: int) -> Filter:
    """D1Q2's ghost u and v, both from the history of u, by the series of κ and of φ·κ."""
    family = scheme.family
    if not isinstance(family, TwoVelocities):
        raise InputError(
            f"the systemic method is for d1q2 alone, not {scheme.name}. Use `method: general`.",
            "method",
        )
    speeds = sign * scheme.velocities[:, axis]
    beta = _root(speeds, scheme.collision, count).ravel()
    sigma = sign * _sigma(beta, family.omega, sign * family.courant)
    _, entering = crossing(speeds)
    from_u, from_v = (scheme.collision @ scheme.inverse)[entering.population[0]]
    kernel = (from_u * beta + from_v * sigma)[:, None, None, None]
    return Filter(
        Channels(np.arange(2), np.zeros(2, dtype=np.intp)),
        entering,
        np.repeat(kernel, 2, axis=2),  # u is the sum of both populations
        {"beta": Table(beta, ("lag",)), "sigma": Table(sigma, ("lag",))},
    )


def _sigma(beta: Array, omega: float, courant: float) -> Array:
    """The series of σ = φ·κ, free of the paper's divisions by ω − 1 and (1 + C)ω − 2.

    With x = 1/z, the two rows of the eigenvector's equation combine into

        (1 − (ω − 1)² x²) σ = (2 − ω + ωC) x − κ + (ω − 1)(1 − ωC) x² κ.
    """
    sigma = -beta
    sigma[1:2] += 2 - omega + omega * courant
    sigma[2:] += (omega - 1) * (1 - omega * courant) * beta[:-2]
    return geometric_filter(sigma, (omega - 1) ** 2, stride=2)


def grows(kernel: Array) -> bool:
    """Whether the kernel grows so much that a convolution would lose digits to cancellation."""
    limit = _MOST_GROWTH * np.abs(kernel[:_FIRST_TERMS]).max(initial=1)
    pieces = np.array_split(kernel, 1 + kernel.size // _PIECE)
    return not all(np.abs(piece).max(initial=0) <= limit for piece in pieces)
