"""The links that lbmbc chooses: their accuracy, their stability, and the check of it."""

import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
import yaml
from samples import ROOT
from truth import gap, noise, random_scheme, side_of, simulate

from lbmbc.analysis.line import Line, Medium, Waves, factor
from lbmbc.boundaries import absorbing
from lbmbc.boundaries.sides import Side
from lbmbc.errors import AccuracyWarning, InputError
from lbmbc.lattice.faces import side_names
from lbmbc.layer import design, search, stored
from lbmbc.layer.check import check, loop_roots, reflection
from lbmbc.layer.links import Links
from lbmbc.layer.samples import lasting_waves
from lbmbc.schemes import builtin
from lbmbc.solver.simulation import Simulation

OBLIQUE = builtin.d2q9(1.9, [0.08, 0.06])
WIDE = random_scheme([0, 1, -1, 2, -2], seed=3, conserved=2)
KNIGHT = random_scheme([[0, 0], [2, 1], [-1, 2], [-2, -1], [1, -2]], seed=2)


def bell(nodes, dimension, spread=16):
    """A Gaussian in the middle of a box, and the offsets from there, x first."""
    offsets = np.indices((nodes,) * dimension)[::-1] - (nodes - 1) / 2
    return np.exp(-(offsets**2).sum(axis=0) / spread), offsets


