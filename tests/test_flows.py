"""The shipped flows against published figures, closed forms and a plainly written lattice."""

import math

import numpy as np
import pytest
import yaml
from flows import plain, sound, viscous
from samples import ROOT, fields

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")

BACKENDS = ["numpy", "numba"]


def path(name):
    return ROOT / "configs" / (f"{name}.yaml" if name == "cylinder" else f"flows/{name}.yaml")


def run(name, overrides=None, backend="numba", **define):
    changes = {f"define.{key}": value for key, value in define.items()}
    result = lbmbc.run(path(name), changes | (overrides or {}), backend=backend)
    assert result.status == "complete"
    return result


def order(errors, meshes):
    return math.log(errors[0] / errors[1], meshes[1] / meshes[0])


def test_a_cylinder_sheds_as_in_an_unbounded_stream_in_either_box():
    time = {"time.final": "70*D/U"}
    boxes = [{}, {"length": 4.5, "height": 3, "ahead": 1.5}]
    large, small = (viscous.wake(run("cylinder", time, **box), 0.1, 20) for box in boxes)
    assert large.settled
    assert large.drag == pytest.approx(1.325, rel=0.02)
    assert large.strouhal == pytest.approx(0.165, rel=0.02)
    assert large.lift == pytest.approx(0.23, rel=0.05)
    assert small[:2] == pytest.approx(large[:2], rel=2.5e-3)
    # A bias of the layer itself would be the same in both boxes.
    wide = run("cylinder", time | {"boundary": {"type": "layer", "width": 80}})
    assert large[:2] == pytest.approx(viscous.wake(wide, 0.1, 20)[:2], rel=1e-3)


@pytest.mark.parametrize("width", [16, 40])
def test_a_wake_that_turns_the_flow_round_in_the_layer_leaves(width):
    changes = {"time.final": "40*D/U", "boundary": {"type": "layer", "width": width}}
    result = run("cylinder", changes, Re=500, length=4.5, height=3, ahead=1.5)
    assert viscous.wake(result, 0.1, 20).strouhal == pytest.approx(0.225, rel=0.05)


def test_a_stream_between_walls_at_rest_passes_both_layers():
    sides = {"left": "layer", "right": "layer", "bottom": "wall", "top": "wall"}
    result = run("cylinder", {"time.final": "30*D/U", "boundary": sides}, Re=400, length=5)
    entering, leaving = result["jx"][-8:, :, [0, -1]].mean(axis=(0, 1))
    assert leaving == pytest.approx(entering, rel=0.02)
    assert entering == pytest.approx(0.1, rel=0.1)


def test_a_cylinder_in_a_stream_along_y_feels_the_same_force():
    box, time = {"D": 10, "Re": 40, "length": 4, "height": 3}, {"time.final": 600}
    turned = {
        "scheme.velocity": [0, "U"],
        "mesh": {"nodes": [30, 40], "origin": [-14.5, -19.5]},
        "initial": {"jx": "U/2*exp(-((y - 1.5*D)^2 + x^2)/D^2)"},
        "probes.wake": [0, "D"],
        "define": {"U": 0.1, "D": 10, "Re": 40},
    }
    along_x = run("cylinder", time | {"probes.wake": ["D", 0]}, **box)
    along_y = run("cylinder", time | turned)
    force = along_x.forces["cylinder"]
    assert np.abs(along_y.forces["cylinder"][:, ::-1] - force).max() < 1e-6 * np.abs(force).max()
    assert along_y.probes["wake"]["jx"] == pytest.approx(along_x.probes["wake"]["jy"], abs=1e-7)


def test_a_sphere_has_the_drag_of_the_correlation():
    """At Re = 30, on two coarse meshes whose error of second order is extrapolated away."""
    small = {"time.final": "8*D/U", "boundary": {"type": "layer", "width": 10}}
    coarse, fine = (viscous.wake(run("sphere", small, D=d, Re=30), 0.1, d).drag for d in (6, 8))
    limit = (8**2 * fine - 6**2 * coarse) / (8**2 - 6**2)
    assert limit == pytest.approx(viscous.schiller_naumann(30), rel=0.05)


@pytest.mark.parametrize("flow", [0, 0.06])
def test_a_harmonic_source_meets_the_hankel_solution_at_second_order(flow):
    meshes = (20, 40)
    errors = [sound.source_error(run("source", N=n, U=flow), flow) for n in meshes]
    assert errors[1] < 0.02
    assert order(errors, meshes) == pytest.approx(2, abs=0.3)


