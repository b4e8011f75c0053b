"""Writing a result file, row by row. docs/result-format.md describes what it holds."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError
from lbmbc.exact.methods import Table
from lbmbc.interior.statistics import Gathered
from lbmbc.results.growing import ColumnBuffer, GrowingDataset, RowBuffer, attach
from lbmbc.results.naming import shown
from lbmbc.results.result import FORMAT_VERSION, Physics
from lbmbc.version import __version__

_FIELD_CHUNK = 32_768
"""Values of one moment that are buffered and written together, or one row if that is more."""

_SIGNAL_CHUNK = 2048
"""The same for a force or a single probe."""

_WAITING_READINGS = 2**24
"""Values of all single probes together that wait in memory at most."""

_LISTED_SERIES = 500
"""Series that are attached to their scales both ways. Each takes longer than the one before."""

_SET_PARTS = ("step", "time", "point", "axis", "position")
"""What the group of a set of probes holds besides the moments."""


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
    probes: Mapping[str, ArrayLike] = field(default_factory=dict)  # (axis,), or a set (point, axis)
    steps: int = _SIGNAL_CHUNK  # how many the run will take at most
    statistics: bool = False

    @cached_property
    def sets(self) -> list[str]:
        return [name for name, position in self.probes.items() if np.ndim(position) > 1]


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
            for axis, length in zip(axes, values.shape, strict=True):
                if axis not in group:
                    _scale(group, axis, np.arange(length))
            attach(data, [group[axis] for axis in axes])


class Writer:
    """Fills an empty HDF5 file with the fields, forces and probes of a run, as they come."""

    def __init__(self, file: h5py.File, header: Header) -> None:
        _require_free_names(header)
        self._file, self._header = file, header
        self._picked = {name: list(header.reference).index(name) for name in header.stored}
        self.series: dict[str, GrowingDataset] = {}  # all that grows, by its path in the file
        self._probe_buffers: list[tuple[str, slice | Indices, RowBuffer]] = []  # moment and points
        self._space = [_scale(file, name, header.axes[name]) for name in reversed([*header.axes])]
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
        """For n steps: the force (n, axis) on each obstacle, and each moment (n, points).

        The points are those of all probes, in their order.
        """
        if forces:
            self.series["/forces/t"].extend(times)
        if probes:
            self.series["/probes/t"].extend(times)
        for obstacle, force in forces.items():
            self.series[f"/forces/{obstacle}"].extend(force)
        for moment, points, buffer in self._probe_buffers:
            buffer.extend(probes[moment][:, points])

    def add_statistics(self, gathered: Gathered, dt: float) -> None:
        group, steps = self._file.create_group("statistics"), gathered.steps
        group.attrs.update(
            {
                "from": steps[0] * dt,
                "to": steps[-1] * dt,
                "every": steps.step,
                "samples": len(steps),
            }
        )
        for kind, fields in (("mean", gathered.mean), ("rms", gathered.rms)):
            own = group.create_group(kind, track_order=True)
            own.update({axis: self._file[axis] for axis in self._header.axes})  # links, for xarray
            for name, values in fields.items():
                attach(own.create_dataset(name, data=values), self._space)

    def flush(self) -> None:
        for buffer in (*(buffer for *_, buffer in self._probe_buffers), *self.series.values()):
            buffer.flush()

    def finish(self, status: str, fault: str | None = None) -> None:
        self.flush()
        if self._header.sets:
            self._label_sets()
        if fault:
            self._file.attrs["fault"] = fault
        self._file.attrs["status"] = status

    def _add(
        self,
        group: h5py.Group,
        name: str,
        shape: tuple[int, ...],
        chunk_rows: int,
        scales: Sequence[h5py.Dataset] = (),
        *,
        buffered: bool = True,
    ) -> GrowingDataset:
        series = GrowingDataset(group, name, shape, chunk_rows, buffered=buffered)
        if scales:
            attach(series.data, scales, both_ways=len(self.series) < _LISTED_SERIES)
        self.series[series.data.name] = series
        return series

    def _add_fields(self, header: Header) -> None:
        time = self._add(self._file, "t", (), 512).data
        time.make_scale("t")
        shape = tuple(map(len, self._space))
        chunk_rows = min(header.rows, _FIELD_CHUNK // math.prod(shape))
        for name in header.stored:
            data = self._add(self._file, name, shape, chunk_rows, [time, *self._space]).data
            data.attrs["reference"] = header.reference[name]
        if header.solid is not None:
            solid = self._file.create_dataset("solid", data=header.solid.astype(np.uint8))
            attach(solid, self._space)

    def _add_forces(self, header: Header) -> None:
        group = self._file.create_group("forces", track_order=True)
        chunk_rows = min(header.steps + 1, _SIGNAL_CHUNK)
        time = self._add(group, "t", (), chunk_rows).data
        time.make_scale("t")
        scales = [time, _scale(self._file, "axis", np.arange(len(header.axes)))]
        for name in header.obstacles:
            self._add(group, name, (len(header.axes),), chunk_rows, scales)

    def _add_probes(self, header: Header) -> None:
        """A set is a table for each moment. Single probes wait in one, to be written by column."""
        group = self._file.create_group("probes", track_order=True)
        single_count = len(header.probes) - len(header.sets)
        waiting = _WAITING_READINGS // max(1, single_count * len(header.stored))
        rows = min(header.steps + 1, _SIGNAL_CHUNK, waiting)
        time = self._add(group, "t", (), rows).data
        if single_count:
            time.make_scale("t")
        singles: dict[int, list[GrowingDataset]] = {}  # the series of each moment, by its point
        start = 0
        for probe, position in header.probes.items():
            own, count = group.create_group(probe), len(np.atleast_2d(position))
            if np.ndim(position) > 1:
                for name in header.stored:
                    table = self._add(own, name, (count,), min(rows, _FIELD_CHUNK // count))
                    self._probe_buffers.append((name, slice(start, start + count), table))
            else:
                own["t"] = time  # a link, not a copy: xarray seeks coordinates in the group itself
                own.attrs["point"] = np.asarray(position, dtype=float)
                singles[start] = [
                    self._add(own, name, (), rows, [time], buffered=False) for name in header.stored
                ]
            start += count
        for name, *series in zip(header.stored, *singles.values(), strict=True) if singles else ():
            self._probe_buffers.append((name, np.array(list(singles)), ColumnBuffer(rows, series)))

    def _label_sets(self) -> None:
        """Their axis is `step`: in one xarray tree, `t` can only mean the times of the fields."""
        time = self._file["probes/t"]
        steps = np.arange(len(time))
        if not time.is_scale:
            attach(time, [_scale(self._file["probes"], "step", steps)])
        for probe in self._header.sets:
            own, positions = self._file["probes"][probe], np.asarray(self._header.probes[probe])
            step = _scale(own, "step", steps)
            point, axis = map(
                partial(_scale, own), ("point", "axis"), map(np.arange, positions.shape)
            )
            attach(own.create_dataset("time", data=time[:]), [step])
            attach(own.create_dataset("position", data=positions, dtype=float), [point, axis])
            for name in self._header.stored:
                attach(own[name], [step, point])
                own[name].attrs["coordinates"] = "time"


def _scale(group: h5py.Group, name: str, values: Array) -> h5py.Dataset:
    scale = group.create_dataset(name, data=values)
    scale.make_scale(name)
    return scale


def _require_free_names(header: Header) -> None:
    """A moment may have any name that this run's file does not need for something else."""
    needed = ["t", *header.axes]
    needed += ["solid"] * (header.solid is not None)
    needed += ["forces", "axis"] * bool(header.obstacles) + ["probes"] * bool(header.probes)
    needed += ["statistics"] * header.statistics + [*_SET_PARTS] * bool(header.sets)
    for name in header.stored:
        if name in needed:
            raise InputError(
                f"the moment '{name}' cannot be stored, since this result needs that name "
                "for itself. Rename the moment, or leave it out here.",
                "output.moments",
            )
    for section, names in (("obstacles", header.obstacles), ("probes", header.probes)):
        for name in names:
            if name == "step" and name in header.sets:
                reason = "is the name of the axis of a set of probes. Rename the set."
                raise InputError(reason, f"{section}.{name}")
            if name in ("t", "", ".") or "/" in name or not name.isprintable():
                reason = "cannot name a part of the result. Avoid '/', and 't', which is the time."
                raise InputError(reason, f"{section}.{name}")
