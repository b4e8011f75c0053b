"""The experiment file as typed data."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from lbmbc.arrays import Precision
from lbmbc.config.boundary_specs import AnyBoundary
from lbmbc.config.expressions import COORDINATES, MAX_NUMBER
from lbmbc.config.fields import (
    PER_AXIS,
    Context,
    Count,
    DataFile,
    Datum,
    Formula,
    Pair,
    Positive,
    Spec,
    a_map,
    one_of,
    require_per_axis,
)
from lbmbc.config.interior_specs import Shape, ShapeFile
from lbmbc.config.scheme_specs import SCHEME_TYPES, AnyScheme
from lbmbc.config.watch_specs import AnyProbe, Point, StatisticsSpec
from lbmbc.errors import InputError

T = TypeVar("T")


def _increasing(bounds: tuple[float, float]) -> tuple[float, float]:
    low, high = bounds
    if low >= high:
        raise InputError("has reversed or equal bounds. Give the lower one first.")
    if high - low < max(1e-9 * abs(low), 1 / MAX_NUMBER):
        raise InputError("is too short to tell its nodes apart. Shift or rescale the coordinate.")
    return bounds


_Interval = Annotated[Pair, AfterValidator(_increasing)]


class Mesh(Spec):
    """The bounds and the number of inner `points` along x; or the `nodes` along every axis."""

    x: _Interval | None = None
    y: _Interval | None = None
    z: _Interval | None = None
    points: Count | None = None
    nodes: Annotated[list[Count], *PER_AXIS] | None = None
    spacing: Positive | None = Field(None, description="Between the nodes; default 1")
    origin: Point | None = Field(None, description="The first of the nodes; default 0")

    @field_validator("points", mode="before")
    @classmethod
    def _one_count(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            raise InputError("is one count, along x. For a count on each axis, give nodes.")
        return value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        one_of(self, "points", "nodes")
        if self.nodes is None:
            for key in ("spacing", "origin"):
                if getattr(self, key) is not None:
                    raise InputError("goes with nodes: here the bounds decide it. Remove it.", key)
            if self.x is None or (self.z and not self.y):
                raise InputError("is missing. Add it, as [low, high].", "y" if self.x else "x")
            return self
        for key in COORDINATES:
            if getattr(self, key) is not None:
                reason = "cannot be given together with nodes. Place those by spacing and origin."
                raise InputError(reason, key)
        if self.origin and len(self.origin) > 1:  # one number serves for every axis
            require_per_axis(self.origin, len(self.nodes), "origin")
        return self

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [bounds for bounds in (self.x, self.y, self.z) if bounds]

    @property
    def size_key(self) -> str:
        """The key to change for a finer or coarser mesh."""
        return "nodes" if self.nodes else "points"


class Time(Spec):
    """How long to run: to a final time, or a number of steps."""

    final: Positive | None = None
    steps: Count | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        one_of(self, "final", "steps")
        return self


class Output(Spec):
    """What to store."""

    every: Count | None = Field(None, description="Steps between stored rows")
    moments: (
        Annotated[
            list[str],
            Field(min_length=1),
            BeforeValidator(lambda v: [v] if isinstance(v, str) else v),
        ]
        | None
    ) = None


def _storable(named: dict[str, Any]) -> dict[str, Any]:
    """Names that become datasets of the result, beside its scales, and parts of dotted keys."""
    for name in named:
        if name in ("t", "axis") or not re.fullmatch(r"\w([\w -]{0,98}\w)?", name):
            raise InputError(
                f"'{name[:80]}' cannot be a name here. Use up to 100 letters, digits, spaces, "
                "hyphens and underscores, and neither t nor axis."
            )
    return named


Definitions = Annotated[dict[str, Formula], a_map("U: 0.1")]
_Obstacles = Annotated[
    dict[str, Shape], AfterValidator(_storable), a_map('disc: "hypot(x, y) - 5"')
]
_Probes = Annotated[dict[str, AnyProbe], AfterValidator(_storable), a_map("wake: [100, 40]")]


def _a_state(value: Any) -> Any:
    if not (value == "initial" or isinstance(value, Mapping)):
        raise InputError('must be `initial`, or a map of conserved moments such as {jx: "0.1*y"}.')
    return value


_Outside = Annotated[
    Annotated[Literal["initial"], Tag("<word>")] | Annotated[dict[str, Datum], Tag("<map>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<map>"),
    BeforeValidator(_a_state),
]


class Experiment(Spec):
    """An lbmbc experiment."""

    name: str | None = Field(None, min_length=1, description="Default: the file's stem")
    description: str | None = None
    define: Definitions | None = Field(None, description="Names for use in any expression")
    scheme: AnyScheme
    mesh: Mesh
    time: Time
    initial: dict[str, Datum] = Field({}, description="Moments as expressions in x, y, z")
    outside: _Outside | None = Field(
        None, description="Conserved moments beyond the open sides, in x, y, z; or `initial`"
    )
    obstacles: _Obstacles | None = Field(
        None, description="Solid where an expression is negative; or a file, outline or distance"
    )
    sources: Annotated[dict[str, Formula], a_map("jx: 1e-6")] | None = Field(
        None, description="What is added to conserved moments per unit time, in t, x, y, z"
    )
    probes: _Probes | None = Field(
        None, description="Points, circles or lines whose moments are stored at every step"
    )
    statistics: StatisticsSpec | None = None
    exact: Annotated[dict[str, Formula], a_map('u: "sin(x - t)"')] | None = Field(
        None, description="A known solution to measure against: moments in t, x, y, z"
    )
    boundary: AnyBoundary = Field("transparent", description="By default layer in 3D")
    output: Output = Field(default_factory=lambda: Output(every=None))
    sweep: dict[str, Any] | None = Field(None, description="Dotted keys, each with a list or range")
    precision: Precision | None = Field(None, description="Of the lattice; default float64")
    allow_unstable: bool = False


def data_files(*sections: Mapping[str, object] | None) -> list[DataFile | ShapeFile]:
    data = (datum for section in sections for datum in (section or {}).values())
    return [datum for datum in data if isinstance(datum, DataFile | ShapeFile)]


_REASONS = {
    "missing": "is missing. Add it.",
    "model_type": "must be a map of keys, written `key: value`.",
    "dict_type": "must be a map of keys, written `key: value`.",
    "list_type": "must be a list, written [a, b].",
    "string_type": "must be text. Put it in quotes.",
    "too_short": "is empty. Give at least one entry.",
    "string_too_short": "is empty. Give some text, or remove it.",
    "too_long": "has {actual_length} entries. Give at most {max_length}.",
    "bool_type": "must be true or false.",
    "bool_parsing": "must be true or false.",
    "greater_than": "must be above {gt:g}, not {input}.",
    "greater_than_equal": "must be at least {ge:g}, not {input}.",
    "less_than": "must be below {lt:g}, not {input}.",
    "less_than_equal": "must be at most {le:g}, not {input}.",
}


def validate(adapter: TypeAdapter[T], data: Any, context: Context | None = None) -> T:
    """Typed data, or an InputError for the first fault."""
    try:
        return adapter.validate_python(data, context=context)
    except ValidationError as failure:
        error = failure.errors()[0]
    details = error.get("ctx", {})
    path = [str(part) for part in error["loc"]]
    path = [part for part in path if not part.startswith("<") and part not in SCHEME_TYPES]
    if isinstance(cause := details.get("error"), InputError):
        raise InputError(cause.reason, ".".join(filter(None, [*path, cause.key])))
    template = _REASONS.get(error["type"])
    reason = template.format(input=error["input"], **details) if template else f"{error['msg']}."
    raise InputError(reason, ".".join(path))
