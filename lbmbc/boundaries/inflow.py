"""A signal that enters through an open side.

The outside sees the field less the signal, and the domain sees the outside plus the signal. So the
signal is taken off the values that leave, and put on those that enter.

Past an adjoining side with hidden nodes, the signal goes on as it ends. Cut off there, it would
act as a piston in the open: a plane wave would be diffracted, and a steady one would drive a jet.
It stops only where the adjoining side has a signal of its own.
"""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Phase, Sides, Signal, Site, Staged
from lbmbc.lattice.faces import SIDES, Face
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Assignment, Stage


def signal_passes(sides: Sides, name: str) -> bool:
    """Whether the signal of an adjoining side goes on past this one."""
    return not sides[name].inflow and any(sides[other].inflow for other in _adjoining(sides, name))


def inflow(site: Site, name: str, signal: Signal) -> Staged:
    """Through the side of this name, which has either a kernel or hidden nodes."""
    layout, sides, block, convolved = site.layout, site.sides, site.block, site.coefficients
    face, halo = _face(layout, sides, name, convolved), layout.halo
    depth, population = np.mgrid[-halo:halo, : layout.q].reshape(2, -1)
    slots, nodes = face.slots(population, depth), face.nodes(depth)
    targets = nodes + layout.velocities[population].T[..., None]
    inside, ends_inside = ~_beyond(layout, name, nodes), ~_beyond(layout, name, targets)
    for other in _adjoining(sides, name):
        if sides[other].turns_back:  # what meets a wall turns back before it crosses this side
            ends_inside = np.where(_beyond(layout, other, targets), inside, ends_inside)
    solid = np.zeros(layout.plane, dtype=bool)
    layout.view(solid, layout.stepped)[...] = ~layout.view(site.active, layout.stepped)
    for ends in (nodes, layout.wrapped(targets)):  # and so does what meets a solid
        ends_inside = np.where(solid.take(layout.place(ends), mode="clip"), inside, ends_inside)
    leaves, enters = inside & ~ends_inside, ~inside & ends_inside
    for other in _sharing_a_corner(sides, name):
        starts_within, ends_within = (~_beyond(layout, other, each) for each in (nodes, targets))
        ours = (starts_within & ends_within) | _takes_corner(name, other, convolved)
        leaves, enters = leaves & starts_within & ours, enters & ends_within & ours

    # The signal is given on the domain's nodes of the side, and others take the nearest of those.
    nearest = np.zeros(slots.shape, np.intp)
    for axis in reversed(face.tangents):
        nearest = nearest * layout.nodes[axis] + nodes[axis].clip(0, layout.nodes[axis] - 1)
    shape = block, 2 * halo, layout.q, math.prod(layout.nodes[axis] for axis in face.tangents)

    @lru_cache(maxsize=1)  # both stages ask for the same block
    def values(first: int) -> Array:
        given = signal(first + np.arange(block))
        return np.broadcast_to(given if given.ndim == 4 else given[:, None], shape)

    def change(gains: Array, loses: Array) -> Stage:
        chosen = gains | loses
        signs, changed = np.where(gains, 1.0, -1.0)[chosen], slots[chosen]
        value, _ = np.nonzero(chosen)
        places = slice(None), depth[value] + halo, population[value], nearest[chosen]

        def offsets(steps: Indices) -> Array:
            return np.asarray(signs * values(int(steps[0]))[places])

        return Assignment(layout, changed, changed[None], None, offsets, block=block)

    none = np.zeros(slots.shape, dtype=bool)
    if name not in convolved:  # the convolutions of the adjoining sides must see both changes
        yield Phase.SIGNAL_OFF, change(enters, leaves)
    elif sides[name].general:
        yield Phase.SIGNAL_OFF, change(none, leaves)
        yield Phase.SIGNAL_ON, change(enters, none)
    else:  # the paper's methods also read values that stay, which get their share back afterwards
        yield Phase.SIGNAL_OFF, change(none, inside)
        yield Phase.SIGNAL_ON, change(inside & ~leaves | enters, none)


def _adjoining(sides: Sides, name: str) -> list[str]:
    return [other for other in sides if SIDES[other][0] != SIDES[name][0]]


def _sharing_a_corner(sides: Sides, name: str) -> list[str]:
    """The adjoining sides with a signal, with which this one shares out the links of a corner.

    The paper's methods cannot, since their ghosts end with the side.
    """

    def shares(each: str) -> bool:
        return bool(sides[each].inflow) and not sides[each].papers

    return [other for other in _adjoining(sides, name) if shares(name) and shares(other)]


def _takes_corner(name: str, other: str, convolved: Collection[str]) -> bool:
    """Whether a link that crosses both sides is changed by the first.

    A side with a convolution must take it, since that writes the ghosts beyond the corner too.
    """
    return (name not in convolved, SIDES[name][0]) < (other not in convolved, SIDES[other][0])


def _face(layout: Layout, sides: Sides, name: str, convolved: Collection[str]) -> Face:
    """The side, as far along it as its signal acts."""
    box, sharing = list(layout.domain), _sharing_a_corner(sides, name)
    for other in _adjoining(sides, name):
        axis, sign = SIDES[other]
        if not sides[other].inflow:
            extra = layout.hidden[axis][sign > 0]
        else:
            extra = layout.halo * (other in sharing and _takes_corner(name, other, convolved))
        box[axis] = range(box[axis].start - extra * (sign < 0), box[axis].stop + extra * (sign > 0))
    return Face(layout, *SIDES[name], box)


def _beyond(layout: Layout, name: str, nodes: Indices) -> Array:
    """Whether nodes (dimension, ...) lie outside this side of the domain."""
    axis, sign = SIDES[name]
    return np.asarray(nodes[axis] >= layout.nodes[axis] if sign > 0 else nodes[axis] < 0)
