"""Refusing, beforehand, what the machine cannot hold."""

import os
from contextlib import suppress
from pathlib import Path

from lbmbc.errors import InputError


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def _memory_limit() -> float:
    """Physical memory, or the lower limit of this process or its container."""
    limits = [float("inf")]
    with suppress(AttributeError, ImportError, ValueError):  # Windows has neither call
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, key: str, fix: str) -> None:
    if needed > 1e8 and needed > (limit := _memory_limit()):
        raise InputError(
            f"this needs about {format_bytes(needed)} of memory, and there are "
            f"{format_bytes(limit)}. {fix}",
            key,
        )