def sizes(scheme, sides, steps):
    """The largest population, the layer's included, after each quarter of a run from noise."""
    if isinstance(sides, Side):
        sides = dict.fromkeys(side_names(scheme.dimension), sides)
    simulation = Simulation(scheme, noise(scheme, *[8] * scheme.dimension), sides, steps)
    found = []
    for _ in range(4):
        simulation.advance(steps // 4)
        found.append(np.abs(simulation.state()["values"]).max())
    return found


def test_a_pulse_and_a_vortex_leave_in_an_oblique_flow():
    scheme, (shape, (x, y)) = OBLIQUE.linearized(), bell(40, 2)
    initial = scheme.moments({"rho": shape, "jx": -y * shape / 2, "jy": x * shape / 2})
    truth = simulate(scheme, initial, side_of("unbounded"), 500, 50, "auto")[:, :3]
    for width, bound in (24, 3e-6), (40, 3e-8):
        ours = simulate(scheme, initial, side_of("layer", width=width), 500, 50, "auto")[:, :3]
        assert np.abs(ours - truth).max() < bound


@pytest.mark.parametrize(("flow", "bound"), [(0, 1e-12), (0.1, 1e-5)])
def test_a_pulse_leaves_at_the_viscosity_of_air(flow, bound):
    scheme = builtin.d2q9(1.9999, [flow, 0], collision="regularized").linearized()
    initial = scheme.moments({"rho": bell(48, 2)[0][24:]})
    mirror = {"bottom": side_of("slip")}
    truth, ours = (
        simulate(scheme, initial, dict.fromkeys(side_names(2), side) | mirror, 520, 20, "auto")[
            :, :3
        ]
        for side in (side_of("unbounded"), side_of("layer"))
    )
    assert np.abs(ours - truth).max() < bound


def test_a_pulse_leaves_in_3d():
    """An eighth of it, between mirrors."""
    scheme = builtin.d3q19(1.9, [0, 0, 0]).linearized()
    initial = scheme.moments({"rho": bell(20, 3, 6)[0][10:, 10:, 10:]})
    mirrors = dict.fromkeys(side_names(3)[::2], side_of("slip"))
    truth, ours = (
        simulate(scheme, initial, dict.fromkeys(side_names(3), side) | mirrors, 70, 5, "auto")[
            :, :4
        ]
        for side in (side_of("unbounded"), side_of("layer", width=12))
    )
    assert np.abs(ours - truth).max() < 1e-4


@pytest.mark.parametrize(
    "scheme",
    [builtin.d1q2(1, 1), builtin.d1q2(1, 0), WIDE, random_scheme([0, 1, 2], seed=1)],
    ids=["a pure shift", "diffusion", "speed 2", "one way"],
)
def test_a_pulse_leaves_any_line(scheme):
    initial = scheme.moments({scheme.moment_names[0]: bell(48, 1)[0]})
    assert gap(scheme, initial, side_of("layer"), 1000, 20) < 1e-7


@pytest.mark.parametrize("width", [1, 2, 3, 4, 5])
def test_a_layer_may_be_thinner_than_a_step(width):
    found = sizes(WIDE, side_of("layer", width=width), 400)
    assert found[-1] < found[0] < 1


def test_a_very_wide_layer_is_as_wide_as_asked_and_accurate():
    widths = {(0, -1): 5000, (0, 1): 30}
    links = design.choose_links(builtin.d1q2(1.5, 0.5), widths, 1000, (48,), {})
    assert [links[0, sign].width for sign in (-1, 1)] == [5000, 30]
    initial = WIDE.moments({"m0": bell(48, 1)[0]})
    assert gap(WIDE, initial, side_of("layer", width=200), 1000, 20) < 1e-12


NOISY = {
    "nearly inviscid": (builtin.d2q9(1.9999, [0, 0]), {}),
    "slow flow": (builtin.d2q9(1.999, [-0.02, 0.01]), {}),
    "fast flow": (builtin.d2q9(1, [0.3, 0.1]), {}),
    "channel": (
        builtin.d2q9(1.9, [0.1, 0]),
        dict.fromkeys(["left", "bottom", "top"], "bounce_back"),
    ),
    "knight": (KNIGHT, {}),
    "nothing moves along y": (builtin.d2q5(1, [0.9, 0]), {}),
    "no loss": (builtin.d1q3(0.25), {}),
}


@pytest.mark.parametrize("case", NOISY)
def test_noise_decays(case):
    scheme, others = NOISY[case]
    sides = {n: side_of(others.get(n, "layer"), width=16) for n in side_names(scheme.dimension)}
    found = sizes(scheme.linearized(), sides, 12_000)
    assert found[-1] <= min(found[:2]) < 2


def facing_a_wall(scheme, links, length, steps, monkeypatch):
    """The size of noise at each quarter of a run, in a periodic slot 4 nodes across."""
    monkeypatch.setattr(absorbing, "choose_links", lambda *_: links)
    layer = side_of("layer", width=links[0, 1].width)
    sides = side_of("bounce_back"), layer, side_of("periodic"), side_of("periodic")
    sides = dict(zip(side_names(2), sides, strict=True))
    rows = simulate(scheme, noise(scheme, length, 4), sides, steps, steps // 4, "auto")
    return np.linalg.norm(rows.reshape(5, -1), axis=1)


@pytest.mark.parametrize(("omega", "flow", "width"), [(1, 0.1, 8), (0.57, 0, 4), (1.99, 0, 8)])
def test_a_layer_may_face_a_wall_on_a_short_run(omega, flow, width, monkeypatch):
    """The loop's gain passes 1 for waves that are bound to the wall, and yet noise decays."""
    scheme, widths = builtin.d2q9(omega, [0, flow]).linearized(), {(0, 1): width}
    links = design.choose_links(scheme, widths, 10, (4, 600), {(0, -1): "wall"})
    assert (np.diff(facing_a_wall(scheme, links, 600, 4000, monkeypatch)) < 0).all()


@pytest.mark.parametrize(("sigma", "stable"), [(0.26, True), (-0.26, False)])
def test_the_check_tells_sound_that_does_grow_at_a_wall(sigma, stable, monkeypatch):
    scheme, links = builtin.d2q9(1, [0, 0]).linearized(), Links.plain(8)
    links.s0[1:5], links.sigma[1:5], links.alpha[1:5], links.damping[6:] = 30, sigma, 0.01, 0.2
    medium = Medium(scheme.velocities, scheme.collision)
    assert check(Line(medium, lasting_waves(medium, 600, 0)), ("wall", links), 4).stable == stable
    found = facing_a_wall(scheme, {(0, 1): links}, 2, 20_000, monkeypatch)
    assert (found[-1] < found[-2]) == stable


def test_a_mirror_halves_the_loop():
    scheme, links = builtin.d2q9(1.9, [0, 0.1]).linearized(), graded(4)
    medium = Medium(scheme.velocities, scheme.collision)
    line = Line(medium, lasting_waves(medium, 60, 0))
    half, whole = loop_roots(line, ("slip", links), 3), loop_roots(line, (links, links), 6)
    np.testing.assert_allclose((half**2).sum(axis=1), whole.sum(axis=1), atol=1e-6)


def graded(ratio, width=14):
    """Links of one phase, which a larger ratio makes steeper."""
    links, size = Links.plain(width), np.geomspace(2, 30, 7)
    links.s0[1:8], links.alpha[1:8] = size / np.sqrt(ratio), 2 / (size * ratio)
    links.sigma[1:8] = links.s0[1:8] * (ratio - 1) * links.alpha[1:8]
    links.damping[8:] = 0.35 * (np.arange(1, width - 7) / (width - 8)) ** 3
    return links


@pytest.mark.parametrize(("ratio", "stable"), [(2, True), (300, False)])
def test_the_check_tells_a_layer_that_grows(ratio, stable, monkeypatch):
    scheme, links = builtin.d2q9(1.98, [0.1, 0]).linearized(), graded(ratio)
    medium = Medium(scheme.velocities, scheme.collision)
    assert check(Line(medium, lasting_waves(medium, 600, 0)), (links, links), 8).stable == stable
    monkeypatch.setattr(
        absorbing, "choose_links", lambda _, widths, *__: dict.fromkeys(widths, links)
    )
    sides = [side_of("layer", width=14)] * 2 + [side_of("periodic")] * 2
    sides = dict(zip(side_names(2), sides, strict=True))
    simulation = Simulation(scheme, noise(scheme, 24, 8), sides, 4000)
    simulation.advance(4000)
    assert (np.abs(simulation.moments()).max() < 1) == stable


@pytest.mark.parametrize(("low", "floor"), [("layer", 0), ("wall", 0), ("layer", 2e-3)])
def test_the_loop_closes_at_the_growth_rate_of_a_run(low, floor, monkeypatch):
    """A run ends on its slowest wave, zⁿ, and for that z the loop must have the eigenvalue 1."""
    scheme, links, nodes = builtin.d1q3_shallow_water(1.5, 1, 0, 1, 2).linearized(), graded(1), 6
    links.s0[1:8], links.sigma[1:8], links.alpha[1:8] = 1, 0, 0
    links.s0[2], links.sigma[2], links.alpha[2] = 2, 0.02, 0.5
    links.damping[8:] /= 20
    links.damping[1:] += floor
    monkeypatch.setattr(
        absorbing, "choose_links", lambda _, widths, *__: dict.fromkeys(widths, links)
    )
    sides = {"left": side_of("bounce_back" if low == "wall" else low, width=14)}
    sides["right"] = side_of("layer", width=14)
    signal = simulate(scheme, noise(scheme, nodes), sides, 1500, 1)[1000:, 0, 1]
    shifts = np.lib.stride_tricks.sliding_window_view(signal, 60)
    basis = np.linalg.svd(shifts, full_matrices=False)[0][:, :2]  # Prony's method, by its pencil
    z = max(np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:]), key=abs)

    def closure(z):
        strip = Line(
            Medium(scheme.velocities, scheme.collision), Waves(np.array([z + 0j]), np.zeros((1, 0)))
        )
        ends = reflection(strip, links if low == "layer" else low, -1), reflection(strip, links, 1)
        return (np.prod(ends) * np.prod(factor(1.0, strip.modes.mu) ** (nodes - 1))).item()

    assert min(abs(closure(z) - 1), abs(1 / closure(z) - 1)) < 1e-3 < abs(closure(z + 0.01j) - 1)


