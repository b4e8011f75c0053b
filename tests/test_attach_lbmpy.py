"""`attach` on the real lbmpy.

Each simulation takes seconds to compile, so one serves for several checks. The variants beyond
those that CI runs need LBMBC_FULL_SIZE=1.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
import sympy
from hosts import (
    import_lbmpy,
    lbmpy_density,
    lbmpy_simulation,
    pulse,
    runner_and_truth,
    start_lbmpy,
)
from truth import side_of, simulate, unbounded

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")
full_size = pytest.mark.skipif(not os.environ.get("LBMBC_FULL_SIZE"), reason="LBMBC_FULL_SIZE=1")

NODES = (18, 14)
FLOW = (0.1, 0.03, -0.02)


def simulation(nodes=NODES, step=None, method="SRT", stencil="D2Q9", ordering="walberla", **keys):
    """Without other arguments: shifted storage, and the scheme that lbmbc calls d2q9."""
    lbmpy = import_lbmpy()
    keys = {"relaxation_rate": 1.7, "compressible": True, **keys}
    stencil = lbmpy.LBStencil(lbmpy.Stencil[stencil], ordering=ordering)
    return lbmpy_simulation(nodes, step, method=lbmpy.Method[method], stencil=stencil, **keys)


def started(host, size=1e-3):
    bump = pulse(host.domain_size[::-1], size, min(4, min(host.domain_size) / 3))
    start_lbmpy(host, 1 + bump, FLOW[: host.dim])
    return bump


def densities(host, steps):
    """After every third step, by both of lbmpy's ways to take one."""
    rows = [lbmpy_density(host)]
    for turn in range(steps // 3):
        if turn % 2:
            host.run(3)
        else:
            host.time_step(), host.time_step(), host.time_step()
        rows.append(lbmpy_density(host))
    return np.array(rows)


def periodic_densities(scheme, host, bump, steps, margin=0):
    """The same rows from the scheme alone, on a periodic lattice with a margin around the bump."""
    rho, axes = 1 + np.pad(bump, margin), tuple(reversed(range(host.dim)))
    inertia = rho if host.lbm_config.compressible else np.ones_like(rho)
    values = [rho, *(inertia * each for each in FLOW[: host.dim])]
    f, rows = scheme.equilibrium(**dict(zip(scheme.conserved_names, values, strict=True))), [rho]
    for _ in range(steps):
        pairs = zip(scheme.collide(f), scheme.velocities, strict=True)
        f = np.array([np.roll(fi, c, axes) for fi, c in pairs])
        rows.append(f.sum(axis=0))
    return np.array(rows)[::3, *(slice(margin, margin + n) for n in bump.shape)]


@pytest.mark.parametrize(
    ("kind", "nodes", "width", "steps"), [("d2q9", NODES, 12, 120), ("d3q19", (10, 9, 8), 8, 24)]
)
def test_a_pulse_is_as_accurate_as_in_the_runner(kind, nodes, width, steps):
    host = simulation(nodes, stencil=kind.upper(), continuous_equilibrium=False)
    bump, flow = started(host), FLOW[: host.dim]
    attached = lbmbc.attach(host, width=width, steps=steps)
    np.testing.assert_allclose(list(attached.reference.values()), [1, *flow], rtol=1e-14)
    runner, truth = runner_and_truth(kind, bump, flow, width, steps, 3)
    error = np.abs(densities(host, steps) - truth).max()
    assert error < 1.2 * np.abs(runner - truth).max() < 1e-6


def slow(**keys):
    return pytest.param(keys, marks=full_size)


D3Q19, D3Q27 = ({"nodes": (10, 9, 8), "stencil": name} for name in ("D3Q19", "D3Q27"))


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "TRT", "compressible": False, "ordering": "braunschweig"},
        {
            "method": "MRT",
            "zero_centered": False,
            "relaxation_rate": sympy.Symbol("omega"),
            "step": {"kernel_params": {"omega": 1.6}, "time_step_order": "collide_stream"},
        },
        slow(compressible=False, zero_centered=False),
        slow(method="MRT", delta_equilibrium=False, weighted=False),
        slow(method="MRT_RAW", equilibrium_order=3),
        slow(step={"compute_velocity_in_every_step": True}),
        slow(method="TRT", compressible=False, **D3Q19),
        slow(method="MRT", zero_centered=False, **D3Q19),
        slow(**D3Q27),
    ],
    ids=lambda keys: ",".join(f"{key}={value}" for key, value in keys.items())[:70],
)
def test_every_storage_order_and_equilibrium_is_read(keys):
    """The scheme that was read is the host's, and the open run is that scheme's unbounded one."""
    host = simulation(**keys)
    steps = 60 if host.dim == 2 else 18
    started(host, 0.05)
    periodic = densities(host, 9)
    bump = started(host, 1e-6)
    scheme = lbmbc.attach(host, method="general", steps=steps).scheme

    assert np.abs(periodic_densities(scheme, host, bump * 5e4, 9) - periodic).max() < 1e-13
    truth = periodic_densities(scheme, host, bump, steps, steps // 2 + 1)
    assert np.abs(densities(host, steps) - truth).max() < 1e-12  # the square of the pulse


@pytest.mark.parametrize("keys", [{"method": "CUMULANT"}, slow(method="CENTRAL_MOMENT")])
def test_a_collision_with_no_moment_form_gets_its_jacobian(keys):
    small, large = simulation(**keys), simulation((NODES[0] + 64, NODES[1] + 64), **keys)
    start_lbmpy(large, 1 + np.pad(started(small, 1e-5), 32), FLOW[:2])
    with pytest.warns(lbmbc.AccuracyWarning, match="same Jacobian"):
        lbmbc.attach(small, method="general", steps=60)
    truth = densities(large, 60)[:, 32:-32, 32:-32]
    assert np.abs(densities(small, 60) - truth).max() < 1e-11  # the square of the pulse, at most


@pytest.fixture(scope="module")
def plain():
    """For tests that are refused, and leave it as it was."""
    host = simulation()
    started(host)
    return host


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"zero_centered": False, "delta_equilibrium": None}, "another storage"),
        ({"stencil": "braunschweig"}, "order of velocities"),
        ({"compressible": False}, "does not relax to the equilibrium"),
        ({"equilibrium_order": 3}, "or equilibrium than lbmpy states"),
    ],
)
def test_a_kernel_that_is_not_what_its_method_states_is_refused(plain, monkeypatch, claim, message):
    lbmpy = import_lbmpy()
    if "stencil" in claim:
        claim = {"stencil": lbmpy.LBStencil(lbmpy.Stencil.D2Q9, ordering=claim["stencil"])}
    config = lbmpy.LBMConfig(**{"relaxation_rate": 1.7, "compressible": True, **claim})
    monkeypatch.setattr(plain, "method", lbmpy.create_lb_method(config))
    before = {name: array.copy() for name, array in plain.data_handling.cpu_arrays.items()}
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.attach(plain, reference=[1, 0.1, 0.03])
    np.testing.assert_equal(plain.data_handling.cpu_arrays, before)


