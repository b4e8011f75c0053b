from dataclasses import replace

import numpy as np
import pytest
from truth import noise, side_of, simulate, unbounded

import lbmbc
from lbmbc.errors import InputError
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.schemes.builtin import d2q9, d3q19
from lbmbc.solver.simulation import Simulation

SOUND = 3**-0.5
OPEN = side_of("characteristic", sigma=0)


def box(dimension, side=OPEN, **others):
    return {n: side_of(others[n]) if n in others else side for n in side_names(dimension)}


def tube(dimension, side=OPEN):
    """Open along x, and periodic across."""
    return box(dimension, side, **dict.fromkeys(side_names(dimension)[2:], "periodic"))


def disturbed(scheme, density, *velocity):
    """The moments with these departures from the mean flow."""
    mean = scheme.outside.whole_moments[1 : 1 + scheme.dimension]
    if scheme.linear:
        values = [density, *(m * density + u for m, u in zip(mean, velocity, strict=True))]
    else:
        values = [
            1 + density,
            *((1 + density) * (m + u) for m, u in zip(mean, velocity, strict=True)),
        ]
    return scheme.moments(dict(zip(scheme.conserved_names, values, strict=True)))


def plane_echo(scheme, width, way, side=OPEN):
    """What comes back of a plane pulse that travels `way` along x, as a share of its height."""
    x = np.broadcast_to(np.arange(10 * width), (2,) * (scheme.dimension - 1) + (10 * width,))
    pulse = 1e-3 * np.exp(-(((x - 5 * width) / width) ** 2))
    initial = disturbed(scheme, pulse, way * SOUND * pulse, *[0] * (scheme.dimension - 1))
    steps, across = 20 * width, range(1, scheme.dimension)
    found = simulate(scheme, initial, tube(scheme.dimension, side), steps, 5)
    return np.abs(found - unbounded(scheme, initial, steps, 5, across))[:, 0].max() / 1e-3


@pytest.mark.parametrize("way", [1, -1], ids=["outlet", "inlet"])
@pytest.mark.parametrize(
    "scheme",
    [d2q9(1.9, [0.1, 0]), d2q9(1.2, [0.1, 0.05]).linearized(), d3q19(1.94, [0.1, 0, 0])],
    ids=["d2q9", "linearized", "d3q19"],
)
def test_under_a_hundredth_comes_back_at_normal_incidence(scheme, way):
    assert plane_echo(scheme, 8, way) < 0.01


def test_the_echo_falls_with_the_mesh():
    """At first order only: the condition knows no viscosity, and the fluid has some."""
    scheme = d2q9(1.9, [0.1, 0]).linearized()
    assert plane_echo(scheme, 6, 1) > 2 * plane_echo(scheme, 12, 1)


def test_sigma_reflects_as_the_closed_form_says():
    """With w1_t = −K1·p and p = (w1 + w5)/2, the echo is w5 through −1/(1 + 2s/K1)."""
    scheme, sigma, width = d2q9(1.9, [0, 0]).linearized(), 4, 8
    x = np.arange(80.0)[None].repeat(2, axis=0)
    pulse = np.exp(-(((x - 40) / width) ** 2))
    sides = tube(2, replace(OPEN, sigma=sigma)) | {"left": side_of("unbounded")}
    echo = simulate(scheme, disturbed(scheme, pulse, SOUND * pulse, 0), sides, 130, 130)[1, 0, 0]
    rate, t = sigma * SOUND / 80 / 2, np.arange(0, 130, 0.05)
    arriving = np.exp(-(((40 - SOUND * t) / width) ** 2))
    sent = -rate * 0.05 * np.convolve(arriving, np.exp(-rate * t))[: len(t)]
    assert echo.min() == pytest.approx(sent.min(), rel=0.03)


def test_the_transverse_terms_let_a_vortex_out():
    scheme, (y, x) = d2q9(1.9, [0.1, 0]), np.mgrid[:32, :32] - 15.5
    bell = 1e-3 * np.exp(-(x**2 + y**2) / 25) * np.sqrt(2 * np.e / 25)
    initial = disturbed(scheme, 0 * x, -y * bell, x * bell)
    truth = unbounded(scheme, initial, 240, 20, periodic=[1])

    def error(side):
        return np.abs(simulate(scheme, initial, tube(2, side), 240, 20) - truth)[:, :3].max() / 1e-3

    assert error(OPEN) < 0.03
    assert error(replace(OPEN, k2=0)) > 3 * error(OPEN)


