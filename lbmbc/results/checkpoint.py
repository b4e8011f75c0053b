"""What a stopped run needs to go on, in two files beside its result.

RESULT.checkpoint is an .npz archive of the solver's state, replaced whole each time.
RESULT.checkpoint-rows holds what the result has stored so far. It only grows, so that no row is
copied twice, and the archive says how much of it counts and what its checksum is. Whenever the
run is killed, the archive on disk thus describes rows that are on disk too.

The unfinished result cannot serve in place of the rows: a kill may leave HDF5 unreadable.
"""

import errno
import json
import math
import os
import shutil
import struct
import time
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import InputError, RunError, warn
from lbmbc.files import Draft, try_lock
from lbmbc.results.growing import GrowingDataset
from lbmbc.version import __version__

_PIECE_HEADER = struct.Struct("<2q")
"""Before each piece of the rows: the number of its series, and how many rows follow."""

_PIECE_BYTES = 2**24
"""How much is copied at a time, or one row if that is more."""

_LOCK_PATIENCE = 10
"""Seconds to wait for a run that is just stopping, as the workers of a killed sweep are."""

_UNREADABLE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile)


class Mark(NamedTuple):
    """Which run a checkpoint belongs to, and how far it had come."""

    version: str
    fingerprint: str
    backend: str
    step: int
    draft: str  # the name of the unfinished result
    arrays: Sequence[str]  # the names in the solver's state
    rows_bytes: int
    rows_checksum: int


