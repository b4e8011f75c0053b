"""Ducts that are more than one inlet and one outlet, against their rates and the periodic box."""

import numpy as np
import pytest
from strong import cut

import lbmbc
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.starting import start

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
PLATE = {"plate": "abs(y - 10) - 1"}
RAMP = "*min(1, t/100)"


def moving(*velocity):
    return {"type": "wall", "velocity": list(velocity)}


def duct(steps=4000, velocity=0, **keys):
    """Between y = 0 and y = 20, at ν = 0.1. Keys that name a side replace that side."""
    sides = {"left": cut.layer(16), "right": cut.layer(16), "bottom": "wall", "top": "wall"}
    return {
        "scheme": {"type": "d2q9", "tau": 0.8, "velocity": [velocity, 0], "linearized": False},
        "mesh": {"nodes": [24, 20], "origin": 0.5},
        "time": {"steps": steps},
        "output": {"every": steps},
        "boundary": {name: keys.pop(name, side) for name, side in sides.items()},
        **keys,
    }


def at_the_right(config):
    result = lbmbc.run(config)
    return result["rho"][-1, :, -1], result["jx"][-1, :, -1]


@pytest.mark.parametrize("speeds", [(0.002, 0.006), (-0.004, 0.004), (0, 0.004)])
@pytest.mark.parametrize("ramp", ["", RAMP])
def test_channels_that_are_not_connected_keep_their_own_rates(speeds, ramp):
    inlet = moving(f"where(y < 10, {speeds[0]}, {speeds[1]}){ramp}", 0)
    density, momentum = at_the_right(duct(left=inlet, obstacles=PLATE))
    assert np.abs(density - 1).max() < 1e-3
    rates = momentum[:10].sum(), momentum[10:].sum()
    assert rates == pytest.approx(9 * np.array(speeds), rel=0.05, abs=1e-9)


def test_a_channel_across_a_periodic_seam_is_one_channel():
    keys = {"bottom": "periodic", "top": "periodic"}
    split, whole = (
        at_the_right(
            duct(
                300,
                left=moving(f"0.01*(1 + sin(pi*(y - {at})/10))", 0),
                obstacles={"plate": f"abs(y - {at}) - 1"},
                **keys,
            )
        )
        for at in (10, 1)
    )
    assert np.abs(np.roll(split, -9, axis=1) - whole).max() < 1e-9


@pytest.mark.parametrize(
    "keys",
    [
        {"sources": {"jx": "where(y > 10, 1e-4, 0)"}, "obstacles": PLATE},
        {"sources": {"jx": "1e-4*sin(pi*y/10)"}},
        {"sources": {"jx": 5e-5}, "top": moving(f"0.02{RAMP}", 0)},
        {"sources": {"jx": 5e-5}, "bottom": moving(0, "1e-9*bump((x - 12)/8)")},
        {"top": moving(f"0.05{RAMP}", 0), "outside": {"jx": "0.05*y/20"}},
    ],
    ids=["one of two channels", "no mean force", "a lid that starts", "a bleed", "Couette"],
)
def test_an_endless_duct_is_the_periodic_one(keys):
    joined = {key: value for key, value in keys.items() if key != "outside"}
    truth = at_the_right(duct(5000, left="periodic", right="periodic", **joined))
    density, momentum = at_the_right(duct(5000, **keys))
    assert np.abs(momentum - truth[1]).max() < 0.01 * np.abs(truth[1]).max()
    assert np.abs(density - 1).max() < 1e-3


@pytest.mark.parametrize(
    ("keys", "rate"), [({"sources": {"jx": 6e-5}}, 6e-5 * 20**3 / 1.2), ({"velocity": 0.02}, 0.4)]
)
def test_a_bleed_adds_to_the_flow_that_passes(keys, rate):
    result = lbmbc.run(duct(bottom=moving(0, "where(abs(x - 12) < 4, 0.005, 0)"), **keys))
    before, after = result["jx"][-1][:, [0, -1]].sum(axis=0)
    assert after - before == pytest.approx(0.04, rel=0.1)
    assert (before + after) / 2 == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize("ramp", ["", RAMP])
def test_a_lid_is_no_inlet(ramp):
    keys = {"left": moving(f"0.05*y/20{ramp}", 0), "top": moving(f"0.05{ramp}", 0)}
    density, momentum = at_the_right(duct(20_000, **keys))
    assert np.abs(density - 1).max() < 5e-4
    assert np.abs(momentum - 0.05 * (np.arange(20) + 0.5) / 20).max() < 2e-4


