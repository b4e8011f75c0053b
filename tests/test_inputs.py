"""What the sections of an experiment file hand to the solver."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from samples import PULSE, fields

import lbmbc
from lbmbc import AccuracyWarning, InputError
from lbmbc.config.expressions import Names
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare

LINE = yaml.safe_load(PULSE)
PLANE = {
    "scheme": {"type": "d2q9", "omega": 1.5, "lattice_velocity": 2},
    "mesh": {"nodes": [41, 21], "spacing": 0.5, "origin": [-10, -5]},
    "time": {"steps": 40},
}
BOX = {"scheme": {"type": "d3q19", "tau": 0.8}, "mesh": {"nodes": [6, 5, 4]}, "time": {"steps": 4}}
DEFINED = """\
define: {C: 1/2, nu: 1/8, n: 60, s: "x/(2*C)", hump: "bump(s)"}
scheme: {type: d1q2, tau: 1/2 + nu/(1 - C^2), courant: C}
mesh: {x: [-6*C, 3], points: n - 1}
time: {steps: 2*n}
initial: {u: hump}
"""


def problem(base, **changes):
    return prepare(Config(base).changed({k.replace("__", "."): v for k, v in changes.items()}))


# define and tau


def test_defined_names_serve_in_numbers_and_formulas(cli):
    Path("b.yaml").write_text(DEFINED)
    assert not cli("run", "a.yaml", "b.yaml").stderr.count("Warning")
    np.testing.assert_array_equal(fields("outputs/b.h5"), fields("outputs/a.h5"))


def test_set_and_sweeps_reach_a_definition_and_the_stored_config_keeps_it(cli):
    Path("b.yaml").write_text(DEFINED + "sweep: {define.n: [20, 40]}")
    cli("run", "b.yaml", "-o", "s", define__C=0.25)
    for path, n in zip(sorted(Path("s").glob("*.h5")), (20, 40), strict=True):
        with lbmbc.open_result(path) as result:
            assert result.x[[0, -1]] == pytest.approx([-1.5 + 4.5 / n, 3 - 4.5 / n])
            Path("c.yaml").write_text(result.config)
            np.testing.assert_array_equal(lbmbc.run("c.yaml")["u"], result["u"])
    assert len(lbmbc.run("c.yaml", {"define.n": 10}).x) == 9


def test_a_misspelt_definition_is_pointed_out(cli):
    Path("b.yaml").write_text(DEFINED)
    assert "define.c has no effect" in cli("run", "b.yaml", define__c=0.25).stderr


def test_a_scheme_alone_may_use_definitions(cli):
    Path("b.yaml").write_text("\n".join(DEFINED.splitlines()[:2]))
    cli("analyze", "b.yaml")


def test_tau_replaces_omega():
    assert problem(LINE, scheme__tau=0.8).scheme.rates[1] == 1.25
    assert problem(BOX, scheme__omega=1.5).scheme.rates[-1] == 1.5


def test_a_count_may_carry_rounding():
    assert problem(LINE, time__steps="0.07*100").steps == 7


# mesh


def test_nodes_are_in_lattice_units_by_default():
    axes = problem(BOX).grid.axes
    assert {name: at.tolist() for name, at in axes.items()} == {
        "x": [0, 1, 2, 3, 4, 5],
        "y": [0, 1, 2, 3, 4],
        "z": [0, 1, 2, 3],
    }
    placed = problem(PLANE)
    assert (placed.grid.axes["y"][[0, -1]].tolist(), placed.dt) == ([-5, 5], 0.25)


def test_three_bounds_give_fields_in_z_y_x():
    mesh = {"x": [0, 8], "y": [0, 4], "z": [10, 12], "points": 8}
    box = problem(BOX, mesh=mesh, boundary="periodic", initial={"rho": "x + 10*y + 100*z"})
    assert box.initial.shape == (19, 2, 4, 8)
    assert box.initial[0, 1, 2, 0] == 1 + 30 + 1200


def test_a_rounded_period_is_reported_with_a_count_that_meets_it():
    duct = {"left": "sponge", "right": "sponge", "bottom": "periodic", "top": "periodic"}
    mesh = {"x": [0, 4], "y": [0, 1], "points": 50}
    with pytest.warns(AccuracyWarning, match=r"along y is 1.0196.* mesh.points to 51"):
        problem(PLANE, mesh=mesh, boundary=duct)
    with warnings.catch_warnings(action="error"):
        grid = problem(PLANE, mesh=mesh | {"points": 51}, boundary=duct).grid
    assert grid.nodes[1] * grid.dx == pytest.approx(1)


def test_a_result_in_3d_stays_under_a_gigabyte():
    small = problem(BOX, time__steps=4000)
    assert (small.rows, len(small.stored)) == (41, 19)
    large = problem(BOX, mesh__nodes=[60] * 3, time__steps=4000)
    assert (large.rows, large.stored) == (41, ("rho", "jx", "jy", "jz"))
    whole = problem(large.config.data, output__moments=list(small.stored))
    assert 0.9e9 < whole.rows * whole.initial.nbytes <= 1e9


def test_initial_data_in_3d_come_from_an_array(cli):
    field = np.random.default_rng(0).uniform(0, 0.01, (4, 5, 6))
    np.save("jz.npy", field)
    result = lbmbc.run(BOX | {"initial": {"jz": {"file": "jz.npy"}}, "boundary": "periodic"})
    np.testing.assert_allclose(result["jz"][0], field, rtol=1e-13)


# boundary


@pytest.mark.parametrize(
    ("changes", "back", "width"),
    [
        ({}, "layer", 16),
        ({"boundary": {"type": "layer"}}, "layer", 16),
        ({"boundary__width": 6}, "layer", 6),
        ({"boundary": {"width": 6}}, "layer", 6),
        ({"boundary__back": "wall"}, "wall", 16),
    ],
)
def test_the_default_boundary_in_3d_is_the_layer(changes, back, width):
    sides = problem(BOX, **changes).sides
    assert (sides["back"].type, sides["front"].type) == (back, "layer")
    assert sides["front"].hidden(3) == width


def test_a_walls_velocity_comes_in_lattice_units():
    inlet = {"type": "wall", "velocity": ["0.01*(25 - y^2)", "0.1*t"]}
    sides = problem(PLANE, boundary__left=inlet, boundary__top=inlet | {"velocity": [0.2, 0]}).sides
    points = np.array([[-0.5, -0.5], [10, 4]])  # y = 0 and −3
    values = sides["left"].velocity.at(np.array([0, 8]), points)
    np.testing.assert_allclose(values, [[[0.125, 0.08], [0, 0]], [[0.125, 0.08], [0.1, 0.1]]])
    assert (sides["left"].velocity.steady, sides["top"].velocity.steady) == (False, True)


@pytest.mark.parametrize("kind", ["transparent", "layer"])
def test_an_inflow_reaches_the_value_asked_for(kind):
    duct = {"left": {"type": kind, "inflow": {"jx": "0.02*erf(t/10)"}}, "right": kind}
    duct |= dict.fromkeys(["bottom", "top"], "periodic")
    config = PLANE | {"mesh": {"nodes": [8, 2]}, "time": {"steps": 200}, "boundary": duct}
    result = lbmbc.run(config, backend="numpy")
    np.testing.assert_allclose(result["jx"][-1], 0.02, rtol=1e-3)
    np.testing.assert_allclose(result["rho"][-1], 0.02 * 3**0.5, rtol=1e-3)  # sound: j = c·ρ


def test_an_inflow_from_a_table_is_that_of_its_formula(cli):
    np.savetxt("signal.txt", [[0, 0], [2, 1], [3, 0], [20, 0]])
    table, formula = (
        lbmbc.run("a.yaml", {"initial": None, "boundary.left.inflow.u": datum})["u"]
        for datum in ({"file": "signal.txt"}, "max(0, min(t/2, 3 - t))")
    )
    assert formula.max() > 0.5
    np.testing.assert_allclose(table, formula, atol=1e-13)


# obstacles, sources and probes


def test_an_obstacle_is_solid_where_negative_and_knows_its_wall():
    disc = problem(PLANE, obstacles={"disc": "hypot(x - 1, y) - 0.6"}).contents.obstacles["disc"]
    assert np.argwhere(disc.solid).tolist() == [[9, 22], [10, 21], [10, 22], [10, 23], [11, 22]]
    assert disc.level(np.array([[23.2, 22], [10, 10]])) == pytest.approx([0, -0.6])


def test_probes_count_nodes_from_the_first():
    probes = problem(PLANE, probes={"a": [-10, 5], "b": [0.25, 0]}).contents.probes
    assert probes == {"a": [0, 20], "b": [20.5, 10]}
    assert problem(LINE, probes={"last": 2.9}).contents.probes == {"last": [58]}


def added(sources, step):
    total = np.zeros((21, 41))
    for source in sources:
        nodes = np.nonzero(source.shape)
        signal = source.signal(np.array([step]))[0] if source.signal else 1
        varying = source.varying(step, np.array(nodes[::-1])) if source.varying else 1
        total[nodes] += source.shape[nodes] * signal * varying
    return total


@pytest.mark.parametrize(
    ("text", "signals", "dear"),
    [
        ("1e-3", 0, 0),
        ("exp(-x^2) - y/9", 0, 0),
        ("cos(t)", 1, 0),
        ("-2*sin(t/10)*exp(-x^2 - y^2)/3 + x*sin(t/10) + y", 1, 0),
        ("exp(-(x^2 + (t - 3)^2)/4)", 1, 0),
        ("exp(-y^2)*sin(2*(x - t)) - cos(t/3 - y)", 4, 0),
        ("where(x > 0, sqrt(x)*t, 1)", 1, 0),
        ("where(t > 1, x/(t - 1), 0)*(y < 2 and t < 8)", 1, 0),
        ("x/(1 + t)", 1, 0),
        ("exp(-(x - t)^2)", 0, 1),
        ("where(x > 0, log(x + t), 0)*t", 1, 1),
        ("1/(200 + x*t)", 0, 1),
        ("exp(-x^2)*exp(2*x*t)*exp(-t^2)", 1, 1),
        ("exp(-(x - 60)/0.1 - 700 - t)", 1, 0),
    ],
)
def test_a_source_is_separated_and_adds_up_to_its_formula(text, signals, dear):
    ready = problem(PLANE, sources={"jx": text})
    sources = ready.contents.sources
    assert {source.moment for source in sources} == {1}
    assert sum(bool(source.signal) for source in sources) == signals
    assert sum(bool(source.varying) for source in sources) == dear
    x, y = np.meshgrid(*ready.grid.axes.values())
    for step in (0, 7, 40):
        rate = Names().parse(text, "txy")({"t": step / 4, "x": x, "y": y})
        np.testing.assert_allclose(added(sources, step), rate / 4, rtol=1e-12, atol=1e-14)


def test_a_small_source_has_only_its_own_nodes():
    (source,) = problem(PLANE, sources={"rho": "sin(t)*exp(-16*(x^2 + y^2))"}).contents.sources
    assert np.count_nonzero(source.shape) == 29  # within three cells, where e^(−4r²) > 1e-17


def test_a_source_between_the_nodes_is_pointed_out():
    with pytest.warns(AccuracyWarning, match="sources.rho is 0 on every node"):
        problem(PLANE, sources={"rho": "sin(t)*(x == 0.25)"})
    with warnings.catch_warnings(action="error"):
        assert not problem(PLANE, define={"A": 0}, sources={"rho": "A*sin(t)*x"}).contents.sources


# fingerprints


def test_a_config_keeps_the_fingerprint_that_its_old_results_hold():
    """The digests are those of the release that wrote format 1."""
    assert problem(LINE).fingerprint().startswith("d1e25ce383a71819")
    assert problem(LINE, boundary={"type": "sponge"}).fingerprint().startswith("6028b3d90cddd7f3")


def test_every_data_file_is_in_the_fingerprint_and_found_from_anywhere(tmp_path):
    mask = np.zeros((21, 41))
    mask[10, 20] = 1
    files = {"start.npy": mask / 10, "mask.npy": mask, "signal.npy": np.array([[0, 0], [10, 0.1]])}
    data = PLANE | {
        "initial": {"rho": {"file": "start.npy"}},
        "obstacles": {"dot": {"file": "mask.npy"}},
        "boundary": {"type": "layer", "inflow": {"rho": {"file": "signal.npy"}}},
    }
    for name, values in files.items():
        np.save(tmp_path / name, values)
    first = prepare(Config(data, folder=tmp_path))
    np.testing.assert_array_equal(first.contents.obstacles["dot"].solid, mask)
    stored = yaml.safe_load(first.resolved())
    prints = [first.fingerprint(), problem(stored).fingerprint()]
    for name, values in files.items():
        np.save(tmp_path / name, 2 * values)
        prints.append(problem(stored).fingerprint())
    assert prints[0] == prints[1]
    assert len(set(prints)) == 4


DOUBLING = {"a0": "x"} | {f"a{k + 1}": f"a{k} + a{k}" for k in range(40)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"define": {"a": "b", "b": 1}}, "define.a: uses 'b' before it is defined"),
        ({"define": {"a": "a + 1"}}, "define.a: uses 'a' before"),
        ({"define": {"a": "1/0"}}, "define.a: '1/0' is not a finite number"),
        ({"define": {"x": 1}}, "define.x: cannot be defined"),
        ({"define": {"a": [1, 2]}}, "define.a: must be one number or expression"),
        ({"define": ["a"]}, "define: must be a map"),
        ({"define": DOUBLING}, "expands to more than 50,000 operations"),
        ({"define": {"r": "x"}, "scheme__omega": "r"}, "scheme.omega: 'r' depends on x"),
        ({"define": {"r": "t"}, "initial__jx": "r"}, "initial.jx: 'r' depends on t"),
        ({"scheme": {"type": "d2q9"}}, "scheme.omega: is missing. Give omega or tau"),
        ({"scheme": {"type": "d2q9", "tau": 1, "omega": 1}}, "scheme.tau: cannot be given"),
        ({"scheme__tau": 0.4}, "scheme.tau: d2q9 is unstable"),
        ({"scheme": BOX["scheme"] | {"velocity": [0, 0]}}, "must be a list of three numbers"),
        ({"mesh": {"nodes": 9}}, "mesh.nodes: has 1 value(s) in 2D"),
        ({"mesh__nodes": [9, 1]}, "mesh.nodes: leaves fewer than 2 nodes"),
        ({"mesh__nodes": [1e8, 1e8]}, "mesh.nodes: this needs about"),
        ({"mesh__points": 9}, "mesh.nodes: cannot be given together with points"),
        ({"mesh__x": [0, 1]}, "mesh.x: cannot be given together with nodes"),
        ({"mesh__origin": [0, 0, 0]}, "mesh.origin: has 3 value(s) in 2D"),
        ({"mesh": {"x": [0, 1], "y": [0, 1], "z": [0, 1], "points": 9}}, "mesh.z: belongs to 3D"),
        ({"boundary__back": "wall"}, "boundary.back: is not a side of a 2D domain"),
        ({"boundary": {"velocity": [1, 0]}}, "boundary.velocity: applies only with `type: wall`"),
        ({"boundary__top": {"type": "wall", "velocity": 1}}, "top.velocity: has 1 value(s) in 2D"),
        ({"boundary__top": {"type": "wall", "velocity": ["1/t", 0]}}, "is not finite at t = 0"),
        ({"boundary__left__inflow": {"jx": "log(t)"}}, "left.inflow.jx: is not finite at t = 0"),
        ({"obstacles": {"a": "hypot(x, y) < 2"}}, "obstacles.a: covers no node"),
        ({"obstacles": {"a": "-1"}}, "obstacles.a: covers every node"),
        ({"obstacles": {"a": "hypot(x - t, y) - 2"}}, "obstacles.a: depends on t"),
        ({"obstacles": {"a/b": "hypot(x, y) - 2"}}, "obstacles: 'a/b' cannot be a name"),
        ({"sources": {"pxx": 1}}, "sources.pxx: 'pxx' is not a moment to use here"),
        ({"sources": {"rho": "x*sqrt(5 - t)"}}, "sources.rho: is not finite at t = 5.25"),
        ({"probes": {"a": [11, 0]}}, "probes.a: lies outside the nodes (x = -10 to 10, y ="),
        ({"probes": [1, 1]}, "probes: must be a map, such as {wake: [100, 40]}"),
        ({"probes": {"a": {"x": 1, "y": 1}}}, "probes.a: must be a list with one entry for each"),
        ({"mesh__nodes": "160x80"}, "mesh.nodes: must be a list with one entry for each axis"),
        ({"mesh__nodes": "(160, 80)"}, "mesh.nodes: must be a list with one entry for each axis"),
        ({"mesh": {"points": [9, 9]}}, "mesh.points: is one count, along x"),
        ({"scheme__type": "D3Q15"}, "scheme.type: 'd3q15' is not built in"),
        ({"boundary__top": {"type": "wall", "velocity": [3, 0]}}, "faster than any population (2)"),
        ({"probes": {"a": [1]}}, "probes.a: has 1 value(s) in 2D"),
        ({"probes": {"t": [1, 1]}}, "probes: 't' cannot be a name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(InputError) as caught:
        problem(PLANE, **changes)
    assert message in str(caught.value)
