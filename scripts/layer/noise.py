"""Whether white noise grows in a small box inside a layer.

python scripts/layer/noise.py flows     D2Q9 on a grid of rates and flows, 100,000 steps
python scripts/layer/noise.py random    200 random stable schemes, 20,000 steps
python scripts/layer/noise.py 3d        D3Q19, 20,000 steps
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice, product

import numpy as np

from lbmbc.analysis.stability import Stability
from lbmbc.boundaries.sides import Side
from lbmbc.errors import InputError
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d2q9, d3q19
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.simulation import Simulation

Trial = tuple[str, Scheme, int, int]
"""A name, a scheme, the width and the steps."""

CROSS = [(1, 0), (-1, 0), (0, 1), (0, -1)]
STENCILS = [
    [(1,), (-1,)],
    [(0,), (1,), (-1,)],
    [(0,), (1,), (-1,), (2,), (-2,)],
    [(0,), (1,), (-1,), (2,)],
    CROSS,
    [(0, 0), *CROSS],
    list(product((0, 1, -1), repeat=2)),
    [(0, 0), *CROSS, (2, 1), (-1, -2)],
]


def flows() -> Iterator[Trial]:
    speeds = [(0, 0), (0.01, 0), (-0.02, 0.01), (0, -0.1), (0.08, 0.06), (-0.15, 0.15), (0.3, 0.1)]
    for omega, flow in product((1, 1.7, 1.9, 1.98, 1.999, 1.9999), speeds):
        if Stability(scheme := d2q9(omega, flow).linearized()).von_neumann:
            yield f"ω = {omega}, flow {flow}", scheme, 40, 100_000
    for omega, flow in (
        (1.9, (0.08, 0.06)),
        (1.98, (0, -0.1)),
        (1.999, (-0.02, 0.01)),
        (1.9999, (0, 0)),
    ):
        yield f"non-linear, ω = {omega}, flow {flow}", d2q9(omega, flow), 40, 100_000


def boxes_3d() -> Iterator[Trial]:
    for omega, flow in (1.94, (0.1, 0, 0)), (1.9, (0.06, -0.05, 0.04)), (1.999, (0, 0, 0)):
        if Stability(scheme := d3q19(omega, flow).linearized()).von_neumann:
            yield f"ω = {omega}, flow {flow}", scheme, 16, 20_000


def random_scheme(seed: int) -> Scheme:
    """Random moments, weights and rates, a third of the rates above 1.9.

    With moments orthogonal in the weights, the collision would lose energy by construction.
    So every other round of stencils has its equilibria disturbed, and may be unstable.
    """
    rng = np.random.default_rng(seed)
    velocities = np.array(STENCILS[seed % len(STENCILS)])
    q = len(velocities)
    conserved = int(rng.integers(1, min(3, q - 1) + 1))
    root = np.sqrt(rng.dirichlet(np.full(q, 3.0)))
    basis = np.linalg.qr(np.column_stack([root, rng.normal(size=(q, q - 1))]))[0]
    equilibria = np.eye(q, conserved)
    if seed // len(STENCILS) % 2:
        equilibria[conserved:] = rng.normal(0, 0.15, (q - conserved, conserved))
    rates = np.where(
        rng.random(q) < 1 / 3, 2 - 10 ** rng.uniform(-3, -1, q), rng.uniform(0.2, 2, q)
    )
    rates[:conserved] = 0
    return Scheme(
        name="custom",
        velocities=velocities,
        moment_names=tuple(f"m{k}" for k in range(q)),
        moment_matrix=basis.T / root,
        rates=rates,
        conserved=tuple(range(conserved)),
        equilibria=Equilibria.of_matrix(equilibria),
        conserved_outside=np.zeros(conserved),
    )


def random_schemes() -> Iterator[Trial]:
    schemes = ((seed, random_scheme(seed)) for seed in count())
    stable = ((seed, scheme) for seed, scheme in schemes if Stability(scheme).bounded)
    for seed, scheme in islice(stable, 200):
        kind = "disturbed" if seed // len(STENCILS) % 2 else "orthogonal"
        name = f"seed {seed}, D{scheme.dimension}Q{scheme.q}, {kind}"
        yield name, scheme, (12, 24, 40)[seed % 3], 20_000


def peaks(scheme: Scheme, width: int, steps: int) -> list[float]:
    """The largest population in each fifth of the run, the layer's nodes included."""
    noise = np.random.default_rng(0).uniform(-1, 1, (scheme.q,) + (8,) * scheme.dimension)
    sides = dict.fromkeys(side_names(scheme.dimension), Side("layer", width=width))
    amplitude = 1 if scheme.linear else 1e-4
    initial = (
        scheme.outside.moments + amplitude * np.tensordot(scheme.moment_matrix, noise, 1).T
    ).T
    simulation = Simulation(scheme, initial, sides, steps)
    sizes = []
    for _ in range(100):
        simulation.advance(steps // 100)
        sizes.append(np.abs(simulation.state()["values"]).max() / amplitude)
    return [float(fifth.max()) for fifth in np.split(np.array(sizes), 5)]


def main() -> None:
    tally = Counter[str]()
    trials = {"flows": flows, "random": random_schemes, "3d": boxes_3d}[sys.argv[1]]
    for name, scheme, width, steps in trials():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                sizes = peaks(scheme, width, steps)
                decays = sizes[4] < min(sizes[0], sizes[2]) or sizes[4] == 0
                outcome = ("decays" if decays else "GROWS") + ", real links only" * bool(caught)
            except InputError:
                sizes, outcome = [], "refused"
        tally[outcome] += 1
        print(f"{name}, width {width}: {outcome}", *(f"{size:.1e}" for size in sizes), flush=True)
    print(dict(tally))


if __name__ == "__main__":
    main()
