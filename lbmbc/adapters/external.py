"""The open boundary for a time loop that belongs to someone else."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.adapters.journal import JournaledOutside, Opening, checked_count, checked_method
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import BoundaryType, require_paired
from lbmbc.errors import InputError, suggestion, warn
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.scheme import Scheme

_TYPES = ("transparent", "periodic", "bounce_back")

_FAR = 0.05
"""A population is far from the reference state if most of its values are off by this share."""


class TransparentBoundary:
    """The lattice beyond your domain, which starts at the scheme's reference state.

    Your populations are an array f of shape (q, *shape), with `shape` (nx,), (ny, nx) or
    (nz, ny, nx), in the order of `scheme.velocities`. Each step of your loop is

        collide f
        values = boundary.step(f[boundary.leaving])
        stream f
        f[boundary.entering] = values

    Inside the domain you may do anything. `sides` names those that you close yourself, as
    "periodic" or "bounce_back"; a wall is taken to go on beyond the domain.

    `method` is "general", which is exact and the default in 1D and 2D, or "layer", of `width`
    nodes, whose time and memory for a step stay the same. `steps` is the length of the run if you
    know it. Past that, the exact boundary doubles its horizon and replays what has left so far,
    which costs time but no accuracy.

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
        sides: Mapping[str, BoundaryType] | None = None,
        method: Opening | None = None,
        width: int | None = None,
    ) -> None:
        if not isinstance(scheme, Scheme):
            raise InputError("must be a Scheme. Build one with lbmbc.make_scheme.", "scheme")
        sizes, fewest = np.atleast_1d(shape), max(1, np.abs(scheme.velocities).max())
        if sizes.shape != (scheme.dimension,) or sizes.dtype.kind != "i" or sizes.min() < fewest:
            form = ("(nx,)", "(ny, nx)", "(nz, ny, nx)")[scheme.dimension - 1]
            raise InputError(f"must be {form}, in whole numbers of at least {fewest}.", "shape")
        width, steps = checked_count(width, "width"), checked_count(steps, "steps")
        self.method = checked_method(method, width, "general" if scheme.dimension < 3 else "layer")
        self._scheme = scheme
        self._outside = JournaledOutside(
            scheme,
            tuple(sizes[::-1].tolist()),
            _closed_sides(sides or {}, scheme.dimension),
            scheme.outside.populations,
            method=self.method,
            width=width,
            steps=steps,
        )
        self.leaving, self.entering = self._outside.leaving, self._outside.entering

    def step(self, left: ArrayLike) -> Array:
        """Take f[leaving] of this step, and return f[entering] as a new array."""
        values = np.asarray(left)
        if values.shape != self.leaving[0].shape:
            reason = f"has the shape {values.shape}, not {self.leaving[0].shape}."
            raise InputError(f"{reason} Give f[boundary.leaving].", "left")
        if self._outside.count == 0:
            _warn_if_far(self._scheme, self.leaving[0], values)
        return self._outside.step(values)

    def __getstate__(self) -> dict[str, Any]:
        """Even a shallow copy gets an outside of its own."""
        return self.__dict__ | {"_outside": copy.copy(self._outside)}


def _warn_if_far(scheme: Scheme, populations: Indices, left: Array) -> None:
    """A wrong storage or order of velocities shows as an offset all along the edge.

    It is measured against the largest leaving population of the whole flow, or against 1 for a
    scheme that has no such state. An offset within the scatter of the values is only noise.
    """
    rest, whole = scheme.outside.populations, scheme.outside.whole_populations
    scale = np.abs(whole[populations]).max(initial=0) or 1.0
    for population in np.unique(populations):
        values = left[populations == population]
        typical = np.median(values)
        scatter = np.median(np.abs(values - typical))
        if not abs(typical - rest[population]) <= _FAR * scale + scatter:
            velocity = ", ".join(map(str, scheme.velocities[population]))
            form = "deviations from the state outside" if scheme.linear else "whole populations"
            warn(
                f"Population {population}, of velocity ({velocity}), leaves at {typical:.3g} in "
                f"the first step, but the outside starts at {rest[population] + 0.0:.3g}. Unless "
                f"that jump is meant, check that f holds {form}, in the order of "
                "scheme.velocities, and that the scheme has your mean flow."
            )
            return


def _closed_sides(given: Mapping[str, BoundaryType], dimension: int) -> dict[str, BoundaryType]:
    names = side_names(dimension)
    if not isinstance(given, Mapping):
        raise InputError('must map sides to types, as in {"left": "bounce_back"}.', "sides")
    for name, kind in given.items():
        for word, choices in ((name, names), (kind, _TYPES)):
            if word not in choices:
                raise InputError(
                    f"'{word}' is not known. {suggestion(str(word), choices)}", "sides"
                )
    require_paired({name: given.get(name, "transparent") for name in names})
    return {name: kind for name, kind in given.items() if kind != "transparent"}
