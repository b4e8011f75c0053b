"""Reading a result file."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

import h5py
import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError, suggestion
from lbmbc.files import expanded, open_hdf5
from lbmbc.results.checkpoint import checkpoint_path
from lbmbc.version import __version__

FORMAT_VERSION = 1


class Physics(NamedTuple):
    """What the moments mean, for those who derive a velocity from them.

    A moment of the whole flow is its stored value − `Result.reference` + `background`.
    """

    lattice_velocity: float  # times momentum over density, it gives the velocity
    background: Mapping[str, float]  # of every moment of the scheme, stored or not
    density: str | None = None  # None, and no momentum, if the scheme describes no flow
    momentum: Sequence[str] = ()  # x first


class _BadIndex(InputError, IndexError, TypeError):
    """Callers may catch it as any of the errors that h5py raises for an index."""


class Result:
    """The fields and tables of one run: `result["u"]` is an array (t, [z,] [y,] x).

    Arrays are read on demand, so close the result, or use it in a `with` block.
    """

    def __init__(self, file: h5py.File, source: str | Path) -> None:
        """`source` is the file's path, or a name if it is in memory."""
        self._file, self._source = file, str(source)
        self.path: Path | None = source if isinstance(source, Path) else None
        with self._reading():
            version = file.attrs.get("format_version")
            if not isinstance(version, np.integer) or "lbmbc_version" not in file.attrs:
                reason = "is an HDF5 file, but not a result of lbmbc. Give one from `lbmbc run`."
                raise InputError(reason, where=self._source)
            if version > FORMAT_VERSION:
                raise InputError(
                    f"has the newer format {version}, and this release reads format "
                    f"{FORMAT_VERSION}. Upgrade lbmbc.",
                    where=self._source,
                )
            self.name: str = file.attrs["name"]
            self.status: str = file.attrs["status"]
            self.config: str = file.attrs["config"]
            self.moments: tuple[str, ...] = tuple(file.attrs["moments"].split())
            self.t: Array = file["t"][:]
            self.x: Array = file["x"][:]
            self.y: Array | None = file["y"][:] if self._holds("y") else None
            self.z: Array | None = file["z"][:] if self._holds("z") else None
            self.reference = {name: float(file[name].attrs["reference"]) for name in self.moments}
            self.overrides: dict[str, str] = json.loads(file.attrs["overrides"])
            self._origin = (file.attrs["lbmbc_version"], file.attrs["fingerprint"])
            self.fault: str | None = file.attrs.get("fault")
            self.edges: dict[str, str] = json.loads(file.attrs.get("edges", "{}"))
            physics = json.loads(file.attrs.get("physics", "null"))
            self.physics: Physics | None = physics and Physics(**physics)

    def __getitem__(self, moment: str) -> Array:
        return self.read(moment, slice(None))

    def __iter__(self) -> Iterator[str]:
        """The names of the stored moments, which also serves `"u" in result`."""
        return iter(self.moments)

    def read(self, moment: str, rows: int | slice, **nodes: int | slice) -> Array:
        """Only these rows of a moment, and these nodes: `read("rho", -1, z=8)` is one plane."""
        if moment not in self.moments:
            reason = f"holds no moment '{moment}'. {suggestion(str(moment), self.moments)}"
            raise InputError(reason, where=self._source)
        for axis in nodes.keys() - self.axes.keys():
            reason = f"has no axis '{axis}'. {suggestion(axis, self.axes)}"
            raise InputError(reason, where=self._source)
        chosen = {"t": rows} | {axis: nodes.get(axis, slice(None)) for axis in reversed(self.axes)}
        with self._reading():
            data = self._file[moment]
            try:
                return np.asarray(data[*chosen.values()])
            except (IndexError, TypeError, ValueError, OverflowError) as error:
                raise self._bad_index(chosen, data.shape, error) from None

    @property
    def axes(self) -> dict[str, Array]:
        """The coordinates along each axis of the run, x first."""
        named = {"x": self.x, "y": self.y, "z": self.z}
        return {name: values for name, values in named.items() if values is not None}

    @property
    def solid(self) -> Array | None:
        """True on the nodes of obstacles, ([z,] [y,] x). None if there are none."""
        with self._reading():
            return self._file["solid"][:].astype(bool) if self._holds("solid") else None

    @property
    def forces(self) -> dict[str, Array]:
        """The force on each obstacle at `step_times`, (step, axis), in lattice units."""
        with self._reading():
            return {name: data[:] for name, data in self._signals("forces").items()}

    @property
    def probes(self) -> dict[str, dict[str, Array]]:
        """The stored moments at each probe, at `step_times`: `probes["wake"]["jy"]`.

        Each is (step,), or for a set of points (step, point).
        """
        return {name: self._probe(name) for name in self._probe_names}

    @property
    def probe_positions(self) -> dict[str, Array]:
        """Where each probe lies: (axis,), or for a set of points (point, axis)."""
        with self._reading():
            return {
                name: group.attrs["point"] if "point" in group.attrs else group["position"][:]
                for name, group in self._signals("probes").items()
            }

    @property
    def mean(self) -> dict[str, Array]:
        """The mean of each stored moment, ([z,] [y,] x). Empty if there are no statistics."""
        return self._statistics("mean")

    @property
    def rms(self) -> dict[str, Array]:
        """The root mean square of each stored moment about its `mean`."""
        return self._statistics("rms")

    @property
    def step_times(self) -> Array:
        """The times of the forces and the probes. Empty if there are neither."""
        with self._reading():
            groups = [name for name in ("forces", "probes") if self._holds(name)]
            return np.asarray(self._file[groups[0]]["t"]) if groups else np.empty(0)

    @property
    def coefficients(self) -> dict[str, dict[str, Array]]:
        """The tables of each transparent side, by name."""
        with self._reading():
            return {
                side: {name: _table(data) for name, data in group.items() if not data.is_scale}
                for side, group in self._file.get("coefficients", {}).items()
            }

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Result {self.name}: {self.status}, {len(self.t)} rows of {' '.join(self.moments)}>"
        )

    def _holds(self, part: str) -> bool:
        """Whether the file has this optional part, and not just a custom moment of that name."""
        return part in self._file and part not in self.moments

    def _statistics(self, kind: str) -> dict[str, Array]:
        with self._reading():
            names = self.moments if self._holds("statistics") else ()
            return {name: self._file["statistics"][kind][name][:] for name in names}

    @property
    def _sampled_times(self) -> tuple[float, float] | None:
        """The first and the last time in the statistics."""
        with self._reading():
            span = self._file["statistics"].attrs if self._holds("statistics") else None
            return None if span is None else (float(span["from"]), float(span["to"]))

    @property
    def _probe_names(self) -> list[str]:
        with self._reading():
            return list(self._signals("probes"))

    def _probe(self, name: str) -> dict[str, Array]:
        with self._reading():
            group = self._file["probes"][name]
            return {moment: group[moment][:] for moment in self.moments}

    def _bad_index(
        self, chosen: Mapping[str, object], shape: Sequence[int], error: Exception
    ) -> InputError:
        """It names the first axis whose index numpy refuses too. h5py also wants them rising."""
        for (axis, index), count in zip(chosen.items(), shape, strict=True):
            try:
                np.arange(count)[index]  # type: ignore[call-overload]
            except (IndexError, TypeError, ValueError, OverflowError):
                reason = (
                    f"has no index {index!r} along {axis}. Give a whole number from {-count} to "
                    f"{count - 1}, or a slice of such. An index counts stored values: the one "
                    f"nearest to {axis} = a is abs(result.{axis} - a).argmin()."
                )
                return _BadIndex(reason, where=self._source)
        reason = f"cannot be read in that order ({error}). Read a rising slice, and index that."
        return _BadIndex(reason, where=self._source)

    def _signals(self, part: str) -> dict[str, h5py.HLObject]:
        members = self._file[part].items() if self._holds(part) else ()
        kind = h5py.Group if part == "probes" else h5py.Dataset
        return {name: each for name, each in members if name != "t" and isinstance(each, kind)}

    @contextmanager
    def _reading(self) -> Iterator[None]:
        if not self._file:
            raise ValueError("The result is closed. Read its arrays before closing it.")
        try:
            yield
        except (OSError, KeyError, RuntimeError):
            reason = "is damaged: part of it is missing. Copy it again, or rerun the experiment."
            raise InputError(reason, where=self._source) from None


def _table(data: h5py.Dataset) -> Array:
    values: Array = data[:]
    return values.view(complex)[..., 0] if data.attrs.get("complex") else values


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a file that `lbmbc run` wrote."""
    path = expanded(path)
    try:
        return Result(open_hdf5(path), path)
    except InputError:
        _refuse_if_unfinished(path)
        raise


def _refuse_if_unfinished(path: Path) -> None:
    with suppress(OSError):  # such as a name that is too long
        if not path.exists() and (checkpoint := checkpoint_path(path)).exists():
            reason = (
                "is not written yet. Its run was stopped or is still going, and has left "
                f"{checkpoint.name}. To finish it, repeat its `lbmbc run` with --resume."
            )
            raise InputError(reason, where=str(path)) from None


def is_result(path: Path) -> bool:
    try:
        open_result(path).close()
    except InputError:
        return False
    return True


def is_current(path: Path, fingerprint: str) -> bool:
    """Whether `path` holds a complete run of the experiment with this fingerprint.

    That of another release does not count, since the same config may have given other numbers.
    """
    try:
        with open_result(path) as result:
            return result.status == "complete" and result._origin == (__version__, fingerprint)
    except InputError:
        return False
