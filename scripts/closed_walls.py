"""Curved walls in a closed domain: their order, their mass, and what keeping it costs.

Run it as `NUMBA_NUM_THREADS=1 python scripts/closed_walls.py`. It takes about half a minute.
"""

import time
from typing import Any

import numpy as np

import lbmbc
from lbmbc.boundaries.kinds import make_side
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver.simulation import Simulation


def slanted_channel(n: int) -> tuple[float, float]:
    """The error from Poiseuille's parabola at a slope of 1/3, and the drift of the mean density.

    The box is 3n × n nodes, and the channel takes up 0.77 of its height.
    """
    tau, height, force = 0.7, 0.77 * n, 3e-7
    result = lbmbc.run(
        {
            "scheme": {"type": "d2q9", "tau": tau},
            "mesh": {"nodes": [3 * n, n]},
            "time": {"steps": 16 * n * n},
            "obstacles": {"a": f"abs((y - x/3 - 0.313 - {height}/2) % {n} - {n}/2) - 0.115*{n}"},
            "sources": {"jx": force, "jy": force / 3},
            "boundary": "periodic",
        },
        backend="numba",
    )
    y, x = np.indices((n, 3 * n))
    across = (y - x / 3 - 0.313) % n
    exact = force * 0.9 * (across * (height - across)).clip(0) / (2 * (tau - 0.5) / 3)
    error = np.linalg.norm(result["jx"][-1] - exact) / np.linalg.norm(exact)
    return float(error), float(np.ptp(result["rho"][:, across < height].mean(axis=1)))


def cost(shape: tuple[int, ...], steps: int) -> float:
    """The time of a step with a ball as a formula, over that with the same ball as a mask."""
    scheme = builtin.d2q9(1.6, [0, 0]) if len(shape) == 2 else builtin.d3q19(1.6, [0, 0, 0])

    def level(points: Any) -> Any:
        return np.linalg.norm(points - shape[0] / 2.1, axis=0) - shape[0] / 6.1

    solid = level(np.indices(shape)) < 0
    initial = np.multiply.outer(scheme.outside.moments, np.ones(shape))
    sides = dict.fromkeys(side_names(len(shape)), make_side("periodic"))
    runs = [
        Simulation(scheme, initial, sides, 10**6, "numba", Contents({"ball": ball}))
        for ball in (Obstacle(solid, level), Obstacle(solid))
    ]
    seconds = np.zeros((6, 2))
    for repeat, k in np.ndindex(seconds.shape):
        start = time.process_time()
        runs[k].advance(steps)
        seconds[repeat, k] = time.process_time() - start
    return float(np.divide(*seconds.min(axis=0)))


if __name__ == "__main__":
    for n in (12, 24, 48):
        print("n = {}: error {:.1e}, drift {:.0e}".format(n, *slanted_channel(n)))
    for shape, steps in (((32, 32), 8192), ((100, 100), 2048), ((1200, 1200), 32), ((90,) * 3, 32)):
        print(f"{shape}: {cost(shape, steps):.2f} times a mask's time")
