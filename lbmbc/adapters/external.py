"""The open boundary for a time loop that belongs to someone else."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.adapters.arguments import (
    Beyond,
    Opening,
    checked_count,
    checked_method,
    checked_outside,
    checked_shape,
    checked_sides,
    checked_solid,
)
from lbmbc.adapters.journal import JournaledOutside
from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError, warn
from lbmbc.schemes.outside import offset
from lbmbc.schemes.scheme import Scheme

_FAR = 0.05
"""A population is far from the reference state if most of its values are off by this share."""


class TransparentBoundary:
    """The lattice beyond your domain, which starts at the state outside.

    Your populations are an array f of shape (q, *shape), with `shape` (nx,), (ny, nx) or
    (nz, ny, nx), in the order of `scheme.velocities`. Each step of your loop is

        collide f
        values = boundary.step(f[boundary.leaving])
        stream f
        f[boundary.entering] = values

    Inside the domain you may do anything. `sides` names those that you close yourself, as
    "periodic", "wall", "bounce_back" or "slip"; they are taken to go on beyond the domain. So are
    the `solid` nodes that reach an open side. `outside` maps conserved moments to numbers or
    fields, whose last nodes give the state outside; by default that is the reference state.

    `method` is "general", which is exact, or "layer", of `width` nodes, whose time and memory for a
    step stay the same. The layer is the default in 3D, and with `outside` or `solid`. `steps` is
    the length of the run if you know it. Past that, the exact boundary doubles its horizon and
    replays what has left so far, which costs time but no accuracy.

    A pickled or copied boundary goes on as the original would. A step that raises, on Ctrl-C
    too, has not happened, and can be taken again.
    """

    leaving: tuple[Indices, ...]
    """Index into f, after the collision, of the values about to stream out."""

    entering: tuple[Indices, ...]
    """Index into f, after the streaming, of the values that came from outside."""

    method: Opening

    def __init__(
        self,
        scheme: Scheme,
        shape: int | Sequence[int],
        *,
        steps: int | None = None,
        sides: Mapping[str, str] | None = None,
        method: Opening | None = None,
        width: int | None = None,
        outside: Mapping[str, ArrayLike] | None = None,
        solid: ArrayLike | None = None,
    ) -> None:
        shape = checked_shape(scheme, shape)
        width, steps = checked_count(width, "width"), checked_count(steps, "steps")
        plain = scheme.dimension < 3 and outside is None and solid is None
        self.method = checked_method(method, width, "general" if plain else "layer")
        self._beyond = Beyond(
            scheme,
            shape[::-1],
            checked_sides(sides, scheme, self.method, width),
            steps,
            checked_outside(scheme, outside, shape),
            checked_solid(solid, shape),
        )
        self._outside = JournaledOutside(self._beyond, scheme.outside.populations)
        self.leaving, self.entering = self._outside.leaving, self._outside.entering

    def step(self, left: ArrayLike) -> Array:
        """Take f[leaving] of this step, and return f[entering] as a new array."""
        values = np.asarray(left)
        if values.shape != self.leaving[0].shape:
            reason = f"has the shape {values.shape}, not {self.leaving[0].shape}."
            raise InputError(f"{reason} Give f[boundary.leaving].", "left")
        if self._outside.count == 0:
            _warn_if_far(self._beyond, self.leaving, values)
        return self._outside.step(values)

    def __getstate__(self) -> dict[str, Any]:
        """Even a shallow copy gets an outside of its own."""
        return self.__dict__ | {"_outside": copy.copy(self._outside)}


def _warn_if_far(beyond: Beyond, leaving: tuple[Indices, ...], left: Array) -> None:
    """A wrong storage or order of velocities shows as an offset all along the edge.

    It is measured against the largest leaving population of the whole flow, or against 1 for a
    scheme that has no such state. An offset within the scatter of the values is only noise.
    """
    scheme, populations = beyond.scheme, leaving[0]
    expected = scheme.outside.populations[populations]
    if beyond.outside is not None:
        at_the_edge = scheme.outside_with(
            np.array([field[leaving[1:]] for field in beyond.outside])
        ).populations
        expected = at_the_edge[populations, np.arange(len(populations))]
    scale = np.abs(scheme.outside.whole_populations[populations]).max(initial=0) or 1.0
    for population in np.unique(populations):
        chosen = populations == population
        if departure := offset((left - expected)[chosen], _FAR * scale):
            outside = float(np.median(expected[chosen])) + 0.0
            velocity = ", ".join(map(str, scheme.velocities[population]))
            form = "deviations from the state outside" if scheme.linear else "whole populations"
            warn(
                f"Population {population}, of velocity ({velocity}), leaves at "
                f"{outside + departure:.3g} in the first step, but the outside starts at "
                f"{outside:.3g}. Unless that jump is meant, check that f holds {form}, in the "
                "order of scheme.velocities, and that the scheme or `outside` has your mean flow."
            )
            return
