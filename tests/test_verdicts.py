"""A run that grows or drifts says so, its advice works, and a sound run is left in peace."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import lbmbc
from lbmbc.solver.health import Health

NOISE = "2*((43758.5453*sin(12.9898*x + 78.233*y + {}))%1) - 1"
LAYER = {"type": "layer", "width": 16}
CORNERS = {
    "scheme": {"type": "d2q9", "omega": 1.8, "velocity": [0, 0]},
    "mesh": {"nodes": [19, 14]},
    "time": {"steps": 24000},
    "initial": {name: NOISE.format(k) for k, name in enumerate(["rho", "jx", "jy"], 1)},
    "boundary": {"left": "characteristic", "right": LAYER, "bottom": LAYER, "top": "extrapolation"},
}
BODY = {
    "scheme": {"type": "d1q3", "courant": -0.285},
    "mesh": {"nodes": [96]},
    "time": {"steps": 500},
    "initial": {"u": "0.01*exp(-(x - 79)^2/9)"},
    "obstacles": {"o": "abs(x - 9.22) - 3.32"},
    "boundary": "periodic",
}
INLET = {"type": "wall", "velocity": ["0.3*y*(10 - y)/100", 0]}
CHANNEL = {
    "scheme": {"type": "d2q9", "tau": 0.8, "velocity": [0.05, 0], "linearized": False},
    "mesh": {"nodes": [30, 10], "origin": 0.5},
    "time": {"steps": 1500},
    "boundary": {"left": INLET, "right": "extrapolation", "top": "wall", "bottom": "wall"},
}
WATER = {
    "scheme": {"type": "d1q3_shallow_water", "omega": 1.4, "height": 1, "velocity": 0}
    | {"gravity": 1, "lattice_velocity": 3, "linearized": False},
    "mesh": {"nodes": [60], "origin": -29.5},
    "time": {"steps": 400},
}


@pytest.fixture
def told(cli):
    """The warnings and errors of a run."""

    def run(config, status=0, **overrides):
        Path("a.yaml").write_text(yaml.safe_dump(config))
        lines = cli("run", "a.yaml", "-o", "r.h5", status=status, **overrides).stderr.splitlines()
        return " ".join(line for line in lines if line.startswith(("Warning", "Error")))

    return run


def test_growth_at_a_body_ends_as_diverged(told):
    assert "Do without obstacles" in told(BODY, status=1)
    with lbmbc.open_result("r.diverged.h5") as result:
        assert (len(result.t), result.status) == (501, "diverged")
        assert "exponentially" in result.fault
    assert not told(BODY, obstacles="null")


@pytest.mark.parametrize("overrides", [{"output__every": 500}, {"allow_unstable": True}])
def test_growth_that_was_not_watched_or_was_allowed_gets_a_warning(told, overrides):
    assert "still growing" in told(BODY, **overrides)


def test_a_scheme_that_was_let_through(cli):
    unstable = {"scheme__omega": 2.5, "time__steps": 300, "boundary": "periodic"}
    error = cli("run", "a.yaml", status=1, allow_unstable=True, **unstable).stderr
    assert "Remove `allow_unstable`" in error
    assert "is unstable: it needs" in cli("run", "a.yaml", status=2, **unstable).stderr


def test_growth_between_two_local_sides(told):
    assert "`layer` to these sides: left, top" in told(CORNERS, status=1)
    assert not told(CORNERS, boundary=LAYER)
    with lbmbc.open_result("r.h5") as result:
        assert np.abs(result["rho"][-1]).max() < 1e-2


HISTORIES = {  # the size over the run, from data of size 1; the forcing; whether that is growth
    "exponential": (lambda s: 400**s, 0, True),
    "exponential, out of round-off": (lambda s: 1 + 1e-16 * 1e18**s, 0, True),
    "exponential under forcing": (lambda s: 1e5**s, 0.1, True),
    "an instability that saturates": (lambda s: min(1e3, 1e4**s), 0, False),
    "a wave that focuses midway": (lambda s: 1 / (0.001 + abs(s - 0.7)), 0, False),
    "in proportion to time": (lambda s: 1 + 1000 * s, 0, False),
    "forcing that piles up": (lambda s: 1 + 1000 * s, 1, False),
    "forcing of what grows in proportion to time": (lambda s: 1 + 5e5 * s**2, 1, False),
}


@pytest.mark.parametrize(("size", "forcing", "grows"), HISTORIES.values(), ids=HISTORIES)
def test_only_exponential_growth_is_told(size, forcing, grows):
    scheme = lbmbc.make_scheme("d1q2", omega=1, courant=0)
    health = Health(scheme, 1000)
    health.allow(np.ones(2))
    health.allow_forcing(forcing)
    for step in range(25, 1001, 25):
        assert not health.fault(np.zeros((2, 1)), size(step / 1000), step)
        health, before = Health(scheme, 1000), health  # as a resumed run does
        health.restore(before.state())
    assert bool(health.growth()) == grows


@pytest.mark.parametrize(
    "changes",
    [
        {"sources": {"jx": "1e-5"}},
        {"sources": {"jx": "1e-5*(t > 1500)"}, "initial": {"jx": "1e-5*sin(pi*x/4)"}},
        {"sources": {"rho": "1e-5*sin(2*pi*x/32)*sin(2*pi*t/32/sqrt(3))"}},
    ],
    ids=["steady", "late", "resonant"],
)
def test_forcing_is_no_growth(told, changes):
    scheme = {"type": "d2q9", "omega": 1.99, "velocity": [0, 0]}
    box = {"mesh": {"nodes": [32, 2]}, "time": {"steps": 2000}, "boundary": "periodic"}
    assert not told({"scheme": scheme} | box | changes)
    with lbmbc.open_result("r.h5") as result:
        assert max(np.abs(result[name][-1]).max() for name in ("rho", "jx")) > 200e-5


def test_a_shear_layer_that_rolls_up_is_no_fault(told):
    config = {
        "scheme": {"type": "d2q9", "omega": 1.95, "velocity": [0, 0], "linearized": False},
        "mesh": {"nodes": [80, 40]},
        "time": {"steps": 2500},
        "initial": {"jx": "0.1*tanh(4*sin(2*pi*y/40))", "jy": "1e-5*sin(2*pi*x/80)"},
        "boundary": "periodic",
    }
    assert not told(config)
    with lbmbc.open_result("r.h5") as result:
        assert np.abs(result["jy"]).max() > 1000e-5


def test_a_flow_that_blows_up(told):
    steep = WATER | {"initial": {"h": "1 + 3*(abs(x) < 5)"}, "boundary": "periodic"}
    assert "Raise the viscosity, lower the amplitude" in told(steep, status=1, scheme__omega=1.99)
    assert not told(steep, scheme__omega=1)
    assert not told(steep, scheme__omega=1.99, initial__h="1 + 0.03*(abs(x) < 5)")


@pytest.mark.parametrize("outlet", ["layer", "characteristic"])
def test_an_outlet_that_holds_no_pressure(told, outlet):
    assert "Nothing holds it at these sides: right" in told(CHANNEL)
    with lbmbc.open_result("r.h5") as result:
        assert f"drifted from 1 to {result['rho'][-1].mean():.3g}" in told(CHANNEL)
    assert not told(CHANNEL, boundary__right=outlet, mesh__nodes=[20, 10], scheme__tau=0.6)


def test_an_inlet_that_is_the_users_own_rule(told):
    rule = "f(opposite, 0, cy) + feq(i, 1, 0.05, 0) - feq(opposite, 1, 0.05, 0)"
    sides = CHANNEL["boundary"] | {"left": {"type": "custom", "entering": {"all": rule}}}
    config = CHANNEL | {"boundary": sides, "scheme": CHANNEL["scheme"] | {"velocity": [0, 0]}}
    assert "make the outlet `characteristic`" in told(config, boundary__right="layer")
    assert not told(config, boundary__right="characteristic")


def test_a_linearized_fluid_drifts_too_but_its_sound_may_have_any_size(told):
    linear = {"scheme__linearized": True, "scheme__velocity": [0, 0]}
    assert "drifted from 0 to" in told(CHANNEL, **linear)
    assert not told(CHANNEL, boundary__right="layer", **linear)
    piston = {"boundary__left__velocity": [1, 0], "boundary__top": "slip", "time__steps": 40}
    assert not told(CHANNEL, boundary__bottom="slip", **piston, **linear)
    with lbmbc.open_result("r.h5") as result:
        assert result["rho"][-1].mean() > 1


def test_a_linearized_duct_whose_inlet_starts_slowly(told):
    keys = {"boundary__right": "layer", "scheme__velocity": [0, 0], "time__steps": 3000}
    keys |= {"boundary__left__velocity": ["0.02*min(1, t/500)", 0]}
    assert "Set `linearized: false`" in told(CHANNEL, scheme__linearized=True, **keys)
    assert not told(CHANNEL, **keys)


def test_an_outside_that_carries_too_little(told):
    keys = {"boundary__right": "layer", "scheme__velocity": [0, 0]}
    assert "`outside` carry just that much" in told(CHANNEL, outside__jx=0.01, **keys)
    assert not told(CHANNEL, outside__jx=INLET["velocity"][0], **keys)


def test_an_outlet_that_draws_too_little(told):
    ending = {"boundary__right": "dirichlet", "mesh__nodes": [6, 10]}
    assert "inlet's mean speed as its `velocity`" in told(
        CHANNEL, scheme__velocity=[0, 0], **ending
    )
    assert not told(CHANNEL, **ending)


def test_an_inlet_with_no_outlet(told):
    assert "No side is open" in told(CHANNEL, boundary__right="wall", time__steps=200)
    assert not told(CHANNEL, boundary__right=INLET, time__steps=200)


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": {"h": "where(x < 0, 2, 1)"}, "boundary": "extrapolation"},
        {"initial": {"h": "where(x < 0, 2, 1)"}, "outside": "initial", "boundary": "layer"},
        {
            "initial": {"h": 1},
            "outside": {"h": 1.5},
            "boundary": {"left": "layer", "right": "wall"},
        },
        {"sources": {"h": 0.005}, "boundary": "wall"},
        {
            "boundary": {
                "left": {"type": "unbounded", "inflow": {"h": 1.2, "hu": 0.2}},
                "right": "wall",
            }
        },
    ],
    ids=["dam break", "dam break with an outside", "flood", "rain", "bore"],
)
def test_a_change_that_the_experiment_means_is_no_drift(told, changes):
    assert not re.search("drifted|Nothing will move", told(WATER | changes))
    with lbmbc.open_result("r.h5") as result:
        assert result["h"][-1].mean() > 1.25
