"""The links of each layer of a box, as its axes were designed. `search.py` designs one."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from lbmbc.analysis.stability import Stability
from lbmbc.arrays import Array
from lbmbc.errors import InputError, warn
from lbmbc.layer.axis import Axis, SideKey, describe
from lbmbc.layer.links import Links
from lbmbc.layer.search import Design, search
from lbmbc.layer.stored import stored
from lbmbc.schemes.scheme import Scheme

_COLUMNS = "s0", "sigma", "alpha", "damping"


def default_width(dimension: int) -> int:
    return 16 if dimension == 3 else 40


def choose_links(
    scheme: Scheme,
    widths: Mapping[SideKey, int],
    steps: int | None,
    nodes: tuple[int, ...],
    others: Mapping[SideKey, str],
) -> dict[SideKey, Links]:
    """For the faces in `widths`, of a domain of `nodes` whose other faces have these types."""
    chosen = {}
    for axis in sorted({axis for axis, _ in widths}):
        found = design(describe(scheme, axis, widths, steps, nodes, others))
        _report(scheme, "xyz"[axis], found)
        for sign, end in zip((-1, 1), found.ends, strict=True):
            if isinstance(end, Links):
                chosen[axis, sign] = end.behind(widths[axis, sign] - end.width)
    return chosen


@lru_cache(maxsize=64)
def design(axis: Axis) -> Design:
    """From this process's memory, or from disk, or else by a search."""

    def plain_data() -> tuple[Any, ...]:
        ends, ratio, growth = search(axis)
        return [_columns(end) if isinstance(end, Links) else end for end in ends], ratio, growth

    ends, ratio, growth = stored(axis, "links", plain_data)
    low, high = (_from_columns(end) if isinstance(end, dict) else end for end in ends)
    return Design((low, high), ratio, growth)


def _columns(links: Links) -> dict[str, Array]:
    return {name: getattr(links, name) for name in _COLUMNS}


def _from_columns(columns: Mapping[str, list[float]]) -> Links:
    arrays = {name: np.array(columns[name]) for name in _COLUMNS}
    return Links.plain(len(columns["s0"]))._replace(**arrays)


def _report(scheme: Scheme, axis: str, found: Design) -> None:
    """A scheme that grows by itself has been let through on purpose, and is not refused here."""
    if found.growth and Stability(scheme).von_neumann:
        frequency, gain = found.growth
        raise InputError(
            f"no stable layer was found for {scheme.name} along {axis}: even with the mildest "
            f"links, a wave of {frequency:.3g} radians a step comes back {gain:.4g} "
            "times as large from the two ends. Try another width, rates further from 2, or "
            "`transparent`.",
            "boundary",
        )
    if found.ratio == 1:
        warn(
            f"Along {axis}, the layer's damping links would let a wave of this scheme grow. It "
            "has only real links and its sponge, and reflects long waves. `transparent` is exact."
        )
