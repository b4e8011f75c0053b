"""The layer as pure functions, for a time loop in numpy, torch or JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.adapters.arguments import (
    Beyond,
    checked_count,
    checked_outside,
    checked_shape,
    checked_sides,
    checked_solid,
)
from lbmbc.adapters.frame import Frame, Named
from lbmbc.adapters.medium import hidden_medium
from lbmbc.analysis.strength import strength
from lbmbc.errors import InputError
from lbmbc.lattice.absorption import Absorption, collide
from lbmbc.lattice.collision import Collision
from lbmbc.schemes.libraries import Library
from lbmbc.schemes.scheme import Scheme


class Layer:
    """Streaming with open edges, for arrays that you collide yourself.

    >>> import lbmbc
    >>> scheme = lbmbc.make_scheme("d1q2", omega=1.9, courant=0.5)
    >>> f = scheme.equilibrium(u=np.hanning(50))
    >>> layer = lbmbc.Layer(scheme, f.shape[1:])
    >>> state = layer.init(f)
    >>> for _ in range(400):
    ...     f, state = layer.stream(scheme.collide(f), state)
    >>> bool(abs(f).max() < 1e-9)  # the hump has left
    True

    `shape` is that of a field: (nx,), (ny, nx) or (nz, ny, nx). `width` counts the layer's nodes,
    and `steps` is the length of the run if you know it. `sides` names those that are not open, as
    "periodic", "wall", "bounce_back" or "slip". They go on beyond the domain, and so do the `solid`
    nodes, at which `stream` bounces back. `outside` maps conserved moments to numbers or fields,
    whose last nodes give the state outside; by default that is the scheme's reference state.

    If your arrays are in another order than the scheme's, give the `velocities` (q, dimension) of
    your populations, or the `axes` of your fields, such as "xy". `shape` and the
    fields then follow `axes`.
    """

    def __init__(
        self,
        scheme: Scheme,
        shape: int | Sequence[int],
        *,
        width: int | None = None,
        steps: int | None = None,
        sides: Mapping[str, str] | None = None,
        outside: Mapping[str, ArrayLike] | None = None,
        solid: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        axes: str | None = None,
    ) -> None:
        shape = checked_shape(scheme, shape)
        if velocities is not None:
            scheme = _reordered(scheme, velocities)
        dims = _dims(axes, scheme.dimension)
        places = [dim - len(dims) for dim in dims[::-1]]  # of z, y and x, counted from the end
        standard = range(-len(dims), 0)
        beyond = Beyond(
            scheme,
            tuple(shape[dim] for dim in dims),
            checked_sides(sides, scheme, "layer", checked_count(width, "width")),
            checked_count(steps, "steps"),
            *(
                None if field is None else np.moveaxis(field, places, standard)
                for field in (checked_outside(scheme, outside, shape), checked_solid(solid, shape))
            ),
        )
        links, fields = hidden_medium(beyond)
        self._shape, self._frame = (scheme.q, *shape), Frame(beyond, dims, links)
        self._collision = Collision.dense(scheme)
        self._matrices = ["moments", "direct", *([] if scheme.linear else ["nonlinear"])]
        self._constants = {name: getattr(self._collision, name) for name in self._matrices}
        self._constants |= self._frame.constants
        if "viscosity" in fields:
            self._constants["metric"] = strength(scheme).metric
        for name, field in fields.items():
            for key, block in self._frame.names.items():
                part = self._frame.part(np.moveaxis(field, standard, places), key)
                self._constants[f"{block}/{name}"] = part
        self._shapes = self._frame.shapes(self._shape)
        self._placed: dict[str, Named] = {}

    def init(self, f: Any) -> Named:
        """The state at rest, in the library, precision and device of the populations `f`."""
        library = self._library(f)
        constants = self._constants_in(library)
        return {
            name: library.xp.zeros(shape, dtype=library.dtype, device=library.device)
            + constants.get(f"{name}/before", 0)
            for name, shape in self._shapes.items()
        }

    def stream(self, f: Any, state: Named) -> tuple[Any, Named]:
        """From the populations after your collision, those after streaming, and the next state."""
        library = self._library(f)
        if not isinstance(state, dict) or len(state) != len(self._shapes):
            raise InputError("must be what this layer's `init` or `stream` returned.", "state")
        constants, collided = self._constants_in(library), dict(state)
        collision = self._collision._replace(**{name: constants[name] for name in self._matrices})
        for block in self._frame.hidden.values():
            nodes = Absorption(*(constants.get(f"{block}/{name}") for name in Absorption._fields))  # type: ignore[arg-type]
            collided[block] = collide(collision, state[block], nodes, constants.get("metric"))
        return self._frame.stream(library.xp, constants, f, collided)

    def _library(self, f: Any) -> Library:
        if (shape := tuple(getattr(f, "shape", ()))) != self._shape:
            raise InputError(f"must be an array of the shape {self._shape}, not {shape}.", "f")
        return Library.of([f])

    def _constants_in(self, library: Library) -> Named:
        """They are copied to a device once. JAX does that itself, when it compiles a step."""
        name = f"{library.xp.__name__} {library.dtype} {library.device}"
        placed = self._placed.get(name) or {k: library.array(v) for k, v in self._constants.items()}
        if library.device is not None:
            self._placed[name] = placed
        return placed


def _reordered(scheme: Scheme, velocities: ArrayLike) -> Scheme:
    """The same scheme, with its populations in this order. Equal velocities keep their order."""
    given, own = np.asarray(velocities), scheme.velocities
    if scheme.dimension == 1:
        given = given.reshape(-1, 1)
    if given.shape != own.shape or sorted(given.tolist()) != sorted(own.tolist()):
        reason = f"must list the scheme's velocities in your order, as an array {own.shape}."
        raise InputError(f"{reason} They are {own.tolist()}.", "velocities")
    order = np.lexsort(own.T)[np.argsort(np.lexsort(given.T))]
    return replace(scheme, velocities=own[order], moment_matrix=scheme.moment_matrix[:, order])


def _dims(axes: str | None, dimension: int) -> tuple[int, ...]:
    """The place of x, y and z among the axes of a field."""
    names = "xyz"[:dimension]
    axes = names[::-1] if axes is None else axes
    if not isinstance(axes, str) or sorted(axes) != list(names):
        raise InputError(f'must name a field\'s axes in their order, as in "{names}".', "axes")
    return tuple(axes.index(name) for name in names)