def test_a_scheme_that_any_damping_makes_grow_is_refused():
    scheme = builtin.d2q5(2, [0.3, 0.2])
    with pytest.raises(InputError, match=r"no stable layer .* `transparent`"):
        sizes(scheme, side_of("layer", width=12), 100)


def test_a_fall_back_to_real_links_is_told(monkeypatch):
    real = search.check
    monkeypatch.setattr(design, "design", search.search)

    def fails_complex(strip, ends, nodes):
        verdict = real(strip, ends, nodes)
        return verdict._replace(gain=2) if ends[0].sigma.any() else verdict

    monkeypatch.setattr(search, "check", fails_complex)
    with pytest.warns(AccuracyWarning, match="only real links"):
        links = design.choose_links(WIDE, {(0, -1): 12, (0, 1): 12}, 100, (8,), {})
    assert not links[0, 1].sigma.any()


def test_links_on_disk_are_those_of_a_new_fit(tmp_path, monkeypatch):
    searches, real = [], search.search
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(design, "design", design.design.__wrapped__)
    monkeypatch.setattr(design, "search", lambda axis: searches.append(real(axis)) or searches[-1])

    def fits_so_far(nodes=8):
        links = design.choose_links(WIDE, {(0, 1): 12}, 100, (nodes,), {})[0, 1]
        np.testing.assert_equal(links, searches[-1].ends[1])
        return len(searches)

    assert [fits_so_far(), fits_so_far()] == [1, 1]
    (entry,) = (tmp_path / "lbmbc").iterdir()
    entry.write_bytes(entry.read_bytes().replace(b"0.35", b"0.36"))
    assert [fits_so_far(), fits_so_far()] == [2, 2]
    monkeypatch.setattr(stored, "_code", lambda: "another fit")
    assert [fits_so_far(), fits_so_far(), fits_so_far(nodes=9)] == [3, 3, 4]
    monkeypatch.setenv("XDG_CACHE_HOME", str(entry))  # a file, in which no folder can be made
    assert [fits_so_far(), fits_so_far()] == [5, 6]


