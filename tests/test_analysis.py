"""Symbols, orders, speeds and diffusion against the closed forms of Bellotti's paper."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from samples import ROOT

from lbmbc.analysis.report import report
from lbmbc.analysis.symbols import amplification
from lbmbc.analysis.waves import order_of_accuracy, spectrum, waves
from lbmbc.cli import main
from lbmbc.plots.dispersion import analysis_figure
from lbmbc.schemes.builtin import d1q2, d1q2_vectorial, d1q3, d1q3_shallow_water, d2q5, d2q9, d3q19

REPEATED = np.array([[1.0, 0, 1], [0, 1, 2], [0, 0, -0.5]])  # speeds 1, 1 and −1/2


def exactly(expected):
    return pytest.approx(expected, abs=1e-10)


def speeds(scheme, kind, *where):
    return [wave.speed for wave in waves(scheme, *where) if wave.kind == kind]


def test_amplification_is_one_step_of_a_plane_wave():
    scheme, wavenumber = d2q5(1.7, (0.3, -0.2)), 2 * np.pi * np.array([1 / 8, 3 / 8])
    wave = np.exp(1j * np.tensordot(wavenumber, np.indices((8, 8)), 1))
    amplitudes = np.random.default_rng(0).normal(size=5)
    collided = scheme.collide(amplitudes[:, None, None] * wave)
    moved = [np.roll(f, c, (0, 1)) for f, c in zip(collided, scheme.velocities, strict=True)]
    after = amplification(scheme, wavenumber) @ amplitudes
    assert np.array(moved) == exactly(after[:, None, None] * wave)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [
        (d1q2(0.01, 0.5), 1),
        (d1q2(1, 0.5), 1),
        (d1q2(2 - 1e-7, 0.5), 1),
        (d1q2(2, 5 / 6), 2),
        (d1q3(0.25), 4),
        (d1q3(-0.01), 4),
        (d1q3_shallow_water(1.5, 1, 0.5, 1, 2), 1),
        (d1q3_shallow_water(2, 100, 3, 9.81, 50), 2),
        (d1q2_vectorial(1.5, REPEATED, 2), 1),
        (d1q2_vectorial(2, REPEATED, 2), 2),
        (d2q5(1.99, (0.4, 0.1)), 1),
        (d2q5(1.5, (0.5, 0), (0.25, 0.3)), 1),  # no diffusion along x, but some along y
        (d2q5(2, (0.4, 0.1)), 2),
        (d2q9(1.8, (0.1, 0.05)), 1),
        (d2q9(2, (0, 0)), 2),
        (d3q19(1.8, (0.1, 0.05, 0)), 1),
        (d3q19(2, (0, 0, 0)), 2),
        (d1q2(0, 0.5), 0),  # never relaxes, so it does not solve the law at all
        (d1q2(1.5, 1), None),
        (d1q2(0.01, -1), None),
    ],
)
def test_order(scheme, order):
    assert order_of_accuracy(scheme) == order


@pytest.mark.parametrize("omega", [0.3, 1.001, 1.5, 2])
@pytest.mark.parametrize("a", [1, -0.4])
def test_d1q2(omega, a):
    physical, spurious = waves(d1q2(omega, a / 1.2, 1.2))
    diffusion = 1.2 * (1 - (a / 1.2) ** 2) * (1 / omega - 1 / 2)
    assert (physical.kind, spurious.kind) == ("physical", "spurious")
    assert (physical.damping, physical.speed, physical.diffusion) == exactly((1, a, diffusion))
    assert (spurious.symbol, spurious.speed) == exactly((1 - omega, -a))
    assert spurious.diffusion == exactly(-diffusion)


@pytest.mark.parametrize("c", [0.25, -0.4, 0.01])
def test_d1q3(c):
    scheme, root = d1q3(c, 4), np.sqrt(24 - 15 * c**2)
    assert speeds(scheme, "physical") == exactly([4 * c])
    assert speeds(scheme, "spurious") == exactly([-4 * (3 * c + s * root) / 6 for s in (1, -1)])
    (checkerboard,) = (wave for wave in waves(scheme, np.pi) if abs(wave.symbol - 1) < 1e-9)
    assert checkerboard.speed == exactly(-3 * 4 * c / (2 * c**2 + 1))


@pytest.mark.parametrize("omega", [0.8, 1.5, 2])
@pytest.mark.parametrize(("h", "u", "g", "scale"), [(1, 0.5, 1, 2), (100, -3, 9.81, 50)])
def test_shallow_water(omega, h, u, g, scale):
    scheme, c = d1q3_shallow_water(omega, h, u, g, scale), np.sqrt(g * h)
    assert speeds(scheme, "physical") == exactly([u - c, u + c])
    assert speeds(scheme, "spurious") == exactly([-2 * u])
    for wave, s in zip(waves(scheme), (-1, 1), strict=False):
        expected = (c + s * u) * (scale**2 - (u + s * c) ** 2) / (2 * c) * (1 / omega - 1 / 2)
        assert scale * wave.diffusion == exactly(expected)
    (checkerboard,) = (wave for wave in waves(scheme, np.pi) if abs(wave.symbol + 1) < 1e-9)
    assert checkerboard.speed == exactly(2 * scale**2 * u / (scale**2 + u**2 - c**2))


@pytest.mark.parametrize("frequency", [0, 1e-4, 1, -2.5, np.pi])
def test_a_repeated_speed_gives_the_waves_of_d1q2_twice(frequency):
    found = waves(d1q2_vectorial(1.5, REPEATED, 2), frequency)
    alone = [waves(d1q2(1.5, a / 2, 2), frequency)[0] for a in (-0.5, 1, 1)]
    for wave, expected in zip(found[:3], alone, strict=True):
        assert (wave.symbol, wave.speed) == exactly((expected.symbol, expected.speed))


@pytest.mark.parametrize("frequency", [0.3, 2, -3])
def test_leapfrog_group_velocity(frequency):
    speed = 0.8 * np.cos(frequency) / np.sqrt(1 - (0.8 * np.sin(frequency)) ** 2)
    assert [wave.speed for wave in waves(d1q2(2, 0.8), frequency)] == exactly([speed, -speed])


def test_symbols_go_straight_through_a_defective_crossing():
    symbols = spectrum(d1q2(2, 1))
    shift = np.exp(-1j * symbols.frequencies)
    assert np.abs(symbols.symbols - np.stack([shift, -1 / shift], axis=1)).max() < 1e-7
    assert np.abs(symbols.speeds - [1, -1]).max() < 1e-4
    assert [wave.speed for wave in waves(d1q2(2, 1), np.pi / 2)] == exactly([1, -1])


@pytest.mark.parametrize(("offset", "undamped"), [(-1e-3, "physical"), (1e-3, "spurious")])
def test_the_undamped_checkerboard_changes_hands_where_the_symbols_meet(offset, undamped):
    c = 5 / 6
    scheme = d1q2(2 / c**2 * (1 - np.sqrt(1 - c**2)) + offset, c)
    assert [wave.kind for wave in waves(scheme, np.pi) if wave.damping > 0.999] == [undamped]


def test_no_speed_at_a_branch_point():
    assert np.isnan([wave.speed for wave in waves(d1q2(2, 1.25), np.arcsin(0.8))]).all()


@pytest.mark.parametrize("omega", [1.5, 2])
@pytest.mark.parametrize("courant", [(0.3, -0.2), (0.4, 0)])
@pytest.mark.parametrize("direction", [(0, 1), (0.6, 0.8)])
def test_d2q5(omega, courant, direction):
    scheme = replace(d2q5(omega, courant, (0.5, 0.4), 2), name="custom", conditions=())
    (wave,) = (wave for wave in waves(scheme, 0, direction) if wave.kind == "physical")
    tensor = 2 * (1 / omega - 1 / 2) * (np.diag([0.5, 0.4]) - np.outer(courant, courant))
    assert wave.velocity == exactly(2 * np.array(courant))
    assert wave.speed == exactly(2 * np.dot(courant, direction))
    assert wave.diffusion == exactly(direction @ tensor @ direction)


def test_d2q9_carries_sound_and_shear_with_the_flow():
    flow, direction = np.array([0.1, 0.05]), np.array([0.6, 0.8])
    for wave, side in zip(waves(d2q9(1.8, flow), 0, 5 * direction), (-1, 0, 1), strict=False):
        assert wave.velocity == exactly(flow + side * direction / np.sqrt(3))
    assert waves(d2q9(1.8, (0, 0)))[1].diffusion == exactly((1 / 1.8 - 1 / 2) / 3)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 0, -1), (2 / 7, 3 / 7, 6 / 7)])
def test_d3q19_carries_sound_and_two_shear_waves_with_the_flow(direction):
    flow, direction = np.array([0.1, 0.05, -0.02]), np.array(direction)
    found = waves(d3q19(1.8, flow), 0, direction)
    assert [wave.mode for wave in found] == ["sound", "shear", "shear", "sound", *[None] * 15]
    for wave, side in zip(found, (-1, 0, 0, 1), strict=False):
        assert wave.velocity == exactly(flow + side * direction / np.sqrt(3))
    at_rest = waves(d3q19(1.8, (0, 0, 0)), 0, direction)[:4]
    assert [wave.diffusion for wave in at_rest] == exactly([(1 / 1.8 - 1 / 2) / 3] * 4)


def test_only_the_waves_of_a_fluid_have_a_mode():
    assert [wave.mode for wave in waves(d2q9(1.8, (0.1, 0)), 2)[:4]] == [
        "sound",
        "shear",
        "sound",
        None,
    ]
    assert {wave.mode for wave in waves(d1q2_vectorial(1.5, REPEATED, 2))} == {None}


def test_3d_group_velocity_is_the_gradient_of_the_phase():
    scheme, wavenumber = d3q19(1.8, (0.1, 0.05, -0.02)), np.array([0.4, -0.8, 0.8])
    for wave in waves(scheme, 1.2, wavenumber)[:4]:
        roots = np.linalg.eigvals(amplification(scheme, wavenumber + 1e-7 * np.eye(3)))
        moved = roots[range(3), np.abs(roots - wave.symbol).argmin(axis=1)]
        assert wave.velocity == pytest.approx(-np.angle(moved / wave.symbol) / 1e-7, abs=1e-6)


def test_the_dispersion_curve_of_the_leapfrog_scheme():
    panels = {axes.get_label(): axes for axes in analysis_figure(d1q2(2, 0.8), None, "").axes}
    (frequencies, phases), (_, exact) = (line.get_data() for line in panels["dispersion"].lines)
    assert phases == exactly(np.arcsin(0.8 * np.sin(frequencies)))
    assert exact == exactly(0.8 * frequencies)


def test_2d_group_velocity_is_the_gradient_of_the_phase():
    courant, wavenumber = np.array([0.4, 0.2]), np.array([0.9, 1.2])
    expected = courant * np.cos(wavenumber) / np.sqrt(1 - (courant @ np.sin(wavenumber)) ** 2)
    assert waves(d2q5(2, courant), 1.5, wavenumber)[0].velocity == exactly(expected)


def test_a_wave_that_vanishes_has_no_speed_in_strict_json():
    facts = json.loads(json.dumps(report(d1q2(1, 0.5)), allow_nan=False))
    assert [wave["speed"] for wave in facts["waves"]] == [exactly(0.5), None]
    assert [wave["damping"] for wave in facts["waves"]] == exactly([1, 0])


@pytest.fixture
def analyze(tmp_path):
    def invoke(scheme, *options):
        mesh = "x: [0, 1], y: [0, 1]" if "d2" in scheme else "x: [0, 1]"
        config = tmp_path / "$\\odd$.yaml"
        config.write_text(
            f"scheme: {{{scheme}}}\nmesh: {{{mesh}, points: 9}}\ntime: {{steps: 1}}\n"
            "initial: {u: x}\nboundary: transparent\n"
        )
        return CliRunner().invoke(main, ["analyze", str(config), *map(str, options)])

    return invoke


def test_command_reports_on_an_unstable_scheme(analyze):
    result = analyze("type: d1q2, omega: 2, courant: 0.5", "--set", "scheme.courant=1", "--json")
    facts = json.loads(result.stdout)
    assert result.exit_code == 0
    assert (facts["stable"], facts["von_neumann"], facts["l2_stable"]) == (False, True, False)
    assert [wave["speed"] for wave in facts["waves"]] == exactly([1, -1])


def test_command_prints_a_table_and_draws(analyze, tmp_path):
    plot = tmp_path / "waves.png"
    scheme = "type: d2q5, omega: 1.5, courant: [0.3, 0.2]"
    result = analyze(scheme, "--direction", 0, 1, "--frequency", "0*pi", "-o", plot)
    assert "(0.3, 0.2)" in result.stdout
    assert "≤ Sy ≤ 0.4000" in result.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("type: d1q3, courant: 0.25", ["--frequency", 1e9]),
        ("type: d1q3, courant: 0.25", ["--direction", 1, 1]),
        ("type: d2q5, omega: 1.5, courant: [0.3, 0.2]", ["--direction", 0, 0]),
    ],
)
def test_command_refuses_a_bad_option(analyze, scheme, options):
    result = analyze(scheme, *options)
    assert result.exit_code == 2
    assert options[0].lstrip("-") in result.stderr


@pytest.mark.parametrize(
    ("words", "direction"),
    [
        ("--direction 3 -4 --frequency 0", [0.6, -0.8]),
        ("--direction=3 4", [0.6, 0.8]),
        ("--direction 1 1 --direction 0 -1", [0, -1]),
    ],
)
def test_two_numbers_are_a_direction_wherever_they_stand(words, direction):
    config = str(ROOT / "configs/d2q5.yaml")
    for arguments in ([config, *words.split()], [*words.split(), config]):
        result = CliRunner().invoke(main, ["analyze", "--json", *arguments])
        assert json.loads(result.stdout)["direction"] == exactly(direction)


def test_command_on_d3q27_with_three_numbers(tmp_path):
    """Its moments are cx^a cy^b cz^c, and their equilibria products over the axes."""
    names = {powers: "m" + "".join(map(str, powers)) for powers in product(range(3), repeat=3)}
    speeds = ["(m100/m000)", "(m010/m000)", "(m001/m000)"]
    equilibria = {
        name: "m000"
        + "".join(["", f"*{u}", f"*(1/3 + {u}^2)"][p] for u, p in zip(speeds, powers, strict=True))
        for powers, name in names.items()
        if sum(powers) > 1
    }
    scheme = {
        "type": "custom",
        "velocities": list(product((0, 1, -1), repeat=3)),
        "moments": {name: "cx^{}*cy^{}*cz^{}".format(*powers) for powers, name in names.items()},
        "relaxation": dict.fromkeys(equilibria, 1.8),
        "equilibrium": equilibria,
        "reference": {"m000": 1, "m100": 0.1},
    }
    (tmp_path / "q27.yaml").write_text(json.dumps({"scheme": scheme}))
    words = ["analyze", "--direction", "2", "-1", "sqrt(4)", str(tmp_path / "q27.yaml"), "--json"]
    facts = json.loads(CliRunner().invoke(main, words).stdout)
    assert (facts["stable"], facts["order"]) == (True, 1)
    assert facts["direction"] == exactly([2 / 3, -1 / 3, 2 / 3])
    physical = [(wave["mode"], wave["speed"] - 0.2 / 3) for wave in facts["waves"][:4]]
    sound, shear = ("sound", exactly(3**-0.5)), ("shear", exactly(0))
    assert physical == [("sound", exactly(-(3**-0.5))), shear, shear, sound]


def test_symbols_that_meet_in_a_cone_have_a_speed_but_no_velocity():
    still = [
        wave for wave in waves(d3q19(1.8, (0.1, 0, 0)), 0, (1, 1, 1)) if abs(wave.speed) < 1e-9
    ]
    assert len(still) == 4
    assert np.isnan([wave.velocity for wave in still]).all()
