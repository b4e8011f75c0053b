"""Drawing figures to files, and knowing which files are up to date."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np

import lbmbc
from figures.cases import load_cases
from figures.catalogue import Plate
from lbmbc.errors import AccuracyWarning
from lbmbc.plots.saving import save

SOURCES = (Path(lbmbc.__file__).parent, Path(__file__).parent)
"""A change to any Python file in these folders makes every figure stale."""

_ENTRY = Path(__file__).parents[1] / "paper_figures.py"
_STYLE = {"font.size": 11, "axes.titlesize": "medium", "legend.fontsize": "medium"}


class Options(NamedTuple):
    configs: Path
    output: Path
    small: bool = False

    def inputs(self, plate: Plate) -> list[Path]:
        return [self.configs / f"{name}.yaml" for name in plate.configs]

    def picture(self, plate: Plate) -> Path:
        return self.output / f"{plate.stem}.png"

    def stamp(self, plate: Plate) -> Path:
        """Holds the fingerprint of what the picture was drawn from."""
        return self.output / f".{plate.stem}.sha256"


def _fingerprint(plate: Plate, options: Options) -> str:
    digest = hashlib.sha256(f"{options.small} {matplotlib.__version__} {np.__version__}".encode())
    code = [path for folder in SOURCES for path in sorted(folder.rglob("*.py"))]
    for path in filter(Path.is_file, [*options.inputs(plate), _ENTRY, *code]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def is_current(plate: Plate, options: Options) -> bool:
    stamp = options.stamp(plate)
    drawn = options.picture(plate).is_file() and stamp.is_file()
    return drawn and stamp.read_text() == _fingerprint(plate, options)


def _write(plate: Plate, options: Options) -> Path:
    fingerprint = _fingerprint(plate, options)  # first, so that an edit made meanwhile counts
    cases = [load_cases(path, options.small) for path in options.inputs(plate)]
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Several figures are there to show the very faults that lbmbc warns of.
        warnings.simplefilter("ignore", AccuracyWarning)
        save(plate.draw(*cases), options.picture(plate), dpi=50 if options.small else 160)
    options.stamp(plate).write_text(fingerprint)
    return options.picture(plate)


def build(plates: Sequence[Plate], options: Options, jobs: int) -> Iterator[Path]:
    """Draw in up to `jobs` processes, and yield each file. Timed figures come last, alone."""
    write = partial(_write, options=options)
    untimed = [plate for plate in plates if not plate.timed]
    if min(jobs, len(untimed)) > 1:
        with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
            yield from pool.map(write, untimed)
    else:
        yield from map(write, untimed)
    yield from (write(plate) for plate in plates if plate.timed)
