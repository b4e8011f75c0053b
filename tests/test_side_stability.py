"""The stability of a side and of a box, against plain matrices, closed forms and long runs."""

import json
from itertools import islice

import numpy as np
import pytest
from samples import fields
from sides import long_run, pairs, verdict

import lbmbc

INFLOW_EXTRAPOLATED = {
    "scheme__omega": 2,
    "mesh": "{nodes: [50]}",
    "boundary": "{left: extrapolation, right: dirichlet}",
}


def analyzed(cli, config="a.yaml", **overrides):
    return json.loads(cli("analyze", config, "--json", **overrides).stdout)


def radius(scheme, shape, ghosts):
    """Of a plain step. `ghosts(f)` fills the rim of the padded populations."""
    columns = []
    for unit in np.eye(scheme.q * np.prod(shape)):
        f = np.pad(scheme.collide(unit.reshape(-1, *shape)), [(0, 0)] + [(1, 1)] * len(shape))
        ghosts(f)
        axes, inner = tuple(range(len(shape))), (slice(1, -1),) * len(shape)
        moved = [
            np.roll(g, c[::-1], axes)[inner] for g, c in zip(f, scheme.velocities, strict=True)
        ]
        columns.append(np.ravel(moved))
    return np.abs(np.linalg.eigvals(columns)).max()


def repeat_first(f):
    f[..., 0] = f[..., 1]


def test_an_extrapolated_inflow_is_named(cli):
    facts = analyzed(cli, **INFLOW_EXTRAPOLATED)
    left, right = facts["sides"].values()
    assert (facts["stable"], left["stable"], right["stable"]) == (True, False, True)
    assert (left["growth"], left["mode"]["power"]) == ("algebraic", 0.5)
    assert [*left["mode"]["z"], *left["mode"]["kappa"]] == pytest.approx([1, 0, 1, 0], abs=1e-4)
    assert "Left side    unstable" in cli("analyze", "a.yaml", **INFLOW_EXTRAPOLATED).stdout


@pytest.mark.parametrize(("omega", "nodes"), [(2, 50), (2, 310), (1.9, 11)])
def test_a_line_grows_as_its_matrix_does(cli, omega, nodes):
    changes = {"scheme__omega": omega, "mesh": f"{{nodes: [{nodes}]}}"}
    facts = analyzed(cli, **INFLOW_EXTRAPOLATED | changes)
    expected = radius(lbmbc.make_scheme("d1q2", omega=omega, courant=0.5), [nodes], repeat_first)
    assert facts["bounded_growth"] == pytest.approx(expected, abs=1e-9)
    assert facts["bounded_kind"] == ("exponential" if expected > 1 else None)


@pytest.mark.parametrize("shape", [(5, 6), (9, 14)], ids=["all eigenvalues", "Arnoldi"])
def test_and_so_does_a_box(cli, shape):
    plane = {"scheme": "{type: d2q5, omega: 1.99, courant: [0.3, 0.2]}", "boundary": "dirichlet"}
    plane |= {"mesh": f"{{nodes: {list(shape[::-1])}}}", "boundary__left": "extrapolation"}
    scheme = lbmbc.make_scheme("d2q5", omega=1.99, courant=[0.3, 0.2])
    expected = radius(scheme, shape, repeat_first)
    assert analyzed(cli, **plane)["bounded_growth"] == pytest.approx(expected, abs=1e-6)


def test_a_growing_mode_has_its_closed_form(cli):
    """At ω = 1, z·u = a·u/κ + b·u·κ inside, and the rule sets the ghost's u to g·u."""
    a, b, g = 0.75, 0.25, 3
    rule = f"{{type: custom, entering: {{0: '{g}*f(0, 0)'}}}}"
    facts = analyzed(cli, scheme__omega=1, boundary__left=rule)
    left = facts["sides"]["left"]
    assert (left["stable"], left["growth"]) == (False, "exponential")
    assert left["mode"]["z"] == pytest.approx([a * g + b / g, 0], abs=1e-9)
    assert left["mode"]["kappa"] == pytest.approx([1 / g, 0], abs=1e-5)
    assert facts["bounded_growth"] == pytest.approx(a * g + b / g, abs=1e-9)


def test_a_box_may_grow_algebraically(cli):
    """Second-order extrapolation at both ends lets u = x − Ct through."""
    rule = "{type: custom, entering: {all: '2*f(i, 0) - f(i, 1)'}}"
    facts = analyzed(cli, mesh="{nodes: [20]}", boundary=rule)
    assert (facts["bounded_kind"], facts["bounded_power"]) == ("algebraic", 1)
    assert facts["sides"]["left"]["mode"]["power"] == 1.5


def test_verdicts_agree_with_long_runs():
    found = [
        (verdict(spec, rule)["growth"], long_run(scheme, rule, 800)[0])
        for _, spec, scheme, rule in islice(pairs(), 10)
    ]
    assert all(said == seen for said, seen in found)
    assert {said for said, _ in found} == {None, "algebraic", "exponential"}


def test_a_mode_along_a_side_grows_in_a_run_at_its_rate(cli):
    rule = "{type: custom, entering: {all: 'f(i, 0, cy)'}}"
    case = {"scheme": "{type: d2q9, tau: 0.51}", "mesh": "{nodes: [20, 4]}", "time__steps": 1200}
    case |= {"initial": "{rho: '(x > 18)*cos(pi*y/2)'}", "output__every": 200}
    case |= {"boundary": f"{{left: transparent, right: {rule}, top: periodic, bottom: periodic}}"}
    mode = analyzed(cli, **case)["sides"]["right"]["mode"]
    assert mode["wavenumber"] == pytest.approx([np.pi / 2])
    told = cli("run", "a.yaml", "-o", "b.h5", status=1, **case).stderr
    assert "The right side is unstable" in told
    before, last = np.abs(fields("b.diverged.h5")).max(axis=(0, 2, 3))[-2:]
    assert (last / before) ** (1 / 200) == pytest.approx(np.hypot(*mode["z"]), abs=1e-4)


def test_exact_sides_and_unstable_schemes(cli):
    facts = analyzed(cli)
    assert [side["stable"] for side in facts["sides"].values()] == [True, True]
    assert facts["bounded_growth"] == 1
    facts = analyzed(cli, scheme__courant=1.5)
    assert facts["sides"]["left"]["stable"] is facts["bounded_growth"] is None


def test_run_warns_beforehand_and_the_advice_works(cli):
    unstable = INFLOW_EXTRAPOLATED | {"time__steps": 4000}
    told = cli("run", "a.yaml", status=1, **unstable).stderr
    assert told.index("The left side is unstable") < told.index("blew up")
    assert "Warning" not in cli("run", "a.yaml", **unstable, boundary__left="transparent").stderr
    assert "unstable" not in cli("run", "a.yaml", boundary="extrapolation").stderr  # no harm here


@pytest.mark.parametrize("text", ["1e9*f(0, 0)", "1.1*past(f(0, 0), 200)", "1.01*past(f(0, -1))"])
def test_violent_and_slow_growth_are_both_found(cli, text):
    facts = analyzed(cli, boundary__left=f"{{type: custom, entering: {{0: '{text}'}}}}")
    assert facts["sides"]["left"]["growth"] == facts["bounded_kind"] == "exponential"
