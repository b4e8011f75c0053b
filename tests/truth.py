"""Independent truth: the lattice stepped in a few plain lines, far from any edge."""

import math
from itertools import combinations, product
from pathlib import Path

import numpy as np
import yaml

import lbmbc
from lbmbc.boundaries.kinds import make_side, options_of
from lbmbc.boundaries.sides import Side
from lbmbc.lattice.faces import axis_sides, side_names
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.simulation import Simulation

WEIGHTS = {  # for |c|² = 0, 1, …
    "d2q9": [4 / 9, 1 / 9, 1 / 36],
    "d3q19": [1 / 3, 1 / 18, 1 / 36],
    "d3q27": [8 / 27, 2 / 27, 1 / 54, 1 / 216],
}


def side_of(kind, *arguments, **options):
    """A side with those of the options that its kind takes."""
    options |= zip(("method", "order"), arguments, strict=False)
    return make_side(kind, **{key: options[key] for key in options.keys() & options_of(kind)})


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


def plain_equilibrium(scheme, m, gravity=1):
    """What the moments relax to, written out for each non-linear scheme that is built in."""
    conserved = m[list(scheme.conserved)]
    if scheme.linear:
        return np.tensordot(scheme.targets.linear, m[list(scheme.read)], 1)
    if scheme.name in WEIGHTS:
        rho, u = conserved[0], conserved[1:] / conserved[0]
        weights = np.take(WEIGHTS[scheme.name], (scheme.velocities**2).sum(axis=1))
        if scheme.stresses:
            after = np.tensordot(scheme.moment_matrix * weights, _regularized(scheme, m, rho, u), 1)
            return m + ((after - m).T / np.where(scheme.rates, scheme.rates, 1)).T
        cu = np.tensordot(scheme.velocities, u, 1)
        f = rho * (1 + 3 * cu + 4.5 * cu**2 - 1.5 * (u**2).sum(axis=0))
        return np.tensordot(scheme.moment_matrix * weights, f, 1)
    h, hu = conserved
    scale = {"d1q3_shallow_water": 1, "d1q2_vectorial": scheme.lattice_velocity}[scheme.name]
    fluxes = [hu / scale] * (scheme.q - 3) + [(hu**2 / h + gravity * h**2 / 2) / scale]
    return np.array([h, hu, *fluxes])


def _regularized(scheme, m, rho, u):
    """f/w after the collision, as a Hermite series. D3Q19's has only the terms such as xxy."""
    c, f = scheme.velocities.T, np.tensordot(np.linalg.inv(scheme.moment_matrix), m, 1)
    total = 0
    for powers in product(range(3), repeat=scheme.dimension):
        if scheme.q == 19 and sum(powers) > 3:
            continue
        axes = np.repeat(range(scheme.dimension), powers)
        coefficient = rho * math.prod(u[axes])
        for pair in combinations(range(len(axes)), 2):
            a, b = axes[list(pair)]
            stress = np.tensordot(c[a] * c[b] - (a == b) / 3, f, 1) - rho * u[a] * u[b]
            others = math.prod(u[np.delete(axes, pair)])
            coefficient = coefficient + (1 - scheme.parameters["omega"]) * stress * others
        factors = ((x**0, 3 * x, 4.5 * (x**2 - 1 / 3))[n] for x, n in zip(c, powers, strict=True))
        total = total + np.multiply.outer(math.prod(factors), coefficient)
    return total


def unbounded(scheme, initial, steps, every=1, periodic=()):
    """Moments (rows, q, [y,] x) every `every` steps, with `periodic` axes (0 is x) unpadded."""
    margin = int(np.abs(scheme.velocities).max()) * steps // 2 + 3
    pads = [0 if axis in periodic else margin for axis in reversed(range(scheme.dimension))]
    inside = (slice(None), *(slice(p, p + n) for p, n in zip(pads, initial.shape[1:], strict=True)))
    reference = scheme.outside.moments.reshape((-1,) + (1,) * scheme.dimension)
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


