"""The `scheme` section: the keys of each type, and the scheme that they describe."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from lbmbc.config import custom_scheme
from lbmbc.config.expressions import Names
from lbmbc.config.fields import (
    PER_AXIS,
    Formula,
    Integer,
    Number,
    Pair,
    Positive,
    Spec,
    Triple,
    a_map,
    form_of_row,
    one_of,
    word,
)
from lbmbc.errors import InputError, under
from lbmbc.schemes import builtin, fluids
from lbmbc.schemes.scheme import Scheme

_COLLISIONS = get_args(fluids.CollisionName)


class SchemeSpec(Spec):
    type: str
    lattice_velocity: Positive = Field(1.0, description="λ = Δx/Δt")
    allow_unstable: bool | None = None

    @abstractmethod
    def build(self, names: Names) -> Scheme: ...

    def written_key(self, parameter: str) -> str:
        """The key by which this section gave one of a scheme's parameters."""
        other = {"courant": "velocity", "omega": "tau"}.get(parameter, parameter)
        return parameter if getattr(self, other, None) is None else other


class _Relaxing(SchemeSpec):
    """Of a scheme with `omega` and `tau`.

    Each type declares the two itself: a stored config lists keys in the order of declaration, and
    its text is what tells a sweep that a case has run before.
    """

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        one_of(self, "omega", "tau")
        return self

    @property
    def rate(self) -> float:
        given = dict(self)
        return float(given["omega"] if given["tau"] is None else 1 / given["tau"])


_Tau = Annotated[Positive | None, Field(description="1/omega")]


class _Advection(SchemeSpec):
    courant: Number | None = Field(None, description="velocity/lattice_velocity")
    velocity: Number | None = None

    def _courant(self) -> float:
        one_of(self, "courant", "velocity")
        return (self.courant or 0) + (self.velocity or 0) / self.lattice_velocity


_PlaneCourant = Annotated[Pair | None, Field(description="velocity/lattice_velocity, in x and y")]


def _courants(spec: "D2Q5 | _Fluid", dimension: int, *, required: bool) -> list[float]:
    one_of(spec, "courant", "velocity", required=required)
    velocity = spec.velocity or (0.0,) * dimension
    return [*(spec.courant or (each / spec.lattice_velocity for each in velocity))]


class D1Q2(_Relaxing, _Advection):
    """Advection with two velocities."""

    type: Literal["d1q2"]
    omega: Number | None = None
    tau: _Tau = None

    def build(self, names: Names) -> Scheme:
        return builtin.d1q2(self.rate, self._courant(), self.lattice_velocity)


class D1Q3(_Advection):
    """Fourth-order advection with three velocities."""

    type: Literal["d1q3"]

    def build(self, names: Names) -> Scheme:
        return builtin.d1q3(self._courant(), self.lattice_velocity)


class D1Q3ShallowWater(_Relaxing):
    """Subsonic shallow water around a uniform height and velocity."""

    type: Literal["d1q3_shallow_water"]
    omega: Number | None = None
    tau: _Tau = None
    height: Positive
    velocity: Number
    gravity: Positive
    linearized: bool = True

    def build(self, names: Names) -> Scheme:
        scheme = builtin.d1q3_shallow_water(
            self.rate, self.height, self.velocity, self.gravity, self.lattice_velocity
        )
        return scheme.linearized() if self.linearized else scheme


class D1Q2Vectorial(_Relaxing):
    """A hyperbolic system: give its Jacobian, or the keys of shallow water."""

    type: Literal["d1q2_vectorial"]
    omega: Number | None = None
    tau: _Tau = None
    jacobian: list[list[Number]] | None = Field(None, min_length=1, max_length=32)
    height: Positive | None = None
    velocity: Number | None = None
    gravity: Positive | None = None
    linearized: bool = True

    def build(self, names: Names) -> Scheme:
        for key in ("height", "velocity", "gravity"):
            one_of(self, "jacobian", key, required=key == "height")
            if self.jacobian is None and getattr(self, key) is None:
                raise InputError("is missing. Shallow water needs height, velocity, gravity.", key)
        if self.jacobian is None:
            water = (self.height or 0, self.velocity or 0, self.gravity or 0)
            scheme = builtin.d1q2_shallow_water(self.rate, *water, self.lattice_velocity)
            return scheme.linearized() if self.linearized else scheme
        if not self.linearized:
            raise InputError("must be true with a jacobian, which is linear.", "linearized")
        for index, row in enumerate(self.jacobian):
            if len(row) != len(self.jacobian):
                reason = f"row {index + 1} has {len(row)} entries. Give {len(self.jacobian)}"
                raise InputError(f"{reason}: the matrix is square.", "jacobian")
        return builtin.d1q2_vectorial(self.rate, np.array(self.jacobian), self.lattice_velocity)


