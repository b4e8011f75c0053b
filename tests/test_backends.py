"""The numba backend against the numpy one, its cache, and the choice between the two."""

import os
import subprocess
import sys
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from truth import noise, random_scheme, side_of

import lbmbc
from lbmbc.boundaries.kinds import KINDS
from lbmbc.exact.memory import Memory, Method
from lbmbc.lattice import compiled, kernels, native, tiling
from lbmbc.lattice.collision import Collision
from lbmbc.lattice.faces import side_names
from lbmbc.schemes import builtin
from lbmbc.solver import lattice
from lbmbc.solver.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::lbmbc.AccuracyWarning")

FOLDER = Path(__file__).parents[1] / "configs"
D1Q2, D2Q5 = builtin.d1q2(1.9, 0.5), builtin.d2q5(1.7, [0.3, -0.2])
D2Q9 = builtin.d2q9(1.7, [0.1, 0.07])
D3Q19 = builtin.d3q19(1.7, [0.05, -0.03, 0.02])
WATER = builtin.d1q3_shallow_water(1.9, 1, 0, 1, 2)  # still, so that walls suit it
WIDE = random_scheme([0, 1, -1, 2, -2], seed=3)
KNIGHT = random_scheme([[0, 0], [2, 1], [-1, 2], [-2, -1], [1, -2]], seed=2)
SPECIAL = ("anti_bounce_back", "characteristic", "custom")  # for a few schemes, or with a rule
PLANAR_TYPES = [kind for kind in KINDS if kind not in SPECIAL]


def build(scheme, shape, sides, steps, backend):
    """`sides` is one Side for all, or a list from left to top."""
    names = side_names(scheme.dimension)
    sides = dict(zip(names, sides if isinstance(sides, list) else [sides] * 6, strict=False))
    size = 1 if scheme.linear else 0.01
    initial = (scheme.outside.moments + size * noise(scheme, *shape).T).T
    return Simulation(scheme, initial, sides, steps, backend)


def assert_agree(scheme, shape, sides):
    """Over calls of odd and even length, that end within the boundary's blocks and across them."""
    calls = [1, 2, 17, 12, 37] + [1100, 1] * (scheme.dimension == 1)
    plain, fast = (build(scheme, shape, sides, sum(calls), b) for b in ("numpy", "numba"))
    for steps in calls:
        plain.advance(steps)
        fast.advance(steps)
        assert np.abs(fast.moments() - plain.moments()).max() < 1e-13


def wave(scheme, nodes=1):
    lift = 0.01 * noise(scheme, nodes, seed=5)
    return lambda steps: np.sin(0.1 * steps)[:, None, None] * lift


@pytest.fixture
def shapes(monkeypatch):
    """The threads and the steps of each tiling that is made."""
    made = set()

    def tile(slabs, costs, steps, threads, periodic, tile=tiling.tile):
        if phases := tile(slabs, costs, steps, threads, periodic):
            made.add((len(phases[0]), steps))
        return phases

    monkeypatch.setattr(tiling, "tile", tile)
    return made


@pytest.fixture(params=[0, 1, 2], ids=["whole", "tiled", "threaded"])
def threads(request, monkeypatch):
    """Unless 0, a small lattice is stepped as a large one is."""
    if request.param:
        for name in ("_SMALL", "_SLAB", "_VALUES_PER_THREAD"):
            monkeypatch.setattr(compiled, name, 1)
        monkeypatch.setattr(compiled.CompiledStepper, "_tile_steps", 4)
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(request.param))
    return request.param


@pytest.mark.parametrize("kind", [*PLANAR_TYPES, "anti_bounce_back"])
def test_every_boundary_in_1d(kind, threads, shapes):
    assert_agree(WATER, (203,), side_of(kind, width=9))
    assert (threads, 4) in shapes or not threads


@pytest.mark.parametrize(
    ("scheme", "kind"),
    [(D2Q9, kind) for kind in PLANAR_TYPES]
    + [(KNIGHT, kind) for kind in PLANAR_TYPES if kind != "slip"],  # it has no mirror image
    ids=lambda value: value if isinstance(value, str) else f"q{value.q}",
)
def test_every_boundary_in_2d(scheme, kind, threads, shapes):
    assert_agree(scheme, (131, 125), side_of(kind, width=13))
    steps = 1 if kind == "transparent" else 4  # Python convolves, between any two steps
    assert (threads, steps) in shapes or not threads


@pytest.mark.parametrize("kind", ["periodic", "layer", "wall", "extrapolation"])
def test_boundaries_in_3d(kind, threads, shapes):
    across = [side_of("periodic")] * 2
    sides = [side_of(kind, width=7)] * 2
    assert_agree(D3Q19, (5, 40, 6), across + sides + sides)
    assert_agree(D3Q19, (4, 9, 11), sides + sides + across)
    assert_agree(D3Q19, (60, 3, 4), across + across + sides)
    assert (threads, 4) in shapes or not threads


@pytest.mark.parametrize("memory", get_args(Memory))
@pytest.mark.parametrize("method", get_args(Method))
def test_every_method_and_memory_with_inflow(method, memory):
    side = side_of("transparent", method, memory=memory, inflow=wave(D1Q2))
    assert_agree(D1Q2, (60,), side)


