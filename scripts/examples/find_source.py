"""Recover a sound source from four probes by gradient descent, in an open box and behind a sponge.

The probes' signals come from a periodic box so large that no sound comes round. The model sees only
a small box, so whatever its edges reflect is put down to the source.
"""

import argparse
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import lbmbc

SIZE, WIDTH, PERIOD, STEPS = 32, 16, 100, 240
PROBES = np.array([[3, 4], [28, 2], [29, 27], [5, 29]])  # x and y
SOURCE, GUESS = np.array([11.3, 19.6, 1.0]), np.array([16.0, 16.0, 0.5])  # x, y and strength

SCHEME = lbmbc.make_scheme("d2q9", tau=0.55, linearized=True)


def signals(source: jax.Array, stream: Callable, init: Callable, margin: int = 0) -> jax.Array:
    """(steps, probes): the density, on a lattice with a margin around the box."""
    y, x = np.indices((SIZE + 2 * margin,) * 2) - margin
    shape = source[2] * jnp.exp(-((x - source[0]) ** 2 + (y - source[1]) ** 2) / 4)
    added = SCHEME.equilibrium(rho=shape)

    def step(carried, time):
        f, state = carried
        f, state = stream(SCHEME.collide(f) + jnp.sin(2 * jnp.pi * time / PERIOD) * added, state)
        return (f, state), f[:, margin + PROBES[:, 1], margin + PROBES[:, 0]].sum(axis=0)

    return jax.lax.scan(step, (0 * added, init(added)), jnp.arange(STEPS))[1]


def with_layer(source: jax.Array) -> jax.Array:
    layer = lbmbc.Layer(SCHEME, (SIZE, SIZE), width=WIDTH, steps=STEPS)
    return signals(source, layer.stream, layer.init)


def with_sponge(source: jax.Array, strength: float, power: int = 2, width: int = WIDTH):
    """In a periodic box, whose margin damps by strength · (depth/width)^power at each step."""
    depth = np.pad(np.zeros(SIZE), width, "linear_ramp", end_values=1)
    kept = np.outer(*[1 - strength * depth**power] * 2)

    def stream(f, state):
        pairs = zip(f * kept, SCHEME.velocities, strict=True)
        return jnp.stack([jnp.roll(field, c, (1, 0)) for field, c in pairs]), state

    return signals(source, stream, lambda f: None, width)


def recover(model: Callable, measured: jax.Array) -> np.ndarray:
    """By L-BFGS, with the gradient of the misfit through all steps and through the edges."""
    units = np.array([10, 10, 1])

    @jax.jit
    @jax.value_and_grad
    def misfit(scaled):
        return jnp.sum((model(scaled * units) - measured) ** 2) / jnp.sum(measured**2)

    return minimize(misfit, GUESS / units, jac=True, method="L-BFGS-B", tol=1e-9).x * units


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sponges", type=float, nargs="*", default=[0.05, 0.07, 0.085, 0.1, 0.2])
    strengths = parser.parse_args().sponges
    jax.config.update("jax_enable_x64", True)
    measured = with_sponge(SOURCE, strength=0, width=STEPS // 3)
    models = {"layer": with_layer}
    models |= {f"sponge of strength {s}": partial(with_sponge, strength=s) for s in strengths}
    for name, model in models.items():
        error = recover(model, measured) - SOURCE
        distance, louder = np.hypot(*error[:2]), 100 * error[2]
        print(
            f"{name:24} place off by {distance:.1e} nodes, strength by {louder:+.2g}%", flush=True
        )


if __name__ == "__main__":
    main()
