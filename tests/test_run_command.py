import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import xarray
import yaml
from samples import COMMAND, PLANE, fields, start
from truth import bump, nodes, unbounded

import lbmbc
from lbmbc.cli import main


def test_a_run_stores_the_unbounded_solution(cli):
    result = cli("run", "a.yaml", output__every=7)
    scheme, x = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5), nodes(-3, 3, 59)
    steps = [*range(0, 120, 7), 120]
    truth = unbounded(scheme, np.array([bump(x), bump(x) / 2]), 120)[steps]
    with xarray.open_dataset("outputs/a_output.every=7.h5") as data:
        assert data.u.dims == ("t", "x")
        np.testing.assert_allclose(data.t, 0.1 * np.array(steps))
        np.testing.assert_allclose(data.x, x, rtol=0, atol=1e-15)
        np.testing.assert_allclose(np.stack([data.u, data.v], axis=1), truth, rtol=0, atol=1e-14)
        assert (data.status, data.format_version) == ("complete", 1)
    assert "outputs/a_output.every=7.h5" in result.stdout
    assert f"u {np.abs(truth[-1, 0]).max():.1e}" in result.stdout
    assert "120/120 steps" in result.stderr


@pytest.mark.parametrize(
    ("overrides", "tables"),
    [
        ({}, {"kernel"}),
        ({"boundary__method": "systemic"}, {"beta", "sigma"}),
        ({"boundary__memory": "exponentials", "scheme__omega": 2}, {"kernel", "poles", "weights"}),
        ({"boundary__left__inflow__u": "sqrt(12.5 - t)", "time__final": 12}, {"kernel"}),
        (PLANE | {"boundary": "{method: scalar, order: [2, 2]}"}, {"beta", "beta1", "beta2"}),
        (PLANE | {"boundary__top": "periodic", "boundary__bottom": "periodic"}, {"kernel"}),
    ],
)
def test_every_axis_is_named_and_the_stored_config_reruns(cli, overrides, tables):
    cli("run", "a.yaml", "-o", "first.h5", **overrides)
    with xarray.open_dataset("first.h5") as data:
        assert data.u.dims == (("t", "y", "x") if "mesh" in overrides else ("t", "x"))
        Path("again.yaml").write_text(data.config)
    with xarray.open_dataset("first.h5", group="coefficients/left") as data:
        assert set(data.data_vars) == tables
        assert not any("phony" in name for name in data.dims)
    cli("run", "again.yaml", "-o", "again.h5")
    np.testing.assert_array_equal(fields("again.h5"), fields("first.h5"))


def test_overrides_give_different_names(cli):
    values = ["1/2", "1*2/4", "0.5", "0.25"]
    for value in values:
        cli("run", "a.yaml", scheme__courant=value)
    assert len(list(Path("outputs").glob("*.h5"))) == len(values)


@pytest.mark.parametrize("name", ["../escape", "/tmp/escape", "..", "a\\\\b", "$x$" * 200])
def test_a_name_stays_in_the_output_folder(cli, name):
    cli("run", "a.yaml", name=f'"{name}"')
    cli("plot")
    written = [path for path in Path().rglob("*") if path.is_file() and path.name != "a.yaml"]
    assert [path.parent.name for path in written] == ["outputs"] * 2


def test_several_configs_are_all_checked_first(cli):
    Path("b.yaml").write_text(Path("a.yaml").read_text())
    Path("bad.yaml").write_text("scheme: {type: d1q2}")
    cli("run", "a.yaml", "bad.yaml", status=2)
    assert "another `name`" in cli("run", "a.yaml", "b.yaml", name="same", status=2).stderr
    assert not Path("outputs").exists()
    cli("run", "a.yaml", "b.yaml", "-o", "both")
    np.testing.assert_array_equal(fields("both/a.h5"), fields("both/b.h5"))


def test_a_datum_on_the_edge_warns_on_stderr(cli):
    result = cli("run", "a.yaml", boundary__method="scalar", initial__u="1")
    assert "method: general" in result.stderr
    assert "Warning" not in result.stdout


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"initial": "null"}, "Nothing will move"),
        ({"time__final": 1e-3}, "takes one whole step"),
        (PLANE | {"mesh__y": "[0, 30]"}, "top edge lies at y = 29.04"),
    ],
)
def test_a_run_that_may_not_be_as_meant_warns(cli, overrides, message):
    assert message in cli("run", "a.yaml", **overrides).stderr
    assert "Warning" not in cli("run", "a.yaml").stderr + cli("run", "a.yaml", **PLANE).stderr


def test_the_output_path(cli):
    cli("run", "a.yaml", "-o", "new/")
    assert Path("new/a.h5").is_file()
    assert "End the name in .h5" in cli("run", "a.yaml", "-o", "r.csv", status=2).stderr
    assert "too long" in cli("run", "a.yaml", "-o", "r" * 300, status=2).stderr
    assert "result of a run" in cli("coefficients", "a.yaml", "-o", "new/a.h5", status=2).stderr


def test_a_closed_stderr_does_not_lose_the_run(cli):
    process = start("run", "a.yaml")
    process.stderr.close()
    assert "complete" in process.stdout.read()
    assert process.wait() == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_stdout_is_explained():
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([*COMMAND, "examples"], stdout=full, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr.count(b"\n")) == (1, 1)
    assert b"No space left" in ended.stderr


def test_the_schema_refuses_a_misspelt_key(cli):
    data = yaml.safe_load(Path("a.yaml").read_text())
    data["scheme"]["omga"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, json.loads(cli("schema").stdout))


@pytest.mark.parametrize("command", [[], *([name] for name in main.commands)])
def test_every_help_has_an_example(cli, command):
    examples = cli(*command, "--help").stdout.split("Example")[1]
    assert " ".join(["lbmbc", *command]) in examples


@pytest.mark.parametrize("overrides", [{}, {"boundary": "extrapolation", "scheme.omega": 2}])
def test_a_plain_run_does_not_wait_for_scipy(cli, overrides):
    """Loading it would double the time of a short run, and of each worker of a sweep.

    The second case has a side with a mode of its own, which the run looks for first.
    """
    code = f"import sys, lbmbc; lbmbc.run('a.yaml', {overrides}); print(*sys.modules)"
    assert "scipy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_help_imports_no_numerical_library():
    code = "import sys, lbmbc.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "rich", "h5py"} & set(loaded)
