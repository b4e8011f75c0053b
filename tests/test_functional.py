"""`Layer` on numpy, torch and JAX. The libraries are imported by the tests that use them."""

import functools
import subprocess
import sys

import numpy as np
import pytest
from hosts import pulse
from truth import shipped_scheme, unbounded

import lbmbc
from lbmbc.boundaries.kinds import make_side
from lbmbc.interior.contents import Contents, Obstacle
from lbmbc.lattice.faces import side_names
from lbmbc.solver.simulation import Simulation

FLOW = lbmbc.make_scheme("d2q9", omega=1.7, velocity=[0.1, 0.02], linearized=False)
STREAM = lbmbc.make_scheme("d2q9", omega=1.7, velocity=[0.1, 0], linearized=False)
D3Q19 = lbmbc.make_scheme("d3q19", omega=1.7, velocity=[0.1, 0.02, 0], linearized=False)
WATER = shipped_scheme("shallow_water_nonlinear")


@functools.cache
def import_jax():
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def stirred(scheme, shape, size=0.02):
    """Populations that differ from the reference state right up to the edge."""
    noise = np.random.default_rng(0).uniform(-size, size, (len(scheme.conserved), *shape))
    conserved = (noise.T + scheme.outside.conserved).T
    return scheme.equilibrium(**dict(zip(scheme.conserved_names, conserved, strict=True)))


def looped(scheme, layer, f, steps):
    state = layer.init(f)
    for _ in range(steps):
        f, state = layer.stream(scheme.collide(f), state)
    return f


def scanned(scheme, layer, f, steps):
    def step(carried, _):
        return layer.stream(scheme.collide(carried[0]), carried[1]), None

    return import_jax().lax.scan(step, (f, layer.init(f)), length=steps)[0][0]


def in_library(library, scheme, layer, f, steps):
    if library == "jax":
        return import_jax().jit(lambda f: scanned(scheme, layer, f, steps))(f)
    if library == "torch":
        import torch

        f = torch.as_tensor(f)
    return looped(scheme, layer, f, steps)


def in_the_runner(scheme, f, steps, closed=(), outside=None, solid=None):
    sides = dict.fromkeys(side_names(scheme.dimension), make_side("layer", width=10))
    sides |= {name: make_side(kind) for name, kind in dict(closed).items()}
    contents = Contents({"plate": Obstacle(solid)} if np.any(solid) else {})
    outside = outside and scheme.moments(outside)[list(scheme.conserved)]
    initial = np.tensordot(scheme.moment_matrix, f, 1)
    run = Simulation(scheme, initial, sides, steps, "numpy", contents, outside)
    run.advance(steps)
    return np.tensordot(scheme.inverse, run.moments(), 1)


@pytest.mark.parametrize("library", ["numpy", "torch", "jax"])
@pytest.mark.parametrize(
    ("scheme", "shape"), [(WATER, (9,)), (FLOW, (5, 7)), (D3Q19, (3, 4, 5))], ids=["1D", "2D", "3D"]
)
def test_it_is_the_layer_of_the_runner(library, scheme, shape):
    f, steps = stirred(scheme, shape), 24
    closed = (
        {"back": "periodic", "front": "periodic"} if (library, len(shape)) == ("jax", 3) else {}
    )
    layer = lbmbc.Layer(scheme, shape, width=10, steps=steps, sides=closed)
    final = np.asarray(in_library(library, scheme, layer, f, steps))
    np.testing.assert_allclose(final, in_the_runner(scheme, f, steps, closed), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("scheme", "shape", "closed"),
    [
        (shipped_scheme("custom_d1q5"), (6,), {}),
        (shipped_scheme("custom_d1q5"), (6,), {"left": "bounce_back"}),
        (FLOW, (5, 7), {"bottom": "periodic", "top": "periodic"}),
        (FLOW, (5, 7), {"left": "bounce_back", "top": "bounce_back"}),
        (STREAM, (5, 7), {"bottom": "wall"}),
        (STREAM, (5, 7), {"left": "bounce_back", "bottom": "slip", "top": "slip"}),
        (D3Q19, (3, 4, 5), {"bottom": "bounce_back", "front": "slip"}),
    ],
)
def test_closed_sides_are_those_of_the_runner(scheme, shape, closed):
    f, steps = stirred(scheme, shape), 24
    layer = lbmbc.Layer(scheme, shape, width=10, steps=steps, sides=closed)
    expected = in_the_runner(scheme, f, steps, closed)
    np.testing.assert_allclose(looped(scheme, layer, f, steps), expected, rtol=0, atol=1e-13)