@pytest.mark.parametrize("kind", ["transparent", "unbounded"])
def test_inflow_on_several_channels(kind, threads):
    assert_agree(WIDE, (203,), [side_of(kind, inflow=wave(WIDE)), side_of("extrapolation")])


@pytest.mark.parametrize("across", ["transparent", "periodic", "extrapolation", "bounce_back"])
@pytest.mark.parametrize("method", ["general", "scalar"])
@pytest.mark.parametrize("axis", [0, 1])
def test_mixed_sides_with_inflow_in_2d(axis, method, across, threads):
    shape, side = (75, 43), side_of("transparent", method, (2, 1))
    inlet = side_of("transparent", method, (2, 1), inflow=wave(D2Q5, shape[axis]))
    pairs = [[inlet, side], [side_of(across, method, (2, 1))] * 2]
    assert_agree(D2Q5, shape, pairs[axis] + pairs[1 - axis])


def test_a_large_lattice_is_tiled_and_threaded(monkeypatch, shapes):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert_agree(D2Q5, (400, 1250), side_of("periodic"))
    assert (3, 16) in shapes


def test_more_threads_than_the_rows_can_use(monkeypatch, shapes):
    monkeypatch.setattr(compiled, "_VALUES_PER_THREAD", 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert_agree(D2Q5, (150, 100), side_of("periodic"))
    assert 1 < max(shapes)[0] < 64


@pytest.mark.parametrize("lanes", [4, 8])
def test_vectors_of_either_length(lanes, monkeypatch):
    monkeypatch.setattr(native, "lanes", lambda precision: lanes)
    assert_agree(D2Q9, (9, 23), side_of("periodic"))
    assert_agree(D2Q9, (9, 23), side_of("layer", width=21))


def test_one_kernel_serves_a_sweep():
    schemes = [builtin.d2q9(omega, [0.1, 0.07]) for omega in (1.3, 1.7, 1.99)]
    written = [kernels.collide(Collision.sparse(s), kernels.Extras(), None, 8) for s in schemes]
    assert len({kernel.text for kernel, _ in written}) == 1


def chosen(scheme, shape, steps, backend="auto"):
    return build(scheme, shape, side_of("periodic"), steps, backend).backend


def test_auto_picks_numba_only_where_it_repays_its_start():
    assert chosen(D1Q2, (1000,), 2000) == chosen(D2Q5, (20, 30), 100) == "numpy"
    assert chosen(D1Q2, (1000,), 50_000) == chosen(D2Q5, (200, 300), 2000) == "numba"


def test_without_numba(monkeypatch):
    monkeypatch.setattr(lattice, "find_spec", lambda _: None)
    assert chosen(D1Q2, (1000,), 10**6) == "numpy"
    with pytest.raises(lbmbc.InputError, match="`fast` extra"):
        chosen(D1Q2, (1000,), 10, "numba")


def test_a_broken_compiler_leaves_numpy_with_one_line(tmp_path):
    (tmp_path / "llvmlite").mkdir()
    (tmp_path / "llvmlite/__init__.py").write_text("raise OSError('a library\\nis missing')")
    script = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from lbmbc.cli import main; main()"
    )
    words = [
        "run",
        FOLDER / "d1q2_omega2.yaml",
        "--set=time.steps=30000",
        "--set=output.every=30000",
    ]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0
    (line,) = (line for line in done.stderr.splitlines() if not line.endswith("steps"))
    assert "a library is missing" in line
    assert "goes on with numpy" in line


def run_in_new_processes(cache, config, count=1):
    script = (
        "import sys, lbmbc\n"
        "small = {'mesh.points': 30, 'time': {'steps': 40}, 'output': {'moments': 'u'}}\n"
        "plain, fast = (lbmbc.run(sys.argv[1], small, backend=b) for b in ('numpy', 'numba'))\n"
        "assert abs(plain['u'] - fast['u']).max() < 1e-13\n"
    )
    command = [sys.executable, "-c", script, FOLDER / config]
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
    processes = [subprocess.Popen(command, env=environment) for _ in range(count)]
    assert [process.wait() for process in processes] == [0] * count
    return {path: path.stat().st_ino for path in (cache / "lbmbc").iterdir()}


def test_processes_share_a_cache(tmp_path):
    written = run_in_new_processes(tmp_path, "d1q2_omega2.yaml", count=2)
    assert {path.suffix for path in written} == {".bin"}
    assert run_in_new_processes(tmp_path, "d1q2_omega2.yaml") == written


def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(native, "_loaded", {})
    assert_agree(D2Q5, (9, 23), side_of("periodic"))
    whole = {path: path.read_bytes() for path in (tmp_path / "lbmbc").iterdir()}
    assert whole
    for path, content in whole.items():
        path.write_bytes(content[: len(content) // 2])
    monkeypatch.setattr(native, "_loaded", {})
    assert_agree(D2Q5, (9, 23), side_of("periodic"))
    assert {path: path.read_bytes() for path in whole} == whole


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "lbmbc").write_text("a file in the folder's place")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(native, "_loaded", {})
    assert_agree(D2Q5, (9, 23), side_of("periodic"))
