from math import comb
from pathlib import Path

import h5py
import numpy as np
import pytest
from samples import PLANE


def test_printed_table_is_the_binomial_series(cli):
    """At ω = 1, β counts the first passages of a walk that steps outward with chance 3/4."""
    lines = cli("coefficients", "a.yaml", "--table", "beta", "--count", 8, scheme__omega=1).stdout
    printed = [float(line.split()[1]) for line in lines.splitlines()[-8:]]
    assert printed[::2] == [0] * 4
    passages = [comb(2 * k, k) / (k + 1) * 0.75 * (3 / 16) ** k for k in range(4)]
    assert printed[1::2] == pytest.approx(passages, rel=1e-14)


@pytest.mark.parametrize("method", ["general", "scalar"])
def test_exports_hold_every_digit_that_the_run_used(cli, method):
    name = {"general": "kernel", "scalar": "beta"}[method]
    cli("run", "a.yaml", "-o", "run.h5", boundary__method=method)
    for suffix in ("csv", "npy", "h5"):
        cli("coefficients", "a.yaml", "--side=left", "-o", f"t.{suffix}", boundary__method=method)
    with h5py.File("run.h5") as run, h5py.File("t.h5") as table:
        used = run[f"coefficients/left/{name}"][:]
        np.testing.assert_array_equal(table[f"coefficients/left/{name}"], used)
    np.testing.assert_array_equal(np.load("t.npy"), used)
    text = np.genfromtxt("t.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(text[name], used.ravel())
    np.testing.assert_array_equal(text["lag"], np.arange(121))


def test_complex_tables_have_two_columns_an_entry(cli):
    for suffix in ("csv", "npy"):
        cli("coefficients", "a.yaml", "--side", "top", "-o", f"t.{suffix}", **PLANE)
    kernel, text = np.load("t.npy"), np.genfromtxt("t.csv", delimiter=",", names=True)
    assert kernel.shape == (41, 1, 1, 13)
    np.testing.assert_array_equal(
        text["kernel_0_0_5_re"] + 1j * text["kernel_0_0_5_im"], kernel[:, 0, 0, 5]
    )
    assert "mode 0" in cli("coefficients", "a.yaml", **PLANE).stdout


def test_exported_exponentials_rebuild_the_kernel(cli):
    run = {"scheme__omega": 2, "time__steps": 900}
    cli("coefficients", "a.yaml", "-o", "k.npy", **run)
    cli(
        "coefficients",
        "a.yaml",
        "--table=poles",
        "-o",
        "e.csv",
        boundary__memory="exponentials",
        **run,
    )
    _, *parts, first = np.loadtxt("e.csv", delimiter=",", skiprows=1).T
    poles, weights = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    rebuilt = (weights * poles ** np.arange(901 - first[0])[:, None]).sum(axis=1).real
    assert np.abs(rebuilt - np.load("k.npy").ravel()[int(first[0]) :]).sum() < 1e-8


def test_the_decay_plot_shows_the_asymptotics(cli):
    cli("coefficients", "a.yaml", "-o", "decay.svg")
    assert "asymptotic" in Path("decay.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--side", "top"], "Choose from: left, right"),
        (["--table", "betta"], "Did you mean 'beta'"),
        (["-o", "t.txt"], ".csv, .npy, .h5, .png"),
        (["--count", 10**13], "--count: this needs about"),
    ],
)
def test_misuse_is_explained(cli, options, message):
    assert message in cli("coefficients", "a.yaml", *options, status=2).stderr


def test_coefficients_that_overflow_are_not_exported(cli):
    unstable = {"allow_unstable": True, "scheme__omega": 3}
    result = cli("coefficients", "a.yaml", "--count", 5000, "-o", "k.csv", status=2, **unstable)
    assert "overflow" in result.stderr
    assert not Path("k.csv").exists()


@pytest.mark.parametrize("memory", ["truncated", "exponentials"])
def test_a_compressed_kernel_is_that_of_the_run(cli, memory):
    result = cli("coefficients", "a.yaml", "--count", 4, boundary__memory=memory)
    assert not result.stderr
    assert result.stdout.splitlines()[-1].split()[0] == "3"


def test_poles_are_not_exported_without_their_weights(cli):
    words = ["coefficients", "a.yaml", "--table=poles", "-o", "p.npy"]
    assert "weights" in cli(*words, status=2, boundary__memory="exponentials").stderr


def test_a_kernel_that_needs_no_exponentials_can_be_drawn(cli):
    cli("coefficients", "a.yaml", "-o", "k.svg", scheme__omega=1, boundary__memory="exponentials")
    assert "poles" in Path("k.svg").read_text()