def shipped(name):
    """The mapping in one of the example files."""
    path = Path(__file__).parents[1] / "configs" / f"{name}.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def shipped_scheme(name, **keys):
    return lbmbc.make_scheme(**{**shipped(name)["scheme"], **keys})


def bump(s):
    return np.where(np.abs(s) < 1, np.cos(np.pi * s / 2) ** 10, 0)


def nodes(low, high, count):
    return low + (high - low) / (count + 1) * np.arange(1, count + 1)


def random_scheme(velocities, seed, conserved=1):
    """A stable scheme with unequal rates, some of them above 1, and a drift in any direction.

    The collision is a symmetric contraction in the norm weighted by the equilibrium, and the
    streaming keeps that norm.
    """
    rng = np.random.default_rng(seed)
    velocities = np.reshape(velocities, (len(velocities), -1))
    q = len(velocities)
    root = np.sqrt(rng.dirichlet(np.full(q, 3.0)))
    basis = np.linalg.qr(np.column_stack([root, rng.normal(size=(q, q - 1))]))[0]
    # Adding conserved moments to the others gives those an equilibrium that is not zero.
    mixing = np.eye(q)
    mixing[conserved:, :conserved] = rng.uniform(-1, 1, (q - conserved, conserved))
    return Scheme(
        name="custom",
        velocities=velocities,
        moment_names=tuple(f"m{k}" for k in range(q)),
        moment_matrix=mixing @ (basis.T / root),
        rates=np.append(np.zeros(conserved), rng.uniform(0.2, 2, q - conserved)),
        conserved=tuple(range(conserved)),
        equilibria=Equilibria.of_matrix(mixing[:, :conserved]),
        conserved_outside=np.zeros(conserved),
    )


_PADDING = {"extrapolation": "edge", "periodic": "wrap"}


def bounded(scheme, initial, sides, steps):
    """Moments after `steps` steps, with each side built plainly from its definition.

    Open sides are moved out of reach. Walls are for speeds of at most 1.
    """
    speed = int(np.abs(scheme.velocities).max())
    extra = {"transparent": speed * steps, "unbounded": speed * steps}
    pairs = [[sides[name] for name in axis_sides(axis)] for axis in range(scheme.dimension)][::-1]
    pads = [[extra.get(s.type, s.hidden(scheme.dimension)) for s in p] for p in pairs]
    f = np.pad(np.tensordot(scheme.inverse, initial, 1), [(0, 0), *pads])
    for _ in range(steps):
        m = np.tensordot(scheme.moment_matrix, f, 1)
        m += (scheme.rates * (plain_equilibrium(scheme, m) - m).T).T
        collided = np.tensordot(scheme.inverse, m, 1)
        ends = [(k + 1, end, side) for k, pair in enumerate(pairs) for end, side in enumerate(pair)]
        for axis, end, side in ends:
            if side.type == "sponge":
                layer = np.moveaxis(collided, axis, -1)[..., :: 1 if end else -1]
                distance = np.arange(1, side.width + 1) / side.width
                layer[..., -side.width :] *= 1 - side.strength * distance**3
        f = np.array(
            [_pulled(g, c[::-1], pairs) for g, c in zip(collided, scheme.velocities, strict=True)]
        )
        for axis, end, side in ends:
            for i, c in enumerate(scheme.velocities):
                if side.type == "bounce_back" and c[-axis] == (-1 if end else 1):
                    opposite = (scheme.velocities == -c).all(axis=1).argmax()
                    np.moveaxis(f, axis, 1)[i, -end] = collided.take(-end, axis)[opposite]
    inside = (slice(low, low + n) for (low, _), n in zip(pads, initial.shape[1:], strict=True))
    return np.tensordot(scheme.moment_matrix, f[:, *inside], 1)


def _pulled(plane, velocity, pairs):
    for axis, (c, pair) in enumerate(zip(velocity, pairs, strict=True)):
        widths, length = np.zeros((plane.ndim, 2), int), plane.shape[axis]
        widths[axis, int(c < 0)] = abs(c)
        plane = np.pad(plane, widths, _PADDING.get(pair[int(c < 0)].type, "constant"))
        plane = plane.take(np.arange(length) + max(0, -c), axis)
    return plane
