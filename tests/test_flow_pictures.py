"""What the pictures of a flow hold, against fields whose answer is known."""

import json
from itertools import combinations

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pictured import flow
from PIL import Image
from samples import ROOT

import lbmbc
from lbmbc.cli import main
from lbmbc.errors import InputError
from lbmbc.plots.choice import Choice
from lbmbc.plots.heat import heat_of
from lbmbc.plots.panels import results_figure
from lbmbc.plots.quantities import Field, Plane
from lbmbc.plots.signals import signals_figure
from lbmbc.results.flow import physics_of
from lbmbc.results.result import Result
from lbmbc.schemes.builtin import d1q3_shallow_water

BOX = {"x": np.arange(7) / 2, "y": np.arange(5) / 2, "z": np.arange(3) / 2}
SHEET = {"x": BOX["x"], "y": BOX["y"]}
X, Y = np.meshgrid(*SHEET.values())
SWIRL = np.array([[1 + X / 9, (1 + X / 9) * Y**2, (1 + X / 9) * X * Y]])  # u = 2 (y², xy)


def drawn(result, **choice):
    return [
        axes.images[0].get_array() for axes in results_figure([result], Choice(**choice)).axes[:-1]
    ]


def test_speed_and_vorticity_are_those_of_the_velocity_in_the_users_units(tmp_path):
    result = flow(tmp_path / "r.h5", SHEET, SWIRL)
    np.testing.assert_allclose(drawn(result, moment="speed")[0], 2 * Y * np.hypot(X, Y), atol=1e-14)
    np.testing.assert_allclose(drawn(result, moment="vorticity")[0], -2 * Y, atol=1e-14)


def test_the_momentum_of_shallow_water_holds_the_lattice_velocity_already():
    assert physics_of(d1q3_shallow_water(1.5, 2, 0.5, 1, 4))[0] == 1


@pytest.mark.parametrize("linearized", [False, True])
def test_a_result_of_the_first_release_has_a_vorticity(tmp_path, linearized):
    """A wave of density that moves with the flow has none, and a shear wave has its own."""
    density, mean = f"({1 - linearized} + sin(y)/5)", 0.1
    config = {
        "scheme": {"type": "d2q9", "omega": 1.5, "courant": [mean, 0], "linearized": linearized},
        "mesh": {"x": [0, 3], "y": [0, 3], "points": 12},
        "time": {"steps": 1},
        "initial": {
            "rho": density,
            "jx": f"{mean}*{density}",
            "jy": f"x/50*{int(linearized) or density}",
        },
        "boundary": "periodic",
    }
    (tmp_path / "r.yaml").write_text(json.dumps(config))
    CliRunner().invoke(main, ["run", str(tmp_path / "r.yaml"), "-o", str(tmp_path / "r.h5")])
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        del file.attrs["physics"]
    with lbmbc.open_result(tmp_path / "r.h5") as result:
        np.testing.assert_allclose(Field(result, "vorticity").read([0]), 1 / 50, atol=1e-14)


def test_an_obstacle_is_drawn_and_is_at_rest(tmp_path):
    solid = (X == 1.5) & (Y == 1)
    uniform = np.ones_like(SWIRL) * np.array([1, 0.1, 0])[:, None, None]
    result = flow(tmp_path / "r.h5", SHEET, uniform, solid=solid)
    vorticity, obstacle = results_figure([result], Choice("vorticity")).axes[0].images
    assert np.array_equal(~obstacle.get_array().mask, solid)
    assert vorticity.get_array()[1:4, 3].tolist() == pytest.approx([0.2, 0, -0.2])
    assert vorticity.get_clim() == pytest.approx((-0.2, 0.2))


def test_a_signed_map_keeps_the_sign_of_the_largest_node_in_a_pixel(tmp_path):
    values = np.ones((1, 3, 1, 6))
    values[0, 0, 0] += [0.1, -0.3, 0, 0.2, -0.1, 0.1]
    result = flow(tmp_path / "r.h5", {"x": np.arange(6.0), "y": np.zeros(1)}, values)
    panel = heat_of(Field(result), pixels=2, scale="signed")
    assert (panel.quantity, *panel.values[0]) == (
        "rho − 1",
        pytest.approx(-0.3),
        pytest.approx(0.2),
    )


def test_3d_shows_the_mid_planes_and_reads_nothing_else(tmp_path, monkeypatch):
    values = np.random.default_rng(0).random((1, 4, 3, 5, 7))
    result, read, sizes = flow(tmp_path / "r.h5", BOX, values), Result.read, []

    def spy(*arguments, **nodes):
        sizes.append(read(*arguments, **nodes).size)
        return read(*arguments, **nodes)

    monkeypatch.setattr(Result, "read", spy)
    *panels, _ = results_figure([result], Choice("jy", scale="linear")).axes
    jy = values[0, 2]
    for axes, plane in zip(panels, (jy[1], jy[:, 2], jy[:, :, 3]), strict=True):
        assert np.array_equal(axes.images[0].get_array(), plane)
    assert [(axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) for axes in panels] == [
        ("$x$", "$y$", "t = 0, z = 0.5"),
        ("$x$", "$z$", "t = 0, y = 1"),
        ("$y$", "$z$", "t = 0, x = 1.5"),
    ]
    assert max(sizes) == 7 * 5
    assert np.array_equal(
        drawn(result, moment="jy", scale="linear", planes=[Plane("x", 2.6)]), [jy[..., 5]]
    )
    with pytest.raises(InputError, match="from 0 to 1"):
        drawn(result, planes=[Plane("z", 2)])


