import json
from pathlib import Path

import click
import numpy as np
import pytest
import yaml
from samples import PLANE, ROOT
from truth import bump, nodes, plain_step, unbounded

import lbmbc
from lbmbc.experiment import comparison as compare
from lbmbc.experiment.scoring import Yardstick
from lbmbc.solver.costs import Cost


def errors(cli, *arguments, **overrides):
    records = json.loads(cli("compare", *arguments, "--json", **overrides).stdout)
    assert all(record["seconds"] > 0 for record in records)
    return {record["boundary"]: record["max_error"] for record in records}


def test_the_error_is_the_distance_from_the_unbounded_lattice(cli):
    scheme, x = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5), nodes(-3, 3, 59)
    truth = unbounded(scheme, np.array([bump(x), bump(x) / 2]), 120)
    f, largest = scheme.inverse @ truth[0], 0
    for moments in truth[1:]:
        f = plain_step(scheme, f)
        f[0, 0] = f[1, -1] = 0
        largest = max(largest, np.abs(f[0] - f[1] - moments[1]).max())
    found = errors(cli, "a.yaml", "--boundary", "Dirichlet", "--moment", "v")
    assert found == {"Dirichlet": pytest.approx(largest, rel=1e-10)}


def test_by_default_all_that_apply_are_tried(cli):
    found = errors(cli, "a.yaml", boundary="{type: sponge, width: 3}")
    assert found["transparent"] < 1e-14 < found["sponge"] < found["as configured"]
    assert "{type: transparent, method: systemic}" in found
    assert "anti_bounce_back" not in found
    water = errors(cli, ROOT / "configs/shallow_water.yaml", mesh__points=60, time__steps=150)
    assert water["anti_bounce_back"] < water["bounce_back"]
    assert "{type: transparent, method: systemic}" not in water
    plane = errors(cli, "a.yaml", **PLANE)
    assert (
        plane["transparent"] < 1e-14 < plane["{type: transparent, method: scalar, order: [2, 1]}"]
    )


@pytest.mark.parametrize(
    "overrides",
    [
        {"boundary__left": "bounce_back"},
        {"boundary__left__inflow__u": "bump(t - 2)"},
        PLANE | {"boundary__top": "periodic", "boundary__bottom": "periodic"},
    ],
)
def test_walls_inflows_and_periodic_sides_belong_to_the_problem(cli, overrides):
    found = errors(cli, "a.yaml", **overrides)
    assert found["transparent"] < 1e-13 < found["dirichlet"]
    assert "as configured" not in found


def test_dropping_an_inflow_warns(cli):
    words = ["compare", "a.yaml", "--json", "--boundary", "{left: sponge, right: sponge}"]
    assert "drops the inflow at the left" in cli(*words, boundary__left__inflow__u="t").stderr
    assert "Warning" not in cli(*words).stderr


def test_table_and_plot(cli):
    table = cli("compare", "a.yaml", "--boundary", "sponge").stdout
    assert all(
        text in table for text in ("largest error", "final error", "seconds", "kB", "sponge")
    )
    assert Path("outputs/a_compare.png").read_bytes().startswith(b"\x89PNG")


def test_a_boundary_that_does_not_apply_is_explained(cli):
    assert "Did you mean" in cli("compare", "a.yaml", "--boundary", "spong", status=2).stderr
    result = cli("compare", "a.yaml", "--boundary", "anti_bounce_back", status=2)
    assert "d1q3_shallow_water alone" in result.stderr


FLOW = {
    "scheme": "{type: d2q9, omega: 1.7, velocity: [0.1, 0]}",
    "mesh": "{nodes: [14, 12]}",
    "initial": "{rho: 'exp(-((x - 7)^2 + (y - 5)^2)/6)'}",
    "time__steps": 40,
    "boundary": "{type: layer, width: 12}",
}


def records(cli, *arguments, **overrides):
    result = cli("compare", "a.yaml", *arguments, "--json", **overrides)
    return {record["boundary"]: record for record in json.loads(result.stdout)}, result.stderr


