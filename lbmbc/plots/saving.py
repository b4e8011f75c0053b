"""Writing a figure."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.text import Text

from lbmbc.errors import InputError, printable
from lbmbc.files import Draft

FORMATS = (".png", ".pdf", ".svg", ".webp")
DPI = 150


def require_picture(path: Path, also: tuple[str, ...] = ()) -> None:
    if path.suffix.lower() not in FORMATS:
        reason = f"has no known format. End the name in one of {', '.join(also + FORMATS)}."
        raise InputError(reason, where=str(path))


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    require_picture(path)
    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))
    with Draft(path) as draft:
        figure.savefig(draft.path, format=path.suffix[1:].lower(), dpi=dpi)
        draft.publish()
