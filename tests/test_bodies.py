"""Bodies and sources as an experiment gives them: mass, the wall's order, seams, ties, warnings."""

import re

import numpy as np
import pytest
from closed_walls import slanted_channel

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")

CHANNEL = {"left": "periodic", "right": "periodic", "bottom": "wall", "top": "wall"}
FLUID = {"type": "d2q9", "tau": 0.8, "linearized": False}


def run(nodes=(40, 20), steps=1, backend="numpy", mesh=(), **keys):
    config = {"scheme": FLUID, "time": {"steps": steps}, "boundary": "periodic", **keys}
    config.setdefault("sources", {} if "initial" in keys else {"jx": 1e-5})
    return lbmbc.run({"mesh": {"nodes": nodes, **dict(mesh)}, **config}, backend=backend)


def drift(field, fluid):
    means = field[:, fluid].mean(axis=1)
    return np.abs(means - means[0]).max()


@pytest.mark.parametrize(
    "bodies",
    [
        {"bump": "hypot(x - 20.3, y + 0.5) - 7.2"},
        {"a": "hypot(x - 18, y - 9.5) - 4", "b": "hypot(x - 23, y - 9.5) - 4"},
    ],
    ids=["bump", "overlapping"],
)
def test_a_closed_channel_keeps_its_mass_and_its_forces(bodies):
    result = run((40, 20), 16000, "numba", obstacles=bodies, sources={"jx": 1e-5}, boundary=CHANNEL)
    assert drift(result["rho"], ~result.solid) < 1e-14
    for force in result.forces.values():
        assert np.ptp(force[12000:], axis=0).max() < 1e-9 < 1e-3 < force[-1, 0]


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_sealed_chamber_keeps_its_mass_in_an_open_stream(backend):
    result = run(
        (24, 22),
        60,
        backend,
        scheme=FLUID | {"velocity": [0.05, 0.02]},
        obstacles={"ring": "abs(hypot(x - 11.3, y - 10.6) - 7) - 1.4"},
        boundary="dirichlet",
    )
    y, x = np.indices((22, 24))
    chamber = np.hypot(x - 11.3, y - 10.6) <= 5.6
    assert drift(result["rho"], chamber) < 1e-15 < 1e-3 < np.ptp(result["rho"][-1][chamber])


def test_mass_is_kept_without_a_population_at_rest():
    scheme = {
        "type": "custom",
        "velocities": [[1, 0], [-1, 0], [0, 1], [0, -1]],
        "moments": {"u": 1, "a": "cx", "b": "cy", "c": "cx^2 - cy^2"},
        "equilibrium": {"a": 0, "b": 0, "c": 0},
        "relaxation": {"a": 1.5, "b": 1.5, "c": 1.5},
    }
    disc, hump = {"disc": "hypot(x - 15.3, y - 9.2) - 5.3"}, {"u": "exp(-(x - 6)^2/9)"}
    result = run(steps=200, scheme=scheme, obstacles=disc, initial=hump)
    assert drift(result["u"], ~result.solid) < 1e-15


def test_a_slanted_wall_of_a_closed_channel_has_second_order():
    (coarse, _), (fine, lost) = slanted_channel(12), slanted_channel(24)
    assert np.log2(coarse / fine) > 1.8
    assert lost < 1e-14


@pytest.mark.parametrize(("x", "y"), [(2, 16), (30, 1), (-3, 31)])
def test_a_body_goes_round_a_periodic_side(x, y):
    moved, centred = (
        run((32, 32), 40, obstacles={"c": f"hypot(x - {a}, y - {b}) - 6.3"}, sources={"jx": 1e-4})
        for a, b in ((x, y), (16, 16))
    )
    assert moved.solid.sum() == 121
    assert np.abs(np.roll(moved["jx"], (16 - y, 16 - x), (1, 2)) - centred["jx"]).max() < 1e-15


@pytest.mark.parametrize(
    "shape", ["y - 2.3", "8.3 - hypot(x - 20, y - 9.5)", "y - 4 - sin(pi*x/20)"]
)
def test_an_endless_body_is_not_repeated(shape):
    periodic, walled = (run(obstacles={"a": shape}, boundary=b) for b in ("periodic", "wall"))
    assert np.array_equal(periodic.solid, walled.solid)


def test_an_endless_body_that_does_not_meet_itself_gets_a_warning():
    with pytest.warns(lbmbc.AccuracyWarning, match="cut off at the periodic sides of x"):
        run(obstacles={"ramp": "y - 2 - x/10"}, boundary=CHANNEL)
    run(obstacles={"ramp": "y - 2 - abs(x % 40 - 20)/10"}, boundary=CHANNEL)


