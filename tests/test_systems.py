"""Transparent sides for systems, non-linear schemes and custom schemes in 1D."""

import numpy as np
import pytest
from truth import gap, noise, random_scheme, shipped_scheme, side_of, simulate, unbounded

import lbmbc
from lbmbc.schemes.builtin import d1q2, d1q2_vectorial, d1q3, d2q5

pytestmark = pytest.mark.filterwarnings("error")

GENERAL, SCALAR = side_of("transparent"), side_of("transparent", "scalar")
BASIS = np.array([[1, 1, 0], [1, -1, 2], [0, 1, 3.0]])

SYSTEMS = {
    "water": shipped_scheme("shallow_water", omega=1.5),
    "undamped water": shipped_scheme("shallow_water", omega=2, velocity=-0.5),
    "still water": shipped_scheme("shallow_water", omega=0.6, velocity=0),
    "sonic water": shipped_scheme("shallow_water", velocity=1, lattice_velocity=3),
    "ocean": shipped_scheme("shallow_water", height=4000, gravity=9.81, lattice_velocity=250),
    "supersonic": shipped_scheme("supersonic", omega=2, velocity=-1.5),
    "euler": shipped_scheme("euler"),
    "repeated speeds": d1q2_vectorial(2, BASIS * [0.5, 0.5, 0] @ np.linalg.inv(BASIS)),
    "one equation": d1q2_vectorial(1.2, np.array([[-0.7]])),
}

VELOCITY_SETS = [
    [0, 1, -1],
    [1, -1, 1, -1],
    [0, 1, -1, 2, -2],
    [3, -3, 0],
    [3, -1, -2],
    [1, -1, -1, 0, 0],
    [0, 1],
    [-1, -3],
    [2],
    [0, 0],
]


@pytest.mark.parametrize("side", [GENERAL, SCALAR], ids=lambda side: side.method)
@pytest.mark.parametrize("case", SYSTEMS)
def test_systems(case, side):
    scheme = SYSTEMS[case]
    initial = noise(scheme, 20)
    if side is SCALAR:
        initial[:, [0, -1]] = 0
    truth = unbounded(scheme, initial, 600, 5)
    errors = np.abs(simulate(scheme, initial, side, 600, 5) - truth)
    assert (errors.max(axis=(0, 2)) < 1e-12 * np.abs(truth).max(axis=(0, 2))).all()


@pytest.mark.parametrize("seed", range(2 * len(VELOCITY_SETS)))
def test_random_stable_schemes_with_data_up_to_the_edge(seed):
    lap, pick = divmod(seed, len(VELOCITY_SETS))
    velocities = VELOCITY_SETS[pick]
    scheme = random_scheme(velocities, seed, conserved=min(1 + lap, len(velocities)))
    count, steps = ((3, 1100), (11, 200))[lap]
    assert gap(scheme, noise(scheme, count, seed=seed), GENERAL, steps, 2) < 1e-12


@pytest.mark.parametrize("velocities", [[0, 1, -1], [0, 0, 1, -1], [0, 1], [-1]], ids=str)
def test_the_scalar_method_on_custom_schemes(velocities):
    scheme = random_scheme(velocities, seed=1)
    assert gap(scheme, np.pad(noise(scheme, 6), [(0, 0), (1, 1)]), SCALAR, 300) < 1e-12


@pytest.mark.parametrize(
    ("velocities", "reason"), [([0, 2, -1], "speeds above 1"), ([1, 1, -1, -1], "independent")]
)
def test_where_the_scalar_method_cannot_apply(velocities, reason):
    scheme = random_scheme(velocities, seed=1, conserved=2)
    with pytest.raises(lbmbc.InputError, match=f"{reason}.*`method: general`"):
        simulate(scheme, noise(scheme, 5), SCALAR, 1)


WRITTEN_OUT = [
    (
        d1q2(2, 5 / 6),
        [1, -1],
        {"u": [1, 1], "v": [1, -1]},
        {"v": (2, "5/6*u")},
    ),
    (
        d1q3(0.25),
        [0, 1, -1],
        {"u": [1, 1, 1], "v": [0, 1, -1], "w": [0, 1, 1]},
        {"v": (2, "u/4"), "w": (2, "(1 + 2/16)/3*u")},
    ),
    (
        shipped_scheme("shallow_water"),
        [1, 0, -1],
        {"h": [1, 1, 1], "hu": [2, 0, -2], "w": [4, 0, 4]},
        {"w": (1.99, "3/4*h + hu")},
    ),
    (
        d2q5(1.5, (0.3, -0.2), (0.5, 0.4)),
        [[1, 0], [-1, 0], [0, 1], [0, -1], [0, 0]],
        {
            "u": [1, 1, 1, 1, 1],
            "vx": [1, -1, 0, 0, 0],
            "wx": [1, 1, 0, 0, 0],
            "vy": [0, 0, 1, -1, 0],
            "wy": [0, 0, 1, 1, 0],
        },
        {"vx": (1.5, "0.3*u"), "wx": (0.5, "u/2"), "vy": (1.5, "-0.2*u"), "wy": (0.5, "0.4*u")},
    ),
]


@pytest.mark.parametrize(("builtin", "velocities", "moments", "relaxed"), WRITTEN_OUT)
def test_a_builtin_scheme_written_out_as_custom(builtin, velocities, moments, relaxed):
    custom = lbmbc.make_scheme(
        "custom",
        velocities=velocities,
        moments=moments,
        relaxation={name: rate for name, (rate, _) in relaxed.items()},
        equilibrium={name: formula for name, (_, formula) in relaxed.items()},
    )
    shape, steps = ((100,), 2000) if builtin.dimension == 1 else ((8, 11), 60)
    runs = [simulate(s, noise(builtin, *shape), GENERAL, steps, 10) for s in (builtin, custom)]
    assert np.abs(runs[0] - runs[1]).max() < 1e-13


@pytest.mark.parametrize("side", [GENERAL, SCALAR], ids=lambda side: side.method)
@pytest.mark.parametrize("name", ["shallow_water", "supersonic"])
def test_a_nonlinear_scheme_reflects_as_the_square_of_the_amplitude(name, side):
    scheme = shipped_scheme(name, omega=1.8, linearized=False)
    pulse = np.exp(-(np.linspace(-7, 7, 60) ** 2))
    errors = [
        gap(scheme, scheme.moments({scheme.moment_names[0]: 1 + size * pulse}), side, 300, 5)
        for size in (1e-3, 1e-4)
    ]
    assert errors[0] < 1e-6
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.02)
