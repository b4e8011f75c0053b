"""A folder for what is slow to make and can always be made again: machine code, fitted links."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from lbmbc.errors import InputError, RunError
from lbmbc.files import Draft

_CHECKSUM_BYTES = 32


def kept(inputs: Iterable[str], suffix: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns, read from disk if it was made before from the same `inputs`.

    The inputs must hold all that the result depends on. A damaged entry is made again, and
    without a folder to write to, each process makes its own.
    """
    name = hashlib.sha256("\n".join(inputs).encode()).hexdigest()[:32] + suffix
    content = _read(name)
    if content is None:
        content = make()
        _write(name, content)
    return content


def _path(name: str) -> Path:
    usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual, "lbmbc", name)


def _read(name: str) -> bytes | None:
    """Nothing, unless the file is there and whole."""
    with suppress(OSError, RuntimeError):  # the latter where there is no home folder
        stored = _path(name).read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            return content
    return None


def _write(name: str, content: bytes) -> None:
    with suppress(OSError, RuntimeError, InputError, RunError):
        path = _path(name)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds code: keep it private
        with Draft(path) as draft:
            draft.path.write_bytes(hashlib.sha256(content).digest() + content)
            draft.publish()
