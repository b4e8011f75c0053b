"""The engine's series against exact arithmetic, and the closed forms of Bellotti's paper."""

from fractions import Fraction as F
from math import lcm

import numpy as np
import pytest
from scipy.special import binom, eval_legendre
from truth import random_scheme, shipped_scheme

from lbmbc.exact import algebraic, exterior, methods
from lbmbc.schemes.builtin import d1q2, d1q2_vectorial, d1q3, d1q3_shallow_water, d2q5

both_sides = pytest.mark.parametrize("sign", [1, -1])


def beta(scheme, sign=1, count=200):
    return methods.scalar(scheme, 0, sign, count).tables["beta"].values


def close(values, expected, tolerance=1e-14):
    return np.abs(values - np.array(expected, dtype=float)).max() <= tolerance


def square(a, b, n):
    """Entry n of the product of two series whose entry 0 is zero."""
    return sum(a[k] * b[n - k] for k in range(1, n))


def three_term(omega, c, count):
    """The paper's s_n from its short recurrence, in the arithmetic of the arguments."""
    first = 1 + (c - 1) * omega / 2
    middle = 1 - omega + (1 - c * c) * omega**2 / 2
    s = [first, (omega - 1) * first + (1 - (1 + c) * omega / 2) * first**2]
    for n in range(2, count):
        s.append(((2 * n - 1) * middle * s[-1] - (n - 2) * (omega - 1) ** 2 * s[-2]) / (n + 1))
    return s