def sheared(shape, solids):
    """A state outside that varies along both sides, and a plate that comes in through one."""
    y, x = np.indices(shape)
    outside = {"rho": 1 + 0.002 * x, "jx": 0.1 * np.tanh((y - 2) / 3)}
    return outside, (y == 3) & (x < 2) & solids


@pytest.mark.parametrize(
    ("library", "closed", "solids"),
    [("numpy", {}, False), ("torch", {"bottom": "wall"}, True), ("numpy", {"top": "slip"}, True)],
)
def test_an_outside_and_solids_are_those_of_the_runner(library, closed, solids):
    f, steps, (outside, solid) = stirred(STREAM, (6, 7)), 24, sheared((6, 7), solids)
    keys = {"width": 10, "steps": steps, "sides": closed, "outside": outside, "solid": solid}
    expected = in_the_runner(STREAM, f, steps, closed, outside, solid)
    final = np.asarray(in_library(library, STREAM, lbmbc.Layer(STREAM, (6, 7), **keys), f, steps))
    np.testing.assert_allclose(final[:, ~solid], expected[:, ~solid], rtol=0, atol=1e-13)


def test_a_pulse_leaves_as_on_the_unbounded_lattice():
    moments = FLOW.moments({"rho": 1 + pulse((14, 18), 1e-4)})
    f, layer = np.tensordot(FLOW.inverse, moments, 1), lbmbc.Layer(FLOW, (14, 18), steps=60)
    rho = looped(FLOW, layer, f, 60).sum(axis=0)
    assert np.abs(rho - unbounded(FLOW, moments, 60, 60)[-1, 0]).max() < 1e-4 * 1e-4


def test_other_orders_of_velocities_and_axes():
    f, order = stirred(D3Q19, (3, 4, 5)), np.random.default_rng(0).permutation(19)
    keys = {"width": 10, "steps": 24, "sides": {"bottom": "slip"}}
    own = lbmbc.Layer(D3Q19, (3, 4, 5), **keys)
    other = lbmbc.Layer(D3Q19, (5, 3, 4), axes="xzy", velocities=D3Q19.velocities[order], **keys)
    g = f[order].transpose(0, 3, 1, 2)
    own_state, other_state = own.init(f), other.init(g)
    for _ in range(6):
        (f, own_state), (g, other_state) = own.stream(f, own_state), other.stream(g, other_state)
    np.testing.assert_allclose(g, f[order].transpose(0, 3, 1, 2), rtol=0, atol=1e-14)


def test_the_arguments_are_not_changed():
    f, layer = stirred(FLOW, (5, 7)), lbmbc.Layer(FLOW, (5, 7), width=10, steps=24)
    f, state = layer.stream(f, layer.init(f))
    before = {name: array.copy() for name, array in state.items()}, f.copy()
    layer.stream(f, state)
    np.testing.assert_equal((state, f), before)


@pytest.mark.parametrize("library", ["numpy", "torch", "jax"])
def test_in_float32_the_reference_state_stays_to_the_last_bit(library):
    f = FLOW.equilibrium(rho=np.ones((5, 7))).astype(np.float32)
    layer = lbmbc.Layer(FLOW, (5, 7), width=10, steps=24)
    np.testing.assert_array_equal(in_library(library, FLOW, layer, f, 24), f, strict=True)


