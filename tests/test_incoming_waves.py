"""An `inflow` as users write it: the values asked for arrive, on time, or there is a warning."""

import numpy as np
import pytest
from truth import bump

import lbmbc
from lbmbc.lattice.faces import SIDES, side_names

pytestmark = pytest.mark.filterwarnings("error", "ignore:`transparent` is exact for small waves")

SOUND = 3**-0.5
WATER = {"type": "d1q3_shallow_water", "omega": 1.8, "height": 1, "velocity": 0, "gravity": 0.3}
GENERAL, SCALAR, SYSTEMIC = ({"method": method} for method in ("general", "scalar", "systemic"))
LAYER, UNBOUNDED = {"type": "layer"}, {"type": "unbounded"}


def gas(*velocity, linearized=True):
    name = {2: "d2q9", 3: "d3q19"}[len(velocity)]
    return {"type": name, "omega": 1.8, "velocity": list(velocity), "linearized": linearized}


def run(scheme, nodes, steps, inflow, side=GENERAL, name="left", across="periodic", **more):
    """With `side` on both ends of one axis, and the inflow on the end `name`."""
    boundary = {
        each: side if SIDES[each][0] == SIDES[name][0] else across
        for each in side_names(len(nodes))
    }
    boundary[name] = side | {"inflow": inflow}
    config = {"scheme": scheme, "mesh": {"nodes": nodes}, "time": {"steps": steps}}
    config |= {"boundary": boundary, "output": {"every": 1}, **more}
    return lbmbc.run(config, backend="numpy")


def first_nodes(result, moment, name="left"):
    """(steps, nodes of the side), one cell from where the signal is given."""
    axis, sign = SIDES[name]
    return result[moment].take(-1 if sign > 0 else 0, -1 - axis).reshape(len(result.t), -1)


@pytest.mark.parametrize("side", [GENERAL, SCALAR, LAYER, UNBOUNDED], ids=str)
def test_a_height_alone_enters_still_water_whole(side):
    result = run(WATER, [20], 240, {"h": "0.1*sin(2*pi*t/60)"}, side)
    h, hu = (first_nodes(result, moment)[120:] for moment in ("h", "hu"))
    assert np.sqrt(2 * np.mean(h[:-1] ** 2)) == pytest.approx(0.1, rel=2e-3)
    assert np.abs(hu - np.sqrt(0.3) * h).max() < 1e-3


@pytest.mark.parametrize("side", [GENERAL, LAYER], ids=str)
def test_a_large_wave_keeps_the_outgoing_riemann_invariant(side):
    scheme, rise = WATER | {"linearized": False}, "1 + 0.3*tanh(t/100)^2"
    result = run(scheme, [150], 250, {"h": rise}, side)
    h, hu = (first_nodes(result, moment)[-1, 0] for moment in ("h", "hu"))
    assert h == pytest.approx(1 + 0.3 * np.tanh(2.49) ** 2, abs=1e-3)
    assert hu / h == pytest.approx(2 * np.sqrt(0.3) * (np.sqrt(h) - 1), rel=3e-3)


@pytest.mark.parametrize("across", ["periodic", "open"])
@pytest.mark.parametrize("side", [GENERAL, LAYER], ids=str)
@pytest.mark.parametrize(("linearized", "tolerance"), [(True, 1e-5), (False, 0.02**2)])
def test_a_momentum_alone_settles_at_its_value(linearized, tolerance, side, across):
    scheme = gas(0, 0, linearized=linearized)
    result = run(scheme, [6, 4], 100, {"jx": 0.02}, side, across={"open": side}.get(across, across))
    assert np.abs(result["jx"][-1] - 0.02).max() < tolerance


def pulse_errors(scheme, nodes, moment, speed, side, name="left", lengths=(40, 80)):
    """Against the pulse that has travelled one cell, for each half-length in steps."""
    for length in lengths:
        result = run(scheme, nodes, 2 * length, {moment: f"bump(t/{length} - 1)"}, side, name)
        exact = bump((result.t - 1 / speed) / length - 1)
        yield np.abs(first_nodes(result, moment, name) - exact[:, None]).max()


