"""The forms of an obstacle: a formula, a mask or picture, an outline, or a distance array."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Discriminator, Field, Tag

from lbmbc.config.fields import DataFile, Formula, Number, Pair, Positive, Spec

_Path = Annotated[str, BeforeValidator(lambda v: str(v) if hasattr(v, "__fspath__") else v)]


class ShapeFile(Spec):
    """A shape in a file, whose path stands under a key that says what the file holds."""

    key: ClassVar[str]

    @property
    def file(self) -> str:
        return str(getattr(self, self.key))

    @file.setter
    def file(self, path: str) -> None:
        setattr(self, self.key, path)


class Outline(ShapeFile):
    """A closed polygon from a table of x and y: scaled, then turned, then moved."""

    key = "outline"
    outline: _Path
    scale: Positive = 1.0
    rotate: Number = Field(0.0, description="Degrees anticlockwise, about the table's origin")
    at: Pair = Field((0.0, 0.0), description="Where the table's origin goes")


class Distance(ShapeFile):
    """A value for each node that is negative where solid. The wall lies where it is zero."""

    key = "distance"
    distance: _Path
    column: str | None = Field(None, description="A header, a number from 1, or an array's name")


def _form(value: Any) -> str:
    if isinstance(value, Spec):
        value = dict(value)
    if not isinstance(value, Mapping):
        return "<formula>"
    named = (f"<{key}>" for key in ("file", "outline", "distance") if key in value)
    return next(named, "<outline>" if value.keys() & Outline.model_fields else "<file>")


Shape = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[DataFile, Tag("<file>")]
    | Annotated[Outline, Tag("<outline>")]
    | Annotated[Distance, Tag("<distance>")],
    Discriminator(_form),
]
