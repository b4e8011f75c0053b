"""Probes against the stored fields, and against polynomials where a surface is near."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray
from samples import ROOT
from scipy.interpolate import RegularGridInterpolator

import lbmbc
from lbmbc.results import writer

BOX = {
    "scheme": {"type": "d2q9", "tau": 0.8, "linearized": False},
    "mesh": {"nodes": [24, 20]},
    "time": {"steps": 1},
    "boundary": "periodic",
    "output": {"every": 1, "moments": ["jx", "rho"]},
}
BALL = {"scheme": {"type": "d3q19", "tau": 0.8}, "mesh": {"nodes": [14, 13, 12]}}
CURVED = "1 + (x + 2*y)/100 + (x^2 - 3*x*y + 2*y^2)/1000"


def curved(x, y, z=0):
    return 1 + (x + 2 * y) / 100 + (x**2 - 3 * x * y + 2 * y**2) / 1000


def heard(probe, **changes):
    """The positions of a probe, and its density at the start."""
    with lbmbc.run(BOX | {"initial": {"rho": CURVED}, "probes": {"p": probe}} | changes) as result:
        return result.probe_positions["p"], result.probes["p"]["rho"][0]


def test_the_points_of_a_circle_and_of_a_line():
    mesh = {"nodes": [24, 20], "spacing": 0.5, "origin": -4}
    positions, _ = heard({"circle": [1, 0], "radius": 2, "points": 4}, mesh=mesh)
    np.testing.assert_allclose(positions, [[3, 0], [1, 2], [-1, 0], [1, -2]], atol=1e-15)
    positions, rho = heard({"from": [-4, 5.5], "to": [2, 2.5], "points": 4}, mesh=mesh)
    np.testing.assert_equal(positions, [[-4, 5.5], [-2, 4.5], [0, 3.5], [2, 2.5]])
    np.testing.assert_allclose(rho, curved(*positions.T), rtol=1e-15)


@pytest.mark.parametrize("source", ["1e-3*sin(t/3)*exp(-(y - 9)^2/9)", "1e-3*sin(x*t/9)"])
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_probes_interpolate_the_stored_fields_at_every_step(source, backend):
    probes = {
        "between": [4.25, 10.5],
        "ring": {"circle": [12, 9.2], "radius": 7.7, "points": 50},
        "on": [4, 10],
        "line": {"from": [0, 0], "to": [23, 19], "points": 7},
    }
    changes = {"time": {"steps": 70}, "sources": {"rho": source, "jx": 1e-5}, "probes": probes}
    with lbmbc.run(BOX | changes, backend=backend) as result:
        assert result.probes["ring"]["rho"].shape == (71, 50)
        assert result.probes["on"]["rho"].shape == (71,)
        for moment in result:
            between = RegularGridInterpolator((result.x, result.y), result[moment].T)
            for name, positions in result.probe_positions.items():
                expected = between(positions).T.squeeze()
                assert np.abs(result.probes[name][moment] - expected).max() < 1e-15


@pytest.mark.parametrize("changes", [{}, BALL], ids=["2D", "3D"])
def test_a_probe_on_a_curved_surface_is_exact_for_a_quadratic_field(changes):
    centre = [6.3, 6.1, 5.5][: 3 if changes else 2]
    squares = " + ".join(f"({axis} - {at})^2" for axis, at in zip("xyz", centre, strict=False))
    ring = {"circle": centre, "radius": 3.2, "points": 37}
    positions, rho = heard(ring, obstacles={"ball": f"sqrt({squares}) - 3.2"}, **changes)
    np.testing.assert_allclose(rho, curved(*positions.T), rtol=1e-12)


def test_the_pressure_difference_across_schaefer_and_tureks_cylinder():
    """Their steady case, 2D-1, has 0.1175 between the front and the back."""
    config = {
        "define": {"D": 20, "U": 0.04, "H": "4.1*D"},
        "scheme": {"type": "d2q9", "tau": "0.5 + 3*U*D/20", "linearized": False},
        "mesh": {"nodes": [120, 82], "origin": 0.5},
        "time": {"steps": 12_000},
        "initial": {"jx": "6*U*y*(H - y)/H^2"},
        "obstacles": {"cylinder": "hypot(x - 2*D, y - 2*D) - D/2"},
        "probes": {"ends": {"from": ["1.5*D", "2*D"], "to": ["2.5*D", "2*D"], "points": 2}},
        "boundary": {
            "left": {"type": "wall", "velocity": ["6*U*y*(H - y)/H^2", 0]},
            "right": "layer",
            "top": "wall",
            "bottom": "wall",
        },
        "output": {"moments": ["rho"], "every": 12_000},
    }
    with lbmbc.run(config, backend="numba") as result:
        front, back = result.probes["ends"]["rho"][-2000:].mean(axis=0)
    assert (front - back) / 3 * (0.2 / 0.04) ** 2 == pytest.approx(0.1175, rel=0.03)


def test_a_probe_on_a_thin_plate_reads_its_own_side():
    changes = {"obstacles": {"plate": "abs(x - 9) - 0.4"}, "initial": {"rho": "1 + (x > 9)/10"}}
    rho = heard({"from": [8.6, 3.3], "to": [9.4, 3.3], "points": 2}, **changes)[1]
    np.testing.assert_allclose(rho, [1, 1.1], rtol=1e-13)


def test_a_probe_may_lie_on_a_wall_but_not_behind_it():
    positions, rho = heard({"from": [-0.5, -0.5], "to": [23.5, -0.5], "points": 9}, boundary="wall")
    np.testing.assert_allclose(rho, curved(*positions.T), rtol=2e-3)  # a corner takes a plane
    np.testing.assert_allclose(rho[1:-1], curved(*positions[1:-1].T), rtol=1e-12)
    with pytest.raises(lbmbc.InputError, match="lies outside the nodes"):
        heard([3, -0.6], boundary="wall")


def test_a_probe_inside_a_body_is_pointed_out():
    disc = {"disc": "hypot(x - 9, y - 9) - 4"}
    with pytest.warns(lbmbc.AccuracyWarning, match="probes.p lies inside the obstacle 'disc'"):
        assert heard([9, 9], obstacles=disc)[1] == 1
    with pytest.warns(lbmbc.AccuracyWarning, match="has 7 of its points inside"):
        heard({"from": [0, 9], "to": [20, 9], "points": 21}, obstacles=disc)
    with warnings.catch_warnings(action="error"):
        assert heard([13, 9], obstacles=disc)[1] == pytest.approx(curved(13, 9))


def test_both_bounds_of_a_periodic_axis_are_one_place():
    mesh = {"x": [0, 1], "y": [0, 1], "points": 8}
    rho = heard({"from": [0, 0], "to": [1, 1], "points": 17}, mesh=mesh)[1]
    assert rho[0] == rho[-1] == pytest.approx(curved(1, 1))
    assert rho[1] == pytest.approx(np.mean([curved(x, y) for x in (1, 1 / 8) for y in (1, 1 / 8)]))


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        (
            {"circle": [3, 3], "radius": 5, "points": 4},
            r"probes.p: has the point \[-2, 3\] outside",
        ),
        ({"circle": [3, 3], "points": 4}, "probes.p.radius: is missing"),
        ({"circle": [3], "radius": 1, "points": 4}, "probes.p.circle: has 1 value"),
        ({"centre": [3, 3], "radius": 1, "points": 4}, "Choose from: circle, radius, points"),
        ({"to": [3, 3], "points": 4}, "probes.p.from: is missing"),
        ({"from": [1, 1], "to": [3, 3], "points": 1}, "probes.p.points: must be at least 2"),
        ({"from": [1, 1], "to": [3, 3], "points": 1e14}, "probes.p.points: this needs about"),
    ],
)
def test_a_bad_set_is_explained(probe, message):
    with pytest.raises(lbmbc.InputError, match=message):
        heard(probe)


def test_more_single_probes_than_hdf5_can_list(monkeypatch):
    """HDF5 lists 4,085 users of a scale at most. A short buffer makes them flush on the way."""
    monkeypatch.setattr(writer, "_WAITING_READINGS", 3 * 9 * 456)
    probes = {f"p{k}": [k % 24, k // 24] for k in range(456)}
    changes = {"probes": probes, "time": {"steps": 7}, "output": {"every": 1}}
    with lbmbc.run(BOX | changes | {"initial": {"rho": CURVED}}) as result:
        signals = np.array([probe["r"] for probe in result.probes.values()])
        np.testing.assert_allclose(signals.T, result["r"].reshape(8, -1)[:, :456], atol=1e-15)


def test_xarray_opens_sets_and_statistics_as_one_tree(cli, monkeypatch):
    line = "{from: -1, to: 1, points: 5}"
    cli("run", "a.yaml", "-o", "r.h5", probes__row=line, statistics__from=1, output__every=50)
    with xarray.open_datatree("r.h5") as tree, lbmbc.open_result("r.h5") as result:
        assert tree["probes/row"].u.dims == ("step", "point")
        np.testing.assert_equal(tree["probes/row"].u.time.values, result.step_times)
        np.testing.assert_equal(tree["statistics/rms"].u.sel(x=result.x).values, result.rms["u"])
    monkeypatch.setattr(writer, "_LISTED_SERIES", 0)
    cli("run", "a.yaml", "-o", "s.h5", probes=f"{{one: 0, row: {line}}}", statistics__from=1)
    groups = xarray.open_groups("s.h5")
    assert groups["/probes/one"].u.dims == ("t",)
    np.testing.assert_equal(groups["/probes/one"].u.values, groups["/probes/row"].u.values[:, 2])
    assert "x" in groups["/statistics/mean"].u.coords
    for group in groups.values():
        group.close()


def test_a_result_of_the_second_release_opens_whole_and_draws(cli):
    """Its name holds an escape character, and one of its probes is called step."""
    from xml.etree.ElementTree import parse

    path = ROOT / "tests/data/format1_signals.h5"
    with lbmbc.open_result(path) as result:
        assert result.forces["post"].shape == (41, 2)
        assert result.probes["step"]["jx"][::20] == pytest.approx(result["jx"][:, 1, 1], abs=1e-15)
        np.testing.assert_equal(result.probe_positions, {"wake": [6, 2.5], "step": [1, 1]})
        assert result.mean == result.rms == {}
    for options in (["--time", 40], ["--forces", "--probe", "wake", "--moment", "jx"]):
        assert "\x1b" not in cli("plot", path, *options, "-o", "p.svg").output
        assert parse("p.svg").getroot().tag.endswith("svg")
        assert r"post\x1b[31m" in Path("p.svg").read_text()


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_probes_at_two_mirrors_read_what_they_would_in_the_whole_box(backend):
    points = [[3.3, 0], [3.4, 0.5], [0.2, 3.6], [6, 0], [0, 7.3], [5.2, 0.25], [0.1, 8]]
    config = BOX | {
        "time": {"steps": 40},
        "initial": {"rho": "1 + 0.01*exp(-(x^2 + 2*y^2)/50)", "jx": "1e-3*x", "jy": "1e-3*y"},
        "sources": {"jy": "1e-5*y"},
        "obstacles": {"disc": "hypot(x, y) - 3.3"},
        "probes": {f"p{k}": point for k, point in enumerate(points)},
        "output": {},
    }
    whole = {"mesh": {"nodes": [24, 20], "origin": [-11.5, -9.5]}, "boundary": "wall"}
    sides = {"left": "slip", "bottom": "slip", "right": "wall", "top": "wall"}
    quarter = {"mesh": {"nodes": [12, 10], "origin": 0.5}, "boundary": sides}
    truth, found = (lbmbc.run(config | each, backend=backend).probes for each in (whole, quarter))
    for name, moments in truth.items():
        for moment, values in moments.items():
            np.testing.assert_allclose(found[name][moment], values, rtol=0, atol=1e-13)