def test_what_is_not_supported_is_refused(plain, monkeypatch):
    """The settings are changed on a built simulation, since a GPU cannot be had here."""
    for name, value, message in [
        ("_gpu", True, "on a GPU"),
        ("_lbm_config", replace(plain.lbm_config, streaming_pattern="aa"), "pattern 'aa'"),
        (
            "_lbm_optimisation",
            replace(plain.lbm_optimisation, builtin_periodicity=(True, True)),
            "inside its kernel",
        ),
    ]:
        with monkeypatch.context() as patch, pytest.raises(lbmbc.InputError, match=message):  # noqa: PT012
            patch.setattr(plain, name, value)
            lbmbc.attach(plain)


def test_walls_obstacles_and_ctrl_c():
    """A duct with a block in it, against the same in a few plain lines."""
    host = simulation()
    from lbmpy.boundaries import NoSlip
    from pystencils import make_slice

    set_boundary, wall = host.boundary_handling.set_boundary, NoSlip()
    set_boundary(wall, make_slice[0, 5:7])
    with pytest.raises(lbmbc.InputError, match="on a part of its left side"):
        lbmbc.attach(host)
    set_boundary("domain")
    set_boundary(wall, make_slice[:, :2])  # the ghost layer, and the first row of the domain
    set_boundary(wall, make_slice[:, -1])
    bump = pulse(NODES[::-1], 1e-6)
    start_lbmpy(host, 1 + bump, (0, 0))
    attached = lbmbc.attach(host, method="general", sides=["bottom", "top"])
    assert list(attached.sides.values()) == ["general", "general", "wall", "wall"]
    set_boundary(wall, make_slice[14:16, 5:9])  # an obstacle may come later

    kernel, calls = host._lbmKernels[0], iter(range(100))

    def struck_twice(**arrays):
        kernel(**arrays)
        if next(calls) in (12, 22):
            raise KeyboardInterrupt

    struck_twice.target, host._lbmKernels[0] = kernel.target, struck_twice
    while host.time_steps_run < 50:
        host.run(50 - host.time_steps_run)  # it returns early on Ctrl-C

    scheme, margin = attached.scheme, [(1, 1), (26, 26)]
    solid = np.pad(np.zeros(bump.shape, dtype=bool), margin)
    solid[:2] = solid[-1] = solid[5:9, 39:41] = True
    opposite = [scheme.velocities.tolist().index(c) for c in (-scheme.velocities).tolist()]
    f = scheme.equilibrium(rho=1 + np.pad(bump, margin))
    for _ in range(50):
        collided = scheme.collide(f)
        for i, c in enumerate(scheme.velocities):
            pulled, blocked = (np.roll(field, c, (1, 0)) for field in (collided[i], solid))
            f[i] = np.where(blocked, collided[opposite[i]], pulled)
    inside = np.s_[1:-1, 26:-26]
    assert np.abs(lbmpy_density(host) - f.sum(axis=0)[inside])[~solid[inside]].max() < 1e-12

    set_boundary(wall, make_slice[0, :])
    with pytest.raises(lbmbc.InputError, match="changed its walls"):
        host.time_step()