def test_relative_errors_are_shares_of_the_largest_disturbance(cli):
    fields = {}
    for boundary in ("unbounded", "dirichlet"):
        with lbmbc.run("a.yaml", {"boundary": boundary, "initial.u": "3*bump(x)"}) as result:
            fields[boundary] = result["u"]
    truth, error = fields["unbounded"], fields["dirichlet"] - fields["unbounded"]
    found = records(cli, "--boundary", "dirichlet", initial__u="3*bump(x)")[0]["dirichlet"]
    assert found["relative_error"] == pytest.approx(np.abs(error).max() / np.abs(truth).max())
    sizes = [np.linalg.norm(field, axis=1).max() for field in (error, truth)]
    assert found["l2_error"] == pytest.approx(sizes[0] / sizes[1])


def test_a_flow_gets_the_layer_and_its_tuned_rivals(cli):
    found = records(cli, **FLOW)[0]
    rivals = [name for name, record in found.items() if record["tuned"]]
    assert [yaml.safe_load(name)["type"] for name in rivals] == ["sponge", "characteristic"]
    assert yaml.safe_load(rivals[0])["width"] == 12
    layer = found["{type: layer, width: 12}"]["max_error"]
    assert found["transparent"]["max_error"] < 1e-14 < layer
    assert all(10 * layer < found[name]["max_error"] for name in rivals)
    assert "as configured" not in found


def test_a_tuned_sponge_is_the_best_of_its_neighbours(cli):
    (tuned,) = records(cli, "--tune", "--boundary", "{type: sponge, width: 6}", **FLOW)[0].values()
    others = [f"--boundary={{type: sponge, width: 6, strength: {s}}}" for s in (0.05, 0.15, 0.5, 1)]
    found = records(cli, *others, f"--boundary={tuned['boundary']}", **FLOW)[0]
    assert found[tuned["boundary"]]["max_error"] == tuned["max_error"]
    assert tuned["max_error"] == min(record["max_error"] for record in found.values())


def test_a_wide_layer_stands_in_for_an_unbounded_lattice_that_is_too_dear(cli, monkeypatch):
    longer = FLOW | {"time__steps": 200}
    exact = records(cli, "--boundary", "dirichlet", **longer)[0]["dirichlet"]
    monkeypatch.setattr(compare, "AFFORDABLE", Cost(seconds=0, bytes=0))
    found, told = records(cli, "--boundary", "dirichlet", **longer)
    assert "the reference is a layer of 36 nodes" in told
    assert exact["reference"] == "unbounded"
    assert found["dirichlet"]["reference"] == "{type: layer, width: 36}"
    assert found["dirichlet"]["max_error"] == pytest.approx(exact["max_error"], abs=1e-7)


def test_obstacles_sources_and_walls_stay_in_every_run(cli):
    contents = {
        "scheme__velocity": "[0, 0]",
        "obstacles__disc": "hypot(x - 4, y - 6) - 2",
        "sources__jy": "sin(t/4)*exp(-(x - 9)^2 - (y - 5)^2)",
        "boundary": "{left: layer, right: layer, bottom: wall, top: wall}",
    }
    named = ("--boundary", "transparent", "--boundary", "dirichlet")
    found = records(cli, *named, **FLOW | contents)[0]
    assert found["transparent"]["max_error"] < 1e-13
    assert found["dirichlet"]["max_error"] > 1e-3
    message = cli("compare", "a.yaml", status=2, **FLOW | {"boundary": "wall"}).stderr
    assert "no edge to compare" in message


def test_each_row_is_shown_before_the_next_run_starts(cli, monkeypatch):
    events, measure = [], Yardstick.measure

    def measuring(self, name, *rest):
        events.append(f"run {name}")
        return measure(self, name, *rest)

    monkeypatch.setattr(Yardstick, "measure", measuring)
    monkeypatch.setattr(click, "echo", lambda line, **_: events.append(line.split()[-1]))
    cli("compare", "a.yaml", "--boundary", "dirichlet", "--boundary", "sponge")
    assert events[3:7] == ["run dirichlet", "dirichlet", "run sponge", "sponge"]


