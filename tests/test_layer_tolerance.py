"""A layer that is given a tolerance meets it, and is not much wider than it must be."""

import re

import numpy as np
import pytest
import yaml
from samples import ROOT

import lbmbc
from lbmbc.errors import InputError

BELL = "exp(-((x - 26)^2 + (y - 22)^2)/16)"
FLOW = {
    "scheme": {"type": "d2q9", "omega": 1.8, "velocity": [0.1, 0]},
    "mesh": {"nodes": [48, 48]},
    "time": {"steps": 400},
    "output": {"every": 10, "moments": ["rho", "jx", "jy"]},
}
PULSE = FLOW | {"initial": {"rho": BELL}}
VORTEX = FLOW | {"initial": {"jx": f"-0.58*(y - 22)*{BELL}", "jy": f"0.58*(x - 26)*{BELL}"}}
LINE = {
    "scheme": {"type": "d1q2", "omega": 1.9, "courant": 0.5},
    "mesh": {"nodes": [60]},
    "time": {"steps": 1000},
    "initial": {"u": "exp(-(x - 30)^2/16)"},
    "output": {"every": 5, "moments": ["u"]},
}


def fields(config, **boundary):
    result = lbmbc.run(config | {"boundary": boundary})
    return np.array([result[name] for name in result.moments]), result


@pytest.mark.parametrize(
    ("configs", "tolerance"), [([PULSE, VORTEX], 1e-3), ([LINE], 1e-6), ([LINE], 1e-10)]
)
def test_a_tolerance_is_met_by_little_more_than_the_least_width(configs, tolerance):
    narrower = []
    for config in configs:
        truth, _ = fields(config, type="unbounded")
        ours, result = fields(config, type="layer", tolerance=tolerance)
        assert np.abs(ours - truth).max() < tolerance
        resolved = yaml.safe_load(result.config)["boundary"]
        np.testing.assert_array_equal(fields(config, **resolved)[0], ours)
        too_few = int(np.ceil(0.75 * resolved["width"])) - 1
        narrower.append(np.abs(fields(config, type="layer", width=too_few)[0] - truth).max())
    assert max(narrower) > tolerance


def test_a_tolerance_that_cannot_be_met_names_one_that_can():
    with pytest.raises(InputError, match=r"boundary\.tolerance: cannot be met") as refusal:
        fields(LINE, type="layer", tolerance=1e-30)
    possible = float(re.search(r"Ask for (\S+)", str(refusal.value))[1])
    ours, truth = fields(LINE, type="layer", tolerance=possible), fields(LINE, type="unbounded")
    assert np.abs(ours[0] - truth[0]).max() < possible < 1e-13


def test_a_width_and_a_tolerance_exclude_each_other():
    with pytest.raises(InputError, match="Give one of the two"):
        fields(LINE, type="layer", tolerance=1e-3, width=10)


@pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
def test_a_tolerance_does_not_speak_for_a_dam_break():
    path, asked = ROOT / "configs/flows/dam_break.yaml", {"type": "layer", "tolerance": 1e-3}
    with pytest.warns(lbmbc.AccuracyWarning, match="Remove `tolerance`"):
        narrow = lbmbc.run(path, {"boundary": asked})["h"][:]
    usual, truth = (lbmbc.run(path, {"boundary": kind})["h"][:] for kind in ("layer", "unbounded"))
    assert np.abs(usual - truth).max() < 5e-3 < np.abs(narrow - truth).max()
    lbmbc.run(path, {"boundary": asked, "define.high": 1.001})
