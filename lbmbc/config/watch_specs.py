"""The keys of `probes` and `statistics`: what is watched as a run goes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, Field, Tag, create_model

from lbmbc.config.fields import PER_AXIS, Count, Number, Positive, Spec

Point = Annotated[list[Number], *PER_AXIS]

if TYPE_CHECKING:
    _FromPoint = Spec
    _FromTime = Spec
else:  # `from` is a keyword, so a class body cannot declare it. Read it as dict(spec)["from"].
    _FromPoint = create_model("_FromPoint", __base__=Spec, **{"from": (Point, ...)})
    _FromTime = create_model(
        "_FromTime", __base__=Spec, **{"from": (Annotated[Number, Field(ge=0)], 0.0)}
    )


class ProbeCircle(Spec):
    """Evenly spaced points around a centre, anticlockwise from +x. In 3D they share its z."""

    circle: Point
    radius: Positive
    points: Count


class ProbeLine(_FromPoint):
    """Evenly spaced points on a line, both ends included."""

    to: Point
    points: Annotated[Count, Field(ge=2)]


class StatisticsSpec(_FromTime):
    """The mean and the rms of each stored moment, from a time to the end of the run."""

    last: Positive | None = Field(None, description="Start no longer than this before the end")
    every: Count = Field(1, description="Steps between two samples")


def _form(value: Any) -> str:
    keys = dict(value).keys() if isinstance(value, Mapping | Spec) else set()
    if keys & {"from", "to"}:
        return "<line>"
    return "<circle>" if keys & {"circle", "radius", "points"} else "<point>"


AnyProbe = Annotated[
    Annotated[Point, Tag("<point>")]
    | Annotated[ProbeCircle, Tag("<circle>")]
    | Annotated[ProbeLine, Tag("<line>")],
    Discriminator(_form),
]
