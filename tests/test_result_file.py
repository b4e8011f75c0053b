import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray
from samples import ROOT

import lbmbc
from lbmbc.results.result import Physics
from lbmbc.results.writer import Header, Writer

AXES = {"x": np.arange(7.0), "y": np.arange(5.0), "z": np.arange(3.0)}
FIELDS = np.random.default_rng(0).random((4, 3, 3, 5, 7))  # (t, moment, z, y, x)
HEADER = Header(
    name="box",
    config="",
    overrides={},
    fingerprint="",
    axes=AXES,
    reference={"rho": 1, "jx": 0, "jy": 0},
    stored=["jy", "rho"],
    rows=4,
    physics=Physics(2.0, {"rho": 1, "jx": 0.1, "jy": 0}, "rho", ["jx", "jy"]),
    solid=FIELDS[0, 0] < 0.2,
    obstacles=["sphere", "axis"],
    probes={"wake": [4, 2, 1]},
)


def write(path, readings):
    """Readings (step, 3) serve as the force on both obstacles and as the probe's moments."""
    with h5py.File(path, "w") as file:
        writer = Writer(file, HEADER)
        for time, moments in enumerate(FIELDS):
            writer.append(time, moments)
        for start in range(0, len(readings), 700):
            part = readings[start : start + 700]
            times = np.arange(start, start + len(part)) / 2
            heard = {"rho": part[:, :1], "jy": part[:, 2:]}
            writer.append_readings(times, {"sphere": part, "axis": -part}, heard)
        writer.finish("complete")


def test_a_3d_result_with_an_obstacle_and_a_probe(tmp_path):
    path, readings = tmp_path / "r.h5", np.random.default_rng(1).random((5000, 3))
    write(path, readings)
    with lbmbc.open_result(path) as result:
        np.testing.assert_equal(result.axes, AXES)
        np.testing.assert_equal(result["jy"], FIELDS[:, 2])
        np.testing.assert_equal(result.read("rho", -1, y=2), FIELDS[-1, 0, :, 2])
        np.testing.assert_equal(result.solid, HEADER.solid)
        np.testing.assert_equal(result.step_times, np.arange(5000) / 2)
        np.testing.assert_equal(result.forces, {"sphere": readings, "axis": -readings})
        probe = {"jy": readings[:, 2], "rho": readings[:, 0]}
        np.testing.assert_equal(result.probes, {"wake": probe})
        assert result.physics == HEADER.physics
        with xarray.open_dataset(path) as data:  # while the Result is open
            assert (data.rho.dims, data.solid.dims) == (("t", "z", "y", "x"), ("z", "y", "x"))
    with xarray.open_dataset(path, group="forces") as data:
        assert data.sphere.dims == ("t", "axis")
        assert data.t[-1] == 4999 / 2
    with xarray.open_dataset(path, group="probes/wake") as data:
        np.testing.assert_equal(data.jy.values, readings[:, 2])
        assert data.t[-1] == 4999 / 2


def test_a_result_opens_while_xarray_holds_it():
    path = ROOT / "tests/data/format1.h5"
    with xarray.open_dataset(path) as data, lbmbc.open_result(path) as result:
        np.testing.assert_equal(result["u"], data.u.values)
        assert (result.z, result.solid, result.physics) == (None, None, None)
        assert (result.forces, result.probes, len(result.step_times)) == ({}, {}, 0)


def test_readings_are_streamed(tmp_path):
    readings = np.ones((100_000, 3))
    tracemalloc.start()
    write(tmp_path / "r.h5", readings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < readings.nbytes / 4


@pytest.mark.parametrize("name", ["z", "solid", "forces", "probes", "axis"])
def test_a_moment_may_have_a_name_that_its_file_does_not_need(name, tmp_path):
    scheme = {
        "type": "custom",
        "velocities": [1, -1],
        "moments": {name: [1, 1], "v": [1, -1]},
        "relaxation": {"v": 1},
        "equilibrium": {"v": f"{name}/2"},
    }
    config = {"scheme": scheme, "mesh": {"x": [0, 4], "points": 3}, "time": {"steps": 1}}
    with lbmbc.run(config | {"initial": {name: "x == 2"}}) as result:
        np.testing.assert_allclose(result[name], [[0, 1, 0], [1 / 4, 0, 3 / 4]])
        assert (result.z, result.solid, result.forces, result.probes) == (None, None, {}, {})
    with h5py.File(tmp_path / "r.h5", "w") as file, pytest.raises(lbmbc.InputError, match="Rename"):
        Writer(file, replace(HEADER, reference={name: 0}, stored=[name]))


@pytest.mark.parametrize(
    ("rows", "nodes", "kind", "message"),
    [
        (4, {}, IndexError, "no index 4 along t. Give a whole number from -4 to 3"),
        (0.5, {}, TypeError, "no index 0.5 along t"),
        (0, {"y": -6}, IndexError, "no index -6 along y"),
        (0, {"x": slice(0.5, 2)}, TypeError, r"abs\(result.x - a\).argmin\(\)"),
        ("last", {}, ValueError, "no index 'last' along t"),
        (slice(None, None, -1), {}, ValueError, "Read a rising slice"),
    ],
)
def test_a_bad_index_is_explained_and_keeps_its_type(rows, nodes, kind, message, tmp_path):
    write(tmp_path / "r.h5", np.ones((1, 3)))
    with (
        lbmbc.open_result(tmp_path / "r.h5") as result,
        pytest.raises(kind, match=message) as error,
    ):
        result.read("rho", rows, **nodes)
    assert isinstance(error.value, lbmbc.InputError)
