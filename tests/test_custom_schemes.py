"""Schemes that users write down, against the built-in ones and against closed forms."""

import itertools

import numpy as np
import pytest
from truth import shipped, shipped_scheme

import lbmbc
from lbmbc import InputError

D1Q2 = {
    "velocities": [1, -1],
    "moments": {"u": 1, "v": "cx"},
    "relaxation": {"v": 1.5},
    "equilibrium": {"v": "u/2"},
}


def d1q2(**keys):
    return lbmbc.make_scheme("custom", **D1Q2 | keys)


@pytest.mark.filterwarnings("ignore:`transparent` is exact for small waves")
@pytest.mark.parametrize("linearized", [False, True])
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_d2q9_written_out_gives_the_builtins_numbers(backend, linearized):
    strong = {"initial.rho": f"{1 - linearized} + 0.1*bump(hypot(x, y))"}
    small = {"mesh.points": 47, "time.steps": 100, "scheme.linearized": linearized, "output": None}
    own, builtin = (
        lbmbc.run(shipped(name), small | strong, backend=backend)
        for name in ("custom_d2q9", "d2q9_channel")
    )
    assert own.moments == builtin.moments
    assert np.ptp(own["jy"][-1]) > 1e-4
    assert max(np.abs(own[name] - builtin[name]).max() for name in own.moments) < 1e-13


@pytest.mark.parametrize("name", ["custom_d2q9", "custom_mrt"])
def test_d2q9_in_any_moments_is_bgk_at_equal_rates_and_has_three_terms(name):
    keys = shipped(name)["scheme"]
    keys["parameters"].pop("omega", None) or keys["parameters"].pop("shear")
    keys |= {"relaxation": dict.fromkeys(keys["relaxation"], 1.7), "reference": {"rho": 1}}
    own, builtin = lbmbc.make_scheme(**keys), lbmbc.make_scheme("d2q9", omega=1.7, linearized=False)
    f = np.random.default_rng(0).uniform(0.05, 0.2, (9, 30))
    np.testing.assert_allclose(own.collide(f), builtin.collide(f), atol=1e-15)
    assert len(own.equilibria.expressions) == 3
    assert [own.conserved_names[k] for k in (*own.positive, *own.momentum)] == ["rho", "jx", "jy"]


def test_the_mrt_has_the_viscosity_that_it_is_given():
    wave = {
        "define": {"U": 0, "nu": 0.02},
        "mesh": {"nodes": [64, 2]},
        "initial": {"jy": "1e-3*sin(2*pi*x/64)"},
        "boundary": "periodic",
    }
    result = lbmbc.run(shipped("custom_mrt") | wave)
    size = np.abs(result["jy"]).max(axis=(1, 2))
    rate = np.log(size[20] / size[-1]) / (result.t[-1] - result.t[20])
    assert rate / (2 * np.pi / 64) ** 2 == pytest.approx(0.02, rel=2e-3)


def test_burgers_converges_to_its_characteristics():
    """Until the shock forms, u = u0(x − u·t). At ω = 2 the scheme has no viscosity."""

    def error(points):
        changes = {"scheme.relaxation.v": 2, "mesh.points": points, "time.final": 1}
        changes |= {"initial.u": "0.5 + 0.2*exp(-8*x^2)", "boundary": "transparent"}
        result = lbmbc.run(shipped("custom_burgers"), changes)
        u = np.zeros(points)
        for _ in range(60):
            u = 0.5 + 0.2 * np.exp(-8 * (result.x - u * result.t[-1]) ** 2)
        return np.abs(result["u"][-1] - u).max()

    assert error(499) / error(999) == pytest.approx(4, rel=0.05)


def test_d3q7_carries_its_pulse_at_the_courant_numbers():
    changes = {"mesh.nodes": [24] * 3, "mesh.spacing": 2 / 23, "time": {"steps": 4}}
    result = lbmbc.run(shipped("custom_d3q7"), changes | {"boundary": "periodic"})
    u, positions = result["u"][-1], np.meshgrid(result.z, result.y, result.x, indexing="ij")
    centre = [(u * position).sum() / u.sum() / result.t[-1] for position in positions]
    np.testing.assert_allclose(centre, [-0.05, 0.1, 0.2], rtol=1e-3)


def d3q27():
    """BGK with the product equilibrium: Σ cx^a cy^b cz^c f = ρ·Π(1, u or 1/3 + u²)."""
    powers = {"m{}{}{}".format(*p): p for p in itertools.product(range(3), repeat=3)}
    moments = {name: "cx^{}*cy^{}*cz^{}".format(*p) for name, p in powers.items()}
    factors = ("1", "u{}", "(1/3 + u{}^2)")
    equilibrium = {
        name: "*".join(["m000", *(factors[k].format(a) for k, a in zip(p, "xyz", strict=True))])
        for name, p in powers.items()
        if sum(p) > 1
    }
    return {
        "type": "custom",
        "parameters": {"ux": "m100/m000", "uy": "m010/m000", "uz": "m001/m000"},
        "velocities": list(itertools.product([0, 1, -1], repeat=3)),
        "moments": moments,
        "relaxation": dict.fromkeys(equilibrium, 1.6),
        "equilibrium": equilibrium,
        "reference": {"m000": 1, "m100": 0.05},
    }


