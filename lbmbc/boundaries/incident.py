"""The long waves that cross a side, and their populations next to it.

Let x count nodes into the domain and y along the side, with velocities c and b on those axes.
Let L take populations to conserved moments m, E take m to its equilibrium, and C be the collision.
A Taylor expansion of one step, f(x, t + 1) = C · f(x − c, t), gives the populations after the
collision and the equation of their moments:

    f = E·m + N·∂x m + N_y·∂y m,      (I − C)·N = E·A − C·c·E,      L·N = 0,
    ∂t m + A·∂x m + A_y·∂y m = D·∂xx m,      A = L·c·E,      D = (L·c²·E − A²)/2 − L·c·N,

with b in place of c for N_y and A_y. Each eigenvalue s of A is the speed of one wave, and its
projector P takes that wave out of m.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lbmbc.arrays import Array
from lbmbc.schemes.flux import FluxWave, fastest, split
from lbmbc.schemes.scheme import Scheme

_FAINT = 1e-3
"""A wave cannot set a moment that makes up less than this share of it."""


@dataclass(frozen=True)  # as tuples, Change(1, 1) and Slope(1, 1) would be one key
class Change:
    """The backward difference in time of this `order`, with `lag` steps between its samples."""

    lag: int
    order: int


@dataclass(frozen=True)
class Slope:
    """The derivative along `axis`, from the nodes at `reach` on either side."""

    axis: int
    reach: int


class Incident:
    """The plane wave at one side that gives chosen values to the conserved moments `given`.

    `used` numbers the `waves` that make it up, and `filling` (conserved, given) takes the given
    moments to all the conserved ones. All is linearized at the reference state.
    """

    def __init__(self, scheme: Scheme, axis: int, sign: int, given: Sequence[int]) -> None:
        self.scheme, self.axis, self.given = scheme, axis, list(given)
        self.inward = -sign * scheme.velocities[:, axis]  # c
        self.conserving = scheme.moment_matrix[list(scheme.conserved)]  # L
        self.equilibrium = scheme.lifts  # E
        self.waves = split(scheme.flux(self.inward))  # their speeds count into the domain
        self.used, self.filling = self._choose()

    @property
    def whole(self) -> bool:
        return len(self.given) == len(self.conserving)

    def fastest(self, axis: int) -> float:
        """The speed of the fastest long wave along this axis."""
        return fastest(self.scheme.flux(self.scheme.velocities[:, axis]))

    def _choose(self) -> tuple[tuple[int, ...], Array]:
        """The fewest waves that can set the given moments, and the matrix `filling`.

        A standing wave is used only where incoming ones cannot do it, and an outgoing wave last
        of all. Among equals, those win that move the other moments least. Where every wave comes
        in, any state does, and the other moments stay at the reference.
        """
        numbers = range(len(self.waves))
        if self.whole or all(wave.speed > 0 for wave in self.waves):
            return tuple(numbers), np.eye(len(self.conserving))[:, self.given]
        units = np.linalg.norm(self.equilibrium, axis=0)  # they make the moments comparable
        options = []
        for used in (group for size in numbers for group in combinations(numbers, size + 1)):
            waves = [self.waves[number] for number in used]
            span = units[:, None] * sum(wave.projector for wave in waves) / units
            basis = np.linalg.svd(span)[0][:, : sum(wave.multiplicity for wave in waves)]
            if np.linalg.matrix_rank(basis[self.given], tol=_FAINT) == len(self.given):
                filling = basis @ np.linalg.pinv(basis[self.given])
                speeds = np.array([wave.speed for wave in waves])
                cost = (np.sum(speeds < 0), np.sum(speeds == 0), len(used), np.sum(filling**2))
                options.append((cost, used, filling / units[:, None] * units[self.given]))
        _, used, filling = min(options, key=lambda option: option[0])
        return used, filling

    def _off_equilibrium(self, speeds: Array) -> Array:
        """N, or N_y. Adding E·L makes I − C regular, and keeps L·N = 0."""
        collision, equilibrium = self.scheme.collision, self.equilibrium
        relaxing = np.eye(self.scheme.q) - collision + equilibrium @ self.conserving
        source = equilibrium @ self.scheme.flux(speeds) - collision * speeds @ equilibrium
        return np.asarray(np.linalg.lstsq(relaxing, source)[0])

    def _diffusion(self) -> Array:
        """D."""
        flux = self.scheme.flux(self.inward)
        carried = self.conserving * self.inward @ self._off_equilibrium(self.inward)
        return np.asarray((self.scheme.flux(self.inward**2) - flux @ flux) / 2 - carried)

    def _per_gradient(self, wave: FluxWave) -> Array:
        """G, (q, conserved): what a wave's ∂x m adds to the populations.

        Diffusion turns the wave's eigenvector toward each other wave k, by P_k·D·∂x m/(s_k − s).
        The moments that were left out follow that turn; the given ones keep their values.
        """
        turn = np.zeros_like(wave.projector)
        for number, other in enumerate(self.waves):
            if number not in self.used:
                turn += other.projector @ self._diffusion() / (other.speed - wave.speed)
        turn -= self.filling @ turn[self.given]
        return np.asarray(self._off_equilibrium(self.inward) + self.equilibrium @ turn)

    def corrections(self, distances: Array) -> dict[Change | Slope, Array]:
        """Matrices (distances, q, conserved), for differences of the moments m at x = 0.

        Their sum, added to the equilibrium of m, is the wave's populations at x = `distances`:

            f = E·m + (G + x·E)·∂x m + (x·G + x²/2·E)·∂xx m + N_y·∂y m,
            ∂x m = −P·(∂t m + A_y·∂y m)/s + P·D·P·∂tt m/s³,      ∂xx m = P·∂tt m/s².

        The general method needs the first derivatives only. The paper's methods sum up, step by
        step, any error in the difference between two nodes, so that is taken one order further.

        A slow wave would turn a rough signal into huge derivatives. So each difference spans the
        time that the wave needs to cross these nodes, or to outrun its diffusion. That keeps the
        order, and bounds every term by a small multiple of the signal.
        """
        x, equilibrium = distances[:, None, None], self.equilibrium
        terms: dict[Change | Slope, Array] = defaultdict(lambda: 0 * x * equilibrium)
        along = {a: b for a, b in enumerate(self.scheme.velocities.T) if a != self.axis}
        for axis, speeds in along.items():
            terms[Slope(axis, 1)] += self._off_equilibrium(speeds)
        for wave in (self.waves[number] for number in self.used):
            speed, projector = wave
            if speed == 0:
                continue
            diffusion = projector @ self._diffusion() @ projector
            crossing = np.abs(distances).max() / abs(speed)
            lag = max(1, round(crossing), round(fastest(diffusion) / speed**2))
            gradient = self._per_gradient(wave)
            first = (gradient + x * equilibrium) @ projector
            second = (x * gradient + x**2 / 2 * equilibrium) @ projector
            # With ∇ the backward difference, lag·∂t = ∇ + ∇²/2 and lag²·∂tt = ∇².
            travel = speed * lag
            terms[Change(lag, 1)] -= first / travel
            terms[Change(lag, 2)] += (second + first @ diffusion / speed) / travel**2
            terms[Change(lag, 2)] -= first / (2 * travel)
            for axis, speeds in along.items():
                # A state that was filled in is a plane wave at each node, and feeds no other wave.
                drift = (
                    self.scheme.flux(speeds) if self.whole else self.scheme.flux(speeds) @ projector
                )
                reach = max(1, round(lag * self.fastest(axis)))
                terms[Slope(axis, reach)] -= first @ drift / speed
        return dict(terms)
