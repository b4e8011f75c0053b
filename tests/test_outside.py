"""A state outside that is not uniform: Riemann problems, shear layers, ducts and the ground."""

import numpy as np
import pytest
import yaml
from strong import cut
from truth import plain_step

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
BACKENDS = ["numpy", "numba"]


def long_lattice(result, steps, every):
    """The stored moments of a 1D run, on a lattice that goes on as the initial datum ends."""
    keys = yaml.safe_load(result.config)["scheme"]
    scheme, margin = lbmbc.make_scheme(**keys), steps + 2
    given = {m: np.pad(result[m][0], margin, "edge") for m in scheme.conserved_names}
    f, rows = scheme.equilibrium(**given), [result[result.moments[0]][0]]
    for step in range(1, steps + 1):
        f = scheme.collide(f)
        f = np.array([np.roll(p, c) for p, c in zip(f, scheme.velocities[:, 0], strict=True)])
        if step % every == 0:
            rows.append((scheme.moment_matrix[0] @ f)[margin:-margin])
    return np.array(rows)


@pytest.mark.parametrize(
    ("name", "changes", "jump", "plateau"),
    [
        ("dam_break", {}, 1, 1.4538),
        ("dam_break", {"define.high": 1.5}, 0.5, 1.2368),
        ("sod", {}, 0.875, 0.4263),
    ],
)
def test_riemann_problems_are_those_of_a_long_lattice(name, changes, jump, plateau):
    result = cut.run(f"flows/{name}", changes | {"time": {"steps": 2000}, "output.every": 50})
    first = result[result.moments[0]][:]
    assert np.abs(first - long_lattice(result, 2000, 50)).max() < 5e-3 * jump
    assert first[-1, -1] == pytest.approx(plateau, abs=5e-3 * jump)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("linearized", [True, False])
@pytest.mark.parametrize("boundary", ["transparent", "unbounded"])
def test_exact_sides_are_exact_for_a_riemann_problem(boundary, linearized, backend):
    changes = {"boundary": boundary, "scheme.linearized": linearized, "output.every": 50}
    result = lbmbc.run(cut.CONFIGS / "flows/dam_break.yaml", changes, backend=backend)
    assert np.abs(result["h"] - long_lattice(result, 900, 50)).max() < 1e-12


def test_the_advice_for_a_datum_that_drains_works():
    with pytest.warns(lbmbc.AccuracyWarning, match="drain away.* set `outside: initial`"):
        drained = cut.run("flows/dam_break", {"outside": None})
    assert drained["h"][-1].max() < 1.3 < cut.run("flows/dam_break")["h"][-1].min()


def test_an_inflow_is_a_signal_on_top_of_the_state_outside():
    """The same as if that state were the scheme's own."""
    sides = {
        "left": {"type": "unbounded", "inflow": {"h": "2 + 0.01*sin(9*t)"}},
        "right": "unbounded",
    }
    changes = {"boundary": sides, "initial": None, "define": None, "time.final": 1}
    held = cut.run("flows/dam_break", changes | {"outside": {"h": 2}})
    own = cut.run("flows/dam_break", changes | {"outside": None, "scheme.height": 2})
    assert np.ptp(own["h"][-1]) > 0.015
    assert np.abs(held["h"][:] - own["h"][:]).max() < 1e-12


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("boundary", ["transparent", "unbounded"])
def test_a_uniform_state_around_a_box_is_that_of_a_plain_lattice(boundary, backend):
    scheme = {"type": "d2q9", "omega": 1.7, "linearized": False}
    config = {
        "scheme": scheme,
        "mesh": {"nodes": [9, 7]},
        "time": {"steps": 20},
        "outside": {"rho": 1.1, "jy": 0.05},
        "initial": {"jx": "0.02*sin(x + 2*y)"},
        "boundary": boundary,
    }
    result, plain = lbmbc.run(config, backend=backend), lbmbc.make_scheme(**scheme)
    f = plain.equilibrium(rho=1.1, jx=np.pad(result["jx"][0], 12), jy=0.05)
    for _ in range(20):
        f = plain_step(plain, f)
    assert np.abs(f.sum(axis=0)[12:-12, 12:-12] - result["rho"][-1]).max() < 1e-14


