"""The `boundary` section: one condition for all sides, or one for each."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, model_validator

from lbmbc.boundaries.kinds import KINDS, options_of
from lbmbc.boundaries.sides import require_paired
from lbmbc.boundaries.transparent import Transparent
from lbmbc.config.fields import (
    PER_AXIS,
    Count,
    Datum,
    Formula,
    Integer,
    Number,
    Positive,
    Spec,
    a_map,
    context_of,
    entries,
    word,
)
from lbmbc.errors import InputError, suggestion, under
from lbmbc.exact.memory import Memory, Method
from lbmbc.lattice.faces import SIDES, side_names

TypeName = Annotated[
    str, BeforeValidator(word(tuple(KINDS))), Field(json_schema_extra={"enum": [*KINDS]})
]
_Order = Annotated[Integer, Field(ge=0, le=2)]
_TWO_ORDERS = entries(2, "two orders, for the x and the y sides, such as [2, 1]")


def default_type(dimension: int) -> str:
    """Exact kernels are out of reach for a box in 3D."""
    return "layer" if dimension == 3 else "transparent"


class Condition(Spec):
    """A boundary condition with its options."""

    type: TypeName = Field("transparent", description="By default layer in 3D")
    method: Annotated[Method, BeforeValidator(word(get_args(Method)))] | None = None
    order: Annotated[tuple[_Order, _Order], _TWO_ORDERS] | None = Field(
        None, description="Tangential corrections of the scalar method in 2D, on the x and y sides"
    )
    memory: Annotated[Memory, BeforeValidator(word(get_args(Memory)))] | None = None
    tolerance: Annotated[Positive, Field(lt=1)] | None = None
    inflow: Annotated[dict[str, Datum], a_map("u: sin(t)")] | None = Field(
        None, description="Conserved moments, in t, x, y, z"
    )
    width: Count | None = Field(None, description="Nodes outside the side, of a layer or a sponge")
    strength: Annotated[Positive, Field(le=1)] | None = None
    velocity: Annotated[list[Formula], *PER_AXIS] | None = Field(
        None, description="Of a wall, in t, x, y, z"
    )
    sigma: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="How firmly a characteristic side holds the pressure"
    )
    k2: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None, description="The share of the transverse terms that a characteristic side keeps"
    )
    entering: Annotated[dict[str, Formula], a_map('1: "f(1, 0)"')] | None = Field(
        None, description="Of a custom side: a formula for each population that enters, or `all`"
    )
    name: str | None = Field(None, description="Of a custom side, in tables and pictures")

    @model_validator(mode="before")
    @classmethod
    def _with_type(cls, data: Any, info: ValidationInfo) -> Any:
        """An option of another type is refused as that, whatever its value."""
        if not isinstance(data, Mapping):
            return data
        if not data.keys() & {"type", "method", "memory"}:
            data = {"type": default_type(context_of(info).dimension), **data}
        with under("type"):
            own = word(KINDS)(data.get("type", "transparent"))
        for key in (key for key in data if key not in options_of(own) and data[key] is not None):
            if types := " or ".join(kind for kind in KINDS if key in options_of(kind)):
                rule = " For a rule of higher order, write a `custom` side." * (key == "order")
                reason = f"applies only with `type: {types}`, and not with `{own}`."
                raise InputError(f"{reason} Remove it, or change the type.{rule}", key)
        return data

    @model_validator(mode="after")
    def _options_apply(self, info: ValidationInfo) -> Self:
        if self.type == "custom" and self.entering is None:
            self.entering = {}  # which is refused later, with the list of the populations
        default = KINDS[self.type]
        if self.type == "transparent":
            _require(self.order is None or self.method == "scalar", "order", "method: scalar")
            bounded = self.memory not in (None, "full")
            _require(
                bounded or not self.tolerance, "tolerance", "memory: truncated or exponentials"
            )
            if bounded:
                self.tolerance = self.tolerance or Transparent.tolerance
        for key in {"method", "memory", "strength"}.intersection(options_of(self.type)):
            setattr(self, key, getattr(self, key) or getattr(default, key))  # a result stores them
        if self.type == "layer":  # whose default width depends on the scheme
            if self.width and self.tolerance:
                raise InputError("chooses the width. Give one of the two.", "tolerance")
        elif "width" in options_of(self.type) and info.context:  # which holds the dimension
            self.width = self.width or default().hidden(info.context.dimension)
        return self


def _require(applies: bool, key: str, setting: str) -> None:
    if not applies:
        raise InputError(f"applies only with `{setting}`. Set that, or remove it.", key)


def _form(value: Any) -> str:
    if isinstance(value, BySide) or (isinstance(value, Mapping) and SIDES.keys() & value.keys()):
        return "<sides>"
    return "<options>" if isinstance(value, Condition | Mapping) else "<name>"


_Name = Annotated[TypeName, Tag("<name>")]
_Options = Annotated[Condition, Tag("<options>")]
_OneSide = Annotated[
    _Name | _Options, Discriminator(lambda value: _form(value).replace("sides", "options"))
]


class BySide(Spec):
    """A condition for each side."""

    left: _OneSide | None = None
    right: _OneSide | None = None
    bottom: _OneSide | None = None
    top: _OneSide | None = None
    back: _OneSide | None = None
    front: _OneSide | None = None


def _known_keys(value: Any) -> Any:
    choices = [*SIDES, *Condition.model_fields]
    for key in value if isinstance(value, Mapping) else ():
        if key not in choices:
            raise InputError(f"is not a key here. {suggestion(str(key), choices)}", str(key))
    return value


AnyBoundary = Annotated[
    _Name | _Options | Annotated[BySide, Tag("<sides>")],
    Discriminator(_form),
    BeforeValidator(_known_keys),
]


def conditions_in(boundary: str | Condition | BySide) -> list[Condition]:
    """Those that are written with options."""
    given = dict(boundary).values() if isinstance(boundary, BySide) else [boundary]
    return [condition for condition in given if isinstance(condition, Condition)]


def by_side(boundary: str | Condition | BySide, dimension: int) -> dict[str, Condition]:
    """The condition on each side of a domain of this dimension."""
    conditions = {}
    for name in SIDES:
        given = getattr(boundary, name) if isinstance(boundary, BySide) else boundary
        if name not in side_names(dimension):
            if isinstance(boundary, BySide) and given is not None:
                raise InputError(f"is not a side of a {dimension}D domain. Remove it.", name)
        elif given is None:
            raise InputError(f"is missing. Give all of {', '.join(side_names(dimension))}.", name)
        else:
            conditions[name] = (
                Condition.model_validate({"type": given}) if isinstance(given, str) else given
            )
            if dimension == 1 and conditions[name].order is not None:
                raise InputError("is for 2D: in 1D the method is exact. Remove it.", "order")
    require_paired({name: condition.type for name, condition in conditions.items()})
    return conditions