def test_every_side_is_the_same():
    """Turn the problem by swapping x with z and then reversing y: the answer turns with it."""
    fields = 0.01 * noise(d3q19(1.7, [0] * 3), 5, 6, 7)[:4]

    def turned(rho, x, y, z):
        return np.array([field.T[:, ::-1] for field in (rho, z, -y, x)])

    def run(flow, fields):
        scheme = d3q19(1.7, flow)
        return simulate(scheme, disturbed(scheme, *fields), box(3, side_of(OPEN.type)), 20, 20)[
            1, :4
        ]

    first = run([0.08, 0.05, 0], fields)
    assert np.abs(turned(*first) - run([0, -0.05, 0.08], turned(*fields))).max() < 1e-14


@pytest.mark.parametrize(
    ("scheme", "others"),
    [
        (d2q9(1.99, [0.03, 0.04]), {}),
        (d2q9(1.94, [0, 0]), {}),
        (d2q9(1.8, [0.1, 0]), {"bottom": "bounce_back", "top": "bounce_back"}),
        (d2q9(1.94, [0.1, 0]), {"bottom": "layer", "top": "sponge"}),
        (d3q19(1 / 0.5153, [0.1, 0, 0]), {}),
        (d3q19(1 / 0.5153, [0, 0, 0]), {}),
    ],
)
def test_noise_dies_away(scheme, others):
    scheme, shape = scheme.linearized(), {2: (14, 16), 3: (6, 7, 8)}[scheme.dimension]
    sides = box(scheme.dimension, side_of(OPEN.type), **others)
    sizes = simulate(scheme, noise(scheme, *shape), sides, 1800, 600).reshape(4, -1).std(axis=1)
    assert sizes[3] < sizes[2] < sizes[1] < 0.1 * sizes[0]


def test_a_channel_settles_to_poiseuille_flow_at_the_outer_pressure(cli):
    inlet = '{type: wall, velocity: ["0.02*(1 - ((y - 5.5)/6)^2)", 0]}'
    outlet = "{type: characteristic, sigma: 1}"
    cli(
        "run", "a.yaml", "-o", "a.h5",
        scheme="{type: d2q9, tau: 0.8, velocity: [0, 0], linearized: false}",
        mesh="{nodes: [24, 12]}",
        initial="{rho: 1}",
        time__steps=3000,
        boundary=f"{{left: {inlet}, right: {outlet}, bottom: wall, top: wall}}",
    )  # fmt: skip
    with lbmbc.open_result("a.h5") as result:
        rho, jx = result["rho"][-1], result["jx"][-1]
    assert np.abs(jx[:, -1] - 0.02 * (1 - ((np.arange(12) - 5.5) / 6) ** 2)).max() < 0.03 * 0.02
    assert np.abs(rho[:, -1] - 1).max() < 0.3 * (rho[:, 0].mean() - 1)


def test_backends_agree_and_a_restored_run_goes_on_alike():
    pytest.importorskip("llvmlite")
    scheme, solid = d2q9(1.8, [0.1, 0]), np.zeros((9, 12), dtype=bool)
    solid[3:5, -3:-1] = True  # within the differences of the right side
    initial, sides = disturbed(scheme, *0.01 * noise(scheme, 9, 12)[:3]), box(2, bottom="wall")
    plain, first, second = (
        Simulation(scheme, initial, sides, 40, backend, Contents({"block": Obstacle(solid)}))
        for backend in ("numpy", "numba", "numba")
    )
    plain.advance(40)
    first.advance(17)
    second.restore(first.state())
    first.advance(23)
    second.advance(23)
    assert np.array_equal(first.moments(), second.moments())
    assert np.abs(first.moments() - plain.moments()).max() < 1e-13


def test_other_schemes_are_refused():
    scheme = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5)
    with pytest.raises(InputError, match="d2q9, d3q19, d3q27 alone, not d1q2"):
        Simulation(scheme, noise(scheme, 9), box(1), 5)
