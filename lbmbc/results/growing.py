"""Datasets that grow along time, and the buffers that keep their writes few and large."""

import math
from collections.abc import Sequence

import h5py
import numpy as np

from lbmbc.arrays import Array

_LARGEST_CHUNK = 2**24
"""Values in one chunk of the file, which HDF5 limits to 4 GB."""


class RowBuffer:
    """Holds up to `rows` rows of this shape, and writes them together."""

    def __init__(self, rows: int, shape: tuple[int, ...]) -> None:
        self._rows, self._held = np.empty((rows, *shape)), 0

    def extend(self, rows: Array) -> None:
        if self._held + len(rows) > len(self._rows):
            self.flush()
        if len(rows) > len(self._rows):
            self._write(rows)
        else:
            self._rows[self._held : self._held + len(rows)] = rows
            self._held += len(rows)

    def flush(self) -> None:
        if self._held:
            self._write(self._rows[: self._held])
        self._held = 0

    def _write(self, rows: Array) -> None:
        raise NotImplementedError


class GrowingDataset(RowBuffer):
    """Its rows have this `shape`. It holds back one chunk of them at most, so memory does not grow.

    There may be 100,000, so it uses h5py's low-level calls, which take a fifth of the time.
    """

    def __init__(
        self,
        group: h5py.Group,
        name: str,
        shape: tuple[int, ...],
        chunk_rows: int,
        *,
        buffered: bool = True,
    ) -> None:
        chunk = [max(1, chunk_rows), *shape]
        while math.prod(chunk) > _LARGEST_CHUNK:
            chunk[np.argmax(chunk)] //= 2
        self.data = group.create_dataset(
            name, (0, *shape), float, maxshape=(None, *shape), chunks=tuple(chunk), rdcc_nslots=1
        )
        self._length = 0
        # A row that fills a chunk goes straight to the file.
        super().__init__(chunk[0] if buffered and chunk[0] > 1 else 0, shape)

    def _write(self, rows: Array) -> None:
        start, self._length = self._length, self._length + len(rows)
        self.data.id.set_extent((self._length, *rows.shape[1:]))
        target = self.data.id.get_space()
        target.select_hyperslab((start,) + (0,) * (rows.ndim - 1), rows.shape)
        self.data.id.write(h5py.h5s.create_simple(rows.shape), target, np.ascontiguousarray(rows))


class ColumnBuffer(RowBuffer):
    """A table, each of whose columns goes to a dataset of its own."""

    def __init__(self, rows: int, series: Sequence[GrowingDataset]) -> None:
        super().__init__(rows, (len(series),))
        self._series = series

    def _write(self, rows: Array) -> None:
        for one, column in zip(self._series, np.ascontiguousarray(rows.T), strict=True):
            one.extend(column)


def attach(data: h5py.Dataset, scales: Sequence[h5py.Dataset], *, both_ways: bool = True) -> None:
    """Give each axis its scale.

    HDF5 also lists a scale's users in one of its attributes, which overflows at about 4,000.
    Readers follow only the link from the user, and without `both_ways` only that is written.
    """
    if both_ways:
        for dimension, scale in zip(data.dims, scales, strict=True):
            dimension.attach_scale(scale)
        return
    links = np.empty(len(scales), dtype=h5py.vlen_dtype(h5py.ref_dtype))
    for axis, scale in enumerate(scales):
        links[axis] = np.array([scale.ref], dtype=h5py.ref_dtype)
    data.attrs["DIMENSION_LIST"] = links