def test_round_off_and_the_process_do_not_move_the_links(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    call = "choose_links(d2q9(1.9, [0.08, 0.06]), {(0, 1): 16}, 100, (8, 8), {})[0, 1]"
    code = (
        "from lbmbc.layer.design import choose_links; from lbmbc.schemes.builtin import d2q9\n"
        f"print([column.tolist() for column in {call}])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)
    nudged = replace(OBLIQUE, rates=OBLIQUE.rates * (1 + 1e-11))
    links = design.choose_links(nudged, {(0, 1): 16}, 100, (8, 8), {})[0, 1]
    assert printed.strip() == str([column.tolist() for column in links])


BOX = {
    "scheme": {"type": "d2q9", "omega": 1.9, "velocity": [0.08, 0.06]},
    "mesh": {"nodes": [9, 7]},
    "time": {"steps": 60},
    "initial": {"rho": "sin(x*y)"},
    "boundary": {"type": "layer", "width": 12},
}


@pytest.fixture
def box(tmp_path):
    (tmp_path / "box.yaml").write_text(yaml.safe_dump(BOX))
    return "box.yaml"


def test_exports_hold_the_links_that_the_run_used(cli, box):
    cli("run", box, "-o", "run.h5")
    for suffix in ("csv", "npy", "h5"):
        cli("coefficients", box, "--side", "top", "-o", f"links.{suffix}")
    with h5py.File("run.h5") as run, h5py.File("links.h5") as table:
        used = run["coefficients/top/links"][:]
        np.testing.assert_array_equal(table["coefficients/top/links"], used)
    np.testing.assert_array_equal(np.load("links.npy"), used)
    text = np.genfromtxt("links.csv", delimiter=",", names=True)
    assert text.dtype.names == ("link", "s0", "sigma", "alpha", "damping", "nonlinear")
    np.testing.assert_array_equal(text.tolist(), np.column_stack([np.arange(12), used]))
    assert repr(float(used[3, 1])) in cli("coefficients", box, "--side", "top").stdout
    assert "boundary.width" in cli("coefficients", box, "--count", 3, status=2).output
    assert "no decay" in cli("coefficients", box, "-o", "links.png", status=2).output
