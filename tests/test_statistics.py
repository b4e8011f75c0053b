"""Statistics against the stored rows, and the pictures of sound against fields that are known."""

import signal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lbmbc
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.recorder import Recorder
from lbmbc.experiment.starting import start
from lbmbc.lattice import compiled
from lbmbc.plots.choice import Choice
from lbmbc.plots.directivity import directivity_figure
from lbmbc.plots.panels import results_figure
from lbmbc.plots.signals import signals_figure

LINE = {
    "scheme": {"type": "d1q2", "omega": 1.5, "courant": 0.5},
    "mesh": {"x": [-3, 3], "points": 59},
    "time": {"steps": 1100},
    "initial": {"u": "bump(x)"},
    "sources": {"u": "bump(x + 1)*sin(t)"},
    "statistics": {"from": 0},
    "output": {"every": 1},
}
PLANE = {
    "scheme": {"type": "d2q9", "tau": 0.7, "velocity": [0.05, 0], "linearized": False},
    "mesh": {"nodes": [21, 34]},
    "time": {"steps": 75},
    "obstacles": {"post": "hypot(x - 9, y - 12) - 3"},
    "sources": {"rho": "1e-3*sin(t/3)*exp(-((x - 5)^2 + (y - 25)^2)/9)"},
    "probes": {"ring": {"circle": [9, 12], "radius": 3, "points": 20}},
    "boundary": {"type": "sponge", "width": 5},
    "statistics": {"from": 10.5, "every": 4},
    "output": {"every": 1},
}
SPACE = PLANE | {
    "scheme": {"type": "d3q19", "tau": 0.7, "velocity": [0, 0, 0.05], "linearized": False},
    "mesh": {"nodes": [14, 17, 6]},
    "sources": {"jy": "1e-4*sin(x*t/9)"},
    "probes": None,
    "boundary": "periodic",
    "statistics": {"from": 32},
    "output": {"every": 1, "moments": ["jz", "rho"]},
}


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """The compiled backend takes many slabs, on two threads."""
    for name in ("_SMALL", "_SLAB", "_VALUES_PER_THREAD"):
        monkeypatch.setattr(compiled, name, 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    return request.param


@pytest.mark.parametrize(
    ("config", "rows"),
    [(LINE, slice(None)), (PLANE, slice(11, None, 4)), (SPACE, slice(32, None))],
    ids=["1D", "2D", "3D"],
)
def test_statistics_are_those_of_the_stored_rows(config, rows, backend):
    with lbmbc.run(config, backend=backend) as result:
        assert tuple(result.mean) == tuple(result.rms) == result.moments
        for moment in result:
            assert np.abs(result.mean[moment] - result[moment][rows].mean(axis=0)).max() < 1e-14
            assert np.abs(result.rms[moment] - result[moment][rows].std(axis=0)).max() < 1e-14


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_fluctuation_of_1e_8_of_the_mean_keeps_its_digits(backend):
    faint = {"initial": {"u": "0.7*(1 + 1e-8*sin(pi*x/3))"}, "sources": None}
    with lbmbc.run(LINE | faint | {"boundary": "periodic"}, backend=backend) as result:
        exact = np.array([Fraction(value) for value in result["u"][:, 7]])
        variance = float(((exact - exact.mean()) ** 2).mean())
        assert result.rms["u"][7] == pytest.approx(variance**0.5, rel=1e-7, abs=0)
        assert result.mean["u"][7] == pytest.approx(float(exact.mean()), rel=1e-14)
        assert 1e-9 < variance**0.5 < 1e-8


@pytest.mark.parametrize("stop", [5, 32, 43])
def test_statistics_and_probes_resume_bit_for_bit(stop, backend):
    whole, first, second = (start(prepare(Config(PLANE)), backend) for _ in range(3))
    whole.advance(75)
    first.advance(stop)
    assert (first.statistics() is None) == (stop < 11)  # and asking must change nothing
    second.restore({name: values.copy() for name, values in first.state().items()})
    second.advance(75 - stop)
    np.testing.assert_equal(second.statistics()[:2], whole.statistics()[:2])
    rest, everything = second.readings().probes, whole.readings().probes
    np.testing.assert_equal(rest, {name: v[stop + 1 :] for name, v in everything.items()})


def test_plot_points_to_the_checkpoint_of_a_stopped_run_which_then_resumes(cli, monkeypatch):
    probes = "{one: 0.33, row: {from: 0, to: 1, points: 7}}"
    keys = {"probes": probes, "statistics": "{from: 1}", "output__every": 7}
    strides = Recorder.strides

    def until_ctrl_c(self):
        for step in strides(self):
            if step > 40:
                signal.raise_signal(signal.SIGINT)
            yield step

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "strides", until_ctrl_c)
        cli("run", "a.yaml", "-o", "outputs/r.h5", status=130, **keys)
    with lbmbc.open_result("outputs/r.interrupted.h5") as part:
        np.testing.assert_allclose(part.mean["u"][39], part.probes["row"]["u"][10:, -1].mean())
    Path("outputs/r.interrupted.h5").unlink()  # a kill leaves none
    for named in ([], ["outputs/r.h5"]):
        refusal = " ".join(cli("plot", *named, status=2).stderr.split())
        assert "left r.h5.checkpoint. To finish it, repeat its `lbmbc run` with --resume" in refusal
    cli("run", "a.yaml", "-o", "outputs/r.h5", "--resume", **keys)
    cli("run", "a.yaml", "-o", "whole.h5", **keys)
    with lbmbc.open_result("outputs/r.h5") as resumed, lbmbc.open_result("whole.h5") as whole:
        for part in ("mean", "rms", "probes", "step_times"):
            np.testing.assert_equal(getattr(resumed, part), getattr(whole, part))


