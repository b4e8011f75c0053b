"""The set-ups on which the layer is measured, and how to run them."""

from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Side
from lbmbc.boundaries.walls import BounceBack
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d2q9, d3q19
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.simulation import Simulation


class Case(NamedTuple):
    scheme: Scheme
    initial: Array
    steps: int
    every: int
    walls: tuple[str, ...] = ()

    def run(self, side: Side) -> Array:
        """The conserved moments, (times, moments, ...), with `side` wherever there is no wall."""
        names = side_names(self.scheme.dimension)
        sides = {name: BounceBack() if name in self.walls else side for name in names}
        simulation = Simulation(self.scheme, self.initial, sides, self.steps, "numba")
        rows = []
        for _ in range(self.steps // self.every):
            simulation.advance(self.every)
            rows.append(simulation.moments()[list(self.scheme.conserved)])
        return np.array(rows)


def gaussian(nodes: int, dimension: int, spread: float) -> tuple[Array, Array]:
    """exp(−r²/spread), a little off the middle of a box, and the offsets (x first) from its top."""
    offsets = np.indices((nodes,) * dimension)[::-1] - (nodes - 1) / 2
    offsets = (offsets.T - np.array([3, -2, 1])[:dimension] * nodes / 48).T
    return np.exp(-(offsets**2).sum(axis=0) / spread), offsets


def swirl(nodes: int, spread: float) -> tuple[Array, Array]:
    """The velocity of a vortex whose stream function is that Gaussian. Its top speed is 1."""
    bell, (x, y) = gaussian(nodes, 2, spread)
    bell = bell * np.sqrt(2 * np.e / spread)
    return -y * bell, x * bell


def pulse(
    omega: float,
    flow: tuple[float, ...],
    walls: tuple[str, ...] = (),
    spread: float = 16,
    collision: str = "bgk",
) -> Case:
    scheme = d2q9(omega, flow, collision=collision).linearized()
    return Case(scheme, scheme.moments({"rho": gaussian(48, 2, spread)[0]}), 1500, 50, walls)


def vortex(omega: float, flow: tuple[float, ...]) -> Case:
    scheme, (jx, jy) = d2q9(omega, flow).linearized(), swirl(48, 16)
    return Case(scheme, scheme.moments({"jx": jx, "jy": jy}), 1500, 50)


def pulse_3d(omega: float, flow: tuple[float, ...]) -> Case:
    scheme = d3q19(omega, flow).linearized()
    return Case(scheme, scheme.moments({"rho": gaussian(20, 3, 6)[0]}), 100, 5)


LINEAR = {
    "pulse at rest": pulse(1.9, (0, 0)),
    "pulse in flow": pulse(1.9, (0.1, 0)),
    "vortex": vortex(1.9, (0.1, 0)),
    "oblique vortex": vortex(1.9, (0.08, 0.06)),
    "duct": pulse(1.9, (0.1, 0), walls=("bottom", "top")),
    "pulse, ω = 1.99": pulse(1.99, (0.1, 0)),
    "narrow pulse": pulse(1.9, (0.1, 0), spread=4),
    "pulse at rest, ω = 1.9999": pulse(1.9999, (0, 0)),
    "the same, regularized": pulse(1.9999, (0, 0), collision="regularized"),
    "regularized, in flow": pulse(1.9999, (0.1, 0), collision="regularized"),
}
