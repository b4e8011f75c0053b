"""The tables through which each part of a program meets its compiled kernel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice import kernels, native
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.layout import CACHE_LINE, opposites
from lbmbc.lattice.native import Call
from lbmbc.lattice.program import Program
from lbmbc.lattice.rider import Rider
from lbmbc.lattice.stages import Assignment
from lbmbc.lattice.stepper import runs_of
from lbmbc.schemes.scheme import Scheme

_CLEAR_SAVING = 0.8
"""The dense collision rounds as numpy does, so it gives way only to one with far fewer products."""

_SHORTEST_PLAIN = 8 * CACHE_LINE
"""Plain nodes between two damped ones from which a run of their own repays its start."""

_SHORT_RUN = 8 * CACHE_LINE
"""The processor fetches ahead by itself along a run, but not in one as short as a layer is wide.
That matters in 3D alone: a tile in 2D is in the cache already."""


class Bound(NamedTuple):
    """A kernel with its arrays, and the row of each of its items, in rising order."""

    call: Call
    rows: Indices


def bind_collision(
    scheme: Scheme, program: Program, values: Array, cuts: Indices
) -> Iterator[Bound]:
    """One kernel for the plain nodes, and one for those with a source or damping.

    No run of places goes past one of `cuts`, the first rows of the slabs.
    """
    layout, forcing = program.layout, program.forcing
    dense, sparse = Collision.dense(scheme), Collision.sparse(scheme)
    collision = sparse if sparse.products < _CLEAR_SAVING * dense.products else dense
    collision = collision._replace(precision=layout.precision)
    lanes = native.lanes(layout.precision)
    given = program.absorption._asdict() if program.absorption else {}
    absorption = {name: planes for name, planes in given.items() if planes is not None}
    special = _special(program)

    rider = next(filter(None, (stage.rider() for stage in program.stages)), None)

    def split(nodes: Array, collision: Collision, extras: kernels.Extras) -> list[Bound]:
        parts = [(nodes & rider.nodes, rider), (nodes & ~rider.nodes, None)] if rider else []
        return [bind(part, collision, extras, own) for part, own in parts or [(nodes, None)]]

    def bind(
        nodes: Array, collision: Collision, extras: kernels.Extras, rider: Rider | None
    ) -> Bound:
        breaks = layout.row_start(cuts[1:-1])
        breaks = breaks[nodes[breaks] & nodes[breaks - 1]]
        runs = np.sort(np.concatenate([runs_of(nodes).ravel(), breaks, breaks])).reshape(-1, 2)
        swaps = opposites(layout.velocities) if layout.in_place else None
        next_line = layout.strides[layout.order[1]] if len(layout.order) > 2 else 0
        if next_line and len(runs):
            extras = extras._replace(ahead=bool(np.median(np.diff(runs)) < _SHORT_RUN))
        kernel, constants = kernels.collide(collision, extras, swaps, lanes, rider)
        planes = np.tile(np.arange(extras.source_terms) * layout.plane, (2, 1))
        call = Call(
            kernel,
            values=values,
            constants=constants,
            shapes=forcing.shapes if forcing else None,
            signals=forcing.signals if forcing else None,
            **absorption,
            **(rider.arrays if rider else {}),
            runs=runs,
            sizes=np.array([next_line, layout.plane]),
            offsets=np.hstack([layout.origins[::-1] - layout.shifts, layout.origins, planes]),
        )
        return Bound(call, layout.row(runs[:, 0]))

    yield from split(program.active & ~special, collision, kernels.Extras())
    if special.any():
        terms = len(forcing.shapes) if forcing else 0
        extras = kernels.Extras(terms, tuple(absorption))
        yield from split(special, collision.forced(forcing.lifts) if forcing else collision, extras)


def _special(program: Program) -> Array:
    """The active nodes with a source or damping, widened to whole vectors and over short gaps."""
    special = np.zeros(program.layout.plane, dtype=bool)
    if program.forcing:
        special |= program.forcing.support
    if absorption := program.absorption:
        special |= absorption.altered
        if absorption.before is not None:  # it may be zero now, and change during the run
            special |= ~program.layout.domain_plane()
    vectors = np.asarray(special.reshape(-1, CACHE_LINE).any(axis=1))
    if vectors.any():
        starts, stops = runs_of(~vectors).T
        gaps = stops - starts
        vectors[~vectors] = np.repeat(gaps * CACHE_LINE < _SHORTEST_PLAIN, gaps)
    return np.asarray(np.repeat(vectors, CACHE_LINE) & program.active)


def bind_assignment(stage: Assignment, values: Array) -> Bound:
    weights, offsets = stage.weights, stage.offsets
    given = weights is not None, offsets is not None
    call = Call(
        kernels.assign(stage.sources.shape[1], *given, values.dtype.name),
        values=values,
        weights=weights,
        offsets=offsets,
        targets=stage.targets,
        sources=stage.sources,
        sizes=np.array([len(stage.rows), offsets is not None and len(offsets) > 1]),
    )
    return Bound(call, stage.rows)


def bind_recording(values: Array, sources: Indices, record: Array, rows: Indices) -> Bound:
    kernel, sizes = kernels.record(values.dtype.name), np.array([len(rows)])
    return Bound(Call(kernel, values=values, record=record, sources=sources, sizes=sizes), rows)
