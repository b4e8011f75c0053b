"""The building blocks of the specs: a strict base model, and values that may be arithmetic."""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from pathlib import PurePath
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from lbmbc.config.expressions import COORDINATES, MAX_NUMBER, Names, canonical
from lbmbc.config.text import plain_signs
from lbmbc.errors import InputError, suggestion

_ALIASES = {"lambda": "lattice_velocity", "τ": "tau", "σ": "sigma"}


class Context(NamedTuple):
    """What a section needs to know of the rest of the file."""

    names: Names = Names()
    dimension: int = 1


def context_of(info: ValidationInfo) -> Context:
    return info.context or Context()


class Spec(BaseModel):
    """A section of the experiment file, which refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {}
        for written, value in data.items():
            key = _ALIASES.get(name := canonical(str(written)), name)
            if key not in cls.model_fields:
                raise InputError(f"is not a key here. {suggestion(key, cls.model_fields)}", name)
            if key in known:
                raise InputError("is given twice, under two spellings. Keep one.", key)
            known[key] = value
        return known


def one_of(data: BaseModel, first: str, second: str, *, required: bool = True) -> None:
    given = [getattr(data, key) is not None for key in (first, second)]
    if all(given):
        raise InputError(f"cannot be given together with {first}. Keep one of them.", second)
    if required and not any(given):
        raise InputError(f"is missing. Give {first} or {second}.", first)


def _formula(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return repr(float(value))
    if hasattr(value, "__array__"):
        raise InputError("cannot be an array. Save data as .npy, and give {file: PATH}.")
    if not isinstance(value, str):
        raise InputError("must be one number or expression, such as 0.5 or 5/6.")
    return value


def _number(value: Any, info: ValidationInfo) -> float:
    return context_of(info).names.number(_formula(value))


def _count(value: Any, info: ValidationInfo) -> int:
    result = _number(value, info)
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.000\s*", value):
        raise InputError(f"'{value}' is ambiguous. Write a whole number with no separator.")
    # 0.07*100 is 7.000000000000001, and is meant as 7.
    if abs(result - round(result)) > min(1e-15 * abs(result), 1e-3) or abs(result) > 1e15:
        raise InputError(f"must be a whole number below 1e15, not {result:.15g}.")
    return round(result)


def _not_tiny(value: float) -> float:
    if value < 1 / MAX_NUMBER:
        raise InputError(f"is too small. Give a value above {1 / MAX_NUMBER:g}.")
    return value


def word(choices: Iterable[str]) -> Callable[[Any], str]:
    """A validator for one of these words, however it is capitalized or hyphenated."""

    def validate(value: Any) -> str:
        text = re.sub("[- ]", "_", plain_signs(str(value)).strip().lower())
        if text not in choices:
            raise InputError(f"'{str(value)[:80]}' is not known. {suggestion(text, choices)}")
        return text

    return validate


_ARITHMETIC = WithJsonSchema({"type": ["number", "string"]})
_EVALUATED = BeforeValidator(_number)

Formula = Annotated[str, BeforeValidator(_formula), _ARITHMETIC]
Number = Annotated[float, _EVALUATED, _ARITHMETIC]
Positive = Annotated[float, Field(gt=0), AfterValidator(_not_tiny), _EVALUATED, _ARITHMETIC]
Integer = Annotated[int, BeforeValidator(_count), _ARITHMETIC]
Count = Annotated[int, Field(ge=1), BeforeValidator(_count), _ARITHMETIC]


def entries(count: int, described: str) -> BeforeValidator:
    def validate(value: Any) -> Any:
        if not _is_list(value) or len(value) != count:
            raise InputError(f"must be a list of {described}.")
        return tuple(value)

    return BeforeValidator(validate)


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return hasattr(value, "__len__") and not isinstance(value, str | Mapping)


TWO = entries(2, "two numbers, such as [0, 1.5], with decimal points")
Pair = Annotated[tuple[Number, Number], TWO]
Triple = Annotated[
    tuple[Number, Number, Number],
    entries(3, "three numbers, such as [0.1, 0, 0], with decimal points"),
]


def _as_list(value: Any) -> list[Any]:
    if _is_list(value):
        return list(value)
    if isinstance(value, Mapping) or (isinstance(value, str) and _UNBRACKETED.fullmatch(value)):
        raise InputError(
            "must be a list with one entry for each axis, written [a, b], with decimal points."
        )
    return [value]


_UNBRACKETED = re.compile(r"\(?[^(),]*,[^()]*\)?|\d+( *[x×] *\d+)+")
"""A list that is written otherwise: 160, 80 or (160, 80) or 160x80."""

PER_AXIS = (
    Field(min_length=1, max_length=3),
    BeforeValidator(_as_list),
    WithJsonSchema({"type": ["number", "string", "array"], "items": _ARITHMETIC.json_schema}),
)
"""For a list with an entry for each axis. A single entry needs no brackets."""


def a_map(example: str) -> BeforeValidator:
    """For a section whose keys the user chooses, so that its message can show one."""

    def validate(value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise InputError(f"must be a map, such as {{{example}}}.")
        return value

    return BeforeValidator(validate)


def require_per_axis(values: Sized, dimension: int, key: str = "") -> None:
    if len(values) != dimension:
        axes = ", ".join(COORDINATES[:dimension])
        raise InputError(f"has {len(values)} value(s) in {dimension}D. Give [{axes}].", key)


class DataFile(Spec):
    """A data file, relative to the experiment file."""

    file: Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, PurePath) else v)]
    column: str | None = Field(None, description="A header, a number from 1, or an array's name")
    time: Number | None = Field(None, description="The row of an earlier result; default the last")

    def refuse_time(self) -> None:
        if self.time is not None:
            raise InputError("picks a row of a result, for `initial` only. Remove it.", "time")


Datum = Annotated[
    Annotated[Formula, Tag("<formula>")] | Annotated[DataFile, Tag("<file>")],
    Discriminator(lambda v: "<file>" if isinstance(v, Mapping | DataFile) else "<formula>"),
]


def form_of_row(value: Any) -> str:
    return "<list>" if _is_list(value) else "<formula>"
