"""Obstacles from pictures, outlines and distance arrays, against the same bodies as formulas."""

import numpy as np
import pytest
from PIL import Image

import lbmbc
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.inputs.outline import read_outline

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")

THICKNESS = "0.6*(0.2969*sqrt(s) - 0.126*s - 0.3516*s**2 + 0.2843*s**3 - 0.1036*s**4)"
STATIONS = (1 - np.cos(np.linspace(0, np.pi, 61))) / 2
UPPER = (
    STATIONS
    + 1j * np.polyval([-0.1036, 0, 0.2843, 0, -0.3516, 0, -0.126, 0.2969, 0], STATIONS**0.5) * 0.6
)
SELIG = np.r_[UPPER[::-1], UPPER[1:].conj()]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def config(shape, nodes=(24, 16), steps=1, **keys):
    return {
        "scheme": {"type": ("d2q9", "d3q19")[len(nodes) - 2], "tau": 0.7, "linearized": False},
        "mesh": {"nodes": list(nodes)},
        "time": {"steps": steps},
        "obstacles": {"body": shape},
        "sources": {"jx": 1e-5},
        "boundary": "periodic",
    } | keys


def run(*arguments, **keys):
    return lbmbc.run(config(*arguments, **keys))


def rows(points):
    return "".join(f" {p.real:.7f}  {p.imag:.7f}\n" for p in points)


def area(corners):
    return (corners.conj() * np.roll(corners, -1)).imag.sum() / 2


@pytest.mark.parametrize(
    "text",
    [
        "NACA 0012 AIRFOILS\n" + rows(SELIG),
        "NACA 0012\n" + rows(SELIG).replace(" 0.", " .").replace("-0.", "-."),
        f"NACA 0012\n       61.       61.\n\n{rows(UPPER)}\n{rows(UPPER.conj())}",
        f"NACA 0012\n61 60\n{rows(UPPER)}{rows(UPPER[1:].conj())}",
        rows(UPPER) + rows(UPPER.conj()),
        "y,z,x\n" + "".join(f"{p.imag},0,{p.real}\n" for p in SELIG),
    ],
    ids=["selig", "bare points", "lednicer", "one nose", "no counts", "headed"],
)
def test_an_airfoil_file_gives_one_loop(text, tmp_path):
    (tmp_path / "a.dat").write_text(text)
    corners = read_outline(tmp_path / "a.dat")
    assert np.abs(np.diff(corners)).max() < 0.03
    assert area(corners) == pytest.approx(area(SELIG), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"NACA\n70. 61.\n{rows(UPPER)}{rows(UPPER[1:].conj())}", "counts 70 and 61"),
        ("x,y\n,0.5\n0,0\n1,0\n1,1\n", "line 2.*a value is missing"),
        ("0 0\n1 1\n", "three or more rows"),
        ("0 0 1\n1 1 1\n0 1 1\n", "head two of them x and y"),
        ("wing\n0 0\n1 O.1\n1 1\n0 1\n", "line 3"),
    ],
)
def test_a_table_that_is_no_outline_is_refused(text, message, tmp_path):
    (tmp_path / "a.dat").write_text(text)
    with pytest.raises(lbmbc.InputError, match=message):
        run({"outline": "a.dat"})


def test_a_wing_from_a_table_bears_the_force_of_its_formula(tmp_path):
    (tmp_path / "a.dat").write_text("NACA 0012\n" + rows(SELIG))
    names = {
        "u": "((x - 10.2)*cos(pi/30) - (y - 18.3)*sin(pi/30))/60",
        "v": "((x - 10.2)*sin(pi/30) + (y - 18.3)*cos(pi/30))/60",
        "s": "max(0, min(u, 1))",
    }
    formula = run(f"max(abs(v) - {THICKNESS}, -u, u - 1)", (90, 32), 300, define=names)
    table = run({"outline": "a.dat", "scale": 60, "rotate": -6, "at": [10.2, 18.3]}, (90, 32), 300)
    assert table.forces["body"][-1] == pytest.approx(formula.forces["body"][-1], rel=0.01)


