"""Walls: a population that meets one returns to its node, reversed.

With i the population that leaves, ī its opposite and u the wall's velocity, whole populations obey

    f_ī = f_i + (f_ī^eq − f_i^eq)(ρ₀, u),

which is Ladd's rule. The lattice holds deviations from the whole populations B of the reference
state, for which it reads

    g_ī = g_i + (B_i − B_ī) + (L_ī − L_i) · ρ₀u,

where L is the derivative of the equilibrium by the momentum. `bounce_back` drops both terms, and
so moves with the mean flow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Phase, Side, Site, Staged
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES
from lbmbc.lattice.layout import opposites
from lbmbc.lattice.stages import Assignment, Series
from lbmbc.schemes.scheme import Scheme

_ROUNDING = 1e-15


class WallVelocity(NamedTuple):
    """`at` maps times (n,) and points (dimension, m) to velocities (n, dimension, m).

    All are in lattice units, and points count nodes from the domain's first.
    """

    at: Callable[[Array, Array], Array]
    steady: bool


class BounceBack(Side):
    """Of two walls that meet, the one of the later axis sends back what crosses the corner."""

    type, closed, turns_back, sees_outside = "bounce_back", True, True, False

    def stages(self, site: Site, name: str) -> Staged:
        ghosts, axis = site.ghosts, SIDES[name][0]
        chosen = self._own(site, name)
        mirrored = ghosts.receivers[:, chosen]
        mirrored[axis] = ghosts.mirrored(name)[chosen]
        opposite = reversal(site.scheme, self.type)[ghosts.population[chosen]]
        sources = site.layout.slot(opposite, mirrored)
        offsets = self._offsets(site, name, chosen, sources)
        slots = ghosts.slots[chosen]
        stage = Assignment(site.layout, slots, sources[None], None, offsets, block=site.block)
        yield Phase.TURN_BACK, stage

    def _own(self, site: Site, name: str) -> Array:
        later = [n for n, s in site.sides.items() if s.turns_back and SIDES[n][0] > SIDES[name][0]]
        return np.asarray(site.ghosts.beyond([name]) & ~site.ghosts.beyond(later))

    def _offsets(
        self, site: Site, name: str, chosen: Array, sources: Indices
    ) -> Array | Series | None:
        return None


@dataclass(frozen=True)
class Wall(BounceBack):
    """At rest, or moving with `velocity`.

    Where a layer keeps only a share of the non-linear terms, a wall keeps that share of its motion
    against the mean flow, which is no weak disturbance.
    """

    type = "wall"

    velocity: WallVelocity | None = None

    @property
    def driven(self) -> bool:
        return self.velocity is not None

    def stirs(self, scheme: Scheme) -> bool:
        return self.driven or bool(rest_offsets(scheme, self.type).any())

    def stages(self, site: Site, name: str) -> Staged:
        yield from super().stages(site, name)
        ghosts, layout = site.ghosts, site.layout
        corners = ghosts.beyond([name]) & ~self._own(site, name)
        if self.velocity and corners.any():  # another wall has sent these back
            slots, rows = ghosts.slots[corners], ghosts.receivers[layout.slow_axis, corners]
            offsets = self._series(site, name, corners, 0.0, 1.0)
            yield (
                Phase.FILL,
                Assignment(layout, slots, slots[None], None, offsets, rows=rows, block=site.block),
            )

    def inflow_of_mass(self, site: Site, name: str) -> tuple[Indices, Series]:
        """The nodes (dimension, n) that the wall's links lead to, and the mass that each adds."""
        chosen = site.ghosts.beyond([name])
        chosen &= site.active[site.layout.place(site.ghosts.receivers)]
        return site.ghosts.receivers[:, chosen], self._motion(site, name, chosen)

    def _offsets(
        self, site: Site, name: str, chosen: Array, sources: Indices
    ) -> Array | Series | None:
        if not self.stirs(site.scheme):
            return None
        shares = 1.0 if site.nonlinear is None else site.nonlinear[sources % site.layout.plane]
        at_rest = rest_offsets(site.scheme, self.type)[site.ghosts.population[chosen]]
        return self._series(site, name, chosen, at_rest, shares)

    def _series(
        self, site: Site, name: str, chosen: Array, at_rest: Array | float, shares: Array | float
    ) -> Array | Series:
        if self.velocity is None:
            return np.asarray(shares * at_rest)
        motion = self._motion(site, name, chosen)

        def series(numbers: Indices) -> Array:
            last = site.steps - 1  # a formula may end with the run
            return np.asarray(shares * (at_rest + motion(np.minimum(numbers, last))))

        return series(np.zeros(1, dtype=np.intp))[0] if self.velocity.steady else series

    def _motion(self, site: Site, name: str, chosen: Array) -> Series:
        """What the wall's velocity adds to the chosen ghosts, at given steps.

        Motion along the wall only hands mass from one link to the others that meet the wall at the
        same point. Where a corner or a solid has taken some of them, the rest share the balance.
        """
        ghosts, layout, (axis, sign) = site.ghosts, site.layout, SIDES[name]
        velocity = self.velocity
        assert velocity
        weights = velocity_offsets(site.scheme)[ghosts.population[chosen]].T
        meeting = (ghosts.nodes[:, chosen] + ghosts.receivers[:, chosen]) / 2
        meeting[axis] = ghosts.last(name) + sign / 2
        for other in np.flatnonzero(layout.periodic).tolist():
            meeting[other] = (meeting[other] + 0.5) % layout.nodes[other] - 0.5
        fluid = site.active[layout.place(ghosts.receivers[:, chosen])]
        point = np.unique(meeting, axis=1, return_inverse=True)[1].ravel()
        whole = ~ghosts.beyond(n for n, side in site.sides.items() if not side.closed)[chosen]
        for other in (other for other in layout.axes if other != axis):
            balance = np.bincount(point, weights[other] * fluid) / np.bincount(point, fluid).clip(1)
            weights[other] -= balance[point] * whole
        # Beyond the domain, the wall goes on as it ends.
        meeting = np.clip(meeting.T, -0.5, np.array(layout.nodes) - 0.5).T
        return lambda steps: (weights * velocity.at(steps + 0.5, meeting)).sum(axis=1)


