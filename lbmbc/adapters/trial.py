"""Trying a host's compiled step on chosen states, to learn what it really computes."""

from contextlib import closing

import numpy as np

from lbmbc.adapters.host import Host, refusal
from lbmbc.arrays import Array, Indices
from lbmbc.schemes.scheme import Scheme

_FEWEST_STATES = 16

_SPREAD = 0.02
"""Random states differ from the reference by this share: enough to show a cubic term."""


class Trial:
    """The host's step at the nodes of `edge`, around the whole populations `rest` (q,).

    Only the edge counts: the outside continues it, and further in the host may do anything.
    """

    def __init__(self, host: Host, edge: tuple[Indices, ...], rest: Array) -> None:
        self._host, self._edge, self._rest = host, edge, rest[:, None]
        self._epsilon = epsilon = float(np.finfo(host.populations().dtype).eps)
        self._rounding = epsilon ** (2 / 3)  # what two codes for one formula may differ by
        self._step = epsilon ** (1 / 3)  # the best for a central difference
        self.accuracy = 10 * self._step
        """Of `jacobian`. It allows for an error of first order, as under a subgrid model."""
        sizes = np.abs(rest)
        nonzero = sizes > self._rounding * sizes.max()
        self.scales = np.where(nonzero, sizes, sizes[nonzero].min() if nonzero.any() else 1.0)
        """(q,): the size of each population, in the host's units."""
        shape = (len(rest), max(_FEWEST_STATES, len(edge[0])))
        self._noise = self.scales[:, None] * np.random.default_rng(0).uniform(-1, 1, shape)
        self._kick = np.zeros_like(self._rest)

    def take_out_force(self, scheme: Scheme) -> Array:
        """(conserved,): the momentum that a step adds, if that is the same all along the edge.

        From now on the trials leave out its effect at rest, and allow for as much again.
        """
        rows = scheme.moment_matrix[list(scheme.conserved)]
        kicks = self.collide(np.broadcast_to(self._rest, self._noise.shape)) - self._rest
        kick, force = kicks.mean(axis=1, keepdims=True), np.zeros(len(rows))
        momentum, lifts = list(scheme.momentum or ()), scheme.lifts
        force[momentum] = rows[momentum] @ kick[:, 0]
        unexplained = self._gap(kicks, kick) + self._gap(lifts @ (rows @ kick[:, 0] - force), 0)
        size = self._gap(lifts @ force, 0)
        # A stronger one would hide from the random states what else may be wrong.
        if not (unexplained < self._rounding and 10 * self._epsilon < size < _SPREAD / 10):
            return 0 * force
        self._kick, self._rounding = kick, self._rounding + size
        return force

    def collide(self, states: Array) -> Array:
        """Whole populations (q, n) after the host's collision.

        Each is put where an edge node will pull it from, so the streaming is tried as well.
        """
        host, results = self._host, []
        field = np.empty_like(host.populations())
        for first in range(0, states.shape[1], len(self._edge[0])):
            some = states[:, first : first + len(self._edge[0])] - host.shift[:, None]
            nodes = np.array(self._edge)[:, : some.shape[1]]
            field.T[...] = self._rest[:, 0] - host.shift
            for population, velocity in enumerate(host.velocities):
                field[population, *(nodes - velocity[::-1, None])] = some[population]
            with np.errstate(all="ignore"):
                results.append(host.trial_step(field)[:, *nodes] + host.shift[:, None])
        return np.asarray(np.hstack(results) - self._kick)

    def agrees(self, scheme: Scheme) -> bool:
        """Whether the host's collision is that of the scheme, on random states."""
        states = self._rest + _SPREAD * self._noise
        return bool(self._gap(self.collide(states), scheme.collide(states)) < self._rounding)

    def require_steady(self) -> None:
        """Refuse a host whose step changes with time, as a source that starts from zero does."""
        states = self._rest + _SPREAD * self._noise
        at_first = self.collide(states)
        with closing(self._host.trial_times()) as times:
            for time in times:
                if not (gap := self._gap(self.collide(states), at_first)) < self._rounding:
                    raise refusal(
                        f"has a source that reaches an open side: at t = {time:.3g} it changes the "
                        f"state there by {gap:.1g}. Confine it to the inside of the domain."
                    )

    def require_same_equilibrium(self, scheme: Scheme) -> None:
        """Refuse a host that differs from the scheme in more than its way to equilibrium."""
        name, rest = self._host.name, np.broadcast_to(self._rest, self._noise.shape)
        if not (gap := self._gap(self.collide(rest), rest)) < self._rounding:
            raise refusal(
                f"does not keep the reference state: one step changes it by {gap:.1g} of its size. "
                "On the open sides a force must be weak and uniform, and a source zero. Otherwise "
                "the kernel has another storage, order of velocities or equilibrium than "
                f"{name} states for it."
            )
        states = self._rest + _SPREAD * self._noise
        rows = scheme.moment_matrix[list(scheme.conserved)]
        relaxed = scheme.inverse @ scheme.equilibria(rows @ states)
        change = rows @ (self.collide(states) - states)
        if not (gap := self._gap(scheme.lifts @ change, 0)) < self._rounding:
            raise refusal(
                f"does not conserve {', '.join(scheme.conserved_names)} in a trial step, by "
                f"{gap:.1g}. A source must vanish on the open sides. Otherwise the kernel does not "
                f"pull its populations in the order of velocities that {name} states for it."
            )
        if not (gap := self._gap(self.collide(relaxed), relaxed)) < self._rounding:
            raise refusal(
                f"does not relax to the equilibrium that {name} states for it: they differ by "
                f"{gap:.1g} on random states. A kernel with an equilibrium of its own, or one "
                "that reads the velocity from a field, is not supported."
            )

    def jacobian(self) -> Array:
        """(q, q): the derivative of the host's collision at rest, by central differences."""
        steps = self._step * self.scales
        after = self.collide(self._rest + np.hstack([np.diag(steps), -np.diag(steps)]))
        ahead, behind = np.hsplit(np.nan_to_num(after), 2)
        return np.asarray((ahead - behind) / (2 * steps))

    def require_same_jacobian(self, scheme: Scheme) -> None:
        """Refuse a host whose collision is not the scheme's for small waves, all along the edge."""
        states = self._rest + self._step * self._noise
        gap = self._gap(self.collide(states), scheme.collide(states)) / self._step
        if not gap < 10 * self.accuracy:
            raise refusal(
                f"has a collision that differs from its own Jacobian by {gap:.1g} for small waves: "
                "it is random, not smooth (entropic), or differs along the open sides."
            )

    def _gap(self, first: Array, second: Array | float) -> float:
        """The largest difference, as a share of the largest population."""
        return float(np.abs(first - second).max() / self.scales.max())
