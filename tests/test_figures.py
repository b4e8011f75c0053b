"""The figures, drawn small, against what the paper predicts; and the rule that redoes nothing."""

import re
import shutil
import warnings
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import paper_figures
import pytest
from figures import build, cost
from figures.cases import load_cases
from figures.catalogue import PLATES
from PIL import Image

import lbmbc
from lbmbc.boundaries.kinds import KINDS
from lbmbc.plots.heat import heat

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs/paper"
PANELS = {2: 8, 3: 4, 4: 2, 5: 9, 6: 3, 7: 1, 8: 3, 9: 6, 10: 6, 11: 6, 12: 9, 13: 9, 14: 9}
PANELS |= {15: 9, 16: 9, 17: 3, 18: 3, 19: 9, 20: 16, 21: 8}


@cache
def drawn(number):
    plate = PLATES[number]
    cases = [load_cases(CONFIGS / f"{name}.yaml", small=True) for name in plate.configs]
    with (
        warnings.catch_warnings(action="ignore", category=lbmbc.AccuracyWarning),
        mock.patch.object(cost, "_REPEATS", 1),  # no test reads a time
    ):
        return plate.draw(*cases)


def panels(number):
    return [axes for axes in drawn(number).axes if axes.get_label() != "<colorbar>"]


def logs(axes):
    return np.asarray(axes.images[0].get_array())


def speeds(lines):
    return [(np.diff(line.get_xdata()) / np.diff(line.get_ydata())).item() for line in lines]


@pytest.mark.parametrize("number", PLATES)
def test_every_figure_has_its_panels_and_fits_its_page(number):
    figure = drawn(number)
    assert len(panels(number)) == PANELS[number]
    assert all(axes.has_data() for axes in panels(number))
    figure.draw_without_rendering()
    ink, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
    assert page.contains(*ink.min)
    assert page.contains(*ink.max)
    for axes in filter(lambda axes: axes.images, panels(number)):
        assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx(axes.images[0].get_extent())
    if number != 4:  # which zooms in on round-off
        assert {image.get_clim() for axes in figure.axes for image in axes.images} <= {(-16, 0)}


def test_the_kinetic_boundary_sends_back_far_more_than_the_transparent_ones():
    transparent, truncated, kinetic = (logs(axes)[-40:].max() for axes in panels(5)[3:6])
    assert transparent < truncated < kinetic
    assert kinetic > transparent + 4


def test_group_velocity_lines_have_the_papers_slopes():
    assert speeds(panels(4)[0].lines[:1]) == pytest.approx([-1])
    courant, root = 1 / 4, np.sqrt(24 - 15 / 16)
    smooth = [1, -4 / 6 * (3 * courant + root), -4 / 6 * (3 * courant - root)]
    assert speeds(panels(9)[0].lines) == pytest.approx(smooth)
    assert speeds(panels(9)[3].lines) == pytest.approx([*smooth, -3 / (2 * courant**2 + 1)])
    assert speeds(panels(16)[4].lines) == pytest.approx([2 * 4 * 0.5 / (4 + 0.25 - 1)])
    assert [len(axes.lines) for axes in panels(16)] == [0, 0, 0, 0, 1, 1, 0, 1, 1]


def test_the_white_curve_is_the_initial_datum():
    x, heights = panels(19)[0].lines[0].get_data()
    offsets = x + 3 - 6 / 5 * np.arange(1, 5)[:, None]
    envelopes = np.cos(np.pi * offsets / 2) ** 10 * (np.abs(offsets) < 1)
    datum = (envelopes * np.cos(5 * np.pi * 2 ** np.arange(4)[:, None] * offsets)).sum(axis=0)
    assert np.corrcoef(heights, datum)[0, 1] == pytest.approx(1)


def test_at_a_corner_only_the_general_method_is_exact():
    field, *approximate, exact = np.reshape([logs(a).max() for a in panels(20)], (4, 4)).max(axis=1)
    assert field > -1
    assert min(approximate) > -5
    assert exact < -13


def test_the_cost_figure_has_every_boundary():
    errors = {}
    for line in (line for axes in panels(21) for line in axes.lines):
        errors.setdefault(line.get_label(), []).append(line.get_ydata()[0])
    kinds = {re.match(r"\w+", name)[0] for name in errors}
    assert kinds >= KINDS.keys() - {"unbounded", "wall", "slip", "custom"}  # no rival edges
    assert max(errors["transparent"]) < 1e-12 < min(errors["sponge"])