def flowing(scheme: Scheme) -> bool:
    """Whether there is a mean flow, which a linearized scheme has too."""
    return any(scheme.outside.whole_moments[scheme.conserved[k]] for k in scheme.momentum or ())


def reversal(scheme: Scheme, user: str, axis: int | None = None) -> Indices:
    """The opposite of each population, or its mirror image along `axis`. `user` names what needs
    it, for the message."""
    if (opposite := opposites(scheme.velocities, axis)) is None:
        raise InputError(
            f"{user} needs {'an opposite' if axis is None else 'a mirror image'} for every "
            "velocity of the scheme. Add the missing velocities, or choose another boundary."
        )
    return opposite


def wall_populations(scheme: Scheme, user: str) -> Array:
    """B, of a scheme whose momentum a wall can reverse by turning populations round."""
    if scheme.momentum is None and len(scheme.conserved) > 1:
        raise InputError(
            f"{user} needs a scheme whose momentum is the sum of velocity times population, and "
            f"{scheme.name} has no such conserved moment. Choose another boundary or scheme."
        )
    return scheme.outside.whole_populations


def rest_offsets(scheme: Scheme, user: str) -> Array:
    """B_i − B_ī for each returning population ī: what holds a wall at rest in a mean flow."""
    whole = wall_populations(scheme, user)
    offsets = whole[reversal(scheme, user)] - whole
    return np.where(np.abs(offsets) > _ROUNDING * np.abs(whole).max(), offsets, 0)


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
    slopes = scheme.lifts[:, momentum] * units * density
    if scheme.stresses and (j := scheme.outside.whole_populations @ scheme.velocities).any():
        # A regularized equilibrium is cubic. Along the mean flow take its secant, not its tangent,
        # so that a wall which moves with that flow leaves it as it is.
        u = j / density
        slopes += np.outer(scheme.outside.whole_populations - slopes @ u, u / (u @ u))
    return np.asarray(slopes - slopes[reversal(scheme, "wall")])
