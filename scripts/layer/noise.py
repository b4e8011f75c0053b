"""Whether white noise grows in a small box inside a layer.

python scripts/layer/noise.py flows     D2Q9 on a grid of rates and flows, 100,000 steps
python scripts/layer/noise.py random    200 random stable schemes, 20,000 steps
python scripts/layer/noise.py 3d        D3Q19, 20,000 steps
python scripts/layer/noise.py sides     55 random D2Q9 boxes with other sides too, 10,000 steps
python scripts/layer/noise.py sides3d   8 such boxes of D3Q19, 3,000 steps

A number after the name, such as 5, takes only every fifth run.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count, islice, product
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.stability import Stability
from lbmbc.boundaries.kinds import make_side
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES, axis_sides, side_names
from lbmbc.schemes.builtin import d2q9, d3q19
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.simulation import Simulation


class Trial(NamedTuple):
    name: str
    scheme: Scheme
    width: int
    steps: int
    others: Mapping[str, str] = {}  # the sides that are not layers
    planned: int | None = None  # the steps that the links are fitted for, if not those taken


OTHER_SIDES = "bounce_back", "bounce_back", "slip", "dirichlet", "extrapolation", "sponge"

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
            yield Trial(f"ω = {omega}, flow {flow}", scheme, 40, 100_000)
    for omega, flow in (
        (1.9, (0.08, 0.06)),
        (1.98, (0, -0.1)),
        (1.999, (-0.02, 0.01)),
        (1.9999, (0, 0)),
    ):
        yield Trial(f"non-linear, ω = {omega}, flow {flow}", d2q9(omega, flow), 40, 100_000)
    for flow in (0.1, 0), (0.08, 0.06):
        scheme = d2q9(1.9999, flow, collision="regularized").linearized()
        yield Trial(f"regularized, ω = 1.9999, flow {flow}", scheme, 40, 100_000)


def random_boxes(dimension: int, boxes: int, steps: int) -> Iterator[Trial]:
    """Stable BGK up to ω = 1.99, with a layer on the right and any sides elsewhere."""
    rng = np.random.default_rng(dimension)
    while boxes:
        others = {name: str(rng.choice(OTHER_SIDES)) for name in side_names(dimension)}
        others = {n: kind for n, kind in others.items() if n != "right" and rng.random() < 0.7}
        for axis in range(1, dimension):
            others |= dict.fromkeys(axis_sides(axis), "periodic") if rng.random() < 0.3 else {}
        omega = rng.choice([rng.uniform(0.5, 1.9), rng.uniform(1.9, 1.99), 1.99])
        flow = rng.uniform(-1, 1, dimension) * rng.integers(2, size=dimension)
        flow[[SIDES[name][0] for name in others if others[name] == "slip"]] = 0  # it is a mirror
        flow = (rng.choice([0.05, 0.1, 0.25]) * flow).round(3)
        scheme = (d2q9 if dimension == 2 else d3q19)(omega, flow)
        if not Stability(scheme).von_neumann:
            continue
        # A stream that meets a wall would make a flow of its own, and hide the noise.
        stirred = flow.any() and "bounce_back" in others.values()
        scheme = scheme.linearized() if stirred or rng.random() < 0.3 else scheme
        widths = [5, 8] * scheme.linear + [12, 16] + [13, 24, 40] * (dimension == 2)
        width = int(rng.choice(widths))
        planned = int(rng.choice([1, 10, 100, 1000, 100_000]))
        kind = "linear" if scheme.linear else "non-linear"
        name = f"{kind}, ω = {omega:.4g}, flow {flow}, {others}, fitted for {planned} steps"
        yield Trial(name, scheme, width, steps, others, planned)
        boxes -= 1


def boxes_3d() -> Iterator[Trial]:
    for omega, flow in (1.94, (0.1, 0, 0)), (1.9, (0.06, -0.05, 0.04)), (1.999, (0, 0, 0)):
        if Stability(scheme := d3q19(omega, flow).linearized()).von_neumann:
            yield Trial(f"ω = {omega}, flow {flow}", scheme, 16, 20_000)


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
        yield Trial(name, scheme, (12, 24, 40)[seed % 3], 20_000)


def peaks(trial: Trial, kind: str = "layer") -> list[float]:
    """The largest population in each fifth of the run, the layer's nodes included."""
    scheme, steps = trial.scheme, trial.steps
    noise = np.random.default_rng(0).uniform(-1, 1, (scheme.q,) + (8,) * scheme.dimension)
    sides = dict.fromkeys(side_names(scheme.dimension), make_side(kind, width=trial.width))
    sides |= {name: make_side(other) for name, other in trial.others.items()}
    amplitude = 1 if scheme.linear else 1e-4
    initial = (
        scheme.outside.moments + amplitude * np.tensordot(scheme.moment_matrix, noise, 1).T
    ).T
    simulation = Simulation(scheme, initial, sides, trial.planned or steps)
    sizes = []
    for _ in range(100):
        simulation.advance(steps // 100)
        sizes.append(np.abs(simulation.state()["values"]).max() / amplitude)
    return [float(fifth.max()) for fifth in np.split(np.array(sizes), 5)]


def fate(sizes: list[float]) -> str:
    if sizes[4] < min(sizes[0], 0.99 * sizes[2]) or sizes[4] < 1e-10:  # round-off, if non-linear
        return "decays"
    return "levels off" if sizes[4] < min(sizes[0], 1.01 * sizes[2], 10) else "GROWS"


def main() -> None:
    tally = Counter[str]()
    trials = {"flows": flows(), "random": random_schemes(), "3d": boxes_3d()}
    trials |= {"sides": random_boxes(2, 55, 10_000), "sides3d": random_boxes(3, 8, 3000)}
    for trial in islice(trials[sys.argv[1]], 0, None, int((sys.argv[2:] or [1])[0])):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                sizes = peaks(trial)
                outcome = fate(sizes)
                if outcome == "GROWS" == fate(peaks(trial, "sponge")):
                    outcome = "grows with a sponge too"
                outcome += ", real links only" * any("real links" in str(w.message) for w in caught)
            except InputError as error:
                sizes, outcome = [], f"refused: {error}"
        tally[outcome] += 1
        figures = (f"{size:.1e}" for size in sizes)
        print(f"{trial.name}, width {trial.width}: {outcome}", *figures, flush=True)
    print(dict(tally))


if __name__ == "__main__":
    main()
