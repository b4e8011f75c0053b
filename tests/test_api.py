import numpy as np
import pytest
from examples import obstacle, variable_speed
from samples import ROOT
from truth import noise, unbounded

import lbmbc
from lbmbc.config.loading import Config

D1Q2 = lbmbc.make_scheme("d1q2", omega=2, courant=-0.6)
D2Q9 = lbmbc.make_scheme("d2q9", omega=1.7, courant=[0.1, -0.05])


def shipped_scheme(name):
    return lbmbc.make_scheme(**Config.read(ROOT / f"configs/{name}.yaml").data["scheme"])


def own_loop(scheme, moments, steps, boundary):
    f = np.tensordot(scheme.inverse, moments, 1)
    axes = tuple(reversed(range(scheme.dimension)))
    for _ in range(steps):
        f = scheme.collide(f)
        entering = boundary.step(f[boundary.leaving])
        f = np.array([np.roll(fi, c, axes) for fi, c in zip(f, scheme.velocities, strict=True)])
        f[boundary.entering] = entering
    return np.tensordot(scheme.moment_matrix, f, 1)


@pytest.mark.parametrize(
    ("scheme", "shape", "steps", "known"),
    [
        (D1Q2, (9,), 4200, None),
        (D1Q2, (9,), 100, 3),
        (shipped_scheme("custom_d1q5"), (7,), 300, None),
        (shipped_scheme("euler"), (7,), 300, 300),
        (D2Q9, (7, 11), 70, 70),
        (D2Q9, (11, 5), 70, 9),
        (shipped_scheme("d2q5_corner"), (6, 9), 140, None),
    ],
)
@pytest.mark.filterwarnings("ignore:Population")  # the noise is meant to reach the edge
def test_boundary_object_equals_the_unbounded_lattice(scheme, shape, steps, known):
    initial = noise(scheme, *shape)
    final = own_loop(scheme, initial, steps, lbmbc.TransparentBoundary(scheme, shape, steps=known))
    np.testing.assert_allclose(
        final, unbounded(scheme, initial, steps, steps)[-1], rtol=0, atol=1e-12
    )


@pytest.mark.parametrize(("axis", "names"), [(0, ["left", "right"]), (1, ["bottom", "top"])])
def test_boundary_object_in_a_periodic_channel(axis, names):
    initial = noise(D2Q9, 6, 9)
    boundary = lbmbc.TransparentBoundary(D2Q9, (6, 9), sides=dict.fromkeys(names, "periodic"))
    truth = unbounded(D2Q9, initial, 150, 150, periodic=[axis])[-1]
    np.testing.assert_allclose(own_loop(D2Q9, initial, 150, boundary), truth, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:Population")  # the noise is meant to reach the edge
def test_boundary_object_above_a_wall():
    scheme, steps = lbmbc.make_scheme("d2q9", omega=1.7), 40
    velocities = scheme.velocities.tolist()

    def run(f, boundary):
        for _ in range(steps):
            old = scheme.collide(f)
            f = np.array([np.roll(fi, c, (1, 0)) for fi, c in zip(old, velocities, strict=True)])
            for i, (cx, cy) in enumerate(velocities):
                if cy > 0:
                    f[i, 0] = old[velocities.index([-cx, -cy]), 0]
            if boundary:
                f[boundary.entering] = boundary.step(old[boundary.leaving])
        return f

    f = noise(scheme, 6, 9)
    large = run(np.pad(f, [(0, 0), (0, 45), (45, 45)]), None)[:, :6, 45:-45]
    small = run(f, lbmbc.TransparentBoundary(scheme, (6, 9), sides={"bottom": "bounce_back"}))
    np.testing.assert_allclose(small, large, rtol=0, atol=1e-12)


def test_boundary_object_takes_whole_populations_of_a_nonlinear_scheme():
    scheme = shipped_scheme("shallow_water_nonlinear")
    initial = scheme.outside.moments[:, None] + 1e-6 * noise(scheme, 12)
    final = own_loop(scheme, initial, 60, lbmbc.TransparentBoundary(scheme, 12))
    assert np.abs(final - unbounded(scheme, initial, 60, 60)[-1]).max() < 1e-10


@pytest.mark.parametrize("example", [variable_speed, obstacle])
def test_example_matches_its_large_domain_run(example):
    assert example.difference() < 1e-12
    without = example.solve(0, 160, transparent=False) - example.solve(0, 160, transparent=True)
    assert np.abs(without).max() > 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lbmbc.TransparentBoundary(D2Q9, 10), r"shape: must be \(ny, nx\)"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10, steps=2.5), "steps: must be"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10, sides={"top": "periodic"}), "left, right"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10, sides={"left": "periodic"}), "to both"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10).step([1.0]), r"boundary\.leaving"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10, sides="periodic"), "sides: must map"),
        (lambda: lbmbc.TransparentBoundary(D1Q2, 10, steps=10**14), "steps: this needs about"),
        (lambda: lbmbc.TransparentBoundary("d1q2", 10), "make_scheme"),
        (lambda: D1Q2.collide(np.ones((10, 2))), "2 populations first"),
        (lambda: lbmbc.run(ROOT / "configs/d1q3.yaml", ["time.steps=1"]), "overrides: must map"),
        (lambda: lbmbc.run(ROOT / "configs/d1q3.yaml", {"initial.u": np.ones(9)}), "file: PATH"),
        (lambda: lbmbc.make_scheme("d1q2", omega=3, courant=0), "0 < ω ≤ 2"),
        (lambda: lbmbc.run(ROOT / "configs/d1q2_sweep.yaml"), "lbmbc run"),
        (lambda: lbmbc.run(ROOT / "configs/d1q3.yaml", backend="nunpy"), "Did you mean 'numpy'"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(lbmbc.InputError, match=message):
        call()


def test_run_takes_a_mapping_with_numpy_values(tmp_path):
    config = {
        "scheme": {"type": "d1q2_vectorial", "omega": 1, "jacobian": np.eye(2)},
        "mesh": {"x": (0, 11), "points": np.int64(10)},
        "time": {"steps": 3},
        "initial": {"u1": "x == 2"},
    }
    with lbmbc.run(config) as memory, lbmbc.run(config, output=tmp_path / "r.h5") as file:
        for result in (memory, file):  # at Courant number 1 the scheme is a pure shift
            np.testing.assert_allclose(result["u1"], np.eye(4, 10, k=1), rtol=0, atol=1e-15)
            assert list(result) == ["u1", "u2", "v1", "v2"]


def test_all_public_names_exist():
    assert all(hasattr(lbmbc, name) for name in lbmbc.__all__)