LEAKY = {"left": moving(0.03, 0), "obstacles": {"walls": "5.3 - abs(y - 10.6)"}}


def test_what_walls_between_the_nodes_lose_does_not_lower_the_pressure():
    assert np.abs(at_the_right(duct(40_000, **LEAKY))[0] - 1).max() < 2e-3


def test_a_weak_wave_does_not_change_what_the_outlet_carries():
    """So its echo is that of the layer, and is linear in its size."""

    def heard(size):
        sources = {"rho": f"{size}*exp(-((x - 12)^2 + (t - 3000)^2)/9)"}
        return lbmbc.run(duct(4000, sources=sources, probes={"p": [20, 10]}, **LEAKY)).probes["p"]

    still, small, large = (heard(size)["rho"][:] for size in (0, 1e-7, 1e-6))
    assert np.abs((large - still) - 10 * (small - still)).max() < 1e-4 * np.abs(large - still).max()


def test_the_backends_agree_and_resume_while_the_walls_lose_mass():
    problem, found = prepare(Config(duct(600, **LEAKY))), []
    for backend in ("numpy", "numba"):
        whole, resumed = start(problem, backend), start(problem, backend)
        whole.advance(301)
        resumed.restore(state := whole.state())
        assert state["hold/counted"].any()
        for simulation in (whole, resumed):
            simulation.advance(299)
        found.append(whole.moments())
        assert np.array_equal(found[-1], resumed.moments())
    assert np.abs(found[0] - found[1]).max() < 1e-13


@pytest.mark.parametrize("motion", ["1e-3*sin(t/5)", "1e-6*t", "1e-4*sqrt(100 - t)"])
def test_a_wall_with_no_lasting_mean_does_not_change_the_hold(motion):
    """It starts to move only after the steps that are compared."""
    moved, resting = (
        at_the_right(duct(20, top=top, outside={"jx": 0.01}))
        for top in (moving(f"(t > 50)*{motion}", 0), "wall")
    )
    assert np.abs(np.subtract(moved, resting)).max() < 1e-14


def test_a_wall_goes_on_beyond_both_ends_alike():
    config = duct(60, top=moving(0, "-0.02*(1 + (x - 12)^2/100)"), outside={"rho": 1.0001})
    density = lbmbc.run(config)["rho"][-1]
    assert np.abs(density - density[:, ::-1]).max() < 1e-14 < np.ptp(density)


def test_the_advice_for_gravity_works():
    keys = {"sources": {"jy": -1e-4}}
    with pytest.warns(lbmbc.AccuracyWarning, match="hydrostatic density"):
        current = at_the_right(duct(**keys))[1]
    calm = at_the_right(duct(outside={"rho": "1 - 3e-4*(y - 10)"}, **keys))[1]
    assert np.abs(calm).max() < 0.02 * np.abs(current).max()


def test_the_advice_for_gravity_works_in_a_duct_that_a_force_drives():
    keys = {"sources": {"jx": 2e-5, "jy": -1e-4}}
    with pytest.warns(lbmbc.AccuracyWarning, match="and the profile of any flow"):
        lbmbc.run(duct(1, **keys))
    outside = {"rho": "1 - 3e-4*(y - 10)", "jx": "1e-4*y*(20 - y)"}
    momentum = at_the_right(duct(outside=outside, **keys))[1]
    assert momentum.sum() == pytest.approx(2e-5 * 20**3 / 1.2, rel=0.01)


def test_a_lid_over_a_duct_with_one_end_is_told_of_the_return_flow():
    keys = {"left": "wall", "top": moving(0.03, 0)}
    with pytest.warns(lbmbc.AccuracyWarning, match="return flow that makes its rate zero"):
        lbmbc.run(duct(1, **keys))
    density = at_the_right(duct(outside={"jx": "0.03*(3*y^2/400 - y/10)"}, **keys))[0]
    assert np.abs(density - 1).max() < 1e-3


def test_a_lid_alone_is_told_to_give_its_profile():
    with pytest.warns(lbmbc.AccuracyWarning, match="give the profile that it drives as `outside`"):
        lbmbc.run(duct(1, top=moving(0.05, 0)))
    lbmbc.run(duct(1, top=moving("0.05*bump((x - 12)/8)", 0)))
    momentum = at_the_right(duct(top=moving(0.05, 0), outside={"jx": "0.05*y/20"}))[1]
    assert momentum.sum() == pytest.approx(0.5, rel=1e-3)