class Checkpoint:
    """The checkpoint of the run that writes `result`. While in use, no other run can take it."""

    def __init__(self, result: Path, fingerprint: str) -> None:
        self.path = checkpoint_path(result)
        self._rows_path = self.path.with_name(f"{self.path.name}-rows")
        self._fingerprint = fingerprint
        self._rows: BinaryIO | None = None  # open and locked, once the checkpoint is this run's
        self._copied: dict[int, int] = {}  # how many rows of each series it holds
        self.mark: Mark | None = None  # of the last one that this run loaded or saved

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._rows:
            self._rows.close()
            self._rows = None

    def load(self) -> Mark | None:
        """Check all of it, and change nothing. None if there is no checkpoint."""
        if not self.path.exists():
            return None
        if not self._rows_path.is_file():
            raise self.refusal(f"lacks its other half, {self._rows_path.name}")
        deadline = time.monotonic() + _LOCK_PATIENCE
        while not (rows := self._claim()):
            if time.monotonic() > deadline:
                raise InputError("is in use by another run. Stop that first.", where=str(self.path))
            time.sleep(0.1)
        if not (mark := self._read_mark(check_all=True)):
            raise self.refusal("is damaged")
        if mark.version != __version__:
            raise self.refusal(f"was written by lbmbc {mark.version}, and this is {__version__}")
        if mark.fingerprint != self._fingerprint:
            raise self.refusal("is the checkpoint of another config, or of other data files")
        if _checksum(rows, mark.rows_bytes) != mark.rows_checksum:
            raise self.refusal(f"has a damaged other half, {self._rows_path.name}")
        self.mark = mark
        return mark

    def refusal(self, reason: str) -> InputError:
        return InputError(
            f"{reason}. It is left as it is. To start afresh, run without --resume; to keep it, "
            "choose another output path.",
            where=str(self.path),
        )

    def state(self) -> dict[str, Array]:
        """The solver's state in a loaded checkpoint."""
        assert self.mark
        with np.load(self.path) as archive:
            return {name: archive[f"state.{name}"] for name in self.mark.arrays}

    def replay(self, series: Sequence[GrowingDataset]) -> None:
        """Write the rows of a loaded checkpoint into a new result."""
        assert self.mark
        assert self._rows
        if self.mark.draft.endswith(".part"):  # which a run killed on another machine has left
            self.path.with_name(Path(self.mark.draft).name).unlink(missing_ok=True)
        self._rows.seek(0)
        while self._rows.tell() < self.mark.rows_bytes:
            index, count = _PIECE_HEADER.unpack(self._rows.read(_PIECE_HEADER.size))
            shape = (count, *series[index].data.shape[1:])
            values = np.frombuffer(self._rows.read(8 * math.prod(shape)), "<f8")
            series[index].extend(values.reshape(shape))
            self._copied[index] = self._copied.get(index, 0) + count

    def save(
        self,
        step: int,
        backend: str,
        state: Mapping[str, Array],
        series: Sequence[GrowingDataset],
        draft: Path,
        spare: float = 0,
    ) -> None:
        """Of flushed series, leaving `spare` bytes on the disk. If that fails, warn and go on."""
        try:
            needed = sum(values.nbytes for values in state.values()) + spare
            needed += sum(s.data.nbytes for s in series) - (
                self.mark.rows_bytes if self.mark else 0
            )
            if needed > shutil.disk_usage(self.path.parent).free:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if not self.mark and not self._take_over(step):
                return
            rows = self._append_rows(series)
            mark = Mark(__version__, self._fingerprint, backend, step, draft.name, [*state], *rows)
            arrays = {f"state.{name}": values for name, values in state.items()}
            with Draft(self.path) as archive:
                with archive.path.open("wb") as file:
                    np.savez(file, mark=json.dumps(mark._asdict()), **arrays)  # type: ignore[arg-type]
                archive.publish()
        except (OSError, InputError, RunError) as error:
            cause = error.__context__ if isinstance(error.__context__, OSError) else error
            reason = getattr(cause, "strerror", None) or cause
            warn(f"{self.path} could not be written: {reason}. The run goes on without it.")
            if not self.mark and self._rows and not self.path.exists():
                self.remove()
            return
        self.mark, self._copied = mark, {k: len(s.data) for k, s in enumerate(series)}

    def remove(self) -> None:
        """Whichever run wrote it, unless that one is still going."""
        with suppress(OSError):
            if (self.path.exists() or self._rows_path.exists()) and self._claim():
                self.path.unlink(missing_ok=True)
                Draft(self.path).remove_orphans()
                self.__exit__()
                self._rows_path.unlink()
        self.mark = None

    def _claim(self) -> BinaryIO | None:
        if not self._rows:
            self._rows = self._rows_path.open("a+b")
            if not try_lock(self._rows):
                self.__exit__()
        return self._rows

    def _take_over(self, step: int) -> bool:
        """Clear away an earlier run's checkpoint, unless it is of this config and further on."""
        if not self._claim():
            raise OSError(errno.EBUSY, "another run with this output is using it")
        older = self._read_mark(check_all=False)
        same = older and (older.version, older.fingerprint) == (__version__, self._fingerprint)
        if older and same and older.step > step:
            return False
        self.path.unlink(missing_ok=True)
        return True

    def _read_mark(self, check_all: bool) -> Mark | None:
        with suppress(*_UNREADABLE, zlib.error), self.path.open("rb") as file:
            archive = np.lib.npyio.NpzFile(file)
            mark = Mark(**json.loads(str(archive["mark"])))
            whole = all(f"state.{name}" in archive for name in mark.arrays)
            if whole and not (check_all and archive.zip and archive.zip.testzip()):
                return mark
        return None

    def _append_rows(self, series: Sequence[GrowingDataset]) -> tuple[int, int]:
        """The length and the checksum of the rows file, with the new rows in it."""
        assert self._rows
        length, checksum = (self.mark.rows_bytes, self.mark.rows_checksum) if self.mark else (0, 0)
        self._rows.truncate(length)  # whatever lies beyond belongs to a checkpoint that failed
        # A buffer of its own is gone if the write fails. SMB lets only the locked descriptor write.
        with os.fdopen(self._rows.fileno(), "ab", closefd=False) as file:
            for piece in self._new_pieces(series):
                length += file.write(piece)
                checksum = zlib.crc32(piece, checksum)
            file.flush()
            os.fsync(file.fileno())
        return length, checksum

    def _new_pieces(self, series: Sequence[GrowingDataset]) -> Iterator[bytes]:
        for index, data in enumerate(one.data for one in series):
            count = max(1, _PIECE_BYTES // (8 * math.prod(data.shape[1:])))
            for start in range(self._copied.get(index, 0), len(data), count):
                rows = data[start : start + count]
                yield _PIECE_HEADER.pack(index, len(rows))
                yield rows.astype("<f8", copy=False).tobytes()


def checkpoint_path(result: Path) -> Path:
    return result.with_name(f"{result.name}.checkpoint")


def _checksum(file: BinaryIO, length: int) -> int | None:
    """The CRC-32 of the first `length` bytes, or None if the file is shorter."""
    checksum = file.seek(0)
    while length:
        if not (piece := file.read(min(length, _PIECE_BYTES))):
            return None
        checksum, length = zlib.crc32(piece, checksum), length - len(piece)
    return checksum
