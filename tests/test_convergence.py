"""The error against a known solution, and the order that a sweep shows."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT, fields
from truth import bump, nodes

from lbmbc.experiment.convergence import Accuracy, refinements


def test_a_run_reports_its_error(cli):
    printed = cli("run", "a.yaml", "-o", "a.h5", exact__u="bump(x - t/2)", time__steps=30).stdout
    expected = np.abs(fields("a.h5")[0, -1] - bump(nodes(-3, 3, 59) - 1.5)).max()
    assert float(re.search(r"last step: u (\S+)", printed)[1]) == pytest.approx(expected, rel=1e-3)


def test_a_sweep_reports_the_order_of_each_rule(cli):
    rules = {"sweep.define.N": "[240, 480]", "sweep.boundary.right.entering.1": "['0', 'f(1, 0)']"}
    cli("run", ROOT / "configs/own_rule.yaml", "--jobs=1", "-o", "order", **rules)
    rows = list(csv.DictReader(Path("order/summary.csv").read_text().splitlines()))
    assert [row["order"] for row in rows[:2]] == ["", ""]
    assert [float(row["order"]) for row in rows[2:]] == pytest.approx([1, 2], abs=0.15)
    assert float(rows[1]["error"]) / float(rows[3]["error"]) == pytest.approx(4, rel=0.02)
    assert Path("order/convergence.png").stat().st_size > 20_000


def test_in_lattice_units_the_nodes_give_the_mesh_size_and_a_failed_case_is_passed_over():
    values = [{"N": count} for count in (10, 20, 40)]
    found = [Accuracy({"u": 1.6}, 1, 10), None, Accuracy({"u": 0.1}, 1, 40)]
    (series,) = refinements(values, found)
    assert (series.cases, series.orders) == ([0, 2], [None, pytest.approx(2)])
    assert not refinements(values, [found[0]] * 3)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"exact__w": "x"}, "exact.w: 'w' is not a moment"),
        ({"exact__u": "y"}, "exact.u: 'y' is not"),
        ({"exact__u": "log(-t)"}, "is not finite"),
        ({"exact__v": "x", "output__moments": "u"}, "Add it to output.moments"),
    ],
)
def test_refusals(cli, overrides, words):
    assert words in cli("run", "a.yaml", status=2, **overrides).stderr
