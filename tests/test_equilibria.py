"""Expression trees, and the equilibria and schemes built from them."""

import copy
import pickle

import numpy as np
import pytest
from truth import noise, plain_equilibrium

import lbmbc
from lbmbc.config.expressions import Names
from lbmbc.errors import InputError
from lbmbc.schemes import builtin
from lbmbc.schemes.derivatives import SLOPES
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.expression import apply, variable

TERNARY = {"where"}
BINARY = {"add", "subtract", "multiply", "divide", "power", "remainder", "arctan2", "hypot"}
BINARY |= {"maximum", "minimum", "less", "less_equal", "greater", "greater_equal"}
BINARY |= {"equal", "not_equal"}


def equilibria(*texts, names="uv"):
    return Equilibria.of_expressions([Names().parse(text, names) for text in texts], names)


def slopes_of(trees, point):
    """Of the trees as they are written, not multiplied out."""
    terms = Equilibria(np.zeros((0, len(point))), np.zeros((0, 0)), tuple(trees), tuple(point))
    return terms.term_jacobian(np.array([*point.values()]))


@pytest.mark.parametrize("operation", SLOPES)
def test_slopes_match_central_differences(operation):
    names = "abc"[: 3 if operation in TERNARY else 2 if operation in BINARY else 1]
    tree = apply(operation, *map(variable, names))
    point, h = dict(zip(names, [0.7, 0.3, -0.4], strict=False)), 1e-6
    ahead, behind = ([tree(point | {n: point[n] + s}) for n in names] for s in (h, -h))
    slopes = np.subtract(ahead, behind) / (2 * h)
    np.testing.assert_allclose(slopes_of([tree], point)[0], slopes, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "state", "slopes"),
    [
        ("1/u", [2, 0], [-0.25, 0]),
        ("v*sqrt(u)", [4, 3], [0.75, 2]),
        ("u^11", [-1, 0], [11, 0]),
        ("u*abs(u) + v*hypot(u, v)", [0, 0], [0, 0]),
        ("where(u > 0, sqrt(u), 3*u)", [-1, 0], [3, 0]),
        ("exp(u - 2*v)", [2, 1], [1, -2]),
        ("v/(1 + u^2)", [1, 4], [-2, 0.5]),
    ],
)
def test_the_linearization_is_exact(text, state, slopes):
    assert equilibria(text).jacobian(np.array(state, float)).tolist() == [slopes]


def random_formula(rng, depth):
    if depth == 0:
        return str(rng.choice(["u", "v", "u", "v", "2", "0.3", "1"]))
    forms = ["({} + {})", "({} - {})", "({}*{})", "({}/(2 + {}^2))", "({})^2", "({})^3", "-{}"]
    forms += ["({}/u)", "({}*v^-2)", "tanh({})", "({}/3)", "max({}, {})"]
    return rng.choice(forms).format(*(random_formula(rng, depth - 1) for _ in range(2)))


def test_multiplying_out_keeps_values_and_slopes():
    rng = np.random.default_rng(0)
    for _ in range(150):
        texts = [random_formula(rng, rng.integers(1, 4)) for _ in range(3)]
        state = rng.uniform(0.7, 1.3, (2, 5))
        expanded, trees = equilibria(*texts), [Names().parse(text, "uv") for text in texts]
        plain = [np.broadcast_to(tree({"u": state[0], "v": state[1]}), 5) for tree in trees]
        np.testing.assert_allclose(expanded(state), plain, rtol=1e-11, atol=1e-11)
        slopes = slopes_of(trees, {"u": state[0, 0], "v": state[1, 0]})
        np.testing.assert_allclose(expanded.jacobian(state[:, 0]), slopes, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("u*(1 + 3*v/u)", [1, 3]),
        ("(u + v)^2 - u^2 - v*(v + 2*u - 1)", [0, 1]),
        ("0.1*u^2 + 0.2*u^2 - 0.3*u^2 + u", [1, 0]),
        ("where(2 > 1, abs(-2)*u, u^2)", [2, 0]),
        ("0*exp(u) + v", [0, 1]),
    ],
)
def test_what_is_linear_is_found_to_be(text, row):
    found = equilibria(text)
    assert (found.linear.tolist(), found.expressions) == ([row], ())