def exact_kernel(scheme, sign, legend, count):
    """Send each leaving value into an empty half-line, in integers, and see what comes back."""
    entries = [F(entry).limit_denominator(10**6) for entry in scheme.collision.ravel()]
    scale = lcm(*(entry.denominator for entry in entries))
    collision = np.array([int(entry * scale) for entry in entries], object).reshape(scheme.q, -1)
    speeds = sign * scheme.velocities[:, 0]
    last = speeds.max()  # the domain's last node
    entering = legend["entering_population"], last - legend["entering_depth"]
    kernel = np.zeros((count, len(entering[0]), len(legend["leaving_depth"])))
    for column, depth in enumerate(legend["leaving_depth"]):
        f = np.zeros((scheme.q, last * (count // 2 + 3)), object)
        f[legend["leaving_population"][column], last - depth] = 1
        for lag in range(1, count):
            f = np.array([np.roll(row, speed) for row, speed in zip(f, speeds, strict=True)])
            f[:, : last + 1] = f[:, -last:] = 0
            f = collision @ f
            kernel[lag, :, column] = f[entering] / scale**lag
    return kernel


@both_sides
@pytest.mark.parametrize(
    "scheme",
    [d1q2(2, 5 / 6), d1q3(0.25), shipped_scheme("shallow_water"), shipped_scheme("custom_d1q5")],
    ids=lambda scheme: scheme.name,
)
def test_general_kernel_against_exact_arithmetic(scheme, sign):
    count = 200 if scheme.q < 5 else 60
    table = methods.general(scheme, 0, sign, count).tables["kernel"]
    assert close(table.values, exact_kernel(scheme, sign, table.attributes, count))


@both_sides
@pytest.mark.parametrize("omega", [F(1, 2), F(1), F(21, 20), F(12, 11), F(3, 2), F(199, 100), F(2)])
def test_d1q2_against_exact_arithmetic(omega, sign):
    values = beta(d1q2(float(omega), 5 / 6), sign, 400)
    assert close(values[1::2], three_term(omega, sign * F(5, 6), 200))
    assert not values[::2].any()


def test_binomial_form_at_omega_1():
    n, c = np.arange(100), 0.3
    assert close(beta(d1q2(1, c))[1::2], binom(0.5, n + 1) * (c + 1) * (c * c - 1) ** n)


def legendre_b(omega, c, n):
    alpha = ((c * c - 1) * omega**2 + 2 * omega - 2) / (2 - 2 * omega)
    difference = (eval_legendre(n - 1, alpha) - eval_legendre(n + 1, alpha)) / (2 * n + 1)
    return np.where(n == 0, -alpha, difference)


@pytest.mark.parametrize("omega", [1.05, 1.5, 1.99, 2])
def test_legendre_form(omega):
    n, c = np.arange(100), 5 / 6
    s = (omega - 1) ** (n + 1) / ((c + 1) * omega - 2) * (legendre_b(omega, c, n) + (n == 0))
    ratio = ((1 - c) * omega - 2) / ((1 + c) * omega - 2)  # Π, the product of the two roots
    assert close(beta(d1q2(omega, c))[1::2], s)
    assert close(beta(d1q2(omega, c), -1)[1::2], s / ratio)


@pytest.mark.parametrize("c", [0.2, 5 / 6, 1])
def test_rational_forms_where_one_root_is_missing(c):
    n, scheme = np.arange(100), d1q2(2 / (1 + c), c)
    sigma = [2 * c / (1 + c)]
    for k in n[1:]:
        extra = 8 * c * c * (1 - c) ** (2.0 * k - 1) / (1 + c) ** (2.0 * k + 1)
        sigma.append((1 - c) / (1 + c) * sigma[-1] - extra)
    assert close(beta(scheme)[1::2], 2 * c * (1 - c) ** n / (1 + c) ** (n + 1.0))
    assert close(beta(scheme, -1), 0)
    assert close(methods.systemic(scheme, 0, 1, 200).tables["sigma"].values[1::2], sigma)


@both_sides
@pytest.mark.parametrize("omega", [1.5, 1.99, 2])
def test_sigma_against_its_legendre_form(omega, sign):
    n, c, e = np.arange(100), 5 / 6, omega - 1
    b, signed = legendre_b(omega, c, n), sign * c
    mixed = signed * omega**2 - (signed + 1) * omega + 1
    nu = -(e**n) * (e * b + mixed * np.roll(b, 1))
    nu[0] = (c * c - 1) * omega**2 / 2 + 2 * e
    nu[1] += (2 * signed + 1) * omega**2 - signed * omega**3 - (signed + 2) * omega + 1
    sigma = sign * np.convolve(nu, e ** (2 * n))[:100] / ((c + 1) * omega - 2)
    if sign < 0:
        sigma /= ((1 - c) * omega - 2) / ((1 + c) * omega - 2)
    table = methods.systemic(d1q2(omega, c), 0, sign, 200).tables["sigma"].values
    assert close(table[1::2], sigma)
    assert not table[::2].any()


def test_millionth_coefficient_at_omega_2():
    values = beta(d1q2(2, 5 / 6), count=2 * 10**6 + 2)[1::2]
    assert close(values, three_term(2.0, 5 / 6, 10**6 + 1))
    assert np.abs(values[-5:]).max() > 1e-10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("omega", [1 + 1e-9, 1.001, 1.09])
def test_nothing_overflows_in_the_monotone_regime(omega):
    tables = methods.systemic(d1q2(omega, 5 / 6), 0, 1, 100_000).tables
    assert tables["beta"].values.min() > -1e-17
    assert tables["beta"].values.sum() == pytest.approx(1, abs=1e-14)  # κ(1) = 1
    assert tables["sigma"].values.sum() == pytest.approx(5 / 6, abs=1e-14)  # v = C·u at rest


def test_a_geometric_tail_keeps_its_relative_accuracy():
    s = np.array(three_term(1.0, 0.3, 2000))
    assert s[-1] < 1e-80
    assert beta(d1q2(1, 0.3), count=4000)[1::2] == pytest.approx(s, rel=1e-9, abs=0)


@both_sides
def test_d1q3_against_exact_arithmetic(sign):
    c = F(1, 4)
    a, b = ((2 * c - 1) * (c + 2) / 3, (2 * c + 1) * (c - 2) / 3)[::sign]
    d = (4 * c * c - 1) / 3
    exact, squares = [0, a, -d * a - b], [0, 0]
    for n in range(3, 200):
        squares.append(square(exact, exact, n - 1))
        linear = exact[n - 3] - d * (exact[n - 1] - exact[n - 2])
        exact.append(b * squares[n - 1] - a * squares[n - 2] + linear)
    assert close(beta(d1q3(0.25), sign), exact)


@both_sides
@pytest.mark.parametrize("omega", [F(3, 2), F(199, 100)])
def test_shallow_water_against_the_corrected_recurrence(omega, sign):
    drift, spread = sign * omega / 4, omega * F(3, 16)  # ωū/λ and ω(gh − ū²)/λ²
    far = [omega / 2 - 1 + way * drift - spread / 2 for way in (-1, 1)]
    near = [1 - omega / 2 - way * drift - spread / 2 for way in (-1, 1)]
    exact, squares = [0, -far[0], -near[0] + (spread - 1) * far[0]], [0, 0]
    for n in range(3, 200):
        squares.append(square(exact, exact, n - 1))
        omitted = (spread - 1) * exact[n - 1]  # the paper prints this term for n = 3 only
        linear = omitted + (spread - omega + 1) * exact[n - 2] + (omega - 1) * exact[n - 3]
        exact.append(-far[1] * squares[n - 1] - near[1] * squares[n - 2] - linear)
    assert close(beta(d1q3_shallow_water(float(omega), 1, 0.5, 1, 2), sign), exact)


@both_sides
@pytest.mark.parametrize("courants", [(0.8, -0.3, 0.1), (0.5, 0.5, 0)])
def test_vectorial_series_is_that_of_each_wave(courants, sign):
    basis = np.array([[1, 1, 0], [1, -1, 2], [0, 1, 3.0]])
    inverse = np.linalg.inv(basis)
    waves = np.array([three_term(1.9, sign * c, 100) for c in courants])
    values = beta(d1q2_vectorial(1.9, basis * courants @ inverse), sign)
    assert close(values[1::2], np.einsum("ik,kn,kj->nij", basis, waves, inverse))


@both_sides
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("omega", [0.7, 1.99, 2])
def test_tangential_tables_against_their_recurrences(omega, axis, sign):
    courant, symmetric = (0.45, -0.1), (0.55, 0.3)
    (c, cross), (s, side) = courant[:: 1 - 2 * axis], symmetric[:: 1 - 2 * axis]
    rest, back = (2 - omega) * (1 - s), (2 - omega) * s - sign * omega * c
    b0, b1, b2 = tables = np.zeros((3, 120))
    b0[1] = ((2 - omega) * s + sign * omega * c) / 2
    for n in range(2, 120):
        tables[:, n] = (omega - 1) * tables[:, n - 2] + rest * tables[:, n - 1]
        b0[n] += back / 2 * square(b0, b0, n - 1)
        b1[n] += back * square(b0, b1, n - 1) - omega * cross / 2 * b0[n - 1]
        b2[n] += back * (square(b0, b2, n - 1) + 2 * square(b1, b1, n - 1))
        b2[n] += (2 - omega) * side / 2 * b0[n - 1] - 2 * omega * cross * b1[n - 1]
    found = methods.scalar(d2q5(omega, courant, symmetric), axis, sign, 120, order=2).tables
    for name, table in zip(methods.TANGENTIAL_TABLES, tables, strict=True):
        assert close(found[name].values, table, 1e-13 * np.abs(table).max())


@pytest.mark.parametrize("count", [1, 2, 3, 511, 512, 513, 1025, 4096, 4097])
def test_the_count_does_not_change_the_terms(count):
    expected = np.kron(three_term(2, 0.3, 3000), [0, 1])[:count]
    assert close(beta(d1q2(2, 0.3), count=count), expected)


@both_sides
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_modes_of_a_3d_face_are_those_of_rfftn(axis, sign):
    velocities = [[1, 1, 0], [-1, 0, 1], [0, -1, -1], [1, 0, -1], [-1, 1, 1], [0, -1, 0], [0, 0, 0]]
    scheme, count = random_scheme(velocities, seed=0), 40
    period = tuple(np.delete([3, 4, 5], axis))
    reads, writes, kernel, _ = methods.general(scheme, axis, sign, count, period)
    normal, along = sign * scheme.velocities[:, axis], np.delete(scheme.velocities, axis, 1)
    moves = np.column_stack([normal, along[:, ::-1]])
    f = np.zeros((scheme.q, count, *period[::-1]))  # a half-space, after the domain's last node
    f[reads.population[0], 0, 0, 0] = 1
    for lag in range(1, count):
        f = np.array([np.roll(row, move, (0, 1, 2)) for row, move in zip(f, moves, strict=True)])
        f[:, [0, -1]] = 0
        f = np.tensordot(scheme.collision, f, 1)
        modes = np.fft.rfftn(f[writes.population, 1], axes=(1, 2))
        assert np.abs(kernel[lag, :, 0] - modes.reshape(len(modes), -1)).max() < 1e-14


def half_line_kernel(scheme, sign, count):
    """One leaving value sent into an empty half-line, in extended precision."""
    speeds, collision = sign * scheme.velocities[:, 0], scheme.collision.astype(np.longdouble)
    f, kernel = np.zeros((scheme.q, count // 2 + 3), np.longdouble), np.zeros(count)
    f[speeds == 1, 0] = 1
    for lag in range(1, count):
        f = np.array([np.roll(row, speed) for row, speed in zip(f, speeds, strict=True)])
        f[:, [0, -1]] = 0
        f = collision @ f
        kernel[lag] = f[speeds == -1, 1].item()
    return kernel


@both_sides
@pytest.mark.parametrize(
    ("scheme", "recurs"),
    [
        (d1q2(2, 5 / 6), True),
        (d1q2(1.5, 0), True),
        (d1q3(0.25), True),
        (d1q3_shallow_water(2, 1, 0.5, 1, 2), True),
        (d1q3_shallow_water(1.5, 1, 0, 1, 2), True),
        (random_scheme([0, 1, -1], seed=1), True),
        (d1q2(2, 0.01), False),  # its branch points nearly meet
        (d1q3(0.01), False),
    ],
)
def test_long_scalar_kernels_against_a_half_line(scheme, recurs, sign, monkeypatch):
    answers, continued = [], algebraic.continued
    monkeypatch.setattr(
        algebraic, "continued", lambda *args: answers.append(continued(*args)) or answers[-1]
    )
    kernel = methods.general(scheme, 0, sign, 1200).kernel.ravel()
    assert close(kernel, half_line_kernel(scheme, sign, 1200), 1e-15)
    assert (answers[0] is not None) == recurs


def test_modes_solved_in_groups_are_the_same(monkeypatch):
    scheme = d2q5(1.9, (0.3, 0.2))
    whole = methods.general(scheme, 1, 1, 100, 12).kernel
    monkeypatch.setattr(exterior, "_BATCH_BYTES", 20_000)  # groups of 3, 3 and 1
    assert np.abs(methods.general(scheme, 1, 1, 100, 12).kernel - whole).max() < 1e-15
