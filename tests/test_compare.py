import json
from pathlib import Path

import numpy as np
import pytest
from samples import PLANE, ROOT
from truth import bump, nodes, plain_step, unbounded

import lbmbc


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