@pytest.mark.parametrize(
    ("flow", "kind"),
    [
        ("Poiseuille flow", "pulse"),
        ("Mixing layer", "vortex"),
        ("Jet", "pulse"),
        ("A pipe's open end", "pulse"),
    ],
)
def test_weak_waves_in_sheared_flows_leave(flow, kind):
    ours, truth = (cut.weak_wave(flow, kind, b, steps=160) for b in ("layer", "unbounded"))
    assert np.abs(ours - truth).max() < 2e-5


def channel(axis=0, inlet="1", outlet="layer", steps=6000, **keys):
    """Fed with a parabola whose top is 0.075 · `inlet`, along either axis."""
    ends, walls = [("left", "right"), ("bottom", "top")][:: 1 - 2 * axis]
    across = "yx"[axis]
    velocity = [f"({inlet})*0.3*{across}*(20 - {across})/400", 0][:: 1 - 2 * axis]
    sides = dict(zip(ends, ({"type": "wall", "velocity": velocity}, outlet), strict=True))
    return {
        "scheme": {"type": "d2q9", "tau": 0.8, "linearized": False, **keys},
        "mesh": {"nodes": [60, 20][:: 1 - 2 * axis], "origin": 0.5},
        "time": {"steps": steps},
        "boundary": sides | dict.fromkeys(walls, "wall"),
    }


@pytest.mark.parametrize(
    ("axis", "keys"),
    [
        (0, {}),
        (1, {}),
        (0, {"velocity": [-0.02, 0]}),
        (0, {"outlet": cut.layer(16)}),
        (0, {"outlet": "sponge"}),
    ],
)
def test_a_channel_finds_its_own_outlet(axis, keys):
    result = cut.run(channel(axis, **keys))
    density, momentum = (result[m][-1].take(-1, axis=1 - axis) for m in ("rho", ("jx", "jy")[axis]))
    across = np.arange(20) + 0.5
    assert np.abs(density - 1).max() < 2e-3
    assert np.abs(momentum - 0.3 * across * (20 - across) / 400).max() < 0.01 * 0.075


def test_an_inlet_that_a_step_half_blocks_keeps_the_pressure():
    config = channel(velocity=[0.05, 0]) | {"obstacles": {"step": "max(x - 15, y - 10)"}}
    config["boundary"]["left"]["velocity"] = [0.05, 0]
    result = cut.run(config)
    assert result["rho"][-1, :, -1].mean() == pytest.approx(1, abs=2e-3)
    assert result["jx"][-1, :, -1].mean() == pytest.approx(0.025, rel=0.03)


def test_the_outlet_follows_an_inlet_that_changes_slowly():
    result = cut.run(channel(inlet="(1 - exp(-t/900))*(1 + sin(t/900)/2)", steps=12_000))
    late = result.t > 1500  # the kink at the start has left as sound
    excess = result["rho"][:, :, -1].mean(axis=1)[late] - 1
    assert np.abs(excess).max() < 2e-3
    assert abs(excess.mean()) < 5e-4


def test_a_piston_sends_its_sound_down_a_duct_as_a_travelling_wave():
    config = channel(tau=0.51, steps=2500) | {"probes": {"end": [59.5, 10]}}
    config["boundary"] |= {"bottom": "slip", "top": "slip"}
    config["boundary"]["left"]["velocity"] = ["1e-4*sin(t/20)", 0]
    heard = cut.run(config).probes["end"]
    assert np.abs(heard["rho"][-500:] - 1 - np.sqrt(3) * heard["jx"][-500:]).max() < 0.01 * 1e-4


