"""Signals that enter through an open side."""

from dataclasses import replace

import numpy as np
import pytest
from truth import bump, noise, random_scheme, shipped, shipped_scheme, side_of, simulate, unbounded

import lbmbc
from lbmbc.lattice.faces import SIDES, side_names
from lbmbc.schemes.builtin import d1q2, d2q5, d2q9, d3q19

pytestmark = pytest.mark.filterwarnings("error")


def run(config, overrides=None):
    return lbmbc.run(config, overrides, backend="numpy")


def rough_signal(scheme, length, seed):
    phases = np.random.default_rng(seed).uniform(0, 7, (scheme.q, length))
    return lambda steps: np.sin(0.3 * steps[:, None, None] + phases)


def gap_to_hidden_nodes(scheme, initial, sides, steps):
    """Against the same signals, sent in across a line in the unbounded lattice."""
    endless = {
        name: side_of("unbounded", inflow=side.inflow) if side.type == "transparent" else side
        for name, side in sides.items()
    }
    rows, truth = (simulate(scheme, initial, each, steps) for each in (sides, endless))
    return np.abs(rows - truth).max()


@pytest.mark.parametrize("method", ["general", "scalar", "systemic"])
@pytest.mark.parametrize("omega", [1, 1.5, 2])
def test_a_pulse_enters_at_its_height_and_its_echo_leaves(omega, method):
    config = shipped("d1q2_inflow") | {"output": {"every": 2, "moments": ["u"]}}
    result = run(config, {"scheme.omega": omega, "boundary.left.method": method})
    u = result["u"]
    assert u[:, 9].max() == pytest.approx(1, abs=5e-3)
    assert result.t[u[:, 9].argmax()] == pytest.approx(3 + result.x[9] + 1, abs=0.01)
    if omega == 2:  # the right side's echo is undamped, and gets to the left side at t = 11
        assert np.abs(u[result.t > 10]).max() > 1e-5
    assert np.abs(u[-1]).max() < 1e-12


@pytest.mark.parametrize("method", ["general", "scalar", "systemic"])
def test_what_was_inside_leaves_as_if_there_were_no_signal(method):
    scheme = d1q2(2, 5 / 6)
    initial = np.pad(noise(scheme, 10), [(0, 0), (1, 1)])
    side = side_of("transparent", method, inflow=rough_signal(scheme, 1, 0))
    both, signal = (simulate(scheme, start, side, 300) for start in (initial, 0 * initial))
    assert np.abs(both - signal - unbounded(scheme, initial, 300)).max() < 1e-12


def test_a_signal_from_the_right_mirrors_one_from_the_left():
    def field(courant, name):
        boundary = dict.fromkeys(["left", "right"], "transparent")
        boundary[name] = {"inflow": {"u": "sin(9*t)"}}
        scheme = {"type": "d1q3", "courant": courant}
        mesh = {"x": [0, 1], "points": 50}
        return run({"scheme": scheme, "mesh": mesh, "time": {"steps": 300}, "boundary": boundary})

    rightward = field(0.3, "left")["u"]
    assert np.abs(rightward).max() > 0.9
    assert np.abs(field(-0.3, "right")["u"][:, ::-1] - rightward).max() < 1e-13


@pytest.mark.parametrize("linearized", [True, False])
def test_a_simple_wave_enters_shallow_water(linearized):
    rest, wave = 1 - linearized, "1e-4*bump(t - 1)"
    inflow = {"h": f"{rest} + {wave}", "hu": f"{rest}/2 + 3/2*{wave}"}  # it runs at ū + c = 3/2
    config = shipped("shallow_water") | {
        "initial": {},
        "time": {"final": 3},
        "boundary": {"left": {"inflow": inflow}, "right": "transparent"},
    }
    result = run(config, {"scheme.linearized": linearized})
    exact = bump(result.t[-1] - (result.x + 3) / 1.5 - 1)
    assert np.abs((result["h"][-1] - rest) / 1e-4 - exact).max() < 0.02


@pytest.mark.parametrize("velocities", [[1, -1], [0, 2, -2, 1], [3, -3], [0, 1], [-2]], ids=str)
def test_signals_on_both_sides_of_a_tiny_grid(velocities):
    scheme = random_scheme(velocities, seed=0)
    sides = {
        name: side_of("transparent", inflow=rough_signal(scheme, 1, seed))
        for seed, name in enumerate(side_names(1))
    }
    assert gap_to_hidden_nodes(scheme, noise(scheme, 3), sides, 1100) < 1e-12