@pytest.mark.parametrize("nodes", [(24, 16), (24, 16, 3)])
def test_a_rectangle_through_the_nodes_and_round_a_seam_is_its_formula(nodes):
    np.save("a.npy", [[3, 3], [9, 3], [9, 7.4], [3, 7.4], [3, 3]])
    table = run({"outline": "a.npy", "at": [-5, 2]}, nodes, 30)
    formula = run("max(abs(x - 1) - 3, abs(y - 7.2) - 2.2)", nodes, 30)
    assert np.array_equal(table.solid, formula.solid)
    assert np.abs(table["jx"] - formula["jx"]).max() < 1e-11


def test_a_distance_array_keeps_the_wall_between_the_nodes():
    y, x = np.indices((32, 32))
    distance = np.hypot((x + 14.7) % 32 - 16, y - 16.2) - 6.3
    np.save("distance.npy", distance)
    np.save("mask.npy", distance < 0)
    shapes = "hypot(x - 1.3, y - 16.2) - 6.3", {"distance": "distance.npy"}, {"file": "mask.npy"}
    exact, array, mask = (run(shape, (32, 32), 600)["jx"][-1] for shape in shapes)
    assert 10 * np.abs(array - exact).max() < np.abs(mask - exact).max()


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_a_picture_is_taken_as_it_looks(mode):
    dark = np.zeros((16, 24), dtype=bool)
    dark[2:5, 3:10] = True
    if mode == "RGBA":  # black all over, and clear around the body
        picture = Image.fromarray(np.uint8(255 * dark[..., None] * [0, 0, 0, 1]))
    elif mode == "I;16":
        picture = Image.fromarray(np.uint16(np.where(dark, 9000, 60000)))
    else:
        picture = Image.fromarray(np.uint8(255 * ~dark)).convert(mode)
    picture.save("a.png")
    assert np.array_equal(run({"file": "a.png"}).solid, dark[::-1])


def test_a_picture_of_another_size_or_a_broken_one_is_refused(tmp_path):
    picture = Image.new("L", (30, 20), "white")
    picture.paste(0, (5, 5, 9, 9))
    picture.save("a.png")
    with pytest.raises(lbmbc.InputError, match="30 × 20 pixels, and the mesh has 24 × 16"):
        run({"file": "a.png"})
    assert run({"file": "a.png"}, (30, 20)).solid.sum() == 16
    (tmp_path / "a.png").write_bytes((tmp_path / "a.png").read_bytes()[:50])
    with pytest.raises(lbmbc.InputError, match="damaged"):
        run({"file": "a.png"}, (30, 20))


def test_a_mask_that_is_nearly_all_solid_gets_a_warning():
    mask = np.ones((16, 24))
    mask[5:9, 5:9] = 0
    np.save("a.npy", mask)
    with pytest.warns(lbmbc.AccuracyWarning, match=r"95.8% of the nodes solid.*Invert it"):
        run({"file": "a.npy"})
    np.save("a.npy", 1 - mask)
    assert run({"file": "a.npy"}).solid.sum() == 16


@pytest.mark.parametrize("key", ["file", "outline", "distance"])
def test_an_stl_is_refused_by_its_name(key, tmp_path):
    (tmp_path / "wing.STL").write_text("solid wing\nendsolid wing\n")
    with pytest.raises(lbmbc.InputError, match=r"\(STL\).*signed distance.*\{distance: PATH\}"):
        run({key: "wing.STL"})


@pytest.mark.parametrize("key", ["outline", "distance"])
def test_a_shape_is_found_beside_its_config_and_counts_for_resuming(key, tmp_path):
    (folder := tmp_path / "case").mkdir()
    (folder / "a.yaml").write_text(str(config({key: "a.npy"})).replace("1e-05", "0.00001"))
    prints = set()
    for size in (4, 5):
        triangle, floor = [[2, 2], [12, 2], [2, 2 + size]], np.indices((16, 24))[0] - size
        np.save(folder / "a.npy", triangle if key == "outline" else floor)
        problem = prepare(Config.read(folder / "a.yaml"))
        prints.add(problem.fingerprint())
        assert str(folder / "a.npy") in problem.resolved()
    assert len(prints) == 2
