"""Sides whose rule the user writes."""

import numpy as np
import pytest
from samples import ROOT, fields

import lbmbc

NOISE = "((43758.5453*sin(12.9898*x + 78.233*{}))%1)"
D1Q2 = {"type": "d1q2", "omega": 1.5, "courant": 0.5}
D2Q9 = {"type": "d2q9", "tau": 0.7, "velocity": [0.05, 0.02], "linearized": False}
WIDE = {
    "type": "custom",
    "velocities": [0, 1, -1, 2, -2],
    "moments": {"u": "1", "a": "cx", "b": "cx^2", "c": "cx^3", "d": "cx^4"},
    "equilibrium": {"a": "0.2*u", "b": "u", "c": "0.5*u", "d": "2.5*u"},
    "relaxation": {"a": 1.2, "b": 1.2, "c": 1.2, "d": 1.2},
}


def custom(text):
    return {"type": "custom", "entering": {"all": text}}


def written_out(kind, side):
    shift = "cy" if side in ("left", "right") else "cx"
    back = f"f(opposite, ghost - 1, {shift}) + feq(i) - feq(opposite)"
    return custom({"extrapolation": "f(i, 0)", "dirichlet": "feq(i)", "bounce_back": back}[kind])


def run(scheme, boundary, nodes, backend="numpy", steps=40, **more):
    datum = {"rho": f"1 + 0.01*{NOISE.format('y')}"} if nodes[1:] else {"u": NOISE.format(1)}
    config = {"scheme": scheme, "mesh": {"nodes": nodes}, "time": {"steps": steps}}
    config |= {"initial": datum, "boundary": boundary, "output": {"every": 1}} | more
    with lbmbc.run(config, backend=backend) as result:
        assert result.status == "complete"
        return np.array([result[name] for name in result.moments])


@pytest.mark.parametrize(("scheme", "backend"), [(D1Q2, "numba"), (WIDE, "numpy")])
def test_built_in_sides_can_be_written_out_in_1d(scheme, backend):
    rules = {"extrapolation": "f(i, 0)", "dirichlet": "0", "bounce_back": "f(opposite, ghost - 1)"}
    for kind, text in rules.items():
        found, expected = (run(scheme, side, [12], backend) for side in (custom(text), kind))
        assert found == pytest.approx(expected, abs=1e-14)


@pytest.mark.filterwarnings("ignore::lbmbc.AccuracyWarning")
@pytest.mark.parametrize(
    ("left", "right", "across", "own"),
    [
        *((kind,) * 3 + (4,) for kind in ("extrapolation", "dirichlet", "bounce_back")),
        ("dirichlet", "extrapolation", "extrapolation", 4),
        ("extrapolation", "extrapolation", "dirichlet", 4),
        *(("bounce_back", "extrapolation", k, 2) for k in ("periodic", "wall", "extrapolation")),
        *(("dirichlet", "extrapolation", k, 2) for k in ("dirichlet", "sponge")),
    ],
)
def test_and_in_2d_with_their_corners(left, right, across, own):
    backend = "numba" if across == "wall" else "numpy"
    kinds = {"left": left, "right": right, "bottom": across, "top": across}
    rules = {side: written_out(kind, side) for side, kind in list(kinds.items())[:own]}
    found, expected = (run(D2Q9, sides, [9, 7], backend, 20) for sides in (kinds | rules, kinds))
    assert found == pytest.approx(expected, abs=1e-14)


def test_a_rule_reads_moments_the_past_and_the_time():
    text = "(past(f(i, -1)) + f(i, 0))/2 + 0.1*past(u(2)*t, 3)/40 - 0.05*v(1)^2 + 0.01*sin(t + x)"
    found = run(D1Q2, {"left": "dirichlet", "right": custom(text)}, [12])
    scheme = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5)
    f, history = scheme.inverse @ found[:, 0], []
    for step in range(40):
        f = scheme.collide(f)
        u, v = scheme.moment_matrix @ f
        history = [*(history or [u[-3]] * 3), u[-3]]
        ghost = ((ghost if step else f[1, -1]) + f[1, -1]) / 2  # noqa: F821
        ghost += 0.1 * history[-4] * (step - 3) / 40 - 0.05 * v[-2] ** 2 + 0.01 * np.sin(step + 12)
        f = np.array([[0, *f[0, :-1]], [*f[1, 1:], ghost]])
        assert found[:, step + 1] == pytest.approx(scheme.moment_matrix @ f, abs=1e-13)


@pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
def test_a_rule_may_drive_a_lattice_at_rest():
    boundary = {"left": custom("feq(i, sin(t/5))"), "right": "extrapolation"}
    assert 0.5 < np.abs(run(D1Q2, boundary, [12], steps=1500, initial={})[0, -40:]).max() < 1.5


def test_a_rule_with_a_past_resumes():
    from lbmbc.config.loading import Config
    from lbmbc.experiment.problem import prepare
    from lbmbc.experiment.starting import start

    data = {"scheme": D1Q2, "mesh": {"nodes": [9]}, "time": {"steps": 30}, "initial": {"u": "x"}}
    problem = prepare(Config(data | {"boundary": custom("past(f(i, -1) + f(i, 1), 2)/3")}))
    whole, resumed = start(problem, "numpy"), start(problem, "numpy")
    whole.advance(13)
    resumed.restore(whole.state())
    for simulation in (whole, resumed):
        simulation.advance(17)
    assert np.array_equal(whole.moments(), resumed.moments())


def test_zou_and_he_hold_the_pressure_at_the_last_nodes(cli):
    cli("run", ROOT / "configs/zou_he.yaml", "-o", "b.h5", time__steps=200, define__R=1.001)
    rho, _, jy = fields("b.h5")[:3, -1, 1:-1, -1]
    assert rho == pytest.approx(1.001, abs=1e-14)
    assert jy == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("entering", "words"),
    [
        ("{}", "leaves out population 1"),
        ("{0: '0', 1: '0'}", "entering.0: is no population that enters"),
        ("{1: 'f(1, 59)'}", "past the lattice"),
        ("{1: 'f(1, -1)'}", "past the lattice"),
        ("{1: 'f(2, 0)'}", "does not exist"),
        ("{1: 'arriving(1)'}", "enters too"),
    ],
)
def test_a_refusal_lists_the_populations(cli, entering, words):
    rule = f"{{type: custom, entering: {entering}}}"
    message = cli("run", "a.yaml", status=2, boundary__right=rule).stderr
    assert words in message
    assert "0: (1), 1: (-1). Entering at the right: 1." in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f(1)", "f takes a population and a depth"),
        ("f(1, t)", "fixed whole numbers"),
        ("f(1, 0.5)", "fixed whole numbers"),
        ("past(f(1, 0), -1)", "how many steps ago"),
        ("past(f(1, 0), 5000)", "1000 or fewer"),
        ("feq(1, 2, 3)", "feq(i, u)"),
        ("f(1, 0)/u(0)", "not finite at the reference state"),
        ("passt(1)", "Did you mean 'past'"),
    ],
)
def test_a_bad_formula_is_explained(cli, text, words):
    rule = f"{{type: custom, entering: {{1: '{text}'}}}}"
    assert words in cli("run", "a.yaml", status=2, boundary__right=rule).stderr
