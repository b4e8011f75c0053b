"""Seeded experiments that mix schemes, sides and contents as no shipped config does.

LBMBC_FULL_SIZE=1 draws many more.
"""

import os
import random

import numpy as np
import pytest

import lbmbc
from lbmbc.boundaries.kinds import KINDS
from lbmbc.lattice.faces import axis_sides

pytestmark = pytest.mark.filterwarnings("ignore::lbmbc.AccuracyWarning")

SEEDS = range(400 if os.environ.get("LBMBC_FULL_SIZE") else 16)
SCHEMES = [  # each with its dimension and its first moment, at rest
    (1, "u", 0, {"type": "d1q2", "omega": 1.7, "courant": 0.5}),
    (2, "u", 0, {"type": "d2q5", "omega": 1.6, "courant": [0.3, -0.2]}),
    (2, "rho", 0, {"type": "d2q9", "omega": 1.7, "velocity": [-0.05, 0]}),
    (2, "rho", 1, {"type": "d2q9", "omega": 1.7, "velocity": [-0.05, 0], "linearized": False}),
    (2, "rho", 0, {"type": "d2q9", "omega": 1.2, "velocity": [0, 0]}),
    (3, "rho", 1, {"type": "d3q19", "omega": 1.2, "velocity": [0, 0, 0], "linearized": False}),
]


def side(rng, dimension, moment, rest):
    kinds = [kind for kind in KINDS if kind != "periodic"]
    kind = rng.choice(kinds + ["transparent", "unbounded"] * (dimension < 3))
    options = [{}, {}]
    if KINDS[kind].takes_inflow:
        options.append({"inflow": {moment: f"{rest} + 0.01*sin(t/3)^2"}})
    if kind == "transparent" and moment == "u":
        options.append({"method": "scalar"} | {"order": [2, 1]} if dimension == 2 else {})
    if kind == "wall" and moment == "rho":
        options.append({"velocity": ["0.01*sin(t/5)"] * dimension})
    width = {"width": 6} if kind in ("layer", "sponge") else {}
    if kind == "custom":
        return {"type": kind, "entering": {"all": "1.5*f(i, 0) - 0.5*f(i, 1)"}}
    return {"type": kind} | width | rng.choice(options)


def drawn(rng):
    dimension, moment, rest, scheme = rng.choice(SCHEMES)
    nodes = [rng.randint(3, 7 if dimension == 3 else 16) for _ in range(dimension)]
    axes = list(zip("xyz", nodes, strict=False))

    def distance():
        squares = (f"({axis} - {rng.uniform(0, count - 1):.2f})^2" for axis, count in axes)
        return f"sqrt({' + '.join(squares)})"

    boundary = {}
    for names in map(axis_sides, range(dimension)):
        joined = rng.random() < 0.15
        boundary |= {n: "periodic" if joined else side(rng, dimension, moment, rest) for n in names}
    contents = {
        "obstacles": {"body": f"{distance()} - 1.3"},
        "sources": {moment: f"1e-3*sin(t/4)*exp(-{distance()}^2/4)"},
        "probes": {"gauge": [rng.uniform(0, count - 1) for count in nodes]},
    }
    if rest:
        contents["outside"] = {moment: f"{rest} + 0.003*sin({axes[-1][0]})"}
    return {
        "scheme": scheme,
        "mesh": {"nodes": nodes},
        "time": {"steps": rng.randint(3, 9 if dimension == 3 else 80)},
        "initial": {moment: f"{rest} + 0.01*exp(-{distance()}^2/9)"},
        "boundary": boundary,
        "output": {"every": 1},
    } | {key: value for key, value in contents.items() if rng.random() < 0.3}


def stored(config, backend, rows):
    """The first rows of all fields, forces and probes, as one array."""
    with lbmbc.run(config, backend=backend) as result:
        probes = [series for probe in result.probes.values() for series in probe.values()]
        arrays = [*(result[name] for name in result.moments), *result.forces.values(), *probes]
        return np.concatenate([np.ravel(array[:rows]) for array in arrays])


def assert_one_answer(config, plain):
    """Only two sides that are not exact may suit themselves to the length of the run."""
    rows = config["time"]["steps"] + 1
    np.testing.assert_allclose(stored(config, "numba", rows), plain, rtol=0, atol=1e-13)
    suited = ["layer"] + ["transparent"] * ("linearized" in config["scheme"])
    if not any(kind in str(config["boundary"]) for kind in suited):
        longer = stored(config | {"time": {"steps": 2 * rows}}, "numba", rows)
        np.testing.assert_allclose(longer, plain, rtol=0, atol=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_the_backend_nor_the_length_of_a_run_changes_a_step(seed):
    rng = random.Random(seed)
    for _ in range(100):
        config = drawn(rng)
        try:
            plain = stored(config, "numpy", None)
        except lbmbc.InputError:  # a side that the scheme cannot have
            continue
        print(config)
        return assert_one_answer(config, plain)
    pytest.fail("every experiment was refused")


def test_a_characteristic_side_carries_signals_faster_than_the_populations():
    sides = {"left": "dirichlet", "right": "unbounded", "bottom": "characteristic", "top": "wall"}
    config = {
        "scheme": {"type": "d2q9", "omega": 1.802, "velocity": [-0.046, 0]},
        "mesh": {"nodes": [35, 3]},
        "time": {"steps": 75},
        "initial": {"rho": "0.01*exp(-((x - 30)^2 + (y - 1)^2)/9)"},
        "boundary": sides,
        "output": {"every": 1},
    }
    assert_one_answer(config, stored(config, "numpy", None))


def test_a_characteristic_side_beside_a_layer_that_holds_a_state_outside():
    sides = {"left": "wall", "right": "characteristic", "top": "wall"}
    config = {
        "scheme": {"type": "d2q9", "tau": 0.7, "linearized": False},
        "mesh": {"nodes": [8, 7]},
        "time": {"steps": 12},
        "outside": {"jx": 0.01},
        "boundary": sides | {"bottom": {"type": "layer", "width": 6}},
        "output": {"every": 1},
    }
    assert_one_answer(config, stored(config, "numpy", None))
