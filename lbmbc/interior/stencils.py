"""The nodes that a probe reads, and their weights.

In a cell of fluid a probe interpolates linearly along each axis. A cell that a surface cuts has
corners with no fluid on them. There the probe takes the value of a polynomial that is fitted to
the fluid nodes nearby, on its own side of the surface. Beyond a mirror lie the images of the nodes.
"""

from collections.abc import Collection, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.faces import axis_sides

_REACH = 3
"""In cells: the radius within which nodes enter a fit."""

_LARGEST_GAIN = 8
"""The sum of the sizes of a fit's weights. One that amplifies noise more takes a lower degree."""


class Stencils(NamedTuple):
    """Term j adds weights[j] times the value at nodes[:, j] to the point owners[j]. It takes that
    value's mirror image along each axis a for which flipped[a, j] is true."""

    owners: Indices
    nodes: Indices  # (dimension, terms)
    weights: Array
    flipped: Array  # (dimension, terms)


def cell_corners(
    points: Array, counts: Sequence[int], periodic: Sequence[bool]
) -> tuple[Indices, Array]:
    """The nodes (dimension, corners, n) around points (n, dimension), and their weights.

    A corner beyond a side that is not periodic is replaced by the last node.
    """
    low = np.floor(points).astype(np.intp)
    corners = np.array(list(product((0, 1), repeat=len(counts))))[:, None]
    weights = np.where(corners, points - low, 1 - (points - low)).prod(axis=2)
    return np.moveaxis(_within(low + corners, counts, periodic), 2, 0), weights


def stencils(
    points: Array, fluid: Array, periodic: Sequence[bool], mirrors: Collection[str] = ()
) -> Stencils:
    """For points (n, dimension) in a field that is true on the fluid. One far from it has no term.

    >>> fluid = np.array([False, True, True, True, True])
    >>> stencils(np.array([[2.25]]), fluid, [False]).weights.tolist()
    [0.75, 0.25]
    >>> stencils(np.array([[0.5]]), fluid, [False]).weights.round(3).tolist()
    [1.875, -1.25, 0.375]
    """
    own = np.array(fluid.shape[::-1])[:, None]
    images = np.array([[name in mirrors for name in axis_sides(a)] for a in range(fluid.ndim)])
    images = images * np.minimum(_REACH + 1, own)  # (axis, 2): the nodes beyond each side
    points, fluid = points + images[:, 0], np.pad(fluid, images[::-1], "symmetric")
    counts = fluid.shape[::-1]
    nodes, weights = cell_corners(points, counts, periodic)
    past_the_end = (points < 0) | (points > np.subtract(counts, 1))
    cut = ((weights > 0) & ~fluid[tuple(nodes[::-1])]).any(axis=0)
    cut |= (past_the_end & ~np.array(periodic)).any(axis=1)
    used = (weights > 0) & ~cut
    parts = [(np.nonzero(used)[1], nodes[:, used], weights[used])]
    for owner in np.flatnonzero(cut):
        nodes, weights = _from_the_fluid(points[owner], fluid, periodic)
        parts.append((np.full(len(weights), owner), nodes, weights))
    owners, nodes, weights = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    nodes = nodes - images[:, :1]
    folded = np.minimum(np.maximum(nodes, -1 - nodes), 2 * own - 1 - nodes)
    return Stencils(owners, folded, weights, folded != nodes)


def _within(nodes: Indices, counts: Sequence[int], periodic: Sequence[bool]) -> Indices:
    """Nodes (..., dimension), wrapped along the periodic axes and clipped along the others."""
    return np.where(periodic, nodes % counts, nodes.clip(0, np.subtract(counts, 1)))


def _from_the_fluid(point: Array, fluid: Array, periodic: Sequence[bool]) -> tuple[Indices, Array]:
    """The fit to the nodes that are joined, through fluid, to the fluid node nearest the point."""
    from scipy.ndimage import label

    window = np.indices([2 * _REACH + 1] * len(point)).T - _REACH + point.round().astype(np.intp)
    nodes, offsets = _within(window, fluid.shape[::-1], periodic), window - point
    distances = np.linalg.norm(offsets, axis=-1).round(9)  # round-off must not decide a tie
    usable = fluid[tuple(np.moveaxis(nodes, -1, 0)[::-1])] & (distances <= _REACH)
    usable &= ((nodes == window) | periodic).all(axis=-1)
    adjacent = usable & (np.abs(offsets).max(axis=-1) <= 1)
    if not adjacent.any():
        return nodes[adjacent].T, np.zeros(0)
    regions = label(usable)[0]
    chosen = regions == regions[adjacent][distances[adjacent].argmin()]
    return nodes[chosen].T, _fit_weights(offsets[chosen])


def _fit_weights(offsets: Array) -> Array:
    """Weights w that give p(0) = Σ w·p(offsets) for every polynomial p of degree 2, or else less.

    Of all such weights, they have the least Σ w²·(1 + r²)², so the nearest nodes count most.
    """
    nearness = 1 / (1 + (offsets**2).sum(axis=1))
    factors = [np.ones(len(offsets)), *offsets.T]
    for degree in (2, 1):
        products = combinations_with_replacement(factors, degree)
        monomials = np.array([np.prod(each, axis=0) for each in products])
        at_zero = np.eye(len(monomials))[0]
        weights = nearness * np.linalg.lstsq(monomials * nearness, at_zero, rcond=1e-10)[0]
        exact = np.allclose(monomials @ weights, at_zero, rtol=0, atol=1e-9)
        if exact and np.abs(weights).sum() <= _LARGEST_GAIN:
            return np.asarray(weights)
    return np.asarray(nearness / nearness.sum())
