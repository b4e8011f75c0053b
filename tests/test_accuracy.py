"""The examples against the unbounded lattice. With `-s`, pytest shows the errors.

The dearest cases are scaled down unless LBMBC_FULL_SIZE is set.

The constants of `test_the_papers_*` are not printed in the paper, which shows these errors as
pictures, and they are not lbmbc's output. They were measured before lbmbc was written, with a
separate implementation of the paper's formulas on the paper's data, against an unbounded lattice.
The final times are ours, since the paper gives none.
"""

import os
from functools import cache

import numpy as np
import pytest
from truth import shipped, shipped_scheme, unbounded

import lbmbc

FULL_SIZE = bool(os.environ.get("LBMBC_FULL_SIZE"))
KINETIC = {"left": "dirichlet", "right": "extrapolation"}


def run(name, boundary="transparent", every=10, **overrides):
    config = shipped(name) | {"boundary": boundary, "output": {"every": every}}
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return lbmbc.run(config, dotted)


def fields(result):
    return np.stack([result[name] for name in result.moments], axis=1)


def errors(name, boundaries, steps, every=10, keys=None, **overrides):
    """For each boundary, the largest error of each moment."""
    overrides |= {f"scheme__{key}": value for key, value in (keys or {}).items()}
    runs = [fields(run(name, b, every, time={"steps": steps}, **overrides)) for b in boundaries]
    truth = unbounded(shipped_scheme(name, **keys or {}), runs[0][0], steps, every)
    gaps = (np.abs(rows - truth).swapaxes(0, 1) for rows in runs)
    return np.array([gap.reshape(len(gap), -1).max(axis=1) for gap in gaps])


def shown(label, values):
    print(f"\n{label}:", *(f"{value:.2g}" for value in np.ravel(values)), end=" ")
    return values


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("d1q2_omega2", ["general", "scalar", "systemic"]),
        ("d1q3", ["general", "scalar"]),
        ("shallow_water", ["general", "scalar"]),
        ("supersonic", ["general", "scalar"]),
        ("euler", ["general", "scalar"]),
        ("custom_d1q5", ["general"]),
    ],
)
def test_linear_examples_in_1d(name, methods):
    steps = max(2000, shipped(name)["time"].get("steps", 0) * FULL_SIZE)
    found = errors(name, [{"method": method} for method in methods], steps).max(axis=1)
    assert shown(f"{name} {methods}", found).max() < 1e-12


@pytest.mark.parametrize("name", ["d2q5", "d2q5_corner", "d2q9_pulse"])
def test_linear_examples_in_2d(name):
    config, scale = shipped(name), 1 if FULL_SIZE else 8
    steps, points = config["time"]["steps"] // scale, config["mesh"]["points"] // scale
    found = errors(name, ["transparent"], steps, steps // 10, mesh__points=points)
    assert shown(name, found.max()) < 1e-12


@pytest.mark.parametrize(("omega", "expected"), [(1.5, 5.9e-4), (1.99, 3.8e-5), (2, 1.8e-3)])
def test_the_papers_kinetic_conditions(omega, expected):
    found = errors("d1q2_omega2", [KINETIC], 2400, 2, {"omega": omega})[0, 0]
    assert shown(f"kinetic at ω = {omega}", found) == pytest.approx(expected, rel=0.05)


def test_the_papers_truncation():
    cut = [{"method": "scalar", "memory": "truncated", "tolerance": t} for t in (1e-4, 1e-6)]
    found = errors("d1q2_omega2", cut, 2400, 2, {"omega": 1.99})[:, 0]
    assert shown("truncated at 1e-4, 1e-6", found) == pytest.approx([2.8e-9, 6.1e-10], rel=0.05)


@pytest.mark.parametrize(("omega", "expected"), [(1.5, 6.5e-4), (1.99, 1.2e-3)])
def test_the_papers_anti_bounce_back(omega, expected):
    found = errors("shallow_water", ["anti_bounce_back"], 2600, 2, {"omega": omega})[0, 1]
    assert shown(f"anti_bounce_back at ω = {omega}", found) == pytest.approx(expected, rel=0.05)


def test_nonlinear_shallow_water():
    found = []
    for size in (1e-3, 1e-4):
        h = f"(1 + {size}*exp(-100*x**2))"
        methods, initial = [{"method": "general"}, {"method": "scalar"}], {"h": h, "hu": f"{h}/2"}
        found.append(errors("shallow_water_nonlinear", methods, 2600, initial=initial)[:, 1])
    assert shown("non-linear hu, (general, scalar) at 1e-3 and 1e-4", found)[0].max() < 2e-7
    assert found[0] / found[1] == pytest.approx([100, 100], rel=0.1)


@cache
def exact_plane():
    return run("d2q5", every=22, output__moments=["u"])["u"]


@pytest.mark.filterwarnings("ignore:The scalar method of order")
@pytest.mark.parametrize(
    ("order", "expected"), [([0, 0], 5.2e-5), ([1, 1], 6.4e-7), ([2, 1], 4.1e-9), ([2, 2], 7.6e-3)]
)
def test_the_papers_2d_conditions(order, expected):
    result = run("d2q5", {"method": "scalar", "order": order}, 22, output__moments=["u"])
    gap = np.abs(result["u"] - exact_plane())
    assert expected / 2 < shown(f"scalar of order {order}", gap.max()) < 2 * expected
    if order == [2, 2]:  # it grows, along the top and the bottom
        assert gap[-1].max() > 10 * gap[-10].max()
        assert min(gap[-1, :5].max(), gap[-1, -5:].max()) > 100 * gap[-1, 80:120].max()


def test_exponentials_over_100_000_steps():
    fitted = run("d1q2_long", shipped("d1q2_long")["boundary"], 100)
    gap = np.abs(fields(fitted) - fields(run("d1q2_long", every=100))).max()
    poles = [tables["poles"] for tables in fitted.coefficients.values()]
    terms = [len(each) + np.count_nonzero(each.imag) for each in poles]
    assert shown("exponentials against the full history", gap) < 2e-10
    assert max(shown("terms, left and right", terms)) <= 80


def test_nothing_stays_behind_on_a_long_undamped_run():
    steps = 10**6 if FULL_SIZE else 50_000
    left = np.abs(fields(run("d1q2_long", every=steps, time={"steps": steps}))[-1]).max()
    assert shown(f"left after {steps} steps", left) < 1e-10
