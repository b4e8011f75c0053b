"""A scheme's collision and equilibrium on numpy, torch and JAX arrays."""

import numpy as np
import pytest
from truth import noise

import lbmbc
from lbmbc.schemes.derivatives import SLOPES
from lbmbc.schemes.expression import Evaluator, apply, variable

FLUID = lbmbc.make_scheme(
    "d2q9", omega=1.9, velocity=[0.1, 0.02], collision="regularized", linearized=False
)
POPULATIONS = (FLUID.outside.populations * (1 + 0.1 * noise(FLUID, 3, 4).T)).T


@pytest.fixture(params=["numpy", "torch", "jax.numpy"])
def single(request):
    """Makes a float32 array of each library. They are imported only where these tests run."""
    library = pytest.importorskip(request.param)
    return lambda values: library.asarray(np.array(values, dtype=np.float32))


def assert_like(found, given, expected, tolerance=2e-7):
    assert (type(found), found.dtype) == (type(given), given.dtype)
    np.testing.assert_allclose(np.asarray(found), expected, rtol=tolerance, atol=tolerance)


def test_collide_and_equilibrium_keep_the_library_and_the_precision(single):
    f, rho = single(POPULATIONS), POPULATIONS.sum(axis=0)
    assert_like(FLUID.collide(f), f, FLUID.collide(POPULATIONS))
    others = {"jy": 0.05, "pxy": 0.01}
    found = FLUID.equilibrium(rho=single(rho), **others)
    assert_like(found, f, FLUID.equilibrium(rho=rho, **others))


def test_every_operation_works_in_every_library(single):
    a = np.array([0.25, 0.5, 0.875])
    for operation, slopes in SLOPES.items():
        tree = apply(operation, *[variable("a"), 0.5, 2][: slopes.__code__.co_argcount])
        assert_like(Evaluator([tree])({"a": single(a)})[0], single(a), tree({"a": a}), 1e-6)


def test_the_reference_state_stays_as_it_is_to_the_last_bit(single):
    f = FLUID.equilibrium(rho=single(np.ones(3)))
    assert (np.asarray(FLUID.collide(f)) == np.asarray(f)).all()


def test_gradients_match_a_complex_step():
    torch, jax = pytest.importorskip("torch"), pytest.importorskip("jax")
    direction = noise(FLUID, 3, 4, seed=1)
    expected = (FLUID.collide(POPULATIONS + 1e-30j * direction) ** 2).sum().imag * 1e30

    def loss(f):
        return (FLUID.collide(f) ** 2).sum()

    gradient = torch.vmap(torch.func.grad(loss))(torch.tensor(POPULATIONS[None])).numpy()
    assert (gradient * direction).sum() == pytest.approx(expected, rel=1e-12)
    gradient = jax.jit(jax.vmap(jax.grad(loss)))(jax.numpy.asarray(POPULATIONS[None]))
    assert float((gradient * direction).sum()) == pytest.approx(expected, rel=1e-4)


def test_a_tensor_stays_on_its_device():
    f = pytest.importorskip("torch").empty((9, 3, 4), device="meta")  # it has no values to copy
    assert FLUID.collide(f).device == FLUID.equilibrium(rho=f[0]).device == f.device
