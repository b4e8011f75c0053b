"""Writing a result file, row by row. docs/result-format.md describes what it holds."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError
from lbmbc.exact.methods import Table
from lbmbc.results.naming import shown
from lbmbc.results.result import FORMAT_VERSION, Physics
from lbmbc.version import __version__

_FIELD_CHUNK = 32_768
"""Values of one moment that are buffered and written together, or one row if that is more."""

_SIGNAL_CHUNK = 2048
"""The same for a probe or a force, of which there may be hundreds."""

_LARGEST_CHUNK = 2**24
"""Values in one chunk of the file, which HDF5 limits to 4 GB."""


@dataclass(frozen=True)
class Header:
    """All that a result holds besides its rows."""

    name: str
    config: str  # YAML
    overrides: Mapping[str, Any]
    fingerprint: str
    axes: Mapping[str, Array]  # the coordinates, x first
    reference: Mapping[str, float]  # of every moment of the scheme, in its order
    stored: Sequence[str]  # the moments to keep
    rows: int  # how many the fields will have at most
    physics: Physics
    edges: Mapping[str, str] = field(default_factory=dict)  # "exact", "approximate" or "closed"
    tables: Mapping[str, Mapping[str, Table]] = field(default_factory=dict)
    solid: Array | None = None
    obstacles: Sequence[str] = ()
    probes: Mapping[str, Sequence[float]] = field(default_factory=dict)  # their points


def write_tables(parent: h5py.Group, tables: Mapping[str, Mapping[str, Table]]) -> None:
    """/coefficients/SIDE/NAME. A complex table gains the axis `part`: real, imaginary."""
    for side, named in tables.items():
        group = parent.create_group(f"coefficients/{side}")
        for name, (values, axes, attributes) in named.items():
            if np.iscomplexobj(values):
                values, axes = np.stack([values.real, values.imag], axis=-1), (*axes, "part")
                attributes = {**attributes, "complex": np.array(1)}
            data = group.create_dataset(name, data=values)
            data.attrs.update(attributes)
            for dimension, axis, length in zip(data.dims, axes, values.shape, strict=True):
                if axis not in group:
                    group.create_dataset(axis, data=np.arange(length)).make_scale(axis)
                dimension.attach_scale(group[axis])


class GrowingDataset:
    """A dataset that grows along time. It buffers one chunk of rows, so memory does not grow."""

    def __init__(
        self,
        group: h5py.Group,
        name: str,
        shape: tuple[int, ...],
        chunk_rows: int,
        scales: Sequence[h5py.Dataset] = (),
    ) -> None:
        """`shape` is that of a row. Without `scales`, the series is itself a time axis."""
        chunk = [max(1, chunk_rows), *shape]
        while math.prod(chunk) > _LARGEST_CHUNK:
            chunk[np.argmax(chunk)] //= 2
        self.data = group.create_dataset(
            name, (0, *shape), float, maxshape=(None, *shape), chunks=tuple(chunk)
        )
        if not scales:
            self.data.make_scale(name)
        for dimension, scale in zip(self.data.dims, scales, strict=False):
            dimension.attach_scale(scale)
        held = chunk[0] if chunk[0] > 1 else 0  # a row that fills a chunk goes straight to the file
        self._buffer, self._buffered = np.empty((held, *shape)), 0

    def extend(self, rows: Array) -> None:
        if self._buffered + len(rows) > len(self._buffer):
            self.flush()
        if len(rows) > len(self._buffer):
            self._write(rows)
        else:
            self._buffer[self._buffered : self._buffered + len(rows)] = rows
            self._buffered += len(rows)

    def flush(self) -> None:
        self._write(self._buffer[: self._buffered])
        self._buffered = 0

    def _write(self, rows: Array) -> None:
        if len(rows):
            start = len(self.data)
            self.data.resize(start + len(rows), axis=0)
            self.data[start:] = rows


class Writer:
    """Fills an empty HDF5 file with the fields, forces and probes of a run, as they come."""

    def __init__(self, file: h5py.File, header: Header) -> None:
        _require_free_names(header)
        self._file = file
        self._picked = {name: list(header.reference).index(name) for name in header.stored}
        self.series: dict[str, GrowingDataset] = {}  # all that grows, by its path in the file
        file.attrs.update(
            format_version=FORMAT_VERSION,
            lbmbc_version=__version__,
            config=header.config,
            name=header.name,
            moments=" ".join(header.stored),
            overrides=json.dumps({key: shown(value) for key, value in header.overrides.items()}),
            fingerprint=header.fingerprint,
            edges=json.dumps(dict(header.edges)),
            physics=json.dumps(header.physics._asdict()),
        )
        self._add_fields(header)
        if header.obstacles:
            self._add_forces(header)
        if header.probes:
            self._add_probes(header)
        write_tables(file, header.tables)

    def append(self, time: float, moments: Array) -> None:
        """One row of the fields, from all of the scheme's moments (q, [z,] [y,] x)."""
        self.series["/t"].extend(np.array([time]))
        for name, index in self._picked.items():
            self.series[f"/{name}"].extend(moments[index : index + 1])

    def append_readings(
        self, times: Array, forces: Mapping[str, Array], probes: Mapping[str, Array]
    ) -> None:
        """For n steps: the force (n, axis) on each obstacle, and moments (n, q) at each probe."""
        if forces:
            self.series["/forces/t"].extend(times)
        if probes:
            self.series["/probes/t"].extend(times)
        for obstacle, force in forces.items():
            self.series[f"/forces/{obstacle}"].extend(force)
        for probe, moments in probes.items():
            for name, index in self._picked.items():
                self.series[f"/probes/{probe}/{name}"].extend(moments[:, index])

    def flush(self) -> None:
        for series in self.series.values():
            series.flush()

    def finish(self, status: str, fault: str | None = None) -> None:
        self.flush()
        if fault:
            self._file.attrs["fault"] = fault
        self._file.attrs["status"] = status

    def _add(
        self,
        group: h5py.Group,
        name: str,
        shape: tuple[int, ...] = (),
        chunk_rows: int = _SIGNAL_CHUNK,
        scales: Sequence[h5py.Dataset] = (),
    ) -> h5py.Dataset:
        series = GrowingDataset(group, name, shape, chunk_rows, scales)
        self.series[series.data.name] = series
        return series.data

    def _add_scale(self, name: str, values: Array) -> h5py.Dataset:
        scale = self._file.create_dataset(name, data=values)
        scale.make_scale(name)
        return scale

    def _add_fields(self, header: Header) -> None:
        time = self._add(self._file, "t", chunk_rows=512)
        space = [self._add_scale(name, header.axes[name]) for name in reversed(list(header.axes))]
        shape = tuple(map(len, space))
        chunk_rows = min(header.rows, _FIELD_CHUNK // math.prod(shape))
        for name in header.stored:
            data = self._add(self._file, name, shape, chunk_rows, [time, *space])
            data.attrs["reference"] = header.reference[name]
        if header.solid is not None:
            solid = self._file.create_dataset("solid", data=header.solid.astype(np.uint8))
            for dimension, scale in zip(solid.dims, space, strict=True):
                dimension.attach_scale(scale)

    def _add_forces(self, header: Header) -> None:
        group = self._file.create_group("forces", track_order=True)
        scales = [self._add(group, "t"), self._add_scale("axis", np.arange(len(header.axes)))]
        for name in header.obstacles:
            self._add(group, name, (len(header.axes),), scales=scales)

    def _add_probes(self, header: Header) -> None:
        group = self._file.create_group("probes", track_order=True)
        time = self._add(group, "t")
        for probe, point in header.probes.items():
            own = group.create_group(probe)
            own["t"] = time  # a link, not a copy: xarray seeks coordinates in the group itself
            own.attrs["point"] = np.asarray(point, dtype=float)
            for name in header.stored:
                self._add(own, name, scales=[time])


def _require_free_names(header: Header) -> None:
    """A moment may have any name that this run's file does not need for something else."""
    needed = ["t", *header.axes]
    needed += ["solid"] * (header.solid is not None)
    needed += ["forces", "axis"] * bool(header.obstacles) + ["probes"] * bool(header.probes)
    for name in header.stored:
        if name in needed:
            raise InputError(
                f"the moment '{name}' cannot be stored, since this result needs /{name} for "
                "itself. Rename the moment, or leave it out here.",
                "output.moments",
            )
    for section, names in (("obstacles", header.obstacles), ("probes", header.probes)):
        for name in names:
            if name in ("t", "", ".") or "/" in name or not name.isprintable():
                reason = "cannot name a part of the result. Avoid '/', and 't', which is the time."
                raise InputError(reason, f"{section}.{name}")