@pytest.mark.parametrize("library", ["torch", "jax"])
def test_a_gradient_matches_finite_differences(library):
    """The start leaves the far nodes of the layer at exactly zero, where a norm has no slope."""
    f, steps = stirred(FLOW, (5, 7)), 24
    layer = lbmbc.Layer(FLOW, (5, 7), width=10, steps=steps, sides={"bottom": "bounce_back"})
    weights, direction = np.random.default_rng(1).normal(size=(2, *f.shape))
    if library == "jax":
        jax = import_jax()
        gradient = jax.jit(jax.grad(lambda f: (scanned(FLOW, layer, f, steps) * weights).sum()))(f)
    else:
        import torch

        start = torch.tensor(f, requires_grad=True)
        (looped(FLOW, layer, start, steps) * torch.as_tensor(weights)).sum().backward()
        gradient = start.grad
    ahead, behind = (looped(FLOW, layer, f + h * direction, steps) for h in (1e-7, -1e-7))
    expected = ((ahead - behind) * weights).sum() / 2e-7
    assert (np.asarray(gradient) * direction).sum() == pytest.approx(expected, rel=1e-6)


def test_a_batch_that_is_split_among_four_devices():
    jax, layer = import_jax(), lbmbc.Layer(FLOW, (8, 6), width=10, steps=24)
    batch = np.array([stirred(FLOW, (8, 6), size) for size in (0.01, 0.03)])
    mesh = jax.sharding.Mesh(np.reshape(jax.devices(), (2, 2)), ("y", "x"))
    split = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(None, None, "y", "x"))
    final = jax.jit(jax.vmap(lambda f: scanned(FLOW, layer, f, 24)))(jax.device_put(batch, split))
    assert final.addressable_shards[0].data.shape == (2, 9, 4, 3)
    expected = [looped(FLOW, layer, f, 24) for f in batch]
    np.testing.assert_allclose(final, expected, rtol=0, atol=1e-13)


def test_torch_compiles_a_step_as_one_graph():
    import torch

    f, layer = stirred(WATER, (9,)), lbmbc.Layer(WATER, 9, width=10, steps=24)
    step = torch.compile(layer.stream, fullgraph=True, backend="eager")
    g = torch.as_tensor(f)
    state = layer.init(g)
    for _ in range(24):
        g, state = step(WATER.collide(g), state)
    np.testing.assert_allclose(g, looped(WATER, layer, f, 24), rtol=0, atol=1e-14)


def test_a_step_stays_on_its_device():
    """A tensor on torch's device "meta" has no values, so any trip through numpy would raise."""
    import torch

    f, layer = torch.empty((9, 5, 7), device="meta"), lbmbc.Layer(FLOW, (5, 7), width=10, steps=24)
    f, state = layer.stream(f, layer.init(f))
    assert {array.device.type for array in (f, *state.values())} == {"meta"}


def test_neither_library_is_imported_without_use():
    code = "import sys; from lbmbc import *; print({'torch', 'jax'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"axes": "xx"}, "axes: must name"),
        ({"velocities": FLOW.velocities.T}, r"velocities: .* an array \(9, 2\)"),
        ({"velocities": 2 * FLOW.velocities}, "velocities: must list"),
        ({"sides": {"top": "periodic"}}, "joins bottom to top"),
        ({"outside": {"ux": 0.1}}, "outside: 'ux' is not conserved"),
        ({"outside": {"jx": np.zeros((7, 5))}}, r"outside.jx: .* the shape \(5, 7\)"),
        ({"outside": {"rho": 0}}, "outside.rho: falls to 0"),
        ({}, "state: must be what"),
        ({"solid": "disc"}, "solid: must be"),
        ({"width": 10**6}, "width: this needs about"),
        ({"shape": (7, 5)}, r"f: must be an array of the shape \(9, 7, 5\), not \(9, 5, 7\)"),
    ],
)
def test_misuse_is_explained(keys, message):
    keys = {"shape": (5, 7), "width": 10, "steps": 24, **keys}
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.Layer(FLOW, **keys).stream(stirred(FLOW, (5, 7)), None)
