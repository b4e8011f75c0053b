"""The numerical stability check against the limits that Bellotti's paper proves."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from lbmbc.analysis.stability import Stability, require_stable
from lbmbc.analysis.stable_region import stable_range
from lbmbc.analysis.symbols import amplification
from lbmbc.analysis.symmetry import distinct_wavenumbers, symmetries
from lbmbc.errors import InputError
from lbmbc.schemes.builtin import d1q2, d1q2_vectorial, d1q3, d1q3_shallow_water, d2q5, d2q9, d3q19
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.scheme import Remedies, Scheme

SI_ACOUSTICS = np.array([[0, 1e-6], [1e10, 0]])  # speeds ±100

# Each is stable for a small negative argument, and unstable for a small positive one.
LIMITS = {
    "d1q2 C at ω=0.5": lambda d: d1q2(0.5, 1 + d),
    "d1q2 C at ω=1": lambda d: d1q2(1, -1 - d),
    "d1q2 C at ω=1.9": lambda d: d1q2(1.9, 1 + d),
    "d1q2 C at ω=2": lambda d: d1q2(2, -1 - d),
    "d1q2 ω≤2": lambda d: d1q2(2 + d, 0.5),
    "d1q2 ω>0": lambda d: d1q2(-d, 0.5),
    "d1q3 C>0": lambda d: d1q3(0.5 + d),
    "d1q3 C<0": lambda d: d1q3(-0.5 - d),
    "water subsonic": lambda d: d1q3_shallow_water(1.5, 1, 1 + d, 1, 3),
    "water subsonic at ω=2": lambda d: d1q3_shallow_water(2, 1, -1 - d, 1, 3),
    "water λ": lambda d: d1q3_shallow_water(1.5, 1, 0.5, 1, 1.5 - d),
    "water λ at ω=2": lambda d: d1q3_shallow_water(2, 1, 0.3, 1, 1.3 - d),
    "water ω": lambda d: d1q3_shallow_water(2 + d, 1, 0.5, 1, 2),
    "vectorial λ": lambda d: d1q2_vectorial(1.9, SI_ACOUSTICS, 100 * (1 - d)),
    "vectorial λ at ω=2": lambda d: d1q2_vectorial(2, SI_ACOUSTICS, 100 * (1 - d)),
    "d2q5 C": lambda d: d2q5(1.5, (0.7, 0.3 + d)),
    "d2q5 C at ω=2": lambda d: d2q5(2, (0.7, -0.3 - d)),
    "d2q5 ω": lambda d: d2q5(2 + d, (0.3, 0.2)),
    "d2q5 Sx+Sy": lambda d: d2q5(1.99, (0.3, 0.2), (0.6, 0.4 + d)),
    "d2q5 Sx≥Cx²": lambda d: d2q5(1.5, (0.5, 0), (0.25 - d, 0.3)),
    "d2q5 Sy≥Cy²": lambda d: d2q5(0.7, (0, 0.5), (0.3, 0.25 - d)),
    "d2q5 diffusion": lambda d: d2q5(1.5, (0.3, 0.2), (0.18, 0.08 - d)),
}


def as_custom(scheme):
    return replace(scheme, name="custom", conditions=(), family=None, remedies=Remedies())


@pytest.mark.parametrize("name", LIMITS)
def test_limit_from_both_sides(name):
    inside, outside = LIMITS[name](-1e-5), LIMITS[name](1e-5)
    assert Stability(inside).bounded or name == "d2q5 C at ω=2"
    for form in (lambda scheme: scheme, as_custom):
        require_stable(form(inside))
        with pytest.raises(InputError, match="allow_unstable: true"):
            require_stable(form(outside))


def test_a_band_much_narrower_than_the_grid():
    scheme = d1q3(0.5 + 1e-8)
    on_grid = np.linalg.eigvals(amplification(scheme, np.linspace([0], [np.pi], 1025)))
    assert np.abs(on_grid).max() < 1 + 1e-12
    assert Stability(scheme).growth.wavenumber == pytest.approx([2 * np.pi / 3], abs=1e-4)


def test_growth_of_the_leapfrog_scheme():
    growth = Stability(d1q2(2, 1.25)).growth
    assert growth.factor == pytest.approx(1.25 + np.sqrt(1.25**2 - 1))
    assert growth.wavenumber == pytest.approx([np.pi / 2])


@pytest.mark.parametrize(
    ("scheme", "wavenumber"), [(d1q2(2, 1), np.pi / 2), (d1q3(0.5), 2 * np.pi / 3)]
)
def test_a_defective_root_breaks_only_l2_stability(scheme, wavenumber):
    stability = Stability(scheme)
    assert stability.von_neumann
    assert not stability.bounded
    (root,) = (root for root in stability.multiple_roots if root.defective)
    assert root.wavenumber == pytest.approx([wavenumber], abs=1e-5)


def test_a_double_root_with_two_eigenvectors_is_harmless():
    stability = Stability(d1q3(0.25))
    (root,) = stability.multiple_roots
    assert (root.root, root.multiplicity, root.defective) == (pytest.approx(-1), 2, False)
    assert stability.bounded
    assert Stability(d1q2(1.5, 1)).bounded


@pytest.mark.parametrize("courant", [(5 / 11, 1 / 22), (0.7, 0.3), (0.4, 0)])
def test_d2q5_at_omega_2_is_accepted_but_not_l2_stable(courant):
    scheme = as_custom(d2q5(2, courant))
    require_stable(scheme)
    assert not Stability(scheme).bounded


@pytest.mark.parametrize(
    ("omega", "courant"), [(1.8, (0.1, 0.05)), (2, (0, 0)), (1.9, (0.2, 0.1)), (1, (0.5, 0))]
)
def test_d2q9_against_a_plain_scan(omega, courant):
    scheme = d2q9(omega, courant)
    wavenumbers = np.random.default_rng(0).uniform(-np.pi, np.pi, (3000, 2))
    largest = np.abs(np.linalg.eigvals(amplification(scheme, wavenumbers))).max()
    assert Stability(scheme).von_neumann == (largest < 1 + 1e-12)


@pytest.mark.parametrize(
    ("scheme", "wavenumber"),
    [(d2q9(1.97, (0.17, 0)), (0.165, 2.025)), (d2q9(1.99, (0.105, 0)), (0.1, 2.07))],
)
def test_a_small_unstable_island_in_2d(scheme, wavenumber):
    patch = wavenumber + np.random.default_rng(0).uniform(-0.02, 0.02, (200, 2))
    assert np.abs(np.linalg.eigvals(amplification(scheme, patch))).max() > 1 + 1e-5
    assert not Stability(scheme).von_neumann


@pytest.mark.parametrize(
    ("scheme", "count"),
    [
        (d2q9(1.8, (0, 0)), 8),
        (d2q5(1.5, (0.2, -0.2)), 4),
        (d3q19(1.8, (0, 0.1, 0)), 16),
        (d3q19(1.8, (0.1, 0.05, 0.02)), 2),
    ],
)
def test_a_wavenumber_that_is_left_out_has_the_symbols_of_its_stand_in(scheme, count):
    turns = symmetries(scheme, scheme.collision)
    assert len(turns) == count
    grid = distinct_wavenumbers(turns, 3)
    everywhere = np.moveaxis(np.indices(grid.standing_in.shape), 0, -1) * np.pi / 3
    own, borrowed = (
        np.linalg.norm(np.linalg.matrix_power(amplification(scheme, at), 5), axis=(-2, -1))
        for at in (everywhere, grid.points[grid.standing_in])
    )
    assert own == pytest.approx(borrowed, rel=1e-12)
    assert len(grid.points) < 3 * own.size / count


def test_d3q19_has_the_small_unstable_island_of_d2q9():
    """Waves that do not vary along x see D2Q9, whose island is found by a scan above."""
    growth = Stability(d3q19(1.99, (0, 0, 0.105))).growth
    assert growth.factor > 1 + 1e-5
    assert abs(growth.wavenumber[2]) == pytest.approx(0.1, abs=0.05)


def test_d3q19_is_stable_at_rest_and_in_a_slow_flow():
    assert Stability(d3q19(2, (0, 0, 0))).bounded
    assert Stability(d3q19(1 / 0.5153, (0.1, 0, 0))).bounded


@pytest.mark.parametrize("excess", [-1e-4, 1e-4])
def test_negative_diffusion_along_one_oblique_direction_in_3d(excess):
    """The diffusion of D3Q7 is ∝ diag(S) − C Cᵀ, which is positive if Σ C²/S < 1."""
    courant = np.array([0.1, 0.2, 0.15])
    shares = courant**2 / np.array([0.2, 0.5, 0.3]) / (1 + excess)
    velocities = np.vstack([np.zeros((1, 3), int), np.eye(3, dtype=int), -np.eye(3, dtype=int)])
    matrix = np.vstack([np.ones(7), velocities.T, velocities.T**2])
    equilibria = Equilibria.of_matrix(np.hstack([1, courant, shares])[:, None])
    rates = np.array([0.0] + [1] * 6)
    scheme = Scheme(
        "d3q7", velocities, tuple("uabcdef"), matrix, rates, (0,), equilibria, np.zeros(1)
    )
    assert Stability(scheme).von_neumann == (excess < 0)


@pytest.mark.parametrize(
    ("scheme", "key", "words"),
    [
        (d1q2(2, 1), "courant", "|C| < 1"),
        (d1q3_shallow_water(1.5, 1, 1.2, 1, 3), "velocity", "subsonic"),
        (as_custom(d1q2(2.1, 0.5)), "relaxation", "between 0 and 2"),
        (as_custom(d1q2(1.5, 1.1)), "equilibrium", "von Neumann"),
        (d2q9(2.1, (0, 0)), "omega", "between 0 and 2"),
        (d2q9(1, (0.5, 0)), "courant", "von Neumann"),
    ],
)
def test_a_refusal_names_the_key_and_the_condition(scheme, key, words):
    with pytest.raises(InputError) as refusal:
        require_stable(scheme)
    assert refusal.value.key == key
    assert words in refusal.value.reason


def test_the_check_does_not_import_scipy():
    code = (
        "import sys, lbmbc.analysis.stability as s, lbmbc.schemes.builtin as b;"
        "s.require_stable(b.d2q9(1.5, (0.1, 0))); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(("cx", "cy"), [(0.3, 0.2), (-0.5, 0.1), (0.5, 0), (0, 0.4), (0.8, 0.4)])
def test_d2q5_region_lies_between_the_line_and_the_hyperbola(cx, cy):
    sx = np.linspace(0.013, 0.993, 50)
    lowest, highest = stable_range(d2q5(1.5, (cx, cy)), sx)
    hyperbola = sx * cy**2 / (sx - cx**2)
    some = (sx > cx**2) & (hyperbola <= 1 - sx)
    assert np.array_equal(np.isfinite(lowest), some)
    assert lowest[some] == pytest.approx(hyperbola[some], abs=1e-3)
    assert highest[some] == pytest.approx(1 - sx[some], abs=1e-9)
