"""The manual's commands and code run and give sound output, and its links lead somewhere.

Blocks marked sh, python and yaml run at full size, a page's in order. A run must complete without
a warning, unless its line or block says "warns".
"""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import yaml
from hosts import import_lbmpy
from PIL import Image
from samples import ROOT

import lbmbc
from lbmbc.cli import main
from lbmbc.results.result import is_result

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def check_file(path):
    """It is what its name says, and holds something."""
    if path.suffix == ".h5" and is_result(path):
        with lbmbc.open_result(path) as result:
            assert result.status == "complete"
            last = np.array([result[name][-1] for name in result.moments])
            assert np.isfinite(last).all()
            assert (last != [result[name][0] for name in result.moments]).any()
    elif path.suffix == ".h5":
        with h5py.File(path) as file:
            assert file["coefficients"]
    elif path.suffix in (".png", ".webp", ".gif"):
        with Image.open(path) as picture:
            assert len(np.unique(picture.convert("L"))) > 16
            assert getattr(picture, "n_frames", 1) > (path.suffix == ".gif")
    elif path.suffix in (".svg", ".xdmf"):
        assert len(ElementTree.parse(path).getroot())
    elif path.suffix == ".csv":
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        assert {len(row) for row in rows} == {len(header)}
    elif path.suffix == ".npy":
        assert 0 < np.abs(np.load(path)).max() < np.inf
    elif path.suffix == ".json":
        assert json.loads(path.read_text())
    elif path.suffix == ".yaml":
        assert "scheme" in yaml.safe_load(path.read_text())
    else:
        assert path.read_bytes().startswith(b"%PDF")


def check_command(cli, words, warns):
    def files():
        return {path: path.stat().st_mtime_ns for path in Path().rglob("*.*") if path.is_file()}

    before, redirected = files(), ">" in words
    ended = cli(*words[: -2 if redirected else None])
    if redirected:
        Path(words[-1]).write_text(ended.stdout)
    written = [path for path, _ in files().items() - before.items()]
    for path in written:
        check_file(path)
    for named in re.findall(r"^Wrote (\S+)$", ended.stdout, re.MULTILINE):
        assert Path(named) in written
    if "-o" in words:
        assert any(path.is_relative_to(words[words.index("-o") + 1]) for path in written)
    assert not re.search(r"\bnan\b", ended.stdout, re.IGNORECASE)
    if "--json" in words:
        assert json.loads(ended.stdout)
    elif words[0] in ("run", "plot", "export"):
        assert written
    elif not written:
        assert len(re.findall(r"\d+", ended.stdout)) > 3
    assert words[0] != "run" or ("Warning" in ended.stderr) == warns, ended.stderr


def run_line(cli, line):
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program == "python":  # a long measurement
        assert (ROOT / next(word for word in words if word.startswith("scripts"))).exists()
    else:
        assert program == "lbmbc"
        check_command(cli, words, "warns" in line)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_blocks_run_in_order(cli, page):
    shutil.copytree(ROOT / "configs", "configs")
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            if "lbmpy" in code:
                import_lbmpy()
            exec(code, {})
        elif language == "yaml":
            Path("block.yaml").write_text(code)
            check_command(cli, ["run", "block.yaml"], "warns" in code)
        else:
            for line in code.splitlines():
                run_line(cli, line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_the_prose_names_exists(page):
    """Commands with their options, shipped configs, and scripts."""
    text = page.read_text()
    for name, rest in re.findall(r"`lbmbc ([a-z]+)([^`]*)`", text):
        options = {option for each in main.commands[name].params for option in each.opts}
        assert set(re.findall(r" (--?[a-z-]+)", rest)) <= options | {"--help"}
    for path in re.findall(r"\b(?:configs|scripts|tests)/[\w/]+(?:\.\w+)?", text):
        assert (ROOT / path).exists() or (ROOT / path).name.isupper(), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = BLOCK.sub("", page.read_text())
    for name, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', text):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
