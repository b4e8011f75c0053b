"""A plain numpy D2Q9 solver, in which a cylinder scatters a sound pulse, with lbmbc's boundary."""

import numpy as np

import lbmbc

OMEGA, NX, NY = 1.8, 72, 48
SCHEME = lbmbc.make_scheme("d2q9", omega=OMEGA)  # linear acoustics in a fluid at rest
C = SCHEME.velocities  # (9, 2): the order of the populations
WEIGHTS = (4 / 9 / 4 ** (C**2).sum(axis=1))[:, None, None]
OPPOSITE = [C.tolist().index([-cx, -cy]) for cx, cy in C]


def solve(margin: int, steps: int, *, transparent: bool) -> np.ndarray:
    """The density at every step, from a lattice with `margin` more nodes on each side."""
    y, x = np.mgrid[-margin : NY + margin, -margin : NX + margin]
    solid = np.hypot(x - 46, y - 27) < 7
    radius = np.hypot(x - 20, y - 20)
    f = WEIGHTS * np.where(radius < 10, np.cos(np.pi * radius / 20) ** 4, 0)
    boundary = lbmbc.TransparentBoundary(SCHEME, x.shape, steps=steps)
    rows = []
    for _ in range(steps):
        equilibrium = WEIGHTS * (f.sum(axis=0) + 3 * np.tensordot(C @ C.T, f, 1))
        bounced = f[:, solid][OPPOSITE]
        f += OMEGA * (equilibrium - f)
        f[:, solid] = bounced
        left = f[boundary.leaving]
        f = np.array([np.roll(fi, c, axis=(1, 0)) for fi, c in zip(f, C, strict=True)])
        if transparent:
            f[boundary.entering] = boundary.step(left)
        rows.append(f[:, margin : margin + NY, margin : margin + NX].sum(axis=0))
    return np.array(rows)


def difference(steps: int = 160) -> float:
    bounded = solve(0, steps, transparent=True)
    large = solve(steps // 2 + 1, steps, transparent=False)
    return float(np.abs(bounded - large).max())


if __name__ == "__main__":
    print(f"Largest difference from the run on a large domain: {difference():.1e}")
