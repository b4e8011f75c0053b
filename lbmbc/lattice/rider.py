"""Work that rides along in the compiled collision, where the populations are already loaded."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from lbmbc.arrays import Array

if TYPE_CHECKING:
    from lbmbc.lattice.emit import Code, Vector


class Rider(NamedTuple):
    """It reads the inputs of the collision at some nodes, and writes only to its own `arrays`.

    `write` is called once at the top of a kernel. What it returns is called in the kernel's loop,
    with the nodes and their inputs: the kernel's source terms, and then the populations.
    """

    nodes: Array  # a plane of booleans
    arrays: dict[str, Array]  # of reals
    write: "Callable[[Code], Callable[[Vector, list[Any]], None]]"
