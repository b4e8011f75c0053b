"""The mass that moving walls feed into each connected part of the fluid."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from lbmbc.analysis.law import law_waves
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import Wall, WallVelocity
from lbmbc.errors import InputError
from lbmbc.exact.history import block_length
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, cut
from lbmbc.lattice.stages import Series
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.sections import Section

_CROSSINGS = 1.5
"""An inlet's rate is smoothed over the time that sound takes to cross the domain this often. What
changes faster is sound, and must leave as a wave."""

SAMPLES = 32
"""Times at which a rate is looked at before the run."""

Rates = Callable[[int], Array]
"""Masses that pass in a step, at the first step of a block."""


def crossing_steps(scheme: Scheme, nodes: tuple[int, ...]) -> float:
    """The steps in which sound crosses the domain."""
    speeds = [law_waves(scheme, unit).courants for unit in np.eye(len(nodes))]
    return float(max(nodes) / np.abs(speeds).max())


def inlet_rates(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    inlets: Mapping[str, WallVelocity],
    parts: Indices,
    steps: int,
) -> tuple[Rates, Array]:
    """By the numbers in the field `parts`: the smoothed rate at which these walls feed each
    part, and whether they feed it at all."""
    block, count = block_length(len(nodes)), parts.max() + 1
    trials = np.linspace(0, steps, SAMPLES).astype(np.intp)
    fed, steady = np.zeros(count, dtype=bool), True
    flows: list[tuple[Indices, Series]] = []  # the part of each link, and what it adds
    for name, velocity in inlets.items():
        across = Wall(_normal_part(velocity, SIDES[name][0]))
        site = Section(scheme, nodes, {**sides, name: across}, contents, [name], capped=True).site
        carried = site.sides[name]
        assert isinstance(carried, Wall)
        receivers, flow = carried.inflow_of_mass(site, name)
        owners, sampled = cut(parts, [name])[*receivers[::-1]], flow(trials)
        totals = np.array([np.bincount(owners, each, count) for each in sampled])
        if (feeds := np.abs(totals).max(axis=0) > 1e-9 * np.abs(sampled).sum(axis=1).max()).any():
            fed, steady = fed | feeds, steady and velocity.steady
            flows.append((owners, flow))

    def mean_over(times: Indices) -> Array:
        masses = (np.bincount(owners, flow(times).mean(axis=0), count) for owners, flow in flows)
        return sum(masses, np.zeros(count))

    if steady:
        constant = mean_over(trials[:1])
        return lambda step: constant, fed

    @cache
    def in_block(number: int) -> Array:
        times = np.arange(number * block, (number + 1) * block)
        try:
            return mean_over(times) if number >= 0 else np.zeros(count)
        except InputError:  # a formula need not be finite after the run
            if times[-1] < steps:
                raise
            return in_block(number - 1)

    width = max(2.0, _CROSSINGS * crossing_steps(scheme, nodes) / block)
    lags = np.arange(-round(5 * width), round(5 * width))
    # A Gaussian with no second moment, which leaves slow changes as they are.
    weights = (3 - ((lags + 0.5) / width) ** 2) * np.exp(-(((lags + 0.5) / width) ** 2) / 2)
    weights /= weights.sum()
    return lambda step: weights @ [in_block(step // block + k) for k in lags.tolist()], fed


def known_rates(added: Array, parts: Indices) -> tuple[Rates, Array]:
    """The same, from a field of the mass that each node gets in every step."""
    constant = np.bincount(parts.ravel(), added.ravel())
    return lambda step: constant, np.abs(constant) > 1e-9 * np.abs(added).sum()


def _normal_part(velocity: WallVelocity, axis: int) -> WallVelocity:
    """Motion along a wall only hands mass on, out through an open side too."""

    def at(times: Array, points: Array) -> Array:
        return np.asarray(velocity.at(times, points) * np.eye(len(points))[axis, :, None])

    return velocity._replace(at=at)
