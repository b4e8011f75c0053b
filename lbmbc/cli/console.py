"""Tables on stdout, and progress on stderr."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from lbmbc.errors import printable

if TYPE_CHECKING:
    from rich.console import Console


def stdout() -> "Console":
    """A console that prints text as it is, and that does not wrap what goes to a pipe."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else 240
    return Console(markup=False, emoji=False, highlight=False, width=width)


def note(text: str) -> None:
    """A line on stderr. If nobody reads that any more, the work goes on."""
    try:
        click.echo(printable(text), err=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Send nowhere what a failed stream still holds, or Python would retry it as it exits."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
    """The first `words` columns are text, and the others numbers, which are never folded."""
    from rich import box
    from rich.table import Table

    cells, console = list(rows), stdout()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    narrowest = 0
    for k, heading in enumerate(headings):
        if k < words:
            width = 16
            table.add_column(heading, overflow="fold")
        else:
            width = max(map(len, [*heading.split(), *(row[k] for row in cells)]))
            table.add_column(heading, justify="right", min_width=width)
        narrowest += width + 3
    for row in cells:
        table.add_row(*map(printable, row))
    console.width = max(console.width, narrowest)
    console.print(table, crop=False)


@contextmanager
def progress(label: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Yields a function to tell how much is done: a bar on a terminal, else a line now and then."""
    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        with bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            unit,
            bars.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(printable(label), total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    due = 0.0

    def tell(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due or done == total:
            due = time.monotonic() + 10
            note(f"{label}: {done}/{total} {unit}")

    yield tell
