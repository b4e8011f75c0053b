"""Walls: a population that meets one returns to its node, reversed.

With i the population that leaves, ī its opposite and u the wall's velocity, whole populations obey

    f_ī = f_i + (f_ī^eq − f_i^eq)(ρ₀, u),

which is Ladd's rule. The lattice holds deviations from a background B, for which it reads

    g_ī = g_i + (B_i − B_ī) + (L_ī − L_i) · ρ₀u,

where L is the derivative of the equilibrium by the momentum. `bounce_back` drops both terms, and
so moves with the mean flow.
"""

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Side
from lbmbc.errors import InputError
from lbmbc.lattice.layout import opposites
from lbmbc.schemes.scheme import Scheme

_ROUNDING = 1e-15


def reversal(scheme: Scheme, user: str) -> Indices:
    """The opposite of each population. `user` names what needs it, for the message."""
    if (opposite := opposites(scheme.velocities)) is None:
        raise InputError(
            f"{user} needs an opposite for every velocity of the scheme. "
            "Add the missing velocities, or choose another boundary."
        )
    return opposite


def rest_offsets(scheme: Scheme, user: str) -> Array:
    """B_i − B_ī for each returning population ī: what holds a wall at rest in a mean flow."""
    if scheme.momentum is None and len(scheme.conserved) > 1:
        raise InputError(
            f"{user} needs a scheme whose momentum is the sum of velocity times population, and "
            f"{scheme.name} has no such conserved moment. Choose another boundary or scheme."
        )
    background = scheme.outside.whole_populations
    offsets = background[reversal(scheme, user)] - background
    return np.where(np.abs(offsets) > _ROUNDING * np.abs(background).max(), offsets, 0)


def velocity_offsets(scheme: Scheme) -> Array:
    """(q, dimension): (L_ī − L_i) · ρ₀ for each returning population ī."""
    if scheme.momentum is None:
        raise InputError(
            f"needs a scheme that conserves momentum, which {scheme.name} does not. Remove it.",
            "velocity",
        )
    momentum = list(scheme.momentum)
    rows = scheme.moment_matrix[[scheme.conserved[k] for k in momentum]]
    units = (rows.T * scheme.velocities).sum(axis=0) / (scheme.velocities**2).sum(axis=0)
    density = (scheme.outside.whole_populations).sum() or 1.0
    slopes = scheme.inverse @ scheme.jacobian[:, momentum] * units * density
    return np.asarray(slopes - slopes[reversal(scheme, "wall")])


def stirs(scheme: Scheme, side: Side) -> bool:
    """Whether the side is a wall that sets a fluid in the reference state moving."""
    return side.type == "wall" and bool(side.velocity or rest_offsets(scheme, "wall").any())
