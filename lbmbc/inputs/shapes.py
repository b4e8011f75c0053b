"""An obstacle from each of the forms that an experiment may give it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.fields import DataFile
from lbmbc.config.interior_specs import Distance, Outline
from lbmbc.errors import InputError
from lbmbc.inputs.datafile import naming, read_field, read_mask
from lbmbc.inputs.outline import read_outline, signed_distance
from lbmbc.inputs.setting import Setting, sample
from lbmbc.inputs.ties import evaluate
from lbmbc.interior.contents import Level
from lbmbc.lattice.grid import Grid
from lbmbc.schemes.expression import apply

PICTURES = {".png", ".bmp", ".gif", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".pbm", ".pgm"}
_FORMATS = ("PNG", "BMP", "GIF", "JPEG", "TIFF", "WEBP", "PPM")
_SURFACES = {".stl", ".obj", ".ply"}


def refuse_surface(path: Path) -> None:
    for suffix in _SURFACES & {suffix.lower() for suffix in path.suffixes[-2:]}:
        raise InputError(
            f"{path} is a surface of triangles ({suffix[1:].upper()}), which lbmbc does not read. "
            "Compute its signed distance at every node, for instance with VTK's "
            "vtkImplicitPolyDataDistance as docs/bodies.md shows. Save that with numpy.save as an "
            "array (z, y, x) that is negative inside, and give {distance: PATH}."
        )


def of_formula(text: str, setting: Setting) -> tuple[Array, Level]:
    """Its values at the nodes, and anywhere. A node on the wall has 0, whatever the rounding."""
    grid, formula = setting.grid, setting.in_space_and_time(text)
    if "t" in formula.variables:
        raise InputError("depends on t, but an obstacle is at rest. Remove t.")

    def without_ties(values: Array, at: dict[str, Array]) -> Array:
        if ((values < 0) & (values > -1e-9 * np.abs(values).max(initial=0))).any():
            return np.asarray(values * evaluate(apply("not_equal", formula, 0), at))
        return values

    def level(points: Array) -> Array:
        at = grid.coordinates(points)
        values = np.broadcast_to(evaluate(formula, at), np.shape(points)[1:])
        return without_ties(values, at) if points.dtype.kind == "i" else values

    return without_ties(sample(formula, grid.spanning()), grid.spanning()), level


def of_outline(spec: Outline, grid: Grid) -> tuple[Array, Level]:
    """In 3D it is the section of a prism along z."""
    if len(grid.nodes) == 1:
        raise InputError("is an outline, which needs two or three dimensions. Give a formula.")
    corners = read_outline(Path(spec.file)) * spec.scale * np.exp(1j * np.radians(spec.rotate))
    first = complex(*(grid.axes[axis][0] for axis in "xy"))
    corners = (corners + complex(*spec.at) - first) / grid.dx

    def level(points: Array) -> Array:
        flat = (points[0] + 1j * points[1]).ravel()
        return signed_distance(corners, flat).reshape(points.shape[1:])

    return np.broadcast_to(level(np.indices(grid.shape[-2:])[::-1]), grid.shape), level


def of_distance(spec: Distance, grid: Grid, periodic: Sequence[bool]) -> tuple[Array, Level]:
    """It is interpolated linearly, which places a smooth wall to second order."""
    from scipy.ndimage import map_coordinates

    values = read_field(Path(spec.file), grid, "distance", spec.column, ())
    if not np.isfinite(values).all():
        raise InputError(f"{spec.file} holds values that are not finite. Replace them.")
    wrapped = np.pad(values, [(int(each),) * 2 for each in periodic[::-1]], "wrap")

    def level(points: Array) -> Array:
        at = (points.T + np.array(periodic)).T[::-1]
        return np.asarray(map_coordinates(wrapped, at, order=1, mode="nearest"))

    return values, level


def of_mask(spec: DataFile, grid: Grid) -> Array:
    """True where solid. In 3D a picture is the section of a prism along z."""
    spec.refuse_time()
    if (path := Path(spec.file)).suffix.lower() not in PICTURES:
        return read_mask(path, grid, spec.column)
    with naming(path):
        dark = _dark_pixels(path, (*grid.nodes, 1)[:2])[::-1]
    return np.broadcast_to(dark if len(grid.nodes) > 1 else dark[0], grid.shape)


def _dark_pixels(path: Path, size: tuple[int, ...]) -> Array:
    """Of the picture as it looks on white paper, the top row first."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path, formats=_FORMATS) as stored:
            picture = ImageOps.exif_transpose(stored) or stored
            if picture.size != size:
                raise InputError(
                    "is {} × {} pixels, and the mesh has {} × {} nodes. ".format(
                        *picture.size, *size
                    )
                    + "Give the mesh a node for each pixel, or resize the picture."
                )
            if picture.mode.startswith(("I", "F")):  # more than 8 bits, which `convert` clips
                shades = np.array(picture, dtype=float)
                return np.asarray(shades < shades.max() / 2)
            paper = Image.new("RGBA", picture.size, "white")
            paper.alpha_composite(picture.convert("RGBA"))
            return np.array(paper.convert("L")) < 128
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or no picture"
        raise InputError(f"cannot be read: {reason}. Check the path, or save it as PNG.") from None
