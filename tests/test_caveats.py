"""Runs that would look fine and are not, and the advice on which boundary to take."""

import re
import warnings

import numpy as np
import pytest
from truth import noise, side_of, simulate

import lbmbc
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver import costs, lattice
from lbmbc.solver.caveats import advise_layer

BACKENDS = ["numpy", "numba"]
WATER = {"type": "d1q3_shallow_water", "omega": 1.9, "height": 1, "velocity": 0, "gravity": 1}
WATER |= {"lattice_velocity": 3, "linearized": False}
PULSE = "0.01*exp(-((x - 10)^2 + (y - 10)^2)/4)"


def line(initial, boundary="transparent", steps=100):
    mesh, time = {"x": [-1, 1], "points": 200}, {"steps": steps}
    return {"scheme": WATER, "mesh": mesh, "time": time, "initial": initial, "boundary": boundary}


def square(initial, boundary="transparent", **scheme):
    return {
        "scheme": {"type": "d2q9", "omega": 1.5, **scheme},
        "mesh": {"nodes": [21, 21]},
        "time": {"steps": 20},
        "initial": initial,
        "boundary": boundary,
    }


def duct(wall):
    return {"left": "transparent", "right": "transparent", "bottom": wall, "top": wall}


def fed(profile, **scheme):
    """A duct whose left end is a wall with this normal velocity."""
    sides = duct("wall") | {"left": {"type": "wall", "velocity": [profile, 0]}, "right": "layer"}
    return square({}, sides, linearized=False, **scheme)


def said(config):
    with warnings.catch_warnings(record=True, action="always") as caught:
        lbmbc.run(config).close()
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_shear_layer_that_blows_up_is_diverged(cli, backend):
    failed = cli(
        "run",
        "a.yaml",
        f"--backend={backend}",
        status=1,
        scheme="{type: d2q9, omega: 1.999, linearized: false}",
        mesh="{x: [0, 1], y: [0, 1], points: 32}",
        time="{steps: 350}",
        initial='{jx: "0.1*tanh(80*(0.25 - abs(y - 0.5)))", jy: "0.005*sin(2*pi*x)"}',
        boundary="periodic",
    )
    assert "diverged" in failed.stdout
    assert re.search(r"step 3\d\d .* at x = [\d.]+, y = [\d.]+: rho fell to -", failed.stderr)


def test_a_dam_break_that_runs_dry_is_diverged_at_the_dam(cli):
    config = line({"h": "where(x < 0, 1, 0.01)"}, "bounce_back")
    failed = cli("run", "a.yaml", status=1, **{k: str(v) for k, v in config.items()})
    place = re.search(r"at x = (\S+): h fell to -", failed.stderr)
    assert abs(float(place[1])) < 0.1


def test_a_steady_source_may_pile_up_without_being_diverged():
    config = square({}, "periodic") | {"sources": {"rho": "1e-3"}, "time": {"steps": 3000}}
    with lbmbc.run(config) as result:
        assert result.status == "complete"
        assert np.abs(result.read("rho", -1) - 3).max() < 1e-12


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            line({"h": "where(x < 0, 2, 1)"}),
            "h starts at 2 on the left edge, but at 1 .* `outside: initial`",
        ),
        (square({"rho": f"1 + {PULSE}"}), "rho starts at 1 .* subtract the constant"),
        (square({"rho": f"1 + {PULSE}"}, "layer"), "rho starts at 1 .* subtract the constant"),
        (
            square({"jy": PULSE}, duct("bounce_back"), velocity=[0.05, 0], linearized=False),
            "moves with the mean flow.* use `wall`",
        ),
        (square({"rho": f"1e-3 + {PULSE}"}, "layer", linearized=False), "disturbance: add 1,"),
        (
            square({}, "layer", velocity=[0.1, 0])
            | {"obstacles": {"a": "hypot(x - 9, y - 9) - 3"}},
            "linearized, but an obstacle stops the mean flow",
        ),
        (square({}, duct("wall"), velocity=[0.05, 0]), "linearized, but a wall stops"),
    ],
)
def test_what_is_seldom_meant_gets_one_warning(config, message):
    (warning,) = said(config)
    assert re.search(message, warning)