def test_3d_vorticity_is_anticlockwise_in_each_plane(tmp_path):
    z, y, x = np.meshgrid(*reversed(BOX.values()), indexing="ij")
    spin = np.cross([1, 2, 3], np.stack([x, y, z], axis=-1)) / 4  # the vorticity is (1, 2, 3)
    result = flow(tmp_path / "r.h5", BOX, [[1 + 0 * x, *np.moveaxis(spin, -1, 0)]])
    for plane, expected in zip(drawn(result, moment="vorticity"), (3, -2, 1), strict=True):
        np.testing.assert_allclose(plane, expected)


def test_a_difference_takes_the_shared_times_and_nodes_of_a_larger_run(tmp_path):
    values = np.random.default_rng(0).random((5, 3, 5, 7))
    large = flow(tmp_path / "large.h5", SHEET, values, np.arange(5.0))
    inner = {"x": SHEET["x"][2:6], "y": SHEET["y"][1:]}
    own = values[[0, 1, 4], :, 1:, 2:6] + np.array([1, 5, 2])[:, None, None, None]
    small = flow(tmp_path / "small.h5", inner, own, [0, 1.5, 4])
    assert [p.mean() for p in drawn(small, minus=large, scale="signed")] == pytest.approx([1, 2])
    assert np.ptp(drawn(small, minus=large, scale="signed")[1]) < 1e-15
    with pytest.raises(InputError, match="does not have the nodes"):
        drawn(large, minus=small)


def test_profiles_are_the_rows_at_the_chosen_times(cli):
    result = lbmbc.run("a.yaml")
    figure = results_figure([result], Choice("v", times=[0, 2]))
    assert [text.get_text() for text in figure.legends[0].texts] == ["t = 0", "t = 2"]
    assert np.array_equal([line.get_ydata() for line in figure.axes[0].lines], result["v"][[0, 20]])


def test_gifs_of_profiles_of_planes_and_of_results_side_by_side(cli):
    values = np.random.default_rng(0).random((3, 4, 3, 5, 7))
    flow("box.h5", BOX, values, np.arange(3.0), solid=values[0, 0] < 0.1).close()
    flow("a.h5", SHEET, values[:, :3, 0], np.arange(3.0)).close()
    flow("b.h5", SHEET, values[:2, :3, 1], np.arange(2.0)).close()
    for words in ([ROOT / "tests/data/format1.h5"], ["box.h5", "--moment=speed"], ["a.h5", "b.h5"]):
        cli("plot", *words, "-o", "r.gif")
        with Image.open("r.gif") as gif:
            assert gif.n_frames == 3
            gif.seek(2)
            assert gif.convert("RGB").getpixel((0, 0)) == (255, 255, 255)


def test_the_spectra_have_the_frequency_and_the_amplitude_of_a_sine(tmp_path):
    t = np.arange(3000) / 2
    sine = 0.3 * np.sin(2 * np.pi * 0.0123 * t)
    force = np.stack([1 + 50 * np.exp(-t), sine], axis=1)
    probe = np.stack([1 + 0 * t, 0.1 + 0 * t, sine / 3], axis=1)
    signals = {"forces": {"_body$": force}, "probes": {"wake": probe}, "steps": t}
    result = flow(tmp_path / "r.h5", SHEET, SWIRL, **signals)
    figure = signals_figure([result], Choice("jy"), probes=True, forces=True)
    drag, _, lift, lift_spectrum, _, probe_spectrum = figure.axes
    assert drag.get_ylim()[1] < 5  # the jolt of the start is out of the frame
    assert np.array_equal(lift.lines[0].get_ydata(), sine)
    for axes, amplitude in ((lift_spectrum, 0.3), (probe_spectrum, 0.1)):
        frequencies, sizes = axes.lines[0].get_data()
        assert frequencies[sizes.argmax()] == pytest.approx(0.0123, rel=3e-3)
        assert sizes.max() == pytest.approx(amplitude, rel=1e-3)
        assert axes.texts[0].get_text() == "peak at 0.0123"
    assert [text.get_text() for text in figure.legends[0].texts] == ["_body$", "wake"]
    figure.draw_without_rendering()
    span = signals_figure([result], Choice(times=[10, 20], minus=result), probes=False, forces=True)
    assert np.array_equal(span.axes[2].lines[0].get_data(), [t[20:41], np.zeros(21)])


def test_a_lift_at_round_off_has_no_peak(tmp_path):
    t = np.arange(3000) / 2
    force = np.stack([1 + 0 * t, 1e-16 * np.sin(t / 9)], axis=1)
    result = flow(tmp_path / "r.h5", SHEET, SWIRL, forces={"body": force}, steps=t)
    assert not signals_figure([result], Choice(), probes=False, forces=True).axes[3].texts


@pytest.mark.parametrize("nodes", [(200, 20), (20, 200)])
def test_side_by_side_all_are_labelled_and_no_ticks_overlap_on_a_long_domain(tmp_path, nodes):
    axes = {name: np.arange(count) / 400 - 0.025 for name, count in zip("xy", nodes, strict=True)}
    values, t = np.ones((4, 3, *nodes[::-1])), np.arange(4.0)
    plain = flow(tmp_path / "a.h5", axes, values, t, config="boundary: transparent")
    other = flow(tmp_path / "b.h5", axes, values, t, overrides={"boundary": "sponge"})
    figure = results_figure([plain, other], Choice())
    names = [axes.get_title().replace("\n", " ").split(" t = ")[0] for axes in figure.axes[:-1]]
    assert sorted(names) == ["boundary = sponge"] * 4 + ["boundary = transparent"] * 4
    FigureCanvasAgg(figure).draw()
    boxes = [axes.title.get_window_extent() for axes in figure.axes[:-1]]
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        ticks = [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
        boxes += [text.get_window_extent() for text in ticks if text.get_visible()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
