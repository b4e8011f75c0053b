"""One step of a lattice, described once for all backends."""

from dataclasses import dataclass
from typing import NamedTuple

from lbmbc.arrays import Array
from lbmbc.lattice.absorption import Absorption
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage


class Forcing(NamedTuple):
    """Term j adds lifts[:, j] · shapes[j] · signals[step, j] to the populations, half of it before
    the collision and half after. That is Strang's splitting, which is of second order in time."""

    lifts: Array  # (q, terms)
    shapes: Array  # (terms, plane)
    signals: Array  # (steps of a block, terms)
    support: Array  # a plane: true wherever a shape can be other than zero


@dataclass(frozen=True)
class Program:
    """A step collides the `active` nodes, then runs `departing` and then `arriving`, in order.

    A departing stage reads what one row has just collided, so it can follow the collision row by
    row. An arriving stage reads what streams into a row, so it waits for the rows next to that.
    Streaming itself is no work: the next collision reads each population from upstream.
    """

    layout: Layout
    block: int  # steps; an even number
    active: Array  # a plane: true at the nodes that collide
    absorption: Absorption | None
    forcing: Forcing | None
    departing: list[Stage]
    arriving: list[Stage]

    @property
    def stages(self) -> list[Stage]:
        return self.departing + self.arriving
