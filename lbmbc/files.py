"""Opening files, and writing one so that an older one stays whole until the new one is."""

import glob
import io
import os
import secrets
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

from lbmbc.errors import InputError, RunError


def expanded(path: str | os.PathLike[str]) -> Path:
    """With a leading ~ or ~user as that home folder. Any other ~ is part of the name."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def open_hdf5(path: Path) -> Any:
    """An h5py.File for reading, without a lock, since some cluster file systems have none.

    HDF5 shares a file between all who open it in one process with the same driver, and refuses
    them unless they lock it alike. With a driver that others do not use, they are independent.
    """
    import h5py

    try:
        path.open("rb").close()
    except OSError as error:
        reason = f"cannot be read: {error.strerror}. Check the path."
        raise InputError(reason, where=str(path)) from None
    try:
        if sys.platform == "win32" and not str(path).isascii():  # stdio would misread the path
            return h5py.File(path, "r")
        return h5py.File(path, "r", driver="stdio", locking=False)
    except OSError:
        reason = "is not an HDF5 file. Give a result from `lbmbc run`."
        if h5py.is_hdf5(path):
            reason = "is truncated or damaged. Copy it again, or rerun the experiment."
        raise InputError(reason, where=str(path)) from None


def try_lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed. False if another has. Without locks, nobody ever has."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):  # Windows, and some cluster file systems
        pass
    return True


class RenameError(OSError):
    """A draft is whole and on disk, but cannot take its place. Windows replaces no open file."""


class Draft:
    """A hidden file beside `target`, removed on leaving the `with` block unless published."""

    def __init__(self, target: Path) -> None:
        self._target, self._kept = target, False
        self._prefix = f".{target.name[:150]}.{socket.gethostname()[:40]}."
        own = secrets.token_hex(4)  # threads share a process id
        self.path = target.with_name(f"{self._prefix}{own}.{os.getpid()}.part")

    def __enter__(self) -> Self:
        try:
            if self._target.exists() and not self._target.is_file():
                raise InputError("is not a file. Choose another path.", where=str(self._target))
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.remove_orphans()
            self.path.touch()
        except OSError as error:
            reason = f"cannot be written: {error.strerror}. Choose another path."
            raise InputError(reason, where=str(self._target)) from None
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if not self._kept:
            with suppress(OSError):
                self.path.unlink()
        if isinstance(error, OSError):
            fix = "Close any program that has it open" if kind is RenameError else "Make room"
            raise RunError(
                f"{self._target} could not be written: {error.strerror or error}. Any older file "
                f"of that name is unchanged. {fix}, or write elsewhere."
            ) from None

    def publish(self, path: Path | None = None) -> None:
        """Take the target's place, or that of `path`. Whoever holds the old file keeps it."""
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            self.path.replace(path or self._target)
        except OSError as error:
            raise RenameError(*error.args) from error

    def keep_beside(self, path: Path) -> Path:
        """After a RenameError: move to a free name such as NAME.1.h5, or else stay in place."""
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
        free = next(name for name in names if not os.path.lexists(name))
        try:
            return self.path.rename(free)
        except OSError:
            self._kept = True
            return self.path

    @contextmanager
    def hdf5(self, on_failure: Callable[[], None] = lambda: None) -> Iterator[Any]:
        """The draft as an h5py.File. A failed write is told at once, and raised at the end."""
        import h5py

        with _GuardedFile(self.path, on_failure) as raw:
            try:
                with h5py.File(raw, "w", rdcc_nbytes=0) as file:
                    yield file
            finally:
                if raw.failure:
                    raise raw.failure

    def remove_orphans(self) -> None:
        """Drafts of the same target that a killed process left on this machine."""
        for orphan in self.path.parent.glob(f"{glob.escape(self._prefix)}*.part"):
            with suppress(ValueError, OSError):
                try:
                    if os.name == "posix":
                        os.kill(int(orphan.suffixes[-2][1:]), 0)  # asks only whether it exists
                except ProcessLookupError:
                    orphan.unlink()


class _GuardedFile(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one and may crash."""

    def __init__(self, path: Path, on_failure: Callable[[], None]) -> None:
        super().__init__(path, "r+")
        self.failure: OSError | None = None
        self._on_failure = on_failure

    def write(self, data: Any, /) -> int:
        view = memoryview(data).cast("B")
        written = 0
        try:
            while written < len(view) and not self.failure:
                written += super().write(view[written:])
        except OSError as error:
            self.failure = error
            self._on_failure()
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0