@pytest.mark.parametrize("lid", [0, 0.03])
def test_a_body_force_drives_an_endless_duct(lid):
    config = channel() | {"sources": {"jx": 1e-4}}
    config["boundary"] |= {"left": "layer", "top": {"type": "wall", "velocity": [lid, 0]}}
    result = cut.run(config)
    exact = 1e-4 / 0.2 * result.y * (20 - result.y) + lid * result.y / 20
    assert np.abs(result["jx"][-1].T - exact).max() < 0.01 * exact.max()
    assert np.abs(result["rho"][-1] - 1).max() < 1e-3


def test_a_round_pipe_has_the_profile_of_hagen_and_poiseuille():
    density, profile = cut.round_pipe(6.3, 16, 1200, rows=1)
    assert np.abs(profile).max() < 0.03
    assert np.abs(density).max() < 2e-3


def test_a_boundary_layer_is_not_pushed_towards_the_stream():
    short, long = (cut.plate(length, 149, height=40, steps=5000) for length in (150, 450))
    assert short == pytest.approx(long, rel=0.1)


def test_the_open_end_of_a_plane_duct_reflects_as_theory_says():
    a, sound = 24, 1 / np.sqrt(3)
    heard = cut.run("flows/pipe_end").probes["across"]["rho"][:].mean(axis=1)
    steps, ka = np.arange(len(heard)), np.array([0.1, 0.25, 0.5, 0.75, 1])
    transform, outgoing = np.exp(1j * np.outer(ka / a * sound, steps)), steps * sound < 11 * a
    ratio = np.abs(transform @ (heard * ~outgoing) / (transform @ (heard * outgoing)))
    assert ratio == pytest.approx(np.exp(-ka), rel=0.03)


def test_the_backends_agree_and_resume_with_a_changing_duct_and_a_solid_in_the_layer():
    from lbmbc.config.loading import Config
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.starting import start

    config = channel(1, "sin(t/300)", cut.layer(16), 200) | {"obstacles": {"ledge": "x - 4.3"}}
    problem, found = prepare(Config(config)), []
    for backend in BACKENDS:
        whole, resumed = start(problem, backend), start(problem, backend)
        whole.advance(75)
        resumed.restore(whole.state())
        for simulation in (whole, resumed):
            simulation.advance(125)
        found.append(whole.moments())
        assert np.array_equal(found[-1], resumed.moments())
    assert np.abs(found[0] - found[1]).max() < 1e-14 < np.abs(found[0][2, -1]).max()


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("lid", ["left", "top"])
@pytest.mark.parametrize("ends", ["wall", "slip", "periodic"])
def test_a_lid_whose_speed_varies_keeps_the_mass(ends, lid, backend):
    velocity = ["0.1*x/12 + 0.02*sin(t)", 0] if lid == "top" else [0, "0.05 + y^2/2000"]
    sides = dict.fromkeys(("left", "right", "bottom", "top"), "wall")
    sides |= dict.fromkeys(("left", "right") if lid == "top" else ("bottom", "top"), ends)
    config = channel(steps=300) | {"mesh": {"nodes": [12, 10], "origin": 0.5}}
    config |= {
        "obstacles": {"corner": "hypot(x - 0.5, y - 4) - 2", "tooth": "hypot(x - 7, y - 10) - 2"}
    }
    result = lbmbc.run(
        config | {"boundary": sides | {lid: {"type": "wall", "velocity": velocity}}},
        backend=backend,
    )
    assert np.abs(result["rho"][-1].mean() - 1) < 1e-14 < np.abs(result["jx"][-1]).max()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outside": "start"}, "outside: must be `initial`, or a map"),
        ({"outside": {"w": 1}}, "outside.w: 'w' is not a moment to use here"),
        ({"outside": {"h": "t"}}, "outside.h"),
        ({"boundary": {"method": "scalar"}}, "the paper's methods take `outside` only"),
    ],
)
def test_an_outside_that_cannot_be_used(changes, words):
    with pytest.raises(lbmbc.InputError, match=words):
        cut.run("flows/dam_break", changes)


