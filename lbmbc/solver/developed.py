"""The developed flow in the ends of ducts: the lattice's own steady solution in their section."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.sections import Section

if TYPE_CHECKING:
    from scipy import sparse


class End(NamedTuple):
    """One connected opening in a side, and the momentum along that side's axis at its nodes.

    A uniform force G, which stands for a pressure gradient, gives the momentum `free` + G·`forced`.
    The mass that then passes along the axis in a step is `free_rate` + G·`conductance`.
    """

    side: str
    mask: Array  # a field of the section
    free: Array  # what the walls' motion and the steady forces drive
    forced: Array
    free_rate: float
    conductance: float
    lag: float  # the steps that the flow takes to follow a force; infinite without friction


def developed_ends(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    name: str,
    openings: Indices,
) -> list[End]:
    """For each number but 0 in `openings`, a field of the section at the side `name`.

    The change of momentum in a step is close to a Laplacian's, which preconditions GMRES.
    """
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    assert scheme.momentum
    axis, linear, mask = SIDES[name][0], scheme.linearized(), openings > 0
    section, k = Section(linear, nodes, sides, contents, [name]), scheme.momentum[axis]
    row = scheme.moment_matrix[scheme.conserved[k]]

    def field(momentum: Array) -> Array:
        conserved = np.zeros((len(scheme.conserved), *mask.shape))
        conserved[k, mask] = momentum
        return conserved

    def gain(momentum: Array) -> Array:
        steady, _, before = section.settled(field(momentum))
        return np.asarray(row @ (before - steady)[:, mask])

    ones = np.ones(np.count_nonzero(mask))
    of_walls, free, forced = gain(0 * ones), 0 * ones, ones
    if rough := np.abs(gain(ones) - of_walls).max() > 1e-12:
        factors = splu(_laplacian(mask, sides, axis))
        friction = LinearOperator(
            (len(ones),) * 2, lambda y: of_walls - gain(factors.solve(y)), dtype=float
        )
        steady = (s for s in contents.sources if s.moment == k and not s.signal)
        free, forced = (
            factors.solve(gmres(friction, force, rtol=1e-9, restart=60, maxiter=2)[0])
            for force in (of_walls + sum(cut(s.shape, [name])[mask] for s in steady), ones)
        )
    rates, raised = (section.flux(field(each), axis)[mask] for each in (free, free + forced))

    def end(number: int) -> End:
        own = openings[mask] == number
        rate, conductance = float(rates[own].sum()), float((raised - rates)[own].sum())
        lag = float(forced[own] @ forced[own] / forced[own].sum()) if rough else np.inf
        return End(name, openings == number, free[own], forced[own], rate, conductance, lag)

    return [end(number) for number in np.unique(openings[mask]).tolist()]


def _laplacian(mask: Array, sides: Sides, axis: int) -> "sparse.csc_matrix":
    """Its negative, on these nodes of a section across `axis`, for a field that is 0 on walls."""
    from scipy import sparse

    whole = none = sparse.csc_matrix((1, 1))
    for along, count in enumerate(mask.shape[::-1]):
        slopes = sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count)) if count > 1 else none
        walls = np.zeros(count)
        for end, other in zip((0, -1), axis_sides(along), strict=True):
            walls[end] += 2 * (sides[other].turns_back and along != axis)
        whole = sparse.kronsum(whole, slopes.T @ slopes + sparse.diags(walls + 1e-9))
    return whole.tocsr()[mask.ravel()][:, mask.ravel()].tocsc()
