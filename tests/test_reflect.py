"""`lbmbc reflect`, against closed forms and wave packets."""

import json
from pathlib import Path

import numpy as np
import pytest
from samples import PLANE, ROOT
from sides import measured

SECOND_ORDER = "{type: custom, name: mine, entering: {1: '2*f(1, 0) - f(1, 1)'}}"


def records(cli, *arguments, **overrides):
    return json.loads(cli("reflect", *arguments, "--json", **overrides).stdout)


def closed_form(omega, courant, frequency, boundary):
    """A mode is (f₊, f₋)·κʲ·zⁿ, with (zκ − a)(z − κd) = bcκ for the collision [[a, b], [c, d]]."""
    z, plus, minus = np.exp(-1j * frequency), omega * (1 + courant) / 2, omega * (1 - courant) / 2
    a, b, c, d = 1 - minus, plus, minus, 1 - plus
    kappa = np.roots([-z * d, z * z + a * d - b * c, -a * z])
    kappa = kappa[np.abs(kappa - np.exp(1j * frequency / courant)).argsort()]
    entering = (z * kappa - a) / b  # for f₊ = 1
    mismatch = {
        "dirichlet": entering,
        "extrapolation": entering * (1 - 1 / kappa),
        "mine": entering * (1 - 1 / kappa) ** 2,
        "bounce_back": entering - kappa,
    }[boundary] / (1 + entering)
    return abs(mismatch[0] / mismatch[1])


@pytest.mark.parametrize("omega", [0.7, 1, 1.5, 2])
def test_d1q2_has_its_closed_forms(cli, omega):
    boundaries = ("dirichlet", "extrapolation", "bounce_back", SECOND_ORDER)
    options = [f"--boundary={each}" for each in boundaries]
    options += [f"--frequency={each}" for each in (0.01, 0.1, 0.3, 0.45)]
    found = records(cli, "a.yaml", *options, scheme__omega=omega)
    assert len(found) == 16
    for record in found:
        expected = closed_form(omega, 0.5, record["frequency"], record["boundary"])
        assert record["reflection"] == pytest.approx(expected, abs=1e-10, rel=1e-10)
        assert (record["physical"], record["spurious"]) == (0, record["reflection"])


def test_the_left_side_mirrors_the_right(cli):
    options = "a.yaml", "--boundary=extrapolation", "--boundary={type: sponge, width: 5}"
    right = [record["reflection"] for record in records(cli, *options)]
    left = records(cli, *options, "--side=left", scheme__courant=-0.5)
    assert [record["reflection"] for record in left] == pytest.approx(right, rel=1e-7)


def test_the_kernels_that_runs_take_reflect_nothing(cli):
    methods = [f"--boundary={{method: {each}}}" for each in ("general", "scalar", "systemic")]
    cut = "--boundary={memory: truncated, tolerance: 1e-3}"
    found = records(cli, "a.yaml", *methods, cut, "--frequency=0.2", scheme__omega=1.9)
    assert max(record["reflection"] for record in found[:3]) < 1e-11 < found[3]["reflection"] < 1e-3


def test_each_correction_of_the_scalar_method_gains_an_order_in_the_angle(cli):
    orders = [f"--boundary={{method: scalar, order: [{k}, {k}]}}" for k in range(3)]
    found = records(cli, "a.yaml", *orders, "--frequency=0.1", "--angle=1", "--angle=2", **PLANE)
    sizes = np.reshape([record["reflection"] for record in found], (3, 2))
    assert np.log2(sizes[:, 1] / sizes[:, 0]) == pytest.approx([1, 2, 3], abs=0.15)


@pytest.mark.filterwarnings("ignore::lbmbc.AccuracyWarning")
def test_wave_packets_return_as_computed():
    own = {"type": "custom", "entering": {"all": "past(f(i, -1))/2 + f(i, 0, 1)/2"}}
    sides = ["characteristic", {"type": "sponge", "width": 8}, own]
    computed, found = np.transpose(list(measured(sides, 35)))
    assert computed == pytest.approx(found, abs=2e-3)
    assert computed[0] == pytest.approx(0.1, abs=0.01)  # (1 − cos θ)/(1 + cos θ)


def test_a_mirror_in_3d_returns_sound_whole_and_nothing_else(cli):
    box = {"scheme": "{type: d3q19, tau: 0.51}", "mesh": "{nodes: [6, 6, 6]}", "initial": "{}"}
    found = records(cli, "a.yaml", "--side=front", "--boundary=slip", boundary="periodic", **box)
    for record in found:
        assert record["physical"] == pytest.approx(1, abs=0.01)
        assert record["spurious"] < 1e-6


def test_the_table_has_the_configured_rule_and_the_pictures_are_drawn(cli):
    table = cli("reflect", ROOT / "configs/own_rule.yaml", "-o", "line.png").stdout
    assert all(name in table for name in ("transparent", "layer", "dirichlet", "second order"))
    cli("reflect", "a.yaml", "--boundary=dirichlet", "-o", "map.png", **PLANE)
    assert min(Path(name).stat().st_size for name in ("line.png", "map.png")) > 20_000


def test_a_frequency_that_no_wave_has_gives_null(cli):
    options = "--boundary=dirichlet", "--frequency=3", "--angle=0"
    assert records(cli, "a.yaml", *options, **PLANE)[0]["reflection"] is None


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--side=top", "is not a side"),
        ("--side=left", "No physical wave leaves at the left"),
        ("--frequency=4", "from 0 to π"),
        ("--angle=90", "between −90 and 90"),
        ("--angle=10", "for 2D and 3D"),
        ("--boundary=periodic", "sends nothing back"),
        ("--boundary=characteristic", "d2q9"),
        ("--boundary={type: custom, entering: {1: 'sqrt(u(0))'}}", "no derivative"),
    ],
)
def test_refusals(cli, option, words):
    assert words in cli("reflect", "a.yaml", option, status=2).stderr
