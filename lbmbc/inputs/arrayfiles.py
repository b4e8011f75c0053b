"""Arrays from binary files: .npy, .npz, and the rows of an earlier result."""

import io
import zipfile
import zlib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.config.text import read_bytes
from lbmbc.errors import InputError, suggestion, warn
from lbmbc.files import open_hdf5

_NPY, _ZIP, _HDF5 = b"\x93NUMPY", b"PK\x03\x04", b"\x89HDF"
_LARGEST_UNPACKED = 2**31


class Stored(NamedTuple):
    values: Array
    coordinates: dict[str, Array]  # along the axes for which the file has them


def read_stored(
    path: Path, axes: Sequence[str], name: str, column: str | None, time: float | None = None
) -> Stored | None:
    """The array called `column`, or else `name`, or else the only one. None for a text file."""
    start = read_bytes(path, len(_NPY))
    if start.startswith(_HDF5):
        return _read_result(path, column or name, time)
    if time is not None:
        raise InputError("is not a result of lbmbc, so `time` picks nothing. Remove `time`.")
    if not start.startswith((_NPY, _ZIP)) and path.suffix.lower() not in (".npy", ".npz"):
        return None
    try:
        with path.open("rb") as file:
            packed = file.read(len(start)) != start
        source = io.BytesIO(read_bytes(path, _LARGEST_UNPACKED)) if packed else path
        loaded = np.load(source, mmap_mode=None if packed else "r", allow_pickle=False)
        if not isinstance(loaded, np.ndarray):
            with loaded:
                return _pick(loaded, loaded.files, axes, name, column)
        if loaded.dtype.names:
            return _pick(loaded, loaded.dtype.names, axes, name, column)
    except InputError:
        raise
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        reason = "is not a whole file of plain arrays. Write it with numpy.save or numpy.savez."
        raise InputError(reason) from None
    return Stored(_real(loaded), {})


def _pick(
    arrays: Any, names: Collection[str], axes: Sequence[str], name: str, column: str | None
) -> Stored:
    if any("/" in member for member in names):
        raise InputError("is a spreadsheet or another archive. Save the table as CSV.")
    others = [member for member in names if member not in axes]
    chosen = column or (others[0] if len(others) == 1 else name)
    if chosen not in names and not (len(others) == 1 and chosen.isdecimal()):
        raise InputError(
            f"has no array '{chosen}'. Name one in `column:`. {suggestion(chosen, names)}"
        )
    values = _real(arrays[chosen if chosen in names else others[0]])
    return Stored(values, {axis: _real(arrays[axis]) for axis in axes if axis in names})


def _real(values: object) -> Array:
    if not isinstance(values, np.ndarray):
        raise InputError("is an archive, but not of arrays. Unpack it, or use numpy.savez.")
    if values.dtype.kind not in "biuf":
        raise InputError(f"holds {values.dtype} values. Save real numbers.")
    return values


def _read_result(path: Path, name: str, time: float | None) -> Stored:
    """A moment at the stored time nearest to `time`, by default the last; or the solid nodes."""
    with open_hdf5(path) as file:
        try:
            if "lbmbc_version" not in file.attrs:
                raise InputError("is HDF5, but not a result of lbmbc. Save the array as .npy.")
            moments = file.attrs["moments"].split()
            axes = {axis: file[axis][:] for axis in "xyz" if axis in file and axis not in moments}
            if name in moments:
                return Stored(file[name][_row(file["t"][:], time, path)], axes)
            if name == "solid" and name in file:
                return Stored(file[name][:], axes)
        except (OSError, KeyError):
            raise InputError("is damaged: part of it is missing. Copy it again.") from None
    raise InputError(f"holds no '{name}'. Name a moment in `column:`. {suggestion(name, moments)}")


def _row(times: Array, time: float | None, path: Path) -> int:
    if time is None:
        return len(times) - 1
    row = int(np.abs(times - time).argmin())
    margin = np.diff(times).max(initial=0) / 2
    if not times[0] - margin <= time <= times[-1] + margin:
        raise InputError(f"runs from t = {times[0]:g} to {times[-1]:g}. Give a `time` within that.")
    if not np.isclose(times[row], time, rtol=1e-4, atol=0):
        warn(f"{path} has no row at t = {time:g}. Taking the nearest, at t = {times[row]:g}.")
    return row