def test_a_start_that_is_typed_on_a_step_takes_that_step():
    for given, first in [
        ({"from": "3*0.1"}, 3),
        ({"last": 0.3}, 1097),
        ({"last": 999}, 0),
        ({}, 0),
    ]:
        assert prepare(Config(LINE | {"statistics": given})).contents.statistics == range(
            first, 1101
        )
    with pytest.raises(
        lbmbc.InputError, match=r"statistics\.from: is after the run's end, t = 110"
    ):
        prepare(Config(LINE | {"statistics": {"from": 111}}))


DIPOLE = {
    "scheme": {"type": "d2q9", "tau": 0.51},
    "mesh": {"nodes": [61, 61], "origin": -30},
    "time": {"steps": 199},
    "sources": {"jy": "1e-4*exp(-(x^2 + y^2)/4)*sin(2*pi*t/25)"},
    "probes": {"far": {"circle": [0, 0], "radius": 25, "points": 24}, "near": [0, 5]},
    "boundary": {"type": "sponge", "width": 30},
    "statistics": {"from": 100},
    "output": {"moments": ["rho", "jx", "jy"]},
}


@pytest.fixture(scope="module")
def dipole():
    with lbmbc.run(DIPOLE) as result:
        yield result


def test_the_directivity_of_a_dipole_is_a_sine(dipole):
    angles, decibels = directivity_figure([dipole], Choice(), ["far"]).axes[0].lines[0].get_data()
    assert decibels[6] == pytest.approx(20 * np.log10(dipole.rms["rho"][55, 30]))
    lobes = np.abs(np.sin(angles)) > 0.4
    sine = 20 * np.log10(np.abs(np.sin(angles[lobes])))
    np.testing.assert_allclose(decibels[lobes] - decibels[6], sine, atol=1)
    assert decibels[0] <= decibels[6] - 25


def test_maps_of_the_statistics(dipole):
    def drawn(statistic, limits=(-30, 30), **choice):
        axes = results_figure([dipole], Choice(statistic=statistic, limits=limits, **choice)).axes[
            0
        ]
        return axes.images[0].get_array(), axes.get_title()

    mean, rms = dipole.mean["rho"], dipole.rms["rho"]
    np.testing.assert_equal(drawn("mean"), (mean, "t = 100 to 199"))
    np.testing.assert_equal(drawn("rms", scale="linear")[0], rms)
    np.testing.assert_equal(drawn("fluctuation"), (dipole["rho"][-1] - mean, "t = 199"))
    assert not drawn("rms", scale="signed", minus=dipole)[0].any()
    reach = drawn("fluctuation", limits=None)[0].max()
    assert rms[55, 30] < reach < 4 * rms[55, 30]  # a scale for the far field


def test_chosen_probes_are_drawn(dipole):
    def drawn(*probes):
        figure = signals_figure([dipole], Choice("rho", probes=probes), probes=True, forces=False)
        names = [text.get_text() for text in figure.legends[0].texts]
        return dict(zip(names, (line.get_ydata() for line in figure.axes[0].lines), strict=True))

    assert list(drawn()) == ["far:0", "far:6", "far:12", "far:18", "near"]
    (curve,) = drawn("far:5").values()
    np.testing.assert_allclose(curve, dipole.probes["far"]["rho"][:, 5], rtol=1e-15)


@pytest.mark.parametrize("statistic", ["mean", "rms", "fluctuation"])
def test_the_advice_to_add_statistics_works_in_1d(cli, statistic):
    cli("run", "a.yaml", "-o", "r.h5")
    refusal = cli("plot", "r.h5", "--statistic", statistic, status=2).stderr
    assert "Add statistics: {from: T}" in refusal
    cli("run", "a.yaml", "-o", "r.h5", statistics="{from: 2}")
    assert f"r_{statistic}.png" in cli("plot", "r.h5", "--statistic", statistic).stdout


def test_misuse_of_the_pictures_is_explained(cli):
    probes = {f"p{k}": k / 20 for k in range(31)} | {"row": {"from": 0, "to": 1, "points": 3}}
    cli("run", "a.yaml", "-o", "r.h5", probes=probes, statistics="{from: 2}")
    for options, message in [
        ("--probes", "Choose some, as in --probe 'p30'"),
        ("--probe rwo", "Did you mean 'row'?"),
        ("--probe row:3", "Give row:0 to row:2"),
        ("--probe p1:0", "Give p1 alone"),
        ("--directivity row", "has no circle of probes 'row'"),
        ("--directivity row --forces", "does not go with --directivity"),
        ("--statistic rms --time 3", "does not go with --statistic rms"),
        ("--statistic mean -o a.gif", "has no known format"),
    ]:
        assert message in " ".join(cli("plot", "r.h5", *options.split(), status=2).stderr.split())
    assert "Wrote" in cli("plot", "r.h5", "--probe", "p30", "--moment", "u").stdout
