"""The order in which to update a lattice, so that it crosses the cache once in many steps.

The rows are cut into *slabs*. A *task* takes one slab through one step, stages included, and needs
only that the slab and its two neighbours have taken the step before. A *tile* is several steps of
all slabs, in two phases:

    step 2      \\___/   \\___/        First each thread takes a band of slabs, which shrinks by one
    step 1     \\_____/ \\_____/       at each end with every step. It goes along diagonals, so that
    step 0    |_______|_______|      a slab takes all its steps while it is in the cache.

Then the wedges between the bands are filled in. A band does not shrink at the end of the lattice,
unless that is periodic.
"""

from itertools import pairwise

import numpy as np

from lbmbc.arrays import Array, Indices

Tile = list[list[Indices]]
"""Phases, each with tasks (n, 2) of slab and step for each thread."""


def cut_slabs(rows: range, thickness: int, low: int, high: int) -> Indices:
    """The first row of each slab, and the end. The end slabs have `low` and `high` rows or more."""
    inner = np.arange(
        rows.start + max(low, thickness), rows.stop - max(high, thickness) + 1, thickness
    )
    return np.array([rows.start, *inner, rows.stop])


def tile(slabs: range, costs: Array, steps: int, threads: int, periodic: bool) -> Tile | None:
    """For slabs with these costs. Nothing, if a band would be too narrow for that many steps."""
    middles, shares = np.cumsum(costs) - costs / 2, costs.sum() * np.arange(1, threads) / threads
    cuts = [slabs.start, *(slabs.start + np.searchsorted(middles, shares)).tolist(), slabs.stop]
    joints = cuts[:-1] if periodic else cuts[1:-1]
    bands = []
    for low, high in pairwise(cuts):
        shrink_low, shrink_high = (periodic or end in joints for end in (low, high))
        if (shrink_low + shrink_high) * (steps - 1) >= high - low:
            return None
        slab, step = _tasks(range(low, high), steps)
        kept = (slab >= low + shrink_low * step) & (slab < high - shrink_high * step)
        diagonally = np.argsort((slab + step)[kept], kind="stable")
        bands.append(np.column_stack([slab, step])[kept][diagonally])
    wedges = []
    for joint in joints if steps > 1 else ():
        slab, step = _tasks(range(-steps, steps), steps)
        wrapped = (joint + slab - slabs.start) % len(slabs) + slabs.start
        wedges.append(np.column_stack([wrapped, step])[(-step <= slab) & (slab < step)])
    return [bands, wedges] if wedges else [bands]


def in_order(slabs: range, steps: int) -> Tile:
    """One step after the other, on one thread."""
    return [[np.column_stack(_tasks(slabs, steps))]]


def _tasks(slabs: range, steps: int) -> tuple[Indices, Indices]:
    """The slab and the step of every task, step by step."""
    return np.tile(slabs, steps), np.repeat(np.arange(steps), len(slabs))