def test_a_power_of_a_small_difference_keeps_its_digits():
    assert equilibria("(u - 1000)^4")(np.array([1000.5, 0])) == [0.0625]


@pytest.mark.parametrize(
    ("text", "singular"),
    [
        ("v^2/u", (0,)),
        ("v*sqrt(9.81*u)", (0,)),
        ("u^1.4 + log(v)", (0, 1)),
        ("u^2 + v/(1 + u) + sqrt(v*v)", ()),
        ("where(u > 0, v/u, 0)", ()),
    ],
)
def test_which_moments_must_not_vanish(text, singular):
    assert equilibria(text).singular_at_zero == singular


@pytest.mark.parametrize(
    ("build", "weights"),
    [(builtin.d2q9, [4 / 9, 1 / 9, 1 / 36]), (builtin.d3q19, [1 / 3, 1 / 18, 1 / 36])],
)
def test_the_isothermal_schemes_are_the_textbooks_bgk(build, weights):
    flow = [0.1, -0.05, 0.02][: 2 if build is builtin.d2q9 else 3]
    scheme = build(1.7, flow)
    c = scheme.velocities
    w = np.take(weights, (c**2).sum(axis=1))[:, None]
    assert len({*map(tuple, c)}) == scheme.q
    f = w * np.random.default_rng(0).uniform(0.8, 1.2, (scheme.q, 20))
    rho = f.sum(axis=0)
    u = c.T @ f / rho
    relaxed = w * rho * (1 + 3 * c @ u + 4.5 * (c @ u) ** 2 - 1.5 * (u**2).sum(axis=0))
    for same in (scheme, pickle.loads(pickle.dumps(scheme)), copy.deepcopy(scheme)):
        np.testing.assert_allclose(same.collide(f), f + 1.7 * (relaxed - f), atol=1e-15)
    assert (scheme.positive, scheme.momentum) == ((0,), tuple(range(1, 1 + len(flow))))
    linearized = scheme.linearized()
    assert not linearized.outside.moments.any()
    assert not linearized.positive
    assert linearized.outside.whole_moments[: 1 + len(flow)].tolist() == [1, *flow]


def test_advection_has_no_momentum():
    assert builtin.d1q2(1.5, 0.5).momentum is None
    assert builtin.d1q3_shallow_water(1.5, 1, 0.2, 1, 2).momentum == (1,)


@pytest.mark.parametrize("build", [builtin.d1q3_shallow_water, builtin.d1q2_shallow_water])
def test_shallow_water_has_the_gravity_that_it_was_given(build):
    scheme = build(1.5, 3, 0.7, 9.81, 8)
    moments = (scheme.outside.moments + noise(scheme, 5).T).T
    expected = plain_equilibrium(scheme, moments, gravity=9.81)
    np.testing.assert_allclose(scheme.equilibria(moments[:2]), expected, rtol=1e-14)


def test_both_kinds_of_advice_on_a_height_of_zero_work():
    def run(height):
        water = {"omega": 1.9, "height": 1, "velocity": 0, "gravity": 1, "linearized": False}
        config = {
            "scheme": {"type": "d1q3_shallow_water", "lattice_velocity": 2, **water},
            "mesh": {"x": [-1, 1], "points": 200},
            "time": {"final": 0.3},
            "initial": {"h": height},
            "outside": "initial",
        }
        return lbmbc.run(config)

    with pytest.raises(InputError, match=r"reference state, 1:.*dry bed.*max\(…, 0.25\)"):
        run("where(x < 0, 1, 0)")
    for height in ("1 + where(x < 0, 1, 0)", "max(where(x < 0, 1, 0), 0.25)"):
        assert run(height).status == "complete"
