"""The obstacles and sources of an experiment, in lattice units."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lbmbc.boundaries.kinds import KINDS
from lbmbc.config.boundary_specs import by_side
from lbmbc.config.fields import DataFile
from lbmbc.config.interior_specs import Distance, Outline
from lbmbc.config.spec import Experiment
from lbmbc.errors import InputError, under, warn
from lbmbc.inputs import shapes
from lbmbc.inputs.forcing import make_sources
from lbmbc.inputs.resolving import warn_if_thin, wrapped
from lbmbc.inputs.setting import Setting, extent, require_moment
from lbmbc.interior.contents import Contents, Obstacle, Source
from lbmbc.lattice.faces import axis_sides

_NEARLY_ALL = 0.85
"""The share of the nodes from which a file is more likely inverted than meant."""


def make_contents(spec: Experiment, setting: Setting) -> Contents:
    axes = range(setting.scheme.dimension)
    conditions = by_side(spec.boundary, len(axes))
    periodic = [KINDS[conditions[axis_sides(axis)[0]].type].joins for axis in axes]
    obstacles, solid = {}, np.zeros(setting.grid.shape, dtype=bool)
    for name, shape in (spec.obstacles or {}).items():
        with under(key := f"obstacles.{name}"):
            obstacles[name] = _obstacle(key, shape, setting, periodic)
        solid |= obstacles[name].solid
    sources: list[Source] = []
    for name, text in (spec.sources or {}).items():
        require_moment(name, setting.scheme.conserved_names, f"sources.{name}")
        sources += make_sources(name, text, setting, solid)
    return Contents(obstacles, sources)


def _obstacle(
    key: str, shape: str | DataFile | Outline | Distance, setting: Setting, periodic: Sequence[bool]
) -> Obstacle:
    grid, level = setting.grid, None
    if not isinstance(shape, str):
        shapes.refuse_surface(Path(shape.file))
    match shape:
        case DataFile():
            values = np.where(shapes.of_mask(shape, grid), -1, 1)
            rule = "It is solid where the file is not zero, or where a picture is dark"
        case Distance():
            values, level = shapes.of_distance(shape, grid, periodic)
            rule = "It is solid where the file is negative"
        case Outline():
            values, level = wrapped(key, *shapes.of_outline(shape, grid), periodic)
            rule = "It is placed by `scale` and `at`, in the units of the mesh"
        case _:
            values, level = wrapped(key, *shapes.of_formula(shape, setting), periodic)
            rule = "It is solid where it is negative: write r - 5 for a disc, and not r < 5"
    solid = values < 0
    if solid.all() or not solid.any():
        covered = "every" if solid.any() else "no"
        cure = "" if solid.any() else " Move or thicken it, if it lies off the nodes."
        raise InputError(f"covers {covered} node ({extent(grid)}).{cure} {rule}.")
    if level and isinstance(shape, str | Outline):
        warn_if_thin(key, values, level, grid, setting.scheme.velocities)
    elif (share := solid.mean()) > _NEARLY_ALL:
        warn(
            f"{key} makes {share:.1%} of the nodes solid. {rule}. Invert it, unless that is meant."
        )
    return Obstacle(solid, level)
