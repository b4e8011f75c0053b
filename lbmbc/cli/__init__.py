"""The `lbmbc` command. Commands import what they need when they run, so that help is instant."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from typing import Any

import click

from lbmbc.cli.analyze import analyze
from lbmbc.cli.coefficients import coefficients
from lbmbc.cli.compare import compare
from lbmbc.cli.console import abandon, note
from lbmbc.cli.export import export
from lbmbc.cli.plot import plot
from lbmbc.cli.reflect import reflect
from lbmbc.cli.run import run
from lbmbc.cli.shipped import examples, schema
from lbmbc.errors import InputError, RunError
from lbmbc.version import __version__


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"Warning: {message}")


class _Commands(click.Group):
    """Turns what goes wrong into one message and an exit status."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # whose encoding may have no Greek letters
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        # Matrix products here fit in cache, where more threads only wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Imports make many objects and no garbage. Searching them takes a tenth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            message, status = f"Error: {error}", 2
        except RunError as error:
            message, status = f"Error: {error}", 1
        except BrokenPipeError:  # the reader has seen enough, and click leaves quietly
            raise
        except OSError as error:
            message, status = f"Error: {error.filename}: {error.strerror}. Check the path.", 2
            if error.filename is None:
                message, status = f"Error: the output failed: {error.strerror or error}.", 1
                abandon(sys.stdout)
        except MemoryError:
            message, status = "Error: out of memory. Coarsen the mesh, or shorten the run.", 1
        except KeyboardInterrupt:
            message, status = "Interrupted.", 130
        note(message)
        raise click.exceptions.Exit(status)


@click.group(
    cls=_Commands,
    commands=[run, plot, export, compare, reflect, coefficients, analyze, examples, schema],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="lbmbc")
def main() -> None:
    """Lattice Boltzmann runs with perfectly transparent boundaries.

    \b
    Example:
      lbmbc examples d1q2_omega2 > a.yaml
      lbmbc run a.yaml
      lbmbc plot
    """
