"""A plain numpy D1Q2 solver, whose speed and rate vary inside the domain, with lbmbc's boundary.

The boundary needs only the scheme that holds outside. It is not told how long the run is.
"""

import numpy as np

import lbmbc

OMEGA, COURANT = 2.0, 0.5  # outside the domain


def solve(margin: int, steps: int, *, transparent: bool) -> np.ndarray:
    """u on nodes 0 to 199 at every step, from a lattice with `margin` more nodes on each side."""
    x = np.arange(-margin, 200 + margin)
    lens = np.where(np.abs(x - 130) < 40, np.cos(np.pi * (x - 130) / 80) ** 2, 0)
    courant, omega = COURANT - 0.3 * lens, OMEGA - 0.1 * lens

    def equilibrium(u: np.ndarray) -> np.ndarray:
        return np.array([u * (1 + courant) / 2, u * (1 - courant) / 2])  # velocities 1 and -1

    f = equilibrium(np.where(np.abs(x - 50) < 20, 1.0, 0))
    scheme = lbmbc.make_scheme("d1q2", omega=OMEGA, courant=COURANT)
    boundary = lbmbc.TransparentBoundary(scheme, len(x))
    rows = []
    for _ in range(steps):
        f += omega * (equilibrium(f.sum(axis=0)) - f)
        left = f[boundary.leaving]
        f = np.array([np.roll(f[0], 1), np.roll(f[1], -1)])
        if transparent:
            f[boundary.entering] = boundary.step(left)
        rows.append(f[:, margin : margin + 200].sum(axis=0))
    return np.array(rows)


def difference(steps: int = 2000) -> float:
    bounded = solve(0, steps, transparent=True)
    large = solve(steps // 2 + 1, steps, transparent=False)
    return float(np.abs(bounded - large).max())


if __name__ == "__main__":
    print(f"Largest difference from the run on a large domain: {difference():.1e}")
