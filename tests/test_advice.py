"""A refusal names its cause, and the fix that it gives works."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from samples import PLANE, PULSE, fields

import lbmbc
from lbmbc.config import yamlfile

RUN = ("run", "a.yaml", "-o", "r.h5")


@pytest.mark.parametrize("escape", [r"\0", r"\ud800"])
def test_a_name_that_no_result_can_hold(cli, escape):
    Path("a.yaml").write_text(f'name: "a{escape}b"\n{PULSE}')
    assert "a.yaml, line 1: name: holds '\\" in cli(*RUN, status=2).stderr
    cli(*RUN, name="ab")


def test_control_characters_stay_text(cli):
    Path("a.yaml").write_text(f'name: "a\\e[31m\\x9b"\n{PULSE}')
    assert r"a\x1b[31m\x9b" in cli(*RUN).stderr
    with lbmbc.open_result("r.h5") as result:
        assert result.name == "a\x1b[31m\x9b"
    assert r"'\x07' is not known" in cli(*RUN, boundary='"\\a"', status=2).stderr
    for command in (["plot", "r.h5"], ["coefficients", "a.yaml"]):
        cli(*command, "-o", "p.svg")
        assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
        assert r"a\x1b[31m" in Path("p.svg").read_text()


def test_a_long_list_is_sent_to_a_data_file(cli, monkeypatch):
    monkeypatch.setattr(yamlfile, "MAX_VALUES", 50)
    values = list(range(59))
    error = cli(*RUN, initial__u=values, status=2).stderr
    assert ("{file: PATH}" in error, "aliases" in error) == (True, False)
    np.savetxt("u.txt", values)
    cli(*RUN, initial__u="{file: u.txt}")
    assert fields("r.h5")[0, 0].tolist() == values
    repeated = "[&a [1, 2, 3, 4, 5, 6, 7], *a, *a, *a, *a, *a, *a]"
    assert "fewer aliases" in cli(*RUN, initial__u=repeated, status=2).stderr


def test_an_order_is_for_the_scalar_method(cli):
    error = cli(*RUN, boundary="{type: extrapolation, order: 2}", status=2).stderr
    assert "not with `extrapolation`. Remove it" in error
    assert "write a `custom` side" in error
    cli(*RUN, boundary="{type: extrapolation}")
    cli(*RUN, boundary__right='{type: custom, entering: {all: "2*f(i, 0) - f(i, 1)"}}')
    assert "such as [2, 1]" in cli(*RUN, boundary="{order: 2}", status=2, **PLANE).stderr
    assert "`method: scalar`" in cli(*RUN, boundary="{order: [2, 1]}", status=2, **PLANE).stderr
    cli(*RUN, boundary="{method: scalar, order: [2, 1]}", **PLANE)


def test_a_side_without_coefficients_is_not_given_a_kernel_in_silence(cli):
    flow = PLANE | {"scheme": "{type: d2q9, omega: 1, velocity: [0, 0]}", "initial__u": "null"}
    refused = cli("coefficients", "a.yaml", boundary="characteristic", status=2, **flow)
    assert not refused.stdout
    fix = refused.stderr.removesuffix(".\n").split()[-2:]
    assert "kernel" in cli("coefficients", "a.yaml", *fix, boundary="characteristic", **flow).stdout
    local = cli("coefficients", "a.yaml", boundary="dirichlet")
    assert "`dirichlet`, which has no coefficients" in local.stderr
    assert local.stdout == cli("coefficients", "a.yaml").stdout
