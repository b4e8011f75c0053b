"""The arguments that `Layer`, `TransparentBoundary` and `attach` share, checked."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array
from lbmbc.boundaries.kinds import make_side
from lbmbc.boundaries.sides import Sides, require_paired
from lbmbc.errors import InputError, suggestion, under
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.lattice.layout import halo_of
from lbmbc.schemes.scheme import Scheme

Opening = Literal["general", "layer"]

_OPEN, _CLOSED = ("transparent", "layer"), ("periodic", "wall", "bounce_back", "slip")


class Beyond(NamedTuple):
    """What lies around a domain. Of the two fields, only the last nodes before open sides count."""

    scheme: Scheme
    nodes: tuple[int, ...]  # along x, y, z
    sides: Sides
    steps: int | None
    outside: Array | None = None  # (conserved, [z,] [y,] x), or None for the reference state
    solid: Array | None = None

    @property
    def contents(self) -> Contents:
        return Contents({} if self.solid is None else {"solid": Obstacle(self.solid)})


def checked_shape(scheme: Scheme, shape: int | Sequence[int]) -> tuple[int, ...]:
    if not isinstance(scheme, Scheme):
        raise InputError("must be a Scheme. Build one with lbmbc.make_scheme.", "scheme")
    sizes, fewest = np.atleast_1d(shape), halo_of(scheme.velocities)
    if sizes.shape != (scheme.dimension,) or sizes.dtype.kind != "i" or sizes.min() < fewest:
        form = ("(nx,)", "(ny, nx)", "(nz, ny, nx)")[scheme.dimension - 1]
        raise InputError(f"must be {form}, in whole numbers of at least {fewest}.", "shape")
    return tuple(sizes.tolist())


def checked_method(method: str | None, width: int | None, default: Opening) -> Opening:
    """The method that the two arguments ask for. A width alone asks for a layer."""
    if method is None:
        return default if width is None else "layer"
    if method not in get_args(Opening):
        hint = suggestion(str(method), get_args(Opening))
        raise InputError(f"'{method}' is not known. {hint}", "method")
    if method != "layer" and width is not None:
        raise InputError('is that of a layer. Leave it out, or give method="layer".', "width")
    return cast(Opening, method)


def checked_count(value: int | None, key: str) -> int | None:
    if value is not None and (not isinstance(value, int | np.integer) or value < 1):
        raise InputError("must be a positive whole number, or None.", key)
    return None if value is None else int(value)


def checked_sides(
    given: Mapping[str, str] | None, scheme: Scheme, method: Opening, width: int | None
) -> Sides:
    """All sides: closed where `given` says so, and otherwise opened by the method."""
    names, given = side_names(scheme.dimension), given or {}
    if not isinstance(given, Mapping):
        raise InputError('must map sides to types, as in {"left": "bounce_back"}.', "sides")
    for name, kind in given.items():
        for word, choices in ((name, names), (kind, _OPEN + _CLOSED)):
            if word not in choices:
                hint = suggestion(str(word), choices)
                raise InputError(f"'{word}' is not known. {hint}", "sides")
    require_paired({name: given.get(name, "transparent") for name in names})
    opened = make_side("layer", width=width) if method == "layer" else make_side("transparent")
    opened = opened.sized(scheme)
    return {n: make_side(given[n]) if given.get(n) in _CLOSED else opened for n in names}


def checked_outside(
    scheme: Scheme, given: Mapping[str, ArrayLike] | None, shape: tuple[int, ...], offset: Any = 0
) -> Array | None:
    """(conserved, *shape). The caller's values exceed the scheme's own by `offset` (conserved,)."""
    reference = dict(zip(scheme.conserved_names, scheme.outside.conserved + offset, strict=True))
    if given is None:
        return None
    if not isinstance(given, Mapping):
        first = next(iter(reference))
        raise InputError(
            f'must map conserved moments to values, as in {{"{first}": 1}}.', "outside"
        )
    fields = dict[str, ArrayLike](reference)
    for name, values in given.items():
        if str(name) not in reference:
            hint = suggestion(str(name), reference)
            raise InputError(f"'{name}' is not conserved. {hint}", "outside")
        fields[str(name)] = values
    with under("outside"):
        stacked = np.array([_field(values, shape, name) for name, values in fields.items()])
        conserved = np.asarray((stacked.T - offset).T)
        scheme.moments(dict(zip(fields, conserved, strict=True)))  # refuses a density of 0
    return conserved


def checked_solid(given: ArrayLike | None, shape: tuple[int, ...]) -> Array | None:
    solid = None if given is None else _field(given, shape, "solid") != 0
    return solid if solid is not None and solid.any() else None


def _field(values: ArrayLike, shape: tuple[int, ...], key: str) -> Array:
    try:
        field = np.broadcast_to(np.asarray(values).astype(float, casting="same_kind"), shape)
    except (TypeError, ValueError, RuntimeError):  # the last from a tensor that needs a gradient
        field = np.array(np.nan)
    if not np.isfinite(field).all():
        reason = f"must be a finite number, or a numpy array that broadcasts to the shape {shape}."
        raise InputError(reason, key)
    return field