@pytest.mark.parametrize(
    ("scheme", "nodes", "moment", "speed", "sides"),
    [
        ({"type": "d1q2", "omega": 2, "velocity": 5 / 6}, [4], "u", 5 / 6, [SCALAR, SYSTEMIC]),
        ({"type": "d1q2", "omega": 1.6, "velocity": 0.6}, [4], "u", 0.6, [SCALAR, SYSTEMIC]),
        ({"type": "d1q3", "courant": 0.4}, [4], "u", 0.4, [SCALAR]),
        (WATER | {"velocity": 0.1}, [4], "hu", 0.1 + np.sqrt(0.3), [SCALAR]),
        ({"type": "d2q5", "omega": 1.5, "velocity": [0.8, 0.1]}, [4, 4], "u", 0.8, [SCALAR]),
        (gas(0.1, 0.05), [4, 4], "rho", 0.1 + SOUND, []),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_a_pulse_is_on_time_to_second_order(scheme, nodes, moment, speed, sides):
    for side in [GENERAL, LAYER, UNBOUNDED, *sides]:
        coarse, fine = pulse_errors(scheme, nodes, moment, speed, side)
        assert fine < min(coarse / 3.5, 2e-3), side  # a tenth of a step early would give 4e-3


@pytest.mark.parametrize(("name", "side"), [("right", GENERAL), ("back", LAYER)], ids=str)
def test_a_pulse_is_on_time_in_3d(name, side):
    flow, (axis, sign) = (0.1, 0.05, -0.03), SIDES[name]
    moment, speed = "j" + "xyz"[axis], SOUND - sign * flow[axis]
    coarse, fine = pulse_errors(gas(*flow), [4, 4, 4], moment, speed, side, name)
    assert fine < min(coarse / 3.5, 2e-3)


@pytest.mark.parametrize("side", [GENERAL, SCALAR, SYSTEMIC, LAYER], ids=str)
def test_a_signal_that_is_switched_on_is_on_time(side):
    u = first_nodes(
        run({"type": "d1q2", "omega": 1.2, "velocity": 0.5}, [4], 200, {"u": 1}, side), "u"
    )
    assert np.trapezoid(1 - u[:, 0]) == pytest.approx(1 / 0.5, abs=1e-5)  # the mean time of arrival


def test_an_oblique_wave_given_whole_enters_to_second_order():
    def error(period):
        k = 2 * np.pi / period  # along both axes
        frequency = SOUND * np.sqrt(2) * k
        wave = f"(1 + erf(t/{3 * period} - 3))/2*sin({k}*(x + y) - {frequency}*t)"
        flux = f"{SOUND / np.sqrt(2)}*{wave}"
        inviscid = gas(0, 0) | {"omega": 2}  # as that wave is
        result = run(inviscid, [4, period], 20 * period, {"rho": wave, "jx": flux, "jy": flux})
        exact = np.sin(k * result.y - frequency * result.t[-1])
        return np.abs(first_nodes(result, "rho")[-1] - exact).max()

    coarse, fine = error(16), error(32)
    assert fine < min(coarse / 3.5, 1e-2)


@pytest.mark.parametrize(
    ("inflow", "velocity", "words"),
    [
        (
            {"h": "0.1*sin(t/9)", "hu": 0},
            0,
            "About (4[5-9]|5[0-5])% .* outgoing .* only some of h, hu",
        ),
        ({"h": "sin(t/9)", "hu": "-sqrt(0.3)*sin(t/9)"}, 0, "About 100% .* outgoing"),
        ({"h": 0.1}, -0.5, "No wave travels in through this side"),
    ],
)
def test_a_state_that_is_partly_outgoing_is_warned_of(inflow, velocity, words):
    scheme = WATER | {"velocity": velocity, "gravity": 0.1 if velocity else 0.3}
    if velocity:
        scheme["type"], inflow = "d1q2_vectorial", {"u1": inflow["h"]}
    with pytest.warns(lbmbc.AccuracyWarning, match=words):
        run(scheme, [8], 60, inflow)


def test_an_oblique_wave_given_in_part_is_warned_of():
    with pytest.warns(lbmbc.AccuracyWarning, match="head-on.*Give every conserved moment"):
        run(gas(0, 0), [4, 16], 40, {"rho": "sin(2*pi*y/16 - 0.4*t)"})


@pytest.mark.parametrize(("flow", "least"), [(0, 0.4), (0.1, 0.95)])
def test_a_steady_profile_drives_no_jet(flow, least):
    with pytest.warns(lbmbc.AccuracyWarning, match="only its mean.*`wall` with `velocity`"):
        result = run(gas(flow, 0), [4, 16], 400, {"jx": "cos(2*pi*y/16)"})
    assert least < first_nodes(result, "jx")[-1].max() < 1
