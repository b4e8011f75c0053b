"""The layer as pure functions, for a time loop in numpy, torch or JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.adapters.arguments import checked_count, checked_shape, checked_sides
from lbmbc.adapters.frame import Frame, Named
from lbmbc.boundaries.absorbing import layer_links
from lbmbc.errors import InputError
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.faces import axis_sides
from lbmbc.lattice.layout import Layout
from lbmbc.layer.passes import damping
from lbmbc.resources import require_memory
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
    "periodic", "bounce_back" or "slip"; they go on beyond the domain.

    If your arrays are in another order than the scheme's, give the `velocities` (q, dimension) of
    your populations, or the `axes` of your fields, such as "xy". `shape` then follows `axes`.
    """

    def __init__(
        self,
        scheme: Scheme,
        shape: int | Sequence[int],
        *,
        width: int | None = None,
        steps: int | None = None,
        sides: Mapping[str, str] | None = None,
        velocities: ArrayLike | None = None,
        axes: str | None = None,
    ) -> None:
        shape = checked_shape(scheme, shape)
        if velocities is not None:
            scheme = _reordered(scheme, velocities)
        dims = _dims(axes, scheme.dimension)
        nodes = tuple(shape[dim] for dim in dims)
        every_side = checked_sides(sides, len(dims), "layer", checked_count(width, "width"))
        links = layer_links(scheme, nodes, every_side, checked_count(steps, "steps"))

        widest = max((each.width for each in links.values()), default=0)
        fix = "Lower it: the links of a side are one dense matrix for each population."
        require_memory(8 * scheme.q * len(links) * 3 * widest**2, "width", fix)

        self._shape, self._frame = (scheme.q, *shape), Frame(scheme, dims, every_side, links)
        self._collision = collision = Collision.dense(scheme)
        self._constants = self._frame.constants | {
            "moments": collision.moments,
            "collision": np.hstack([collision.direct, collision.nonlinear]),
            "outside": collision.outside,
        }
        hidden: Any = tuple(
            tuple(links[n].width if n in links else 0 for n in axis_sides(axis))
            for axis in range(len(dims))
        )
        axes_ = tuple(range(len(dims)))
        layout = Layout(scheme.velocities, (1,) * len(dims), hidden, (False,) * len(dims), axes_)
        if planes := damping(layout, links):
            for name, plane in planes._asdict().items():
                plane = np.ones(layout.plane) if plane is None else plane
                field = np.moveaxis(layout.view(plane, layout.stepped).T, axes_, dims)
                for key, block in self._frame.hidden.items():
                    self._constants[f"{block}/{name}"] = self._frame.part(field, key).copy()
        self._placed: dict[str, Named] = {}

    def init(self, f: Any) -> Named:
        """The state at rest, in the library, precision and device of the populations `f`."""
        library = self._library(f)
        self._constants_in(library)
        return {
            name: library.xp.zeros(shape, dtype=library.dtype, device=library.device)
            for name, shape in self._frame.shapes(self._shape).items()
        }

    def stream(self, f: Any, state: Named) -> tuple[Any, Named]:
        """From the populations after your collision, those after streaming, and the next state."""
        library = self._library(f)
        constants = self._constants_in(library)
        collided = {
            block: self._collided(library.xp, constants, block, state[block])
            for block in self._frame.hidden.values()
        }
        return self._frame.stream(library.xp, constants, f, state | collided)

    def _collided(self, xp: Any, constants: Named, block: str, g: Any) -> Any:
        moments = xp.unstack(xp.tensordot(constants["moments"], g, axes=1))
        outside = xp.unstack(constants["outside"])
        whole = self._collision.terms(moments, outside)
        linear = self._collision.linear_terms(moments, outside)
        share = constants[f"{block}/nonlinear"]
        terms = [(a + share * (b - a))[None] for a, b in zip(linear, whole, strict=True)]
        relaxed = xp.tensordot(constants["collision"], xp.concat([g, *terms]), axes=1)
        return constants[f"{block}/kept"] * relaxed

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
