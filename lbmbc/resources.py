"""Refusing, beforehand, what the machine cannot hold."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lbmbc.errors import InputError

_ALWAYS_FITS = 1e8
"""Bytes that are not worth asking about: Python and numpy alone take as much."""


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def memory_limit(root: Path = Path("/")) -> float:
    """Physical memory, or the lower limit of this process, its job or its container."""
    limits = [float("inf"), *_cgroup_limits(root)]
    with suppress(AttributeError, ImportError, ValueError):  # Windows has neither call
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Of this process's control group and all that hold it: Slurm limits the job, not the task.

    /proc/self/cgroup has lines `id:controllers:group`, with no controllers in version 2. A
    container sees its own group at the top of the tree, whatever that line says.
    """
    lines = ["0::/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # version 2 writes "max" for no limit
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())


def require_memory(needed: float, key: str, fix: str) -> None:
    if needed > _ALWAYS_FITS and needed > (limit := memory_limit()):
        raise InputError(
            f"this needs about {format_bytes(needed)} of memory, and there are "
            f"{format_bytes(limit)}. {fix}",
            key,
        )
