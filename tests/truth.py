"""Independent truth: the lattice stepped in a few plain lines, far from any edge."""

import numpy as np

from lbmbc.boundaries.sides import Side, side_names
from lbmbc.solver.simulation import Simulation


def plain_step(scheme, f):
    """Relax the moments, then roll each population: one step on a periodic lattice."""
    m = np.tensordot(scheme.moment_matrix, f, 1)
    rates = scheme.rates.reshape((-1,) + (1,) * scheme.dimension)
    m += rates * (plain_equilibrium(scheme, m) - m)
    f = np.tensordot(np.linalg.inv(scheme.moment_matrix), m, 1)
    axes = tuple(range(scheme.dimension))
    return np.array(
        [np.roll(fi, c[::-1], axes) for fi, c in zip(f, scheme.velocities, strict=True)]
    )


def plain_equilibrium(scheme, m):
    conserved = m[list(scheme.conserved)]
    if scheme.linear:
        return np.tensordot(scheme.equilibria.weights, conserved, 1)
    return scheme.equilibria(conserved)


def unbounded(scheme, initial, steps, every=1, periodic=()):
    """Moments (rows, q, [y,] x) every `every` steps, with `periodic` axes (0 is x) unpadded."""
    margin = int(np.abs(scheme.velocities).max()) * steps // 2 + 3
    pads = [0 if axis in periodic else margin for axis in reversed(range(scheme.dimension))]
    inside = (slice(None), *(slice(p, p + n) for p, n in zip(pads, initial.shape[1:], strict=True)))
    reference = scheme.reference.reshape((-1,) + (1,) * scheme.dimension)
    moments = np.pad(initial - reference, [(0, 0), *((p, p) for p in pads)]) + reference
    f = np.tensordot(np.linalg.inv(scheme.moment_matrix), moments, 1)
    rows = [initial]
    for step in range(1, steps + 1):
        f = plain_step(scheme, f)
        if step % every == 0:
            rows.append(np.tensordot(scheme.moment_matrix, f[inside], 1))
    return np.array(rows)


def simulate(scheme, initial, sides, steps, every=1, backend="numpy"):
    """The same rows from lbmbc. `sides` is one Side for all, or one for each."""
    if isinstance(sides, Side):
        sides = dict.fromkeys(side_names(scheme.dimension), sides)
    simulation = Simulation(scheme, initial, sides, steps, backend)
    rows = [simulation.moments()]
    for _ in range(steps // every):
        simulation.advance(every)
        rows.append(simulation.moments())
    return np.array(rows)


def gap(scheme, initial, sides, steps, every=1, periodic=()):
    """The largest difference between lbmbc and the unbounded lattice."""
    truth = unbounded(scheme, initial, steps, every, periodic)
    return np.abs(simulate(scheme, initial, sides, steps, every) - truth).max()


def noise(scheme, *shape, seed=0):
    """Random moments right up to the edge."""
    return np.random.default_rng(seed).uniform(-1, 1, (scheme.q, *shape))


def bump(s):
    return np.where(np.abs(s) < 1, np.cos(np.pi * s / 2) ** 10, 0)


def nodes(low, high, count):
    return low + (high - low) / (count + 1) * np.arange(1, count + 1)
