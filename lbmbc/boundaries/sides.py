"""What every kind of side has in common. `kinds.py` lists the kinds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import ClassVar, NamedTuple

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.ghosts import Ghosts
from lbmbc.errors import InputError
from lbmbc.exact.memory import Coefficients
from lbmbc.lattice.faces import axis_sides
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage
from lbmbc.layer.links import Links
from lbmbc.schemes.scheme import Scheme

Signal = Callable[[Array], Array]
"""Step numbers (n,) to the populations of an incoming signal, after the collision.

They are (n, q, nodes of the side), or (n, depths, q, nodes of the side) to give each depth its own
value, from the outermost ghost to the innermost node that a population can leave from.
"""


class Phase(IntEnum):
    """The order in which stages act, between the collision and the streaming."""

    SIGNAL_OFF = auto()  # an inflow is taken off what leaves
    CONVOLVE = auto()
    RECORD = auto()
    SIGNAL_ON = auto()  # and is put on what enters
    OUTFLOW = auto()
    TURN_BACK = auto()  # what turns back at a wall crosses no link, so walls precede the passes
    PASS = auto()
    FILL = auto()  # ghosts that follow from the values next to them
    COPY = auto()  # ghosts that repeat another value, which may be a ghost of an adjoining side
    RULE = auto()  # a user's formulas, which may read what the adjoining sides send in


class Work(NamedTuple):
    """What a side adds to a step, besides the collisions of its hidden nodes."""

    values: int = 0  # that cross an altered link
    passes: int = 0
    seconds: float = 0.0  # that are the same on both backends
    held: float = 0.0  # values that stay in memory


class Site(NamedTuple):
    """The lattice that a side builds its stages for."""

    scheme: Scheme
    layout: Layout
    sides: "Sides"
    ghosts: Ghosts
    steps: int
    block: int
    active: Array  # a plane: true at the fluid's nodes
    nonlinear: Array | None  # a plane: the share of the non-linear terms that each node keeps
    coefficients: Mapping[str, Coefficients]  # of the sides that have a kernel
    period: tuple[int, ...]  # of the Fourier modes of those kernels


Staged = Iterable[tuple[Phase, Stage]]


@dataclass(frozen=True)
class Side:
    """A kind of side is a subclass, and its fields are its options. The defaults here describe a
    side that lets nothing in but the state outside.

    >>> from lbmbc.boundaries.kinds import make_side
    >>> sponge = make_side("sponge", width=10)
    >>> sponge.hidden(dimension=2), sponge.exact, sponge.closed
    (10, False, False)
    """

    type: ClassVar[str]
    """Its name in an experiment file."""

    closed: ClassVar[bool] = False
    """Whether it is a part of the problem, and not a stand-in for what lies beyond."""

    joins: ClassVar[bool] = False
    """Whether what leaves comes back in through the opposite side."""

    turns_back: ClassVar[bool] = False
    """Whether what meets it returns to the same node, reversed."""

    mirrors: ClassVar[bool] = False

    sees_outside: ClassVar[bool] = True
    """Whether it takes what lies beyond it to be in the state outside."""

    fills: ClassVar[bool] = False
    """Whether its own stages write the ghosts beyond it."""

    stretches: ClassVar[bool] = False
    """Whether its hidden nodes stand for cells that are longer than the domain's."""

    carries: ClassVar[int] = 0
    """Nodes a step by which its own rule moves a signal along it, if that outruns the lattice."""

    takes_inflow: ClassVar[bool] = False

    quiet: ClassVar[bool] = True
    """Whether its hidden nodes stay at the reference state until a signal reaches them."""

    inflow: Signal | None = field(default=None, kw_only=True)

    @property
    def exact(self) -> bool:
        """Whether it stands for the lattice beyond it, whatever the data."""
        return False

    @property
    def general(self) -> bool:
        """Whether it is transparent by the general method."""
        return False

    @property
    def papers(self) -> bool:
        """Whether it is transparent by one of the paper's methods."""
        return False

    @property
    def in_place(self) -> bool:
        """False if its stages touch ghosts that do not stream into the lattice. Those have no
        address of their own unless the lattice has two arrays."""
        return not self.papers

    @property
    def driven(self) -> bool:
        """Whether it has a signal or a motion of its own."""
        return self.inflow is not None

    def stirs(self, scheme: Scheme) -> bool:
        """Whether it sets a fluid in the reference state moving, all along its length."""
        return False

    def sized(self, scheme: Scheme) -> "Side":
        """With the defaults filled in that depend on the scheme."""
        return self

    def hidden(self, dimension: int) -> int:
        """The hidden nodes beyond it. Those of an exact side depend on the run: see `Plan`."""
        return 0

    def links(self, dimension: int) -> Links | None:
        """The links and nodes beyond it, unless they are plain or have to be fitted."""
        return None

    def work(
        self, scheme: Scheme, axis: int, face: int, steps: int, period: tuple[int, ...] | None
    ) -> Work:
        """For `face` nodes along it. `period` is None unless the plan gives it a kernel."""
        return Work()

    def stages(self, site: Site, name: str) -> Staged:
        return ()

    def skipped(self, site: Site, name: str) -> Array | bool:
        """True for the ghosts that it leaves at the state outside, though it `fills`."""
        return False

    def redirect(self, site: Site, name: str, population: Indices, nodes: Indices) -> None:
        """Change the populations and nodes of `site.ghosts`, in place, into those that the ghosts
        repeat. Each side acts along its own axis, so that a corner gets the action of both."""


Sides = Mapping[str, Side]


def require_paired(types: Mapping[str, str]) -> None:
    for low, high in map(axis_sides, range(len(types) // 2)):
        if (types[low] == "periodic") != (types[high] == "periodic"):
            raise InputError(f"periodic joins {low} to {high}. Give it to both, or to neither.")
