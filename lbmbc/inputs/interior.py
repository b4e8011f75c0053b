"""The obstacles and sources of an experiment, in lattice units."""

from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.fields import DataFile
from lbmbc.config.spec import Experiment
from lbmbc.errors import InputError, under
from lbmbc.inputs.datafile import read_mask
from lbmbc.inputs.forcing import make_sources
from lbmbc.inputs.setting import Setting, extent, require_moment, sample
from lbmbc.interior.contents import Contents, Obstacle, Source


def make_contents(spec: Experiment, setting: Setting) -> Contents:
    obstacles = {}
    sources: list[Source] = []
    for name, datum in (spec.obstacles or {}).items():
        with under(f"obstacles.{name}"):
            obstacles[name] = _obstacle(datum, setting)
    conserved = setting.scheme.conserved_names
    for name, text in (spec.sources or {}).items():
        require_moment(name, conserved, f"sources.{name}")
        sources += make_sources(name, text, setting)
    return Contents(obstacles, sources)


def _obstacle(datum: str | DataFile, setting: Setting) -> Obstacle:
    grid = setting.grid
    if isinstance(datum, DataFile):
        datum.refuse_time()
        obstacle = Obstacle(read_mask(Path(datum.file), grid, datum.column))
        rule = "It is solid where the file is not zero"
    else:
        formula = setting.in_space_and_time(datum)
        if "t" in formula.variables:
            raise InputError("depends on t, but an obstacle is at rest. Remove t.")

        def level(points: Array) -> Array:
            return np.broadcast_to(formula(grid.coordinates(points)), np.shape(points)[1:])

        obstacle = Obstacle(sample(formula, grid.spanning()) < 0, level)
        rule = "It is solid where it is negative: write r - 5 for a disc, and not r < 5"
    if obstacle.solid.all() or not obstacle.solid.any():
        covered = "every" if obstacle.solid.any() else "no"
        cure = "" if obstacle.solid.any() else " Move or thicken it, if it lies off the nodes."
        raise InputError(f"covers {covered} node ({extent(grid)}).{cure} {rule}.")
    return obstacle