def test_a_free_slip_side_goes_on_as_a_mirror():
    """Truth is the unbounded lattice with the pulse and its mirror image, in a stream."""
    host = simulation()
    from lbmpy.boundaries import FreeSlip
    from pystencils import make_slice

    host.boundary_handling.set_boundary(FreeSlip(host.method.stencil), make_slice[:, 0])
    bump, steps = pulse(NODES[::-1], 1e-6), 60
    start_lbmpy(host, 1 + bump, (0.1, 0))
    attached = lbmbc.attach(host, method="general", steps=steps)
    assert attached.sides["bottom"] == "slip"
    scheme, rho = (
        lbmbc.make_scheme("d2q9", omega=1.7, velocity=[0.1, 0], linearized=False),
        1 + bump,
    )
    rho = np.vstack([rho[::-1], rho])
    truth = unbounded(scheme, scheme.moments({"rho": rho, "jx": 0.1 * rho}), steps, 3)
    assert np.abs(densities(host, steps) - truth[:, 0, NODES[1] :]).max() < 1e-12


def test_a_channel_with_an_inlet_keeps_its_outlet_density():
    """Truth is Poiseuille's parabola, at the reference density."""
    host = simulation()
    from lbmpy.boundaries import UBB, NoSlip
    from pystencils import make_slice

    start_lbmpy(host, np.ones(NODES[::-1]), (0, 0))
    set_boundary, wall = host.boundary_handling.set_boundary, NoSlip()
    set_boundary(UBB((0.03, 0)), make_slice[0, :])
    set_boundary(wall, make_slice[:, 0]), set_boundary(wall, make_slice[:, -1])
    lbmbc.attach(host, width=16)
    host.run(4000)
    assert np.abs(lbmpy_density(host)[:, -1].mean() - 1) < 2e-3
    u, y = host.velocity[-1, :, 0], (np.arange(NODES[1]) + 0.5) / NODES[1]
    assert np.abs(u - 6 * u.mean() * y * (1 - y)).max() < 0.02 * u.max()


def test_separate_channels_keep_their_own_rates():
    host = simulation()
    from lbmpy.boundaries import UBB, NoSlip
    from pystencils import make_slice

    start_lbmpy(host, np.ones(NODES[::-1]), (0, 0))
    set_boundary, wall, middle = host.boundary_handling.set_boundary, NoSlip(), NODES[1] // 2
    set_boundary(wall, make_slice[0, :])
    set_boundary(UBB((0.005, 0)), make_slice[0, :], mask_callback=lambda x, y: y > middle)
    set_boundary(wall, make_slice[:, 0]), set_boundary(wall, make_slice[:, -1])
    set_boundary(wall, mask_callback=lambda x, y: abs(y - middle) < 1)
    lbmbc.attach(host, width=16)
    host.run(3000)
    assert np.abs(np.delete(lbmpy_density(host)[:, -1], [middle - 1, middle]) - 1).max() < 2e-3
    assert np.abs(host.velocity[-1, : middle - 1]).max() < 1e-9 < host.velocity[-1, -3, 0]


def test_a_strong_pair_of_vortices_meets_the_layer_of_the_runner():
    """It drives itself into the layer, where the terms for strong flows act on it."""
    host, steps = simulation(continuous_equilibrium=False), 300
    y, x = (np.indices(NODES[::-1]).T - [6.5, 9]).T / 2.5
    swirl = 0.15 * np.exp(-(x**2 + y**2) / 2)
    velocity = np.array([(1 - y**2) * swirl, x * y * swirl])
    start_lbmpy(host, np.ones(x.shape), np.pad(velocity, [(0, 0), (1, 1), (1, 1)]).T)
    lbmbc.attach(host, reference=[1, 0, 0], width=12, steps=steps)
    scheme = lbmbc.make_scheme("d2q9", omega=1.7, linearized=False)
    initial = scheme.moments({"jx": velocity[0], "jy": velocity[1]})
    runner = simulate(scheme, initial, side_of("layer", width=12), steps, 3)[:, 0]
    with pytest.warns(lbmbc.AccuracyWarning, match="side starts"):  # the box is that small
        assert np.abs(densities(host, steps) - runner).max() < 1e-12
