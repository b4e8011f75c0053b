"""The kinds of side, by their names in an experiment file."""

from dataclasses import fields
from typing import Any

from lbmbc.boundaries.absorbing import LayerSide, Sponge
from lbmbc.boundaries.characteristic import Characteristic
from lbmbc.boundaries.custom import Custom
from lbmbc.boundaries.local import AntiBounceBack, Dirichlet, Extrapolation, Periodic, Slip
from lbmbc.boundaries.sides import Side
from lbmbc.boundaries.transparent import Transparent, Unbounded
from lbmbc.boundaries.walls import BounceBack, Wall

KINDS: dict[str, type[Side]] = {
    kind.type: kind
    for kind in (
        *(Transparent, LayerSide, Sponge, Characteristic),
        *(AntiBounceBack, Extrapolation, Dirichlet, Custom),
        *(Wall, BounceBack, Slip, Periodic, Unbounded),
    )
}


def make_side(kind: str, **options: Any) -> Side:
    return KINDS[kind](**options)


def options_of(kind: str) -> list[str]:
    names = (field.name for field in fields(KINDS[kind]))
    return [name for name in names if name != "inflow" or KINDS[kind].takes_inflow]