def test_every_case_of_a_sweep_is_compared(cli):
    options, swept = ("a.yaml", "--boundary=dirichlet"), {"sweep.scheme.omega": "[1.2, 3, 1.8]"}
    result = cli("compare", *options, "--json", "-o", "cases.png", status=1, **swept)
    assert "Error in omega=3" in result.stderr
    assert Path("cases.png").stat().st_size > 10_000
    first, last = json.loads(result.stdout)
    assert (first["case"], last["case"]) == ({"scheme.omega": "1.2"}, {"scheme.omega": "1.8"})
    assert last["max_error"] == errors(cli, *options, scheme__omega=1.8)["dirichlet"]


BODY = {
    "scheme": "{type: d2q9, tau: 0.7, velocity: [0.05, 0], linearized: false}",
    "mesh": "{nodes: [24, 16]}",
    "time__steps": 60,
    "initial": "{}",
    "obstacles__disc": "hypot(x - 9, y - 7) - 3",
    "probes": "{near: [18, 8], ring: {circle: [9, 7], radius: 5, points: 6}}",
}


def test_forces_and_probes_are_measured_against_the_reference(cli):
    signals = []
    for boundary in ("unbounded", "dirichlet"):
        cli("run", "a.yaml", "-o", "b.h5", boundary=boundary, **BODY)
        with lbmbc.open_result("b.h5") as result:
            signals.append((result.forces["disc"][:], result.probes["ring"]["rho"][:] - 1))
    (true_force, true_ring), (force, ring) = signals
    options = "a.yaml", "--boundary=dirichlet"
    (record,) = json.loads(cli("compare", *options, "--json", **BODY).stdout)
    disc, found = record["forces"]["disc"], record["probes"]["ring"]
    assert disc["max_error"] == pytest.approx(np.abs(force - true_force).max())
    drag, true_drag = force[-6:, 0].mean(), true_force[-6:, 0].mean()
    assert disc["mean_error"] == pytest.approx(abs(drag / true_drag - 1), rel=0.05)
    assert found["relative_error"] == pytest.approx(
        np.abs(ring - true_ring).max() / np.abs(true_ring).max()
    )
    rms, true_rms = ring[30:].std(axis=0), true_ring[30:].std(axis=0)
    assert found["rms_error"] == pytest.approx(np.abs(rms - true_rms).max() / true_rms.max())
    table = cli("compare", *options, "--moment=jx", output__moments="rho", **BODY).stdout
    assert all(name in table for name in ("force on disc", "probe near", "probe ring"))


def test_a_mirror_belongs_to_the_problem_and_a_rule_goes_by_its_name(cli):
    rule = "{type: custom, name: mine, entering: {1: 'f(1, 0)'}}"
    found = errors(cli, "a.yaml", scheme__courant=0, boundary=f"{{left: slip, right: {rule}}}")
    assert found["transparent"] < 1e-13 < found["mine"] == pytest.approx(found["extrapolation"])
    named = errors(cli, "a.yaml", "--boundary=mine", "--tune", boundary__right=rule)
    assert list(named) == ["mine"]


def test_so_does_a_rule_that_feeds_the_flow(cli):
    inlet = "{type: custom, entering: {0: 'feq(0, sin(t))'}}"
    options = "a.yaml", "--boundary=transparent", "--boundary=dirichlet"
    found = errors(cli, *options, boundary__left=inlet, initial="{}", time__steps=200)
    assert found["transparent"] < 1e-13 < 1e-2 < found["dirichlet"]


def test_a_line_tells_of_walls_in_a_stream_that_nothing_drives_and_its_advice_works(cli):
    duct = {key: BODY[key] for key in ("scheme", "time__steps", "initial")}
    duct |= {"mesh": "{nodes: [12, 6]}", "boundary__top": "wall", "boundary__bottom": "wall"}
    options, told = ("compare", "a.yaml", "--boundary=dirichlet", "--json"), "without end"
    assert told in cli(*options, **duct).stderr
    for cure in ({"boundary__left": "{type: wall, velocity: [0.05, 0]}"}, {"outside__jx": "y/99"}):
        assert told not in cli(*options, **duct, **cure).stderr
