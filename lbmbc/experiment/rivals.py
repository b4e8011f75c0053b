"""The boundaries that `compare` and `reflect` try, as they are written, and their names."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

from lbmbc.boundaries.custom import Custom
from lbmbc.boundaries.sides import Side
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES

CONFIGURED = "as configured"
PAPERS = {
    1: (
        "{type: transparent, method: scalar}",
        "{type: transparent, method: systemic}",
        "{type: transparent, memory: truncated}",
        "{type: transparent, memory: exponentials}",
    ),
    2: tuple(
        f"{{type: transparent, method: scalar, order: [{order}]}}"
        for order in ("0, 0", "1, 1", "2, 1")
    ),
    3: (),
}
LOCAL = ("anti_bounce_back", "extrapolation", "dirichlet", "bounce_back")


@contextmanager
def blamed(flag: str, text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, error.key, f"{flag} {text}") from None


def by_side(boundary: object) -> bool:
    return isinstance(boundary, Mapping) and any(key in SIDES for key in boundary)


def titled(text: str, sides: Iterable[Side]) -> str:
    """The names of the user's own rules among these sides, or else the text."""
    names = (side.name for side in sides if isinstance(side, Custom) and side.name)
    return ", ".join(dict.fromkeys(names)) or text


def is_configured(text: str, sides: Collection[Side]) -> bool:
    """Whether the text stands for the experiment's own sides, as their row in a table is named."""
    return text in (CONFIGURED, titled(CONFIGURED, sides))