def test_a_flow_that_leaves_is_not_held():
    """So a dam break along x stays one, though its jump meets the open bottom and top."""
    config = channel(steps=40) | {"initial": {"rho": "where(x < 30, 1.2, 1)"}, "outside": "initial"}
    open_, joined = (
        cut.run(config | {"boundary": dict.fromkeys(("left", "right"), "unbounded") | across})
        for across in (dict.fromkeys(("bottom", "top"), kind) for kind in ("unbounded", "periodic"))
    )
    assert np.abs(cut.fields(open_) - cut.fields(joined)).max() < 1e-14


@pytest.mark.parametrize("across", ["unbounded", "wall"])
@pytest.mark.parametrize("stream", [1e-8, 0.05])
def test_a_jump_in_pressure_travels_where_a_stream_enters_and_in_a_duct(stream, across):
    config = channel(steps=40, velocity=[0, stream]) | {"outside": "initial"}
    config |= {"initial": {"rho": "where(x < 30, 1.1, 1)"}}
    ends = dict.fromkeys(("left", "right"), across)
    open_, joined = (
        cut.fields(cut.run(config | {"boundary": ends | dict.fromkeys(("bottom", "top"), kind)}))
        for kind in ("unbounded", "periodic")
    )
    assert np.abs(open_ - joined).max() < 1e-14


def test_a_sheared_inflow_is_told_to_be_the_state_outside():
    sides = dict.fromkeys(("right", "bottom", "top"), "layer")
    sides["left"] = {"type": "layer", "inflow": {"rho": 1, "jx": "U + half*tanh(y/thick)", "jy": 0}}
    changes = {"boundary": sides, "time.steps": 10}
    with pytest.warns(lbmbc.AccuracyWarning) as caught:
        cut.run("flows/mixing_layer", changes | {"outside": None})
    assert any("Give that profile as `outside`" in str(each.message) for each in caught)
    cut.run("flows/mixing_layer", changes)


def test_the_waves_of_a_mixing_layer_travel_at_its_mean_speed():
    result = cut.run("flows/mixing_layer", {"time.steps": 3360, "output.every": 70})
    last_period = result["jy"][-8:, 31:33, 60:].mean(axis=1)
    phase = np.unwrap(np.angle(np.exp(2j * np.pi * np.arange(8) / 8) @ last_period))
    assert 2 * np.pi / 560 / np.polyfit(result.x[60:], phase, 1)[0] == pytest.approx(0.1, rel=0.03)


def test_a_source_of_sound_in_a_duct_drives_no_flow_outside():
    config = channel(steps=200) | {"sources": {"jx": "1e-6*sin(t/9)*exp(-(x - 30)^2/9)"}}
    config["boundary"]["left"] = "layer"
    found, told = (cut.fields(cut.run(config | keys)) for keys in ({}, {"outside": "initial"}))
    assert np.array_equal(found, told)


def test_a_short_pulse_at_the_inlet_of_a_long_run():
    """Its rate is next to nothing at most of the times that are sampled beforehand."""
    result = cut.run(channel(inlet="exp(-((t - 1300)/300)^2)", outlet=cut.layer(16), steps=40_000))
    assert np.abs(result["rho"][-1] - 1).max() < 1e-4


def test_a_force_that_sets_in_slowly_drives_the_duct_outside_too():
    config = channel() | {"sources": {"jx": "1e-4*(1 - exp(-t/500))"}}
    config["boundary"]["left"] = "layer"
    result = cut.run(config)
    exact = 1e-4 / 0.2 * result.y * (20 - result.y)
    assert np.abs(result["jx"][-1].T - exact).max() < 0.01 * exact.max()
    assert np.abs(result["rho"][:] - 1).max() < 1e-3
