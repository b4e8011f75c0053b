"""The collisions of the isothermal fluids, on each of their lattices."""

import re
from itertools import product

import numpy as np
import pytest
from samples import ROOT
from truth import noise, plain_step, shipped, side_of, simulate, unbounded

import lbmbc
from lbmbc.analysis.stability import Stability
from lbmbc.errors import InputError
from lbmbc.schemes.fluids import STENCILS, isothermal

every_lattice = pytest.mark.parametrize("name", STENCILS)
new_collisions = pytest.mark.parametrize("collision", ["trt", "regularized"])


def fluid(name, collision, omega=1.7, flow=(0.08, -0.05, 0.03)):
    return isothermal(name, omega, flow[: int(name[1])], collision=collision)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(
    ("name", "collision"), [("d2q9", "trt"), ("d3q27", "bgk"), *product(STENCILS, ["regularized"])]
)
def test_steps_equal_the_plain_lattice_and_leave_a_stream_as_it_is(name, collision, backend):
    scheme = fluid(name, collision)
    disturbance = 0.01 * noise(scheme, *(3, 4, 9)[-scheme.dimension :])
    initial = (scheme.outside.moments + disturbance.T).T
    found = simulate(scheme, initial, side_of("periodic"), 5, backend=backend)
    assert np.abs(found - unbounded(scheme, initial, 5, periodic=(0, 1, 2))).max() < 1e-14
    stream = (scheme.outside.moments + 0 * disturbance.T).T
    assert (simulate(scheme, stream, side_of("periodic"), 5, 5, backend) == stream).all()


@pytest.mark.parametrize("name", ["d2q9", "d3q27"])
def test_regularized_leaves_no_higher_moment_in_the_frame_of_the_fluid(name):
    scheme = fluid(name, "regularized")
    before = scheme.outside.populations * (1 + 0.3 * noise(scheme))
    relative = scheme.velocities - before @ scheme.velocities / before.sum()
    hermite = np.array([relative**0, relative, relative**2 - 1 / 3])
    for powers in product(range(3), repeat=scheme.dimension):
        row = np.prod([hermite[power, :, axis] for axis, power in enumerate(powers)], axis=0)
        kept = 1 if sum(powers) < 2 else 1 - 1.7 if sum(powers) == 2 else 0
        assert row @ scheme.collide(before) == pytest.approx(kept * row @ before, abs=1e-15)


@every_lattice
@new_collisions
def test_the_linearized_scheme_is_the_derivative_of_the_plain_step(name, collision):
    scheme = fluid(name, collision)
    small = noise(scheme, *(3, 4, 5)[-scheme.dimension :])
    expected = plain_step(scheme, (scheme.outside.populations + 1e-30j * small.T).T).imag * 1e30
    moments = np.tensordot(scheme.moment_matrix, small, 1)
    found = simulate(scheme.linearized(), moments, side_of("periodic"), 1)[-1]
    assert np.abs(np.tensordot(scheme.inverse, found, 1) - expected).max() < 1e-13


def taylor_green_error(name, collision, count):
    """Of the velocity, once viscosity has taken 1/e of it. Halving Δx quarters Δt."""
    scheme, k, speed = fluid(name, collision, 1 / 0.8, (0, 0, 0)), 2 * np.pi / count, 0.2 / count
    last, x = k * np.indices((count, count)).reshape(2, count, *[1] * (scheme.dimension - 2), count)
    pressure = -(speed**2) / 4 * (np.cos(2 * x) + np.cos(2 * last))
    u, v = -speed * np.cos(x) * np.sin(last), speed * np.sin(x) * np.cos(last)
    initial = scheme.moments({"rho": 1 + 3 * pressure, "jx": u, scheme.conserved_names[-1]: v})
    steps = count**2 // 8
    rho, jx = simulate(scheme, initial, side_of("periodic"), steps, steps)[-1, :2]
    return np.abs(jx / rho / np.exp(-2 * 0.1 * k**2 * steps) - u).max() / speed


