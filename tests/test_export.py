"""XDMF as VTK's own reader sees it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pictured import flow
from samples import PLANE, ROOT, fields
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import lbmbc

AXES = {"x": -1 + np.arange(7) / 3, "y": 2 + np.arange(5) / 3, "z": 0.1 + np.arange(3) / 3}
TIMES = (0.0, 1 / 3, 0.5)


def read(path):
    """For each time: the grid's bounds, its counts of nodes, and its arrays by name."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    found = {}
    for time in times:
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        data = grid.GetPointData()
        names = map(data.GetArrayName, range(data.GetNumberOfArrays()))
        arrays = {name: vtk_to_numpy(data.GetArray(name)).copy() for name in names}
        found[time] = grid.GetBounds(), grid.GetDimensions(), arrays
    return found


@pytest.mark.parametrize("names", ["x", "xy", "xyz"])
def test_vtk_reads_values_bounds_and_times_after_a_move(cli, names):
    axes = {name: AXES[name] for name in names}
    counts = [len(values) for values in axes.values()]
    values = np.random.default_rng(0).normal(size=(3, 1 + len(axes), *counts[::-1]))
    Path("here/data").mkdir(parents=True)
    source = "here/data/ω=1, a&b <c>.h5"
    flow(source, axes, values, TIMES, solid=values[0, 0] > 0).close()
    cli("export", source, "-o", "here/view/r.xdmf")
    shutil.move("here", "there")

    found, missing = read(Path("there/view/r.xdmf").absolute()), 3 - len(axes)
    assert tuple(found) == TIMES
    for moments, (bounds, nodes, arrays) in zip(values, found.values(), strict=True):
        ends = [end for along in axes.values() for end in along[[0, -1]]]
        assert bounds == pytest.approx(ends + [0, 0] * missing, abs=1e-14)
        assert list(nodes) == counts + [1] * missing
        flat = moments.reshape(len(moments), -1)
        expected = dict(zip(["rho", *(f"j{name}" for name in names)], flat, strict=True))
        expected["momentum"] = np.pad(flat[1:].T, ((0, 0), (0, missing)))
        expected["solid"] = values[0, 0].ravel() > 0
        assert arrays.keys() == expected.keys()
        assert all(np.array_equal(arrays[name], expected[name]) for name in expected)


def test_each_case_of_a_sweep_is_exported_beside_itself(cli):
    folder, sweep = Path("cases"), "{boundary: [dirichlet, periodic]}"
    cli("run", "a.yaml", "--jobs", 1, "-o", folder, **PLANE, output__every=20, sweep=sweep)
    cli("export", folder)
    for path in folder.glob("*.h5"):
        seen = [arrays["u"] for *_, arrays in read(path.with_suffix(".xdmf")).values()]
        assert np.array_equal(seen, fields(path)[0].reshape(len(seen), -1))
    assert len(list(folder.glob("*.xdmf"))) == 2


def test_a_result_of_the_first_release(cli):
    cli("export", ROOT / "tests/data/format1.h5", "-o", "old.xdmf")
    seen = [arrays["v"] for *_, arrays in read("old.xdmf").values()]
    assert np.array_equal(seen, fields(ROOT / "tests/data/format1.h5")[1])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("r.h5", ["-o", "r.h5"], ".xdmf or .xmf"),
        ("r.xdmf", [], "would be lost"),
        ("a:b.h5", [], "holds no ':'"),
    ],
)
def test_misuse_is_explained_and_loses_nothing(cli, source, options, message):
    shutil.copy(ROOT / "tests/data/format1.h5", source)
    assert message in cli("export", source, *options, status=2).stderr
    assert Path(source).read_bytes() == (ROOT / "tests/data/format1.h5").read_bytes()


def test_names_that_are_not_ascii_and_statistics_reach_vtk(cli):
    scheme = "{type: custom, velocities: [1, -1], moments: {ρé: [1, 1], é: [1, -1]}, "
    scheme += "relaxation: {é: 1}, equilibrium: {é: ρé/2}}"
    changes = {"scheme": scheme, "initial": "{ρé: bump(x)}", "statistics": "{from: 0}"}
    cli("run", "a.yaml", "-o", "écoulement.h5", time__steps=3, **changes)
    cli("export", "écoulement.h5")
    *_, (*_, arrays) = read("écoulement.xdmf").values()
    with lbmbc.open_result("écoulement.h5") as result:
        for name in ("ρé", "é"):
            np.testing.assert_equal(arrays[name], result[name][-1])
            np.testing.assert_equal(arrays[f"mean {name}"], result.mean[name])
            np.testing.assert_equal(arrays[f"rms {name}"], result.rms[name])
