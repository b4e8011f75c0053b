"""The asymptotic formulas against the recurrences of Bellotti's paper, written out plainly."""

import numpy as np
import pytest

from lbmbc.exact.asymptotics import asymptote, d1q3_angles, stopping_index
from lbmbc.schemes.builtin import d1q2, d1q3, d2q5, d2q9

COUNT = 2100
TAIL = np.arange(1900, COUNT)


def product(a, b, n):
    """Entry n of the product of two series whose entry 0 is zero."""
    return a[1:n] @ b[1:n][::-1]


def d1q2_table(omega, c):
    beta = np.zeros(COUNT)
    beta[1] = 1 + (c - 1) * omega / 2
    for n in range(3, COUNT):
        beta[n] = (omega - 1) * beta[n - 2] + (1 - (1 + c) * omega / 2) * product(beta, beta, n - 1)
    return beta


def d1q3_table(c, sign):
    """β on the right, and on the left υ, whose recurrence swaps two constants."""
    a, b = ((2 * c - 1) * (c + 2) / 3, (2 * c + 1) * (c - 2) / 3)[::sign]
    d = (4 * c**2 - 1) / 3
    beta = np.zeros(COUNT)
    beta[1:3] = a, -d * a - b
    for n in range(3, COUNT):
        squares = b * product(beta, beta, n - 1) - a * product(beta, beta, n - 2)
        beta[n] = squares - d * (beta[n - 1] - beta[n - 2]) + beta[n - 3]
    return beta


def leapfrog_tables(cx, cy):
    """β^(0), β^(1) and β^(2) of D2Q5 at ω = 2, on the right side."""
    b0, b1, b2 = tables = np.zeros((3, COUNT))
    b0[1], b1[2] = cx, -cx * cy
    for n in range(3, COUNT):
        b0[n] = b0[n - 2] - cx * product(b0, b0, n - 1)
        b1[n] = b1[n - 2] - 2 * cx * product(b0, b1, n - 1) - cy * b0[n - 1]
        mixed = product(b0, b2, n - 1) + 2 * product(b1, b1, n - 1)
        b2[n] = b2[n - 2] - 2 * cx * mixed - 4 * cy * b1[n - 1]
    return tables


def misfit(estimate, table, decay=1.0):
    """The largest error near n = 2000, over the envelope, once the decay a step is taken out."""
    weight = decay ** (TAIL[0] - TAIL.astype(float))
    return np.abs((estimate - table[TAIL]) * weight).max() / np.abs(table[TAIL] * weight).max()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("omega", "courant"),
    [(0.5, 0.5), (1, 0.5), (1, 0), (1.2, 0.3), (1.7, 0.5), (1.99, 5 / 6), (2, 5 / 6), (2, -0.2)],
)
def test_d1q2_in_every_regime(omega, courant, sign):
    table = d1q2_table(omega, sign * courant)
    radicand = [(omega - 1) ** 2, 0, (courant**2 - 1) * omega**2 + 2 * omega - 2, 0, 1]
    estimate = asymptote(d1q2(omega, courant), 0, sign, 0, TAIL)
    assert misfit(estimate, table, 1 / np.abs(np.roots(radicand)).min()) < 0.01
    assert not estimate[TAIL % 2 == 0].any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("omega", "courant"), [(2 / 1.2, 0.2), (2 / 1.2, -0.2), (2, 0), (1.5, 1), (1, 1)]
)
def test_d1q2_is_exact_where_the_root_is_rational(omega, courant, sign):
    estimate = asymptote(d1q2(omega, courant), 0, sign, 0, np.arange(1, COUNT))
    assert estimate == pytest.approx(d1q2_table(omega, sign * courant)[1:], abs=1e-15)


@pytest.mark.filterwarnings("error")
def test_nothing_overflows_in_the_monotone_regime():
    estimate = asymptote(d1q2(1.001, 5 / 6), 0, 1, 0, np.array([1, 11, 10**6 + 1, 10**9 + 1]))
    assert estimate[0] > estimate[1] > estimate[2] == estimate[3] == 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("courant", [0.1, 0.25, -0.25, 0.45])
def test_d1q3(courant, sign):
    assert misfit(asymptote(d1q3(courant), 0, sign, 0, TAIL), d1q3_table(courant, sign)) < 0.01


@pytest.mark.parametrize("c", [0.05, 0.25, 0.49])
def test_d1q3_angles_are_the_branch_points(c):
    roots = np.roots([3, 8 * (c**2 - 1), 10 - 4 * c**2, 8 * (c**2 - 1), 3])
    assert d1q3_angles(c) == pytest.approx(np.sort(np.angle(roots))[:1:-1], abs=1e-12)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("courant", [(5 / 11, 0.2), (-0.3, 0.6)])
def test_d2q5_on_all_four_sides(courant, axis):
    tables = leapfrog_tables(courant[axis], courant[1 - axis])
    for order in (0, 2):
        for sign in (1, -1):  # the two roots multiply to −1, so opposite sides differ in sign
            estimate = asymptote(d2q5(2, courant), axis, sign, order, TAIL)
            assert misfit(estimate, sign * tables[order]) < 0.01


@pytest.mark.parametrize(
    ("scheme", "order"),
    [
        (d1q2(1.5, 1.1), 0),
        (d1q3(0), 0),
        (d2q5(1.99, (0.4, 0.1)), 2),
        (d2q5(2, (0.4, 0.1)), 1),
        (d2q9(1.5, (0.1, 0)), 0),
    ],
)
def test_no_formula(scheme, order):
    assert asymptote(scheme, 0, 1, order, TAIL) is None


@pytest.mark.parametrize("courant", [5 / 6, -5 / 6])
@pytest.mark.parametrize(("tolerance", "index"), [(1e-4, 123), (1e-6, 403), (1e-8, 765)])
def test_stopping_index_is_where_the_coefficients_fall_below_tolerance(courant, tolerance, index):
    assert stopping_index(d1q2(1.99, courant), tolerance) == index
    s = np.abs(d1q2_table(1.99, 5 / 6)[1::2])
    assert s[index:].max() <= tolerance < s[index - 10 : index].max()


@pytest.mark.parametrize(
    "scheme", [d1q2(2, 0.5), d1q2(1.2, 0.5), d1q2(4 / 3, 0.5), d1q2(2.1, 0.5), d1q3(0.25)]
)
def test_no_stopping_index_outside_its_regime(scheme):
    assert stopping_index(scheme, 1e-6) is None