@every_lattice
@pytest.mark.parametrize("collision", ["bgk", "trt", "regularized"])
def test_a_taylor_green_vortex_shows_the_viscosity_at_second_order(name, collision):
    coarse, fine = (taylor_green_error(name, collision, count) for count in (16, 32))
    assert fine < 0.01
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def poiseuille_error(name="d2q9", nu=0.1, **keys):
    config, thin = shipped("flows/poiseuille_force"), int(name[1]) - 2
    config["define"] |= {"N": 4, "nu": nu, "U": 0.05}
    config["scheme"] |= {"type": name, **keys}
    config["mesh"]["nodes"] += [2] * thin
    config["boundary"] |= dict.fromkeys(["back", "front"] * thin, "periodic")
    config["time"] = {"final": "64/nu + 1000*nu"}
    result, y = lbmbc.run(config), (np.arange(4)[:, None] + 0.5) / 4
    return np.abs(result["jx"][-1] / 0.05 - 4 * y * (1 - y)).max()


@pytest.mark.parametrize(
    ("name", "nu"), [("d2q9", 0.01), ("d2q9", 3), ("d3q19", 0.3), ("d3q27", 0.3)]
)
def test_trt_gives_the_parabola_at_any_viscosity(name, nu):
    assert poiseuille_error(name, nu, collision="trt") < 1e-12


def test_another_magic_number_lets_the_fluid_slip():
    """By (16Λ/3 − 1)/N² of the speed on the axis."""
    assert poiseuille_error(collision="trt", magic="1/4") == pytest.approx(1 / 48, rel=1e-9)


@pytest.mark.parametrize("flow", [(0.1, 0), (0, -0.1), (0.07, 0.07), (0, 0, 0.1)], ids=str)
def test_regularized_is_stable_at_the_viscosity_of_air(flow):
    name = "d2q9" if len(flow) == 2 else "d3q19"
    assert Stability(fluid(name, "regularized", 1.9999, flow)).von_neumann


@pytest.mark.parametrize("keys", [{}, {"collision": "trt", "magic": 0.1}])
def test_a_refusal_names_the_collision_that_would_do(keys):
    air = {"type": "d2q9", "omega": 1.9999, "velocity": [0.1, 0]}
    with pytest.raises(InputError) as caught:
        lbmbc.make_scheme(**air, **keys)
    advice = dict(re.findall(r"`(collision|type): (\w+)`", str(caught.value)))
    assert ("no `magic`" in str(caught.value)) == bool(keys)
    assert lbmbc.make_scheme(**air | advice).stresses


def test_a_refusal_names_no_collision_that_fails_too():
    with pytest.raises(InputError, match=r"\)\. Lower the velocity.*raise tau"):
        lbmbc.make_scheme("d2q9", omega=1.9, velocity=[0.6, 0])


def test_a_scheme_without_tau_is_not_told_to_raise_it():
    keys = shipped("custom_burgers")["scheme"]
    with pytest.raises(InputError, match="Lower the velocity") as caught:
        lbmbc.make_scheme(**keys | {"reference": {"u": 1.2}})
    assert "tau" not in str(caught.value)
    assert lbmbc.make_scheme(**keys | {"reference": {"u": 0.9}}).outside.conserved == [0.9]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"magic": 0.25}, "magic: belongs to trt"),
        ({"collision": "regularised"}, "collision: .*regularized"),
        ({"collision": "trt", "tau": 0.5}, "tau: .*tau > 1/2"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        lbmbc.make_scheme("d2q9", **{"tau": 0.6} | keys)


def test_the_double_shear_layer_needs_regularized(cli):
    config = ROOT / "configs/flows/shear_layer.yaml"
    cli("run", config, "-o", "layer.h5")
    result = lbmbc.open_result("layer.h5")
    energy = ((result["jx"] ** 2 + result["jy"] ** 2) / result["rho"]).sum(axis=(1, 2))
    assert 0.9 < energy[-1] / energy[0] < 1
    assert result["rho"][-1].mean() == pytest.approx(1, abs=1e-14)
    cli("run", config, "-o", "bgk.h5", status=1, scheme__collision="bgk")


@pytest.mark.parametrize("collision", ["bgk", "regularized"])
def test_walls_that_move_with_an_oblique_stream_leave_it_as_it_is(collision):
    flow = [0.07, -0.05]
    wall = {"type": "wall", "velocity": flow}
    config = {
        "scheme": {"type": "d2q9", "tau": 0.6, "velocity": flow, "collision": collision},
        "mesh": {"nodes": [6, 5]},
        "time": {"steps": 20},
        "boundary": {"left": wall, "right": wall, "bottom": "periodic", "top": "periodic"},
    }
    result = lbmbc.run(config, {"scheme.linearized": False})
    assert np.abs(result["jx"][-1] - flow[0]).max() < 1e-15
