"""Every shipped config fits the schema, and gives one answer on both backends, at reduced size."""

import json
from functools import cache

import jsonschema
import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from samples import ROOT

import lbmbc
from lbmbc.cli import main
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.running import run_in_memory
from lbmbc.experiment.sweep import swept_values

pytestmark = pytest.mark.filterwarnings(
    "ignore::lbmbc.AccuracyWarning", "error:The field grew", "error:The mean of"
)

CONFIGS = sorted((ROOT / "configs").rglob("*.yaml"))
SIZES = {1: (300, 1500), 2: (48, 150), 3: (16, 6)}
"""The points and the steps in each dimension."""

SMALLER = {
    "aeolian_tone": {"define.R": 2},
    "gausspulse3d": {"define.N": 21},
    "sphere": {"define.D": 6, "define.Re": 40},
}


@cache
def printed(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False).stdout


def reduced(config, name):
    """Overrides that shrink it. A mesh of `nodes` holds things placed by node, and mostly stays."""
    mesh = config["mesh"]
    dimension = len(mesh["nodes"]) if "nodes" in mesh else sum(axis in mesh for axis in "xyz")
    points, steps = SIZES[dimension]
    if "layer" in str(config.get("boundary")) and dimension < 3:  # whose steps are slow on numpy
        steps //= 3
    smaller = {"time": {"steps": steps}, "output.every": min(15, steps)}
    if "from" in config.get("statistics", ()):
        smaller["statistics.from"] = 0
    return smaller | (SMALLER.get(name, {}) if "nodes" in mesh else {"mesh.points": points})


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_it_fits_the_schema_and_runs_alike_on_both_backends(path, tmp_path):
    name = path.relative_to(ROOT / "configs").with_suffix("").as_posix()
    assert name in printed("examples")
    (tmp_path / "b.yaml").write_text(printed("examples", name), "utf-8")
    data = yaml.safe_load(path.read_text("utf-8"))
    jsonschema.Draft202012Validator(json.loads(printed("schema"))).validate(data)
    config = Config.read(tmp_path / "b.yaml")
    *others, last = swept_values(config) or [{}]
    problem = prepare(config.changed(last | reduced(data, path.stem)))
    plain, fast = (run_in_memory(problem, backend) for backend in ("numpy", "numba"))
    assert plain.status == fast.status == "complete"
    for moment in plain.moments:
        assert np.abs(fast[moment] - plain[moment]).max() < 1e-13
    for values in others:  # the other cases of a sweep, for a few steps
        brief = reduced(data, path.stem) | {"time": {"steps": 40}}
        brief |= {"mesh.points": 30} if "mesh.points" in brief else {}
        with lbmbc.run(tmp_path / "b.yaml", values | brief, backend="numpy") as result:
            assert result.status == "complete"
            assert np.isfinite(result[result.moments[0]]).all()
