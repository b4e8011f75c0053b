"""The obstacles, sources and probes of an experiment, in lattice units."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.fields import DataFile, require_per_axis
from lbmbc.config.spec import Experiment
from lbmbc.errors import InputError, under, warn
from lbmbc.inputs.datafile import read_mask
from lbmbc.inputs.forcing import make_sources
from lbmbc.inputs.setting import Setting, extent, require_moment, sample
from lbmbc.interior.contents import Contents, Obstacle, Source
from lbmbc.lattice.grid import Grid

_ON_A_NODE = 1e-6
"""In cells. A probe this close to a node was typed to lie on it."""


def make_contents(spec: Experiment, setting: Setting) -> Contents:
    obstacles, probes = {}, {}
    sources: list[Source] = []
    for name, datum in (spec.obstacles or {}).items():
        with under(f"obstacles.{name}"):
            obstacles[name] = _obstacle(datum, setting)
    conserved = setting.scheme.conserved_names
    for name, text in (spec.sources or {}).items():
        require_moment(name, conserved, f"sources.{name}")
        sources += make_sources(name, text, setting)
    for name, position in (spec.probes or {}).items():
        with under(f"probes.{name}"):
            probes[name] = _probe(position, setting.grid)
        _warn_if_solid(name, probes[name], obstacles)
    return Contents(obstacles, sources, probes)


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


def _probe(position: Sequence[float], grid: Grid) -> list[float]:
    require_per_axis(position, len(grid.nodes))
    point = grid.point(position)
    point = np.where(np.abs(point - point.round()) < _ON_A_NODE, point.round(), point)
    if (point < 0).any() or (point > np.subtract(grid.nodes, 1)).any():
        raise InputError(f"lies outside the nodes ({extent(grid)}). Move it among them.")
    return [float(index) for index in point]


def _warn_if_solid(probe: str, point: Sequence[float], obstacles: Mapping[str, Obstacle]) -> None:
    around = tuple(slice(math.floor(index), math.ceil(index) + 1) for index in reversed(point))
    for name, obstacle in obstacles.items():
        if obstacle.solid[around].any():
            warn(
                f"probes.{probe} reads a node of the obstacle '{name}', which holds the reference "
                "state. Move it onto a fluid node."
            )