@pytest.mark.parametrize("across", ["x - 20.5", "(x - y - 10.2)/sqrt(2)"], ids=["upright", "slant"])
def test_a_fin_that_leaks_gets_a_warning_whose_thickness_holds(across):
    def fin(thickness):
        blade = f"max(abs({across}) - {thickness}/2, abs(y - 9.5) - 8)"
        return run(obstacles={"a": f"min(hypot(x - 20, y - 9.5) - 2.2, {blade})"})

    with pytest.warns(lbmbc.AccuracyWarning, match="thinner than the mesh") as caught:
        fin(0.6)
    advised = re.search(r"at least (\S+) thick", str(caught[0].message))[1]
    assert fin(advised).solid[2:18].sum(axis=1).min() >= 2


@pytest.mark.parametrize(
    ("condition", "nodes"),
    [
        ("x == 0.3", [13]),
        ("x - 0.1 - 0.2 == 0", [13]),
        ("x != 0.3 and x >= 0.2 and x <= 0.4", [12, 14]),
        ("abs(x + 0.3) < 0.2", [6, 7, 8]),
        ("hypot(x, 0.4) <= 0.5", range(7, 14)),
        ("x % 0.3 == 0", range(1, 21, 3)),
        ("floor(10*x) == -3", [7]),
        ("heaviside(x - 0.3) == 0.5", [13]),
        ("sin(5*pi*x) > 0", range(3, 21, 4)),
        ("exp(-600*x^2) > 0", range(21)),
        ("x > 0.3 - 1e-11 and x < 0.3 + 1e-11 and x != 0.3 + 1e-12", [13]),
    ],
)
def test_a_condition_holds_on_the_nodes_that_exact_arithmetic_gives(condition, nodes):
    mesh, expected = {"spacing": 0.1, "origin": -1}, np.isin(np.arange(21), nodes)
    start = run((21, 3), mesh=mesh, initial={"jy": f"0.01*({condition})"})
    assert np.array_equal(start["jy"][0, 0] != 0, expected)
    driven = run((21, 3), mesh=mesh, sources={"rho": f"0.01*({condition})"})
    assert (driven["rho"][-1, 0] - 1).sum() == pytest.approx(0.001 * expected.sum())


def test_a_node_on_a_wall_is_fluid_on_every_side():
    mesh = {"spacing": 0.1, "origin": -1}
    result = run((21, 21), mesh=mesh, obstacles={"a": "hypot(x - 0.3, y + 0.1) - 0.5"})
    y, x = np.indices((21, 21))
    assert np.array_equal(result.solid, (x - 13) ** 2 + (y - 9) ** 2 < 25)


def test_a_source_inside_a_body_gets_a_warning():
    disc = {"disc": "hypot(x - 20, y - 10) - 6"}
    with pytest.warns(lbmbc.AccuracyWarning, match="sources.rho lies inside an obstacle"):
        run(obstacles=disc, sources={"rho": "1e-3*exp(-((x - 20)^2 + (y - 10)^2)/4)"})
    moved = run(obstacles=disc, sources={"rho": "1e-3*exp(-((x - 8)^2 + (y - 10)^2)/4)"})
    assert (moved["rho"][-1] - 1).sum() == pytest.approx(4e-3 * np.pi, rel=1e-3)


def test_a_source_on_one_node_near_omega_2_is_told_the_width_that_gives_a_monopole():
    from scipy.special import hankel1

    def heard(shape, steps):
        return run(
            (45, 45),
            steps,
            "numba",
            {"origin": -22},
            scheme={"type": "d2q9", "tau": 0.51},
            sources={"rho": f"1e-3*sin(2*pi*t/40)*{shape}"},
            boundary={"type": "sponge", "width": 60},
            output={"every": 1, "moments": "rho"},
        )["rho"]

    with pytest.warns(lbmbc.AccuracyWarning, match="short waves") as caught:
        heard("(x == 0 and y == 0)", 1)
    advised = re.search(r"Spread it as (\S+)", str(caught[0].message))[1]
    field = heard(advised.replace("r/", "hypot(x, y)/"), 240)[-80:]
    frequency, k = 2 * np.pi / 40, 2 * np.pi / 40 * np.sqrt(3)
    amplitude = np.abs(np.tensordot(np.exp(1j * frequency * np.arange(80)), field, 1)) / 40
    r = np.hypot(*(np.indices((45, 45)) - 22))
    ring = (r > 10) & (r < 20)
    monopole = 0.75e-3 * frequency * np.abs(hankel1(0, k * r[ring])) * np.exp(-(k**2))
    assert np.abs(amplitude[ring] / monopole - 1).max() < 0.05
