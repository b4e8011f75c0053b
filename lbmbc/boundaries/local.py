"""Conditions without memory: each ghost is a fixed combination of present values."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.layout import Edge
from lbmbc.boundaries.sides import Side
from lbmbc.coefficients.exterior import crossing
from lbmbc.errors import InputError
from lbmbc.schemes.scheme import Scheme


class Local(Protocol):
    def apply(self, values: Array) -> None: ...

    def terms(self) -> tuple[Indices, Indices, Array]:
        """The same as data: values[slots] = Σ_k weights[k] · values[taps[k]]."""


class Link:
    """Ghosts that copy other values, or add up several with `weights` (taps,)."""

    def __init__(self, slots: Indices, taps: Indices, weights: Array | None = None) -> None:
        self._slots, self._weights = slots.ravel(), weights
        self._taps = taps.reshape(1 if weights is None else len(weights), slots.size)
        self._read = np.empty(self._taps.shape)
        self._result = self._read if weights is None else np.empty(slots.size)

    def apply(self, values: Array) -> None:
        values.take(self._taps, None, self._read, "clip")
        if self._weights is not None:
            np.dot(self._weights, self._read, self._result)
        values.put(self._slots, self._result)

    def terms(self) -> tuple[Indices, Indices, Array]:
        weights = np.ones(1) if self._weights is None else self._weights
        return self._slots, self._taps, np.broadcast_to(weights[:, None], self._taps.shape)


class Sponge:
    """Hidden nodes that lose the share strength · (distance/width)³ of their deviation a step."""

    def __init__(self, scheme: Scheme, edge: Edge, side: Side) -> None:
        self._edge = edge
        span = edge.box[edge.axis]
        layer = span[-side.width :] if edge.sign > 0 else span[: side.width]
        self._box = edge.layout.box(edge.axis, layer)
        distance = (np.arange(1, side.width + 1) / side.width)[:: edge.sign]
        self._kept = (1 - side.strength * distance**3).reshape((-1,) + (1,) * edge.axis)
        self._views: dict[int, Array] = {}

    def apply(self, values: Array) -> None:
        if id(values) not in self._views:
            self._views[id(values)] = self._edge.layout.view(values, self._box)
        self._views[id(values)] *= self._kept

    def terms(self) -> tuple[Indices, Indices, Array]:
        layout = self._edge.layout
        slots = layout.view(np.arange(layout.size), self._box)
        kept = np.broadcast_to(self._kept, slots.shape)
        return slots.ravel(), slots.reshape(1, -1), kept.reshape(1, -1)


def _ghosts(scheme: Scheme, edge: Edge) -> tuple[Indices, Indices, Indices]:
    """Population, depth and position of the ghosts that stream into the lattice, broadcastable."""
    _, entering = crossing(edge.sign * scheme.velocities[:, edge.axis])
    along = edge.along - edge.drift(scheme.velocities)[entering.population, None]
    return entering.population[:, None], entering.depth[:, None], along


def periodic(scheme: Scheme, edge: Edge, side: Side) -> Link:
    population, depth, along = _ghosts(scheme, edge)
    taps = edge.index(population, depth % edge.layout.nodes[edge.axis], edge.wrapped(along))
    return Link(edge.index(population, depth, along), taps)


def extrapolation(scheme: Scheme, edge: Edge, side: Side) -> Link:
    """The paper's first-order kinetic extrapolation: a ghost repeats the last node."""
    population, depth, along = _ghosts(scheme, edge)
    taps = edge.index(population, 0, edge.wrapped(along))
    return Link(edge.index(population, depth, along), taps)


def bounce_back(scheme: Scheme, edge: Edge, side: Side) -> Link:
    """A wall half a cell outside the last node sends each population back the way it came."""
    population, depth, along = _ghosts(scheme, edge)
    taps = edge.index(_opposites(scheme)[population], -1 - depth, edge.along)
    return Link(edge.index(population, depth, along), taps)


def _opposites(scheme: Scheme) -> Indices:
    """Pair the k-th population of each velocity with the k-th of the opposite one."""
    forward, backward = np.lexsort(scheme.velocities.T), np.lexsort(-scheme.velocities.T)
    if not np.array_equal(scheme.velocities[forward], -scheme.velocities[backward]):
        raise InputError(
            "bounce_back needs an opposite for every velocity of the scheme. "
            "Add the missing velocities, or choose another boundary."
        )
    return backward[np.argsort(forward)]


def anti_bounce_back(scheme: Scheme, edge: Edge, side: Side) -> Link:
    """The paper's shallow-water condition: entering = −leaving + a source.

    The source, (w_eq ± λ(hu − (ū ± c)h))/λ² on the right and on the left, cancels the incoming
    physical wave at low frequency.
    """
    if scheme.name != "d1q3_shallow_water":
        raise InputError(
            f"anti_bounce_back is for d1q3_shallow_water alone, not {scheme.name}. "
            "Use transparent, or a kinetic condition such as extrapolation."
        )
    scale, sign = scheme.lattice_velocity, edge.sign
    outgoing = scheme.parameters["velocity"] + sign * scheme.parameters["sound"]
    source = (scheme.jacobian[2] + sign * scale * np.array([-outgoing, 1])) / scale**2
    weights = source @ scheme.moment_matrix[:2] - (scheme.velocities[:, 0] == sign)
    return Link(edge.index(*_ghosts(scheme, edge)), edge.index(np.arange(3), 0, 0), weights)


LOCAL: dict[str, Callable[[Scheme, Edge, Side], Local]] = {
    "sponge": Sponge,
    "periodic": periodic,
    "extrapolation": extrapolation,
    "anti_bounce_back": anti_bounce_back,
    "bounce_back": bounce_back,
}
"""In the order of application: where two sides share a corner ghost, the later one wins."""