class D2Q5(_Relaxing):
    """Two-relaxation-time advection in 2D."""

    type: Literal["d2q5"]
    omega: Number | None = None
    tau: _Tau = None
    courant: _PlaneCourant = None
    velocity: Pair | None = None
    symmetric: Pair | None = Field(None, description="[Sx, Sy]; default |C|/(|Cx| + |Cy|)")

    def build(self, names: Names) -> Scheme:
        courant = _courants(self, 2, required=True)
        return builtin.d2q5(self.rate, courant, self.symmetric, self.lattice_velocity)


class _Fluid(_Relaxing):
    omega: Number | None = None
    tau: _Tau = None
    courant: tuple[float, ...] | None = None  # each lattice says how many
    velocity: tuple[float, ...] | None = None
    linearized: bool = True
    collision: Annotated[fluids.CollisionName, BeforeValidator(word(_COLLISIONS))] | None = Field(
        None, description="Default bgk"
    )
    magic: Positive | None = Field(None, description="Of trt; default 3/16")

    def build(self, names: Names) -> Scheme:
        if self.magic and self.collision != "trt":
            raise InputError("belongs to trt. Add `collision: trt`, or remove it.", "magic")
        if self.collision == "trt" and not 0 < self.rate < 2:
            reason = "leaves trt no rate for the odd moments. Give 0 < omega < 2, or tau > 1/2."
            raise InputError(reason, self.written_key("omega"))
        courant = _courants(self, int(self.type[1]), required=False)
        collision, magic = self.collision or "bgk", self.magic or fluids.MAGIC
        scheme = fluids.isothermal(
            self.type, self.rate, courant, self.lattice_velocity, collision, magic
        )
        return scheme.linearized() if self.linearized else scheme


class D2Q9(_Fluid):
    """An isothermal fluid around a mean flow, at rest by default."""

    type: Literal["d2q9"]
    courant: _PlaneCourant = None
    velocity: Pair | None = None


class D3Q19(_Fluid):
    """An isothermal fluid in 3D around a mean flow, at rest by default."""

    type: Literal["d3q19"]
    courant: Triple | None = Field(None, description="velocity/lattice_velocity, in x, y and z")
    velocity: Triple | None = None


class D3Q27(D3Q19):
    """The same with the eight corners of the cube."""

    type: Literal["d3q27"]  # type: ignore[assignment]


_Moment = Annotated[
    Annotated[list[Formula], Tag("<list>")] | Annotated[Formula, Tag("<formula>")],
    Discriminator(form_of_row),
]


class CustomScheme(SchemeSpec):
    """Any scheme, linear or not, in one to three dimensions."""

    type: Literal["custom"]
    parameters: dict[str, Formula] = Field({}, description="Names for use in the keys below")
    velocities: list[Annotated[list[Integer], *PER_AXIS]] = Field(min_length=1, max_length=64)
    moments: Annotated[dict[str, _Moment], a_map("u: 1, v: cx")] = Field(
        description="Polynomials in cx, cy, cz, or matrix rows"
    )
    relaxation: Annotated[dict[str, Formula], a_map("v: 1.5")] = Field(
        {}, description="A moment left out is conserved"
    )
    equilibrium: Annotated[dict[str, Formula], a_map("v: u/2")] = Field(
        {}, description="Formulas in the conserved moments"
    )
    reference: Annotated[dict[str, Formula], a_map("u: 0.5")] | None = Field(
        None, description="The conserved moments outside"
    )
    linearized: bool | None = Field(None, description="Run the linearization; default false")

    def build(self, names: Names) -> Scheme:
        scheme = custom_scheme.build(
            names,
            parameters=self.parameters,
            velocities=self.velocities,
            moments=self.moments,
            relaxation=self.relaxation,
            equilibrium=self.equilibrium,
            reference=self.reference,
            lattice_velocity=self.lattice_velocity,
        )
        return scheme.linearized() if self.linearized else scheme


_Schemes = (
    D1Q2 | D1Q3 | D1Q3ShallowWater | D1Q2Vectorial | D2Q5 | D2Q9 | D3Q19 | D3Q27 | CustomScheme
)
SCHEME_TYPES = [get_args(spec.model_fields["type"].annotation)[0] for spec in get_args(_Schemes)]


def _typed(data: Any) -> Any:
    if not isinstance(data, Mapping) or "type" not in data:
        raise InputError(f"is missing. Choose from: {', '.join(SCHEME_TYPES)}.", "type")
    with under("type"):
        written = str(data["type"]).strip().lower()
        if re.fullmatch(r"d[1-3]q\d{1,2}", written) and written not in SCHEME_TYPES:
            raise InputError(
                f"'{written}' is not built in. Choose from: {', '.join(SCHEME_TYPES)}. "
                "`custom` takes any lattice: `lbmbc examples custom_d2q9` prints one."
            )
        return {**data, "type": word(SCHEME_TYPES)(data["type"])}


AnyScheme = Annotated[_Schemes, Field(discriminator="type"), BeforeValidator(_typed)]
