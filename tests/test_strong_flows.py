"""Jets, vortices and shocks through a layer, and the tables that carry it to other solvers."""

import ctypes
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from samples import ROOT
from strong import cut
from truth import unbounded

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


@pytest.mark.parametrize("angle", [0, "pi/2"])
def test_a_strong_vortex_leaves(angle):
    changes = {"define.angle": angle, "time.steps": 500, "output.moments": ["rho", "jx", "jy"]}
    ours, truth = (
        cut.fields(cut.run("flows/vortex", changes | {"boundary": boundary}))
        for boundary in ("layer", "unbounded")
    )
    assert np.abs(ours - truth).max() < 2e-4 * 0.03


def test_a_slot_jet_is_that_of_a_larger_box():
    small, large = (cut.slot_jet("layer", scale, steps=5000) for scale in (1, 3))
    assert np.abs(large[0, -1, :, -1]).max() > 0.3  # the jet does leave
    assert np.abs(small - large).max() < 5e-3


def test_a_round_jet_is_that_of_a_larger_box():
    small, large = (cut.round_jet(scale, steps=1000, length=12, half=8) for scale in (1, 2))
    assert np.abs(large[0, -1, ..., -1]).max() > 0.3
    assert np.abs(small - large).max() < 5e-3


def test_a_jet_takes_the_profile_of_bickley():
    result = cut.run("flows/jet")
    (x0, x1), columns = result.x[[90, -1]], result["jx"][-1].T
    (top0, half0), (top1, half1) = map(cut.bickley, columns[[90, -1]])
    assert np.abs(columns[-1] - top1 / np.cosh(result.y / half1) ** 2).max() < 0.04 * top1
    spreading = (top1 * half1**2 - top0 * half0**2) / (x1 - x0)
    assert spreading == pytest.approx(6 * 0.08 * 6 / 100, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_random_strong_flows_stay_bounded(seed):
    result = cut.run(cut.random_flow(seed, 5000))
    assert np.hypot(result["jx"][-1], result["jy"][-1]).max() < 0.25


@pytest.mark.parametrize(("height", "bound"), [(0.5, 5e-3), (1e-3, 1e-5)])
def test_a_hump_leaves_shallow_water(height, bound):
    changes = {"outside": None, "define": None, "initial.h": f"1 + {height}*exp(-(x/0.15)^2)"}
    result = cut.run("flows/dam_break", changes | {"output.every": 30})
    scheme = lbmbc.make_scheme(**yaml.safe_load(result.config)["scheme"])
    truth = unbounded(scheme, scheme.moments({"h": result["h"][0]}), 900, 30)[:, 0]
    assert np.abs(result["h"] - truth).max() < bound * height


def test_a_blow_up_at_a_layer_names_its_side_and_doubling_the_width_mends_it(cli):
    path = cut.CONFIGS / "flows/dam_break.yaml"
    steep = {"define__high": 2.5, "scheme__omega": 1.8, "time": "{steps: 3000}"}
    for width, where in ((10, "in"), (20, "(in|next to)")):
        message = cli("run", path, status=1, boundary=cut.layer(width), **steep).stderr
        assert re.search(f"{where} the right layer", message)
        assert "double that layer's `width`" in " ".join(message.lower().split())
        assert "analyze" not in message
    cli("run", path, boundary=cut.layer(40), **steep)


def test_a_blow_up_at_a_body_is_not_blamed_on_the_layer():
    changes = {"define.Re": 20_000, "scheme.collision": "regularized", "time": {"steps": 1024}}
    result = lbmbc.run(cut.CONFIGS / "cylinder.yaml", changes | {"output.every": 1024})
    x, y = map(float, re.search(r"x = (\S+), y = (\S+):", result.fault).groups())
    assert "layer" not in result.fault
    assert np.hypot(x, y) < 20


BOX = {
    "scheme": {"type": "d2q9", "omega": 1.9, "velocity": [0.08, 0.06], "linearized": False},
    "mesh": {"nodes": [14, 11]},
    "time": {"steps": 120},
    "initial": {"jx": "0.08 - 0.2*exp(-((x - 9)^2 + (y - 6)^2)/9)"},
    "boundary": cut.layer(20),
}


def exported(cli, config, *options, suffix="csv"):
    Path("box.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    for side in ("left", "right", "bottom", "top"):
        cli("coefficients", "box.yaml", "--side", side, *options, "-o", f"{side}.{suffix}")


@needs_cc
def test_the_c_program_gives_the_run(cli):
    exported(cli, BOX, "--table", "strong_links")
    subprocess.run(
        ["cc", "-O2", ROOT / "scripts/examples/layer.c", "-lm", "-o", "layer"], check=True
    )
    result = lbmbc.run(BOX)
    first, last = (np.array([result[m][k].ravel() for m in ("rho", "jx", "jy")]).T for k in (0, -1))
    start = "\n".join(" ".join(map(repr, node)) for node in first.tolist())
    arguments = ["./layer", "14", "11", "120", "1.9", "0.08", "0.06"]
    printed = subprocess.run(arguments, input=start, capture_output=True, text=True, check=True)
    assert np.abs(np.loadtxt(printed.stdout.splitlines()) - last).max() < 1e-13


def by_the_five_columns(cli, config, steps):
    """The last moments of a solver that knows neither viscosity nor drag, with the manual's C."""
    page = (ROOT / "docs/layer.md").read_text("utf-8")
    Path("rule.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "rule.so", "rule.c"], check=True)
    stream = ctypes.CDLL("./rule.so").stream
    stream.argtypes = [ctypes.c_int, *[np.ctypeslib.ndpointer(float, flags="C")] * 5]
    exported(cli, config, suffix="npy")

    def line(low, high, nodes):
        """The rule along an axis as matrices on [values; memory], and each node's two shares."""
        low, high = np.load(f"{low}.npy")[::-1], np.load(f"{high}.npy")
        plain = np.tile([1.0, 0, 0, 0, 1], (nodes, 1))
        links = np.vstack([plain[:1], low, plain[1:], high, plain[:1]])[:, :3].T
        count, matrices = links.shape[1] - 1, {}
        for way in (1, -1):
            units = np.eye(2 * count).reshape(-1, 2, count)[..., ::way].copy()
            for values, memory in units:
                stream(count, values, memory, *links[:, ::way].copy())
            matrices[way] = units[..., ::way].reshape(2 * count, -1)
        return matrices, np.vstack([low, plain, high])[:, 3:].T

    nx, ny = config["mesh"]["nodes"]
    (along_x, x), (along_y, y) = line("left", "right", nx), line("bottom", "top", ny)
    kept, share, width = np.outer(1 - y[0], 1 - x[0]), np.outer(y[1], x[1]), (x.shape[1] - nx) // 2
    scheme, first = lbmbc.make_scheme(**config["scheme"]), lbmbc.run(config, {"time": {"steps": 1}})
    rest, linear = scheme.equilibrium()[:, None, None], scheme.linearized()
    g = scheme.equilibrium(**{m: first[m][0] for m in ("rho", "jx", "jy")}) - rest
    g = np.pad(g, [(0, 0), (width, width), (width, width)])
    memory = np.zeros((2, *g.shape))
    for _ in range(steps):
        g = kept * (share * (scheme.collide(g + rest) - rest) + (1 - share) * linear.collide(g))
        for i, axis in np.argwhere(scheme.velocities):
            values, stored = (a.T if axis else a for a in (g[i], memory[axis, i]))
            matrix = (along_x, along_y)[axis][scheme.velocities[i, axis]]
            values[:], stored[:] = np.hsplit(np.hstack([values, stored]) @ matrix, 2)
    return np.tensordot(scheme.moment_matrix[:3], (g + rest)[:, width:-width, width:-width], 1)


@needs_cc
def test_the_five_columns_give_the_run_of_a_linear_scheme(cli):
    config = BOX | {"scheme": BOX["scheme"] | {"linearized": True}}
    config["initial"] = {"rho": "exp(-((x - 9)^2 + (y - 6)^2)/4)"}
    theirs, result = by_the_five_columns(cli, config, 120), lbmbc.run(config)
    assert np.abs(theirs - [result[m][-1] for m in ("rho", "jx", "jy")]).max() < 1e-13


@needs_cc
def test_the_five_columns_let_a_strong_vortex_out(cli):
    config = yaml.safe_load((cut.CONFIGS / "flows/vortex.yaml").read_text("utf-8"))
    config["scheme"]["velocity"], config["time"] = [0.1, 0], {"steps": 500}
    theirs, truth = (
        by_the_five_columns(cli, config, 500),
        lbmbc.run(config, {"boundary": "unbounded"}),
    )
    assert np.abs(theirs - [truth[m][-1] for m in ("rho", "jx", "jy")]).max() < 2e-4 * 0.03
    cli("coefficients", "box.yaml", "-o", "links.csv")
    assert Path("links.csv").read_text().startswith("link,s0,sigma,alpha,damping,nonlinear\n")
