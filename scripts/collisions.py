"""The tables of docs/collisions.md.

python scripts/collisions.py stability    the fastest stable stream of each collision, in 6 minutes
python scripts/collisions.py speed        the compiled step beside that of BGK
"""

import sys
import time
from bisect import bisect_left
from itertools import product
from statistics import median
from typing import get_args

import numpy as np

from lbmbc.analysis.stability import Stability
from lbmbc.boundaries.kinds import make_side
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.fluids import STENCILS, CollisionName, isothermal
from lbmbc.solver.simulation import Simulation

COLLISIONS = get_args(CollisionName)
RATES = (1.9, 1.99, 1.9999)
SPEEDS = np.arange(1, 32) / 100
ROUNDS, STEPS = 40, 16


def fastest_stable(name: str, collision: CollisionName, omega: float, along: list[int]) -> float:
    """By bisection, which may step over an island of instability."""
    unit = np.divide(along, np.linalg.norm(along))

    def unstable(speed: float) -> bool:
        return not Stability(isothermal(name, omega, speed * unit, collision=collision)).von_neumann

    return bisect_left(SPEEDS, True, key=unstable) / 100


def stability() -> None:
    print("Along an axis / along the diagonal, at ω =", *RATES)
    for name, collision in product(STENCILS, COLLISIONS):
        dimension = int(name[1])
        directions = [1] + [0] * (dimension - 1), [1] * dimension
        cells = (
            " / ".join(f"{fastest_stable(name, collision, omega, d):.2f}" for d in directions)
            for omega in RATES
        )
        print(f"| `{name}` | `{collision}` |", " | ".join(cells), "|", flush=True)


def speed() -> None:
    print("Million node updates a second, and the median ratio to BGK in paired rounds")
    for name, linearized in product(STENCILS, (False, True)):
        shape = (300, 400) if name == "d2q9" else (40, 40, 48)
        density = 1e-3 * np.random.default_rng(0).random(shape) + (not linearized)
        sides = dict.fromkeys(side_names(len(shape)), make_side("periodic"))
        runs = []
        for collision in COLLISIONS:
            scheme = isothermal(name, 1.9, [0.1, 0, 0][: len(shape)], collision=collision)
            scheme = scheme.linearized() if linearized else scheme
            runs.append(Simulation(scheme, scheme.moments({"rho": density}), sides, 10**5, "numba"))
        seconds = np.empty((len(runs), ROUNDS))
        for turn, (k, run) in product(range(ROUNDS), enumerate(runs)):
            start = time.process_time()
            run.advance(STEPS)
            seconds[k, turn] = time.process_time() - start
        ratios = " | ".join(f"{median(seconds[0] / row):.2f}" for row in seconds[1:])
        rate = STEPS * density.size / median(seconds[0]) / 1e6
        print(f"| `{name}`{', linearized' * linearized} | {rate:.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    tables = {"stability": stability, "speed": speed}
    if sys.argv[1:] not in ([name] for name in tables):
        sys.exit(__doc__)
    tables[sys.argv[1]]()