@pytest.mark.parametrize(
    "config",
    [
        square({"rho": PULSE}, duct("wall")),
        square({"rho": PULSE}, duct("bounce_back"), velocity=[0.05, 0]),
        square({"rho": "0.01*exp(-(x^2 + (y - 10)^2)/9)"}),
        line({"h": "where(x < 0, 1.1, 1)"}, "bounce_back"),
        fed("0.004*y", velocity=[0.04, 0], lattice_velocity=2),
        fed("0.004*(y - 10)"),
    ],
    ids=["duct", "linear flow", "pulse on the edge", "basin", "matched inlet", "in and out"],
)
def test_ordinary_cases_get_no_warning(config):
    assert said(config) == []


@pytest.mark.parametrize(
    ("linear", "steps", "advised"),
    [(True, 200, False), (True, 5000, True), (False, 1000, True), (False, 50, True)],
)
def test_the_layer_is_advised_where_it_serves_better(linear, steps, advised):
    scheme = builtin.d2q9(1.9, [0.1, 0])
    scheme = scheme.linearized() if linear else scheme
    sides = dict.fromkeys(side_names(2), side_of("transparent"))
    plan = costs.make_plan(scheme, (100, 100), sides, steps, compiled=True)
    with warnings.catch_warnings(record=True, action="always") as caught:
        advise_layer(scheme, sides, steps, plan, True)
    assert ["`layer`" in str(each.message) for each in caught] == [True] * advised


def test_a_long_run_without_the_compiler_names_the_extra(monkeypatch):
    scheme, sides = builtin.d2q9(1.9, [0.1, 0]), dict.fromkeys(side_names(2), side_of("layer"))
    plan = costs.make_plan(scheme, (100, 100), sides, 100_000)
    with warnings.catch_warnings(action="error"):
        lattice.advise_compiling(scheme, plan, sides, 100_000)
        monkeypatch.setattr(lattice, "_installed", lambda: False)
        lattice.advise_compiling(scheme, plan, sides, 100)
    with pytest.warns(lbmbc.AccuracyWarning, match="`fast` extra"):
        lattice.advise_compiling(scheme, plan, sides, 100_000)


def test_a_run_too_long_for_transparent_is_refused_and_names_the_layer():
    with pytest.raises(lbmbc.InputError, match=r"B of memory.*`layer`"):
        lbmbc.run(square({"rho": PULSE}) | {"time": {"steps": 10**6}})


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("steps", [100, 1000, 10_000])
@pytest.mark.parametrize(
    "scheme", [builtin.d2q9(1.9, [0.1, 0]), builtin.d2q5(1.99, [0.2, 0.1])], ids=["d2q9", "d2q5"]
)
def test_transparent_is_never_planned_dearer_than_unbounded(scheme, steps, compiled):
    seconds = []
    for kind in ("transparent", "unbounded"):
        sides = dict.fromkeys(side_names(2), side_of(kind))
        plan = costs.make_plan(scheme, (100, 100), sides, steps, compiled=compiled)
        seconds.append(costs.cost(scheme, plan, sides, steps, compiled).seconds)
    assert seconds[0] <= seconds[1] + costs._NEGLIGIBLE_SECONDS


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("text", "flux"),
    [
        ("0.2/u", lambda u: 0.2 / u),
        ("0.5*sqrt(u)", lambda u: 0.5 * np.sqrt(u)),
        ("0.1*exp(u) + tanh(u)/9", lambda u: 0.1 * np.exp(u) + np.tanh(u) / 9),
        ("where(u > 1, u^2.5, u)/9", lambda u: np.where(u > 1, u**2.5, u) / 9),
    ],
)
def test_any_equilibrium_is_stepped_as_it_is_written(text, flux, backend):
    scheme = lbmbc.make_scheme(
        type="custom",
        velocities=[1, -1],
        moments={"u": [1, 1], "v": [1, -1]},
        equilibrium={"v": text},
        relaxation={"v": 1.4},
        reference={"u": 1.1},
    )
    u, v = initial = (scheme.outside.moments + 0.3 * noise(scheme, 23).T).T
    for _ in range(9):
        v = v + 1.4 * (flux(u) - v)
        right, left = np.roll(u + v, 1) / 2, np.roll(u - v, -1) / 2
        u, v = right + left, right - left
    ours = simulate(scheme, initial, side_of("periodic"), 9, 9, backend)[-1]
    assert np.abs(ours - [u, v]).max() < 1e-14
