"""Truncated kernels and sums of exponentials: each keeps the promise of its tolerance."""

import numpy as np
import pytest
from truth import gap, noise, random_scheme, shipped_scheme, side_of

from lbmbc import AccuracyWarning, InputError
from lbmbc.exact.compression import HEAD, fit_exponentials
from lbmbc.exact.memory import side_coefficients
from lbmbc.schemes.builtin import d1q2, d1q3, d2q5

pytestmark = pytest.mark.filterwarnings("error")

SCHEMES = {
    "undamped": d1q2(2, 5 / 6),
    "slow": d1q2(2, 0.01),
    "damped": d1q2(1.99, -0.5),
    "diffusion": d1q2(1, 0),
    "d1q3": d1q3(0.25),
    "water": shipped_scheme("shallow_water", omega=2),
    "vectorial": shipped_scheme("supersonic"),
    "custom": random_scheme([0, 1, -1, 2], seed=3),
}


def bounded(memory, tolerance, method="general"):
    return side_of("transparent", method, memory=memory, tolerance=tolerance)


def whole(scheme, name, count, method="general"):
    return side_coefficients(scheme, name, side_of("transparent", method), count).filter.kernel


def norm(kernel):
    return np.abs(kernel).sum(axis=2).max(axis=1).sum()


@pytest.mark.parametrize(("tolerance", "last"), [(1e-4, 123), (1e-6, 403), (1e-8, 765)])
@pytest.mark.parametrize("name", ["left", "right"])
def test_the_papers_length_is_used_where_it_holds(name, tolerance, last):
    side = bounded("truncated", tolerance, "scalar")
    used = side_coefficients(d1q2(1.99, 5 / 6), name, side, 10_000).filter
    assert len(used.tables["beta"].values[1::2]) == len(used.kernel[1::2]) == last + 1


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("scheme", "method"),
    [
        (d1q2(1.99, 5 / 6), "general"),
        (d1q2(1.99, 5 / 6), "systemic"),
        (d1q2(1, 0.2), "scalar"),
        (shipped_scheme("shallow_water"), "scalar"),
        (SCHEMES["vectorial"], "general"),
    ],
)
def test_elsewhere_the_shortest_length_within_the_tolerance(scheme, method, tolerance):
    side = bounded("truncated", tolerance, method)
    length = len(side_coefficients(scheme, "left", side, 100_000).filter.kernel)
    kernel = whole(scheme, "left", 12_000, method)
    assert norm(kernel[length:]) <= 1.001 * tolerance
    assert norm(kernel[length - 1 :]) > tolerance


def test_a_slow_tail_counts_up_to_the_last_step():
    scheme, side = SCHEMES["undamped"], bounded("truncated", 1e-2)
    length = len(side_coefficients(scheme, "right", side, 50_000).filter.kernel)
    assert 0.9e-2 < norm(whole(scheme, "right", 50_000)[length:]) <= 1e-2


def test_a_kernel_that_cannot_be_cut_is_kept_with_a_warning():
    scheme = SCHEMES["undamped"]
    with pytest.warns(AccuracyWarning, match="memory: exponentials"):
        assert gap(scheme, noise(scheme, 10), bounded("truncated", 1e-8), 300) < 1e-12


def test_truncation_in_2d():
    scheme = d2q5(1.2, (0.4, 0.2))
    sides = dict.fromkeys(["left", "right"], bounded("truncated", 1e-6))
    sides |= dict.fromkeys(["bottom", "top"], side_of("periodic"))
    assert 1e-12 < gap(scheme, noise(scheme, 6, 8), sides, 400, 10, periodic=[1]) < 1e-6


@pytest.mark.parametrize(
    ("case", "method", "tolerance"),
    [
        *((case, "general", 1e-8) for case in SCHEMES),
        *(("undamped", "general", tolerance) for tolerance in (1e-1, 1e-4, 1e-10)),
        ("undamped", "scalar", 1e-8),
        ("undamped", "systemic", 1e-6),
        ("d1q3", "scalar", 1e-8),
    ],
)
def test_exponentials_meet_their_tolerance(case, method, tolerance):
    scheme, count = SCHEMES[case], 20_000
    used = side_coefficients(scheme, "left", bounded("exponentials", tolerance, method), count)
    poles, weights = (used.filter.tables[name].values for name in ("poles", "weights"))
    powers = np.cumprod(np.vstack([poles**0, np.tile(poles, (count - HEAD - 1, 1))]), axis=0)
    rebuilt = np.concatenate([used.filter.kernel[..., 0], np.tensordot(powers, weights, 1).real])
    assert norm(rebuilt - whole(scheme, "left", count, method)[..., 0]) <= tolerance
    assert (np.abs(poles) <= 1).all()


def test_exponentials_reach_a_million_lags():
    kernel = whole(SCHEMES["undamped"], "left", 10**6)[..., 0]
    fit, _ = fit_exponentials(kernel, 1e-8)
    lags = np.arange(HEAD, 10**6, 97)
    sampled = np.tensordot(fit.poles ** (lags[:, None] - HEAD), fit.weights, 1).real
    assert 97 * norm(sampled - kernel[lags]) < 2e-8
    assert np.abs(fit.poles).max() < 1


def test_a_true_sum_of_exponentials_is_recovered():
    poles = np.array([-0.999, 0.9999 * np.exp(2j), 0.98])
    kernel = (poles ** np.arange(5000)[:, None]).real @ [1e-2, 1e-3, 1]
    fit, _ = fit_exponentials(kernel[:, None, None], 1e-8)
    assert np.sort(fit.poles) == pytest.approx(poles, abs=1e-11)


@pytest.mark.parametrize(
    ("case", "memory"),
    [
        ("undamped", "exponentials"),
        ("d1q3", "exponentials"),
        ("vectorial", "exponentials"),
        ("damped", "truncated"),
    ],
)
def test_a_run_errs_by_no_more_than_the_tolerance(case, memory):
    scheme = SCHEMES[case]
    assert 1e-12 < gap(scheme, noise(scheme, 20), bounded(memory, 1e-6), 3300, 10) < 1e-6


@pytest.mark.parametrize("steps", [1, HEAD, HEAD + 1])
def test_exponentials_on_a_very_short_run(steps):
    scheme = SCHEMES["undamped"]
    assert gap(scheme, noise(scheme, 5), bounded("exponentials", 1e-8), steps) < 1e-8


@pytest.mark.parametrize(
    ("scheme", "tolerance", "key", "words"),
    [
        (SCHEMES["undamped"], 1e-17, "tolerance", "the best errs by"),
        (d1q2(2.001, 0.5), 1e-8, "tolerance", "decaying exponentials"),
        (d1q2(3, 0.5), 1e-8, "memory", "blows up"),
        (d2q5(1.5, (0.2, 0.2)), 1e-8, "memory", "1D runs only"),
    ],
)
def test_what_exponentials_cannot_do_is_an_error(scheme, tolerance, key, words):
    with pytest.raises(InputError, match=words) as caught:
        side_coefficients(scheme, "left", bounded("exponentials", tolerance), 3000)
    assert caught.value.key == key
