"""The connected parts of a domain's fluid."""

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.lattice.faces import axis_sides


def connected(fluid: Array, neighbours: Array, sides: Sides) -> Indices:
    """A number from 1 for each part of the fluid, and 0 on solids. A part may cross periodic sides.

    `neighbours` has three nodes along each axis, and is true at those that its centre is joined to.
    """
    from scipy import ndimage
    from scipy.sparse import coo_array, csgraph

    depths = [int(sides[axis_sides(axis)[0]].joins) for axis in reversed(range(fluid.ndim))]
    seams = [(depth, depth) for depth in depths]
    padded, count = ndimage.label(np.pad(fluid, seams, "wrap"), neighbours)
    own = padded[tuple(slice(d, d + n) for d, n in zip(depths, fluid.shape, strict=True))]
    # A node beyond a seam is one with the node that it repeats.
    repeated = np.pad(own, seams, "wrap")
    pairs = padded[repeated != padded], repeated[repeated != padded]
    graph = coo_array((np.ones(len(pairs[0])), pairs), (count + 1, count + 1))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][own], dtype=np.intp)