def test_d3q27_runs_as_a_plain_lattice_does():
    start = {"m000": "1 + 0.1*sin(x + 2*y)*cos(z)", "m010": "0.05*cos(x - z)"}
    config = {"scheme": d3q27(), "mesh": {"nodes": [6, 5, 4]}, "time": {"steps": 8}}
    config["allow_unstable"] = True  # it is stable, but the check of 27 velocities takes seconds
    result = lbmbc.run(config | {"initial": start, "boundary": "periodic"})
    c = np.array(d3q27()["velocities"])

    def relaxed(rho, j):
        u = np.divide(j, rho)
        shares = {0: 2 / 3 - u**2, 1: (1 / 3 + u + u**2) / 2, -1: (1 / 3 - u + u**2) / 2}
        return np.array([rho * shares[a][0] * shares[b][1] * shares[d][2] for a, b, d in c])

    f = relaxed(result["m000"][0], [result[name][0] for name in ("m100", "m010", "m001")])
    for _ in range(8):
        f += 1.6 * (relaxed(f.sum(axis=0), np.tensordot(c.T, f, 1)) - f)
        f = np.array([np.roll(each, v[::-1], (0, 1, 2)) for each, v in zip(f, c, strict=True)])
    np.testing.assert_allclose(result["m000"][-1], f.sum(axis=0), atol=1e-14)


def test_linearized_runs_the_derivative_at_the_reference():
    scheme = shipped_scheme("custom_burgers", reference={"u": 0.3}, linearized=True)
    advection = lbmbc.make_scheme("d1q2", omega=1.7, courant=0.3)
    np.testing.assert_array_equal(scheme.collision, advection.collision)
    assert not scheme.outside.moments.any()


@pytest.mark.parametrize("flux", ["u/2", "u/2 + 1", "0.1/u", "sqrt(u)/2", "exp(-u)"])
def test_a_small_pulse_leaves_from_any_reference_state(flux):
    scheme = {"type": "custom", **D1Q2, "equilibrium": {"v": flux}, "reference": {"u": 0.5}}
    config = {"scheme": scheme, "mesh": {"nodes": 30}, "time": {"steps": 600}}
    u = lbmbc.run(config | {"initial": {"u": "0.5 + 1e-7*bump(x/15 - 1)"}})["u"]
    assert np.abs(u[-1] - 0.5).max() < 1e-13


@pytest.mark.parametrize(
    "keys",
    [
        {"relaxation": {"u": 0, "v": 1.5}},
        {"relaxation": {"u": 0, "v": 1.5}, "equilibrium": {"u": "u", "v": "u/2"}},
        {"parameters": {"e": 1.5, "z": 2}, "relaxation": {"v": "e"}, "equilibrium": {"v": "u/z"}},
        {"parameters": {"cx": 1}, "moments": {"u": [1, "cx"], "v": ["cx", "-cx"]}},
        {"moments": {"e": 1, "v": "cx"}, "equilibrium": {"v": "e/2"}},
        {"moments": {"z": 1, "v": "cx"}, "equilibrium": {"v": "z/2"}},
        {"moments": {"cx": 1, "v": "cx"}, "equilibrium": {"v": "cx/2"}},
    ],
)
def test_other_ways_to_write_d1q2(keys):
    scheme = d1q2(**keys)
    assert scheme.conserved == (0,)
    builtin = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5)
    np.testing.assert_array_equal(scheme.collision, builtin.collision)


def test_a_rate_that_vanishes_leaves_a_moment_its_equilibrium():
    scheme = d1q2(relaxation={"v": "2 - 2"}, allow_unstable=True)
    assert (scheme.conserved, scheme.moments({"u": 1}).tolist()) == ((0,), [1, 0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"equilibrium": {"v": "u^2"}}, "equilibrium.v: 'u^2' is not linear"),
        ({"equilibrium": {"v": "1/u"}, "reference": {}}, "reference: the equilibria are not fin"),
        ({"equilibrium": {"v": "sqrt(u)"}, "reference": {"u": 0}}, "have no slope at u = 0"),
        ({"equilibrium": {"v": "u^2"}, "reference": {"u": 1}}, "custom is unstable"),
        ({"equilibrium": {"v": "u/0"}}, "equilibrium.v: "),
        ({"reference": {"v": 1}}, "reference.v: is not one of the conserved moments"),
        ({"equilibrium": {"u": "2*u", "v": "u"}}, "equilibrium.u: is for a conserved moment"),
        ({"moments": {"u": 1, "v": "cy"}}, "moments.v: 'cy' is not"),
        ({"moments": {"u": 1, "v": "cx^2"}}, "the row of v is zero or a combination"),
        ({"moments": {"u": 1, "v": "1/(cx - 1)"}}, "is not finite at the velocity [1]"),
        ({"parameters": {"cx": 0.5}}, "moments.v: uses 'cx', which is both"),
        ({"parameters": {"a": "2*e", "e": 1}}, "parameters.a: uses 'e' before it is defined"),
        ({"velocities": [1, [1, 0]]}, "velocities: must be all whole numbers"),
        (
            {"moments": {"u": 1, "e": "cx"}, "relaxation": {"e": 1}, "equilibrium": {"e": "e*u"}},
            "equilibrium.e: 'e' is not a conserved moment",
        ),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(InputError) as caught:
        d1q2(**keys)
    assert message in str(caught.value)