def test_probes_hear_the_source_as_the_hankel_solution_does():
    result, period = run("source", {"boundary": "transparent"}, side=2, N=32), math.sqrt(3)
    late = result.step_times > 9 * period
    for name, x in (("upstream", -1.0), ("downstream", 1.0)):
        amplitude = sound.harmonic_source(np.array(x), np.array(0.0), 0.06, period, 1 / 16)
        exact = (amplitude * np.exp(-2j * np.pi * result.step_times[late] / period)).real
        assert np.abs(result.probes[name]["rho"][late] - exact).max() < 0.02 * abs(amplitude)


def test_a_pulse_meets_the_integral_of_tam_and_webb_at_second_order():
    meshes = (3, 6)
    errors = [sound.pulse_error(run("pulse", N=n, side=10), 0.06) for n in meshes]
    assert errors[1] < 0.005
    assert order(errors, meshes) == pytest.approx(2, abs=0.2)


def test_a_spherical_wave_meets_its_closed_form_at_second_order():
    meshes, small = (4, 6), {"time.final": 4, "boundary": {"type": "layer", "width": 8}}
    errors = [sound.pulse_error(run("spherical_wave", small, N=n), 0.06) for n in meshes]
    assert errors[1] < 0.006
    assert order(errors, meshes) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_scattered_pulse_equals_the_plain_unbounded_lattice(backend):
    result = run("scattering", backend=backend, D=6)
    assert np.abs(result.forces["cylinder"]).max() > 0.1
    assert max(plain.scattering_errors(result, radius=3, tau=0.52)) < 1e-12


def test_a_mask_scatters_as_halfway_bounce_back(tmp_path):
    np.save(tmp_path / "disc.npy", run("scattering", {"time.steps": 1}, D=6).solid)
    result = run("scattering", {"obstacles.cylinder": {"file": str(tmp_path / "disc.npy")}}, D=6)
    assert max(plain.scattering_errors(result, radius=3, tau=0.52, halfway=True)) < 1e-12


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", ["poiseuille_force", "poiseuille_inlet"])
def test_a_channel_has_the_parabola_of_poiseuille(name, backend):
    result = run(name, backend=backend, N=16, U=0.01, nu=0.05)
    assert viscous.parabola_error(result, 0.01) < 0.01


def test_walls_that_are_obstacles_bear_the_body_force():
    """Off the halfway points, so that the parabola ends where the expression says."""
    slabs = {"floor": "y - 1.2", "ceiling": "N - 0.7 - y"}
    result = run("poiseuille_force", {"obstacles": slabs, "time.final": 8000})
    fluid, push = ~result.solid[:, 0], 8 * 0.1 * 0.05 / 20**2
    y = result.y[fluid]
    parabola = push / (2 * 0.1) * (y - 1.2) * (19.3 - y)
    assert np.abs(result["jx"][-1, fluid, 0] - parabola).max() < 0.01 * parabola.max()
    borne = sum(force[-1, 0] for force in result.forces.values())
    assert borne == pytest.approx(push * (~result.solid).sum(), rel=0.02)


@pytest.mark.parametrize("boundary", ["layer", "transparent"])
def test_a_sweep_reaches_obstacles_sources_and_probes_on_either_backend(cli, tmp_path, boundary):
    config = yaml.safe_load(path("scattering").read_text("utf-8"))
    config["sources"] = {"jy": "sin(t/D)*2^(-((x - D)^2 + y^2)/4)/400"}
    config |= {"boundary": boundary, "time": {"steps": 50}}
    (tmp_path / "b.yaml").write_text(yaml.safe_dump(config | {"sweep": {"define.D": [6, 8]}}))
    cli("run", "b.yaml", "--backend", "numpy", "--jobs", 1)
    cases = sorted(tmp_path.glob("outputs/b/*.h5"))
    for case, diameter in zip(cases, (6, 8), strict=True):
        alone = lbmbc.run(config, {"define.D": diameter}, backend="numba")
        assert np.abs(fields(case) - [alone[moment] for moment in alone]).max() < 1e-13
        with lbmbc.open_result(case) as swept:
            assert swept.solid.sum() == pytest.approx(np.pi * diameter**2 / 4, rel=0.15)
            force, heard = swept.forces["cylinder"], swept.probes["shadow"]["jy"]
        assert np.abs(force - alone.forces["cylinder"]).max() < 1e-13 < np.abs(force).max()
        assert np.abs(heard - alone.probes["shadow"]["jy"]).max() < 1e-13 < np.abs(heard).max()


def test_the_manual_shows_the_shipped_cylinder():
    assert path("cylinder").read_text("utf-8") in (ROOT / "docs/flows.md").read_text("utf-8")
