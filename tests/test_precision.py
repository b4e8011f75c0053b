"""`precision: float32`, against the same runs in float64 and against rational arithmetic."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from test_every_side import case, every_kind

import lbmbc
from lbmbc.lattice.differences import differences
from lbmbc.schemes.expression import Evaluator, variable
from lbmbc.solver.simulation import Simulation

every_backend = pytest.mark.parametrize("backend", ["numpy", "numba"])

SOUND = {
    "scheme": {"type": "d2q9", "tau": 0.52, "velocity": [0.1, 0], "linearized": False},
    "mesh": {"nodes": [21, 18]},
    "time": {"steps": 60},
    "sources": {"rho": "1e-6*sin(t/4)*exp(-((x - 10)^2 + (y - 9)^2)/4)"},
    "probes": {"near": [14.5, 9]},
    "statistics": {"from": 20},
    "boundary": {"type": "layer", "width": 12},
}
PULSE = {
    "scheme": {"type": "d1q2", "omega": 1.9, "courant": 0.5},
    "mesh": {"nodes": [40]},
    "time": {"steps": 50},
    "initial": {"u": "exp(-(x - 20)^2/9)"},
    "boundary": "layer",
}


def both(config, backend, changes=None):
    changed = ({"precision": each, **(changes or {})} for each in ("float64", "float32"))
    return [lbmbc.run(config, each, backend=backend) for each in changed]


def assert_close(double, single, rest=0):
    """They differ, which shows that the precision was used, but only by its round-off."""
    assert single.dtype == np.float64
    assert 0 < np.abs(single - double).max() < 1e-5 * np.abs(double - rest).max()


@pytest.mark.parametrize("zero", ["", "b"])
def test_a_difference_keeps_the_digits_of_a_tiny_change(zero):
    a, b = variable("a"), variable("b")
    formulas = (a * b * b / (1 + a), -(a - b) / a, 2 / (a * a + b))
    state = {"a": 1.25, "b": 0.0 if zero else -0.375}
    moves = {"d a": 3e-20, "d b": -7e-20}
    before = [Fraction(state[name]) for name in "ab"]
    after = [value + Fraction(move) for value, move in zip(before, moves.values(), strict=True)]
    exact = [[a * b * b / (1 + a), -(a - b) / a, 2 / (a * a + b)] for a, b in (before, after)]
    assert Evaluator(formulas)(state) == pytest.approx([float(value) for value in exact[0]])
    expected = [float(new - old) for old, new in zip(*exact, strict=True)]
    found = differences(formulas, frozenset(zero))(state | moves)
    assert found == pytest.approx(expected, rel=1e-14, abs=0)


@every_backend
def test_weak_sound_in_a_stream_keeps_its_digits(backend):
    double, single = both(SOUND, backend)
    assert_close(double["rho"][:], single["rho"][:], rest=1)
    assert_close(double.probes["near"]["rho"], single.probes["near"]["rho"], rest=1)
    assert_close(double.rms["rho"][:], single.rms["rho"][:])


@every_backend
def test_so_does_a_weak_wave_whose_flux_is_not_rational(backend):
    scheme = {
        "type": "custom",
        "velocities": [1, -1],
        "moments": {"u": [1, 1], "v": [1, -1]},
        "equilibrium": {"v": "sqrt(u)"},
        "relaxation": {"v": 1.5},
        "reference": {"u": 1},
    }
    weak = {"scheme": scheme, "initial.u": "1 + 1e-6*exp(-(x - 20)^2/9)", "boundary.width": 20}
    double, single = both(PULSE | {"boundary": {"type": "layer"}}, backend, weak)
    assert_close(double["u"][:], single["u"][:], rest=1)


@every_backend
def test_a_body_in_a_held_shear_flow_feels_the_same_force(backend):
    config = {key: SOUND[key] for key in ("scheme", "mesh", "time", "boundary")}
    config |= {"outside": {"jx": "0.1 + y/1000"}, "obstacles": {"rod": "hypot(x - 9, y - 8) - 3"}}
    double, single = both(config, backend, {"scheme.tau": 0.6})
    assert_close(double.forces["rod"], single.forces["rod"])


@every_kind
@every_backend
def test_every_side_agrees_with_float64_and_resumes_bit_for_bit(kind, backend):
    double = Simulation(*case(kind), 30, backend)
    whole, resumed = (Simulation(*case(kind), 30, backend, precision="float32") for _ in range(2))
    whole.advance(17)
    resumed.restore(whole.state())
    for simulation in (double, whole, resumed):
        simulation.advance(30 - simulation.step)
    assert np.array_equal(whole.moments(), resumed.moments())
    assert 0 < np.abs(whole.moments() - double.moments()).max() < 1e-7


@every_backend
def test_a_decayed_field_is_zeroed_and_the_process_keeps_its_subnormals(backend):
    scheme, initial, sides = case("periodic")
    simulation = Simulation(
        scheme.linearized(), 1e-40 * initial, sides, 1024, backend, precision="float32"
    )
    simulation.advance(1024)
    assert not simulation.state()["values"].any()
    assert np.float32(1e-38) / np.float32(4) > 0


def test_what_float32_cannot_give_is_said_and_the_advice_works():
    single = PULSE | {"precision": "float32"}
    with pytest.warns(lbmbc.AccuracyWarning, match="`transparent` is exact only to"):
        lbmbc.run(single, {"boundary": "transparent"})
    with pytest.raises(lbmbc.InputError, match="below the round-off of float32"):
        lbmbc.run(single, {"boundary": {"type": "layer", "tolerance": 1e-8}})
    for size in ("1e-25", "1e40"):
        with pytest.raises(lbmbc.InputError, match="float32 needs one from"):
            lbmbc.run(single, {"initial.u": f"{size}*exp(-(x - 20)^2/9)"})
    with warnings.catch_warnings(action="error"):
        exact = lbmbc.run(PULSE, {"boundary": "transparent"})
        found = lbmbc.run(single, {"boundary": {"type": "layer", "tolerance": 1e-5}})
    assert np.abs(found["u"][:] - exact["u"][:]).max() < 1e-5