@pytest.mark.parametrize("method", ["general", "scalar"])
def test_a_plane_signal_in_a_channel_is_the_1d_one(method):
    plane, line = d2q5(1.7, (0.6, 0), (1, 0)), d1q2(1.7, 0.6)

    def field(scheme, shape):
        def signal(steps):
            return scheme.equilibrium(u=np.outer(bump(steps / 15 - 1), np.ones(4)[: shape[0]]))

        sides = dict.fromkeys(side_names(scheme.dimension), side_of("periodic"))
        sides["right"] = side_of("transparent", method)
        sides["left"] = replace(sides["right"], inflow=lambda n: signal(n).swapaxes(0, 1))
        return simulate(scheme, np.zeros((scheme.q, *shape[-scheme.dimension :])), sides, 80)[:, 0]

    expected = field(line, (1, 12))
    assert expected.max() > 0.9
    assert np.abs(field(plane, (4, 12)) - expected[:, None]).max() < 1e-13


@pytest.mark.parametrize("shape", [(5, 14), (14, 5)])
@pytest.mark.parametrize("name", side_names(2))
def test_a_signal_on_any_side_of_a_rectangle(name, shape):
    scheme = d2q9(1.8, (0.1, -0.05)).linearized()
    sides = dict.fromkeys(side_names(2), side_of("transparent"))
    sides[name] = side_of("transparent", inflow=rough_signal(scheme, shape[SIDES[name][0]], 0))
    assert gap_to_hidden_nodes(scheme, noise(scheme, *shape), sides, 40) < 1e-12


@pytest.mark.parametrize("across", ["bounce_back", "periodic"])
def test_a_steady_state_fed_through_both_ends_of_a_channel_stays(across):
    scheme = shipped_scheme("d2q9_pulse", courant=[0, 0])
    uniform = scheme.moments({"rho": np.ones((4, 7))})
    lift = scheme.equilibrium(rho=np.ones(4))
    fed = side_of("transparent", inflow=lambda steps: np.tile(lift, (len(steps), 1, 1)))
    sides = {"left": fed, "right": fed, "bottom": side_of(across), "top": side_of(across)}
    assert np.abs(simulate(scheme, uniform, sides, 40) - uniform).max() < 1e-13


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(
    ("scheme", "shape", "kinds"),
    [
        (d2q9(1.8, (0.1, -0.05)), (4, 9), ["transparent"] * 4),
        (d2q9(1.8, (0.1, -0.05)), (9, 4), ["unbounded"] * 2 + ["transparent"] * 2),
        (d2q9(1.8, (0.1, -0.05)), (4, 5), ["layer"] * 4),
        (d3q19(1.8, (0.1, -0.05, 0)), (3, 4, 5), ["layer"] * 6),
    ],
)
def test_a_state_fed_through_all_sides_stays_up_to_the_corners(scheme, shape, kinds, backend):
    scheme = scheme.linearized()
    uniform = scheme.moments({"rho": np.ones(shape), "jx": np.ones(shape)})
    lift = scheme.equilibrium(rho=np.ones(1), jx=np.ones(1))
    sides = {
        name: side_of(kind, width=4, inflow=lambda steps: np.tile(lift, (len(steps), 1, 1)))
        for name, kind in zip(side_names(len(shape)), kinds, strict=True)
    }
    assert np.abs(simulate(scheme, uniform, sides, 6, 1, backend) - uniform).max() < 1e-13


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("name", ["left", "top"])
def test_a_plane_signal_goes_on_past_open_sides(name, backend):
    scheme = d2q9(1.8, (0.1, -0.05)).linearized()
    sides = dict.fromkeys(side_names(2), side_of("transparent"))
    sides[name] = side_of("transparent", inflow=rough_signal(scheme, 1, 0))
    joined = {
        n: s if SIDES[n][0] == SIDES[name][0] else side_of("periodic") for n, s in sides.items()
    }
    rows, truth = (
        simulate(scheme, np.zeros((9, 5, 6)), s, 70, 1, backend) for s in (sides, joined)
    )
    assert np.abs(rows - truth).max() < 1e-12