def test_a_map_of_a_difference_is_zero_where_the_runs_agree():
    config, small = ROOT / "configs/d1q2_omega2.yaml", {"mesh.points": 60}
    with (
        lbmbc.run(config, small, backend="numpy") as once,
        lbmbc.run(config, small | {"initial.u": "3*bump(x)"}, backend="numpy") as thrice,
    ):
        assert heat(once, "u", minus=once).logs.max() < -100
        difference = 10 ** heat(thrice, "u", minus=once).logs
        assert difference == pytest.approx(2 * np.abs(once["u"]), abs=1e-14)


@pytest.fixture
def redraw(tmp_path, monkeypatch, capsys):
    """Runs the script on copies of its inputs, and returns the figures that it wrote."""
    shutil.copytree(CONFIGS, tmp_path / "configs")
    (tmp_path / "code").mkdir()
    (tmp_path / "code/module.py").write_text("")
    monkeypatch.setattr(build, "SOURCES", (*build.SOURCES, tmp_path / "code"))

    def call(*arguments, status=0):
        folders = ["-o", str(tmp_path / "out"), "--configs", str(tmp_path / "configs")]
        assert paper_figures.main([*folders, "--jobs=1", *map(str, arguments)]) == status
        return [int(number) for number in re.findall(r"fig(\d+)_\w+\.png", capsys.readouterr().out)]

    return call


def test_a_figure_is_redrawn_only_when_it_is_stale(redraw, tmp_path):
    picture = tmp_path / "out/fig07_d1q3_angles.png"
    assert redraw("--small", 7, 18) == [7, 18]
    written = picture.stat().st_mtime_ns
    assert redraw("--small", 7, 18) == []

    config = tmp_path / "configs/vectorial.yaml"
    config.write_text(config.read_text().replace("final: 10", "final: 2"))
    assert redraw("--small", 7, 18) == [18]
    assert picture.stat().st_mtime_ns == written

    picture.unlink()
    assert redraw("--small", 7, 18) == [7]
    (tmp_path / "code/module.py").write_text("changed = True")
    assert redraw("--small", 7) == [7]
    assert redraw(7) == [7]  # a small figure does not stand in for the real one


def test_the_package_and_the_scripts_are_watched():
    assert set(build.SOURCES) >= {Path(lbmbc.__file__).parent, ROOT / "scripts/figures"}


def test_two_processes_draw_the_same_pictures_as_one(redraw, tmp_path):
    assert redraw("--small", 7, 18) == [7, 18]
    assert redraw("--small", 7, 18, "--jobs=2", "-o", tmp_path / "parallel") == [7, 18]
    for path in (tmp_path / "out").glob("*.png"):
        assert path.read_bytes() == (tmp_path / "parallel" / path.name).read_bytes()


def test_a_gallery_image_is_a_faithful_copy(redraw, tmp_path):
    redraw(7, "--gallery", tmp_path / "images")
    with (
        Image.open(tmp_path / "out/fig07_d1q3_angles.png") as picture,
        Image.open(tmp_path / "images/fig07_d1q3_angles.webp") as copy,
    ):
        assert np.abs(np.asarray(picture.convert("RGB"), float) - np.asarray(copy)).mean() < 1


def test_a_number_after_the_gallery_flag_is_a_figure(redraw, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(paper_figures, "GALLERY", tmp_path / "images")
    assert redraw("--gallery", 7) == [7]
    assert [path.name for path in tmp_path.glob("*/*.webp")] == ["fig07_d1q3_angles.webp"]
    assert not (tmp_path / "7").exists()


def test_bad_input_is_refused(redraw, tmp_path):
    (tmp_path / "configs/vectorial.yaml").unlink()
    assert redraw(18, status=2) == []
    with pytest.raises(SystemExit, match="2"):
        redraw(1)


def test_the_gallery_shows_every_figure_and_links_every_config():
    links = set(re.findall(r"\]\(([^)#]+)\)", (ROOT / "docs/gallery.md").read_text("utf-8")))
    images = {f"images/{plate.stem}.webp" for plate in PLATES.values()}
    configs = {f"../configs/paper/{path.name}" for path in CONFIGS.glob("*.yaml")}
    assert links >= images | configs
    assert all((ROOT / "docs" / link).is_file() for link in links)
    assert sum((ROOT / "docs" / image).stat().st_size for image in images) < 2.7e6
