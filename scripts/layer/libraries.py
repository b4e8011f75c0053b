"""What `lbmbc.Layer` costs and keeps in JAX and torch, on a CPU. Name sections, or run them all."""

import re
import sys
import time
from collections import Counter
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

import lbmbc

STREAM, STILL = (
    lbmbc.make_scheme("d2q9", tau=0.55, velocity=[u, 0], linearized=False) for u in (0.1, 0)
)
SWIRL = 0.02


def vortex(size: int, radius: float = 6) -> np.ndarray:
    y, x = (np.indices((size, size)) - size / 2) / radius
    swirl = SWIRL * np.exp((1 - x**2 - y**2) / 2)
    rho = np.exp(-1.5 * swirl**2)
    return STREAM.equilibrium(rho=rho, jx=rho * (0.1 - y * swirl), jy=rho * x * swirl)


def bgk(f: jax.Array) -> jax.Array:
    """As one would write it by hand."""
    c = STREAM.velocities.T
    cx, cy, w = (each.astype(f.dtype)[:, None, None] for each in (*c, 4 / 9 / 4 ** (c**2).sum(0)))
    rho = sum(f)
    u, v = (sum(int(k) * field for k, field in zip(row, f, strict=True) if k) / rho for row in c)
    along = cx * u + cy * v
    return f + (w * rho * (1 + 3 * along + 4.5 * along**2 - 1.5 * (u * u + v * v)) - f) / 0.55


def roll(f: jax.Array, state: None) -> tuple[jax.Array, None]:
    pairs = zip(f, STREAM.velocities, strict=True)
    return jnp.stack([jnp.roll(field, c, (1, 0)) for field, c in pairs]), state


def stepper(collide: Callable, stream: Callable, steps: int) -> Callable:
    def step(carried, _):
        return stream(collide(carried[0]), carried[1]), None

    return jax.jit(lambda carried: jax.lax.scan(step, carried, length=steps)[0])


def timed(task: Callable, *arguments) -> tuple[float, object]:
    started = time.process_time()
    result = jax.block_until_ready(task(*arguments))
    return time.process_time() - started, result


def cost(steps: int = 20) -> None:
    layer = lbmbc.Layer(STREAM, (400, 400))
    for dtype in (np.float32, np.float64):
        f = jnp.asarray(vortex(400), dtype)
        for name, collide in (("BGK by hand", bgk), ("Scheme.collide", STREAM.collide)):
            starts = [(f, None), (f, layer.init(f))]
            builds = [
                timed(lambda s, x: s.lower(x).compile(), stepper(collide, stream, steps), start)
                for stream, start in zip((roll, layer.stream), starts, strict=True)
            ]
            pairs = [(run, start) for (_, run), start in zip(builds, starts, strict=True)]
            best = np.min([[timed(*pair)[0] for pair in pairs] for _ in range(5)], axis=0) / steps
            print(
                f"400², {f.dtype}, {name}: periodic {1e3 * best[0]:.1f} ms, open "
                f"{1e3 * best[1]:.1f} ms, ratio {best[1] / best[0]:.2f}, "
                f"compiled in {builds[1][0]:.1f} s",
                flush=True,
            )


def single(size: int = 64, margin: int = 210) -> None:
    """Truth for the vortex is a periodic box in float64, so large that no sound comes round."""
    layer, f = lbmbc.Layer(STREAM, (size, size)), jnp.asarray(vortex(size), np.float32)
    small, large = (f, layer.init(f)), (jnp.asarray(vortex(size + 2 * margin)), None)
    opened, periodic = (stepper(bgk, stream, 20) for stream in (layer.stream, roll))
    errors = []
    for _ in range(30):
        small, large = opened(small), periodic(large)
        gap = small[0] - large[0][:, margin:-margin, margin:-margin]
        errors.append(abs(np.tensordot(STREAM.velocities.T, gap, 1)).max() / SWIRL)
    print(f"float32, a vortex: error {max(errors):.1e} of its swirl", flush=True)

    layer = lbmbc.Layer(STILL, (8, 8), width=16)
    noise = 1e-4 * np.random.default_rng(0).normal(size=(8, 8))
    f = jnp.asarray(STILL.equilibrium(rho=1 + noise), np.float32)
    for name, collide in (("BGK by hand", bgk), ("Scheme.collide", STILL.collide)):
        run, carried, offsets = stepper(collide, layer.stream, 10_000), (f, layer.init(f)), []
        for _ in range(10):
            carried = run(carried)
            offsets.append(abs(np.asarray(carried[0], float).sum(axis=0) - 1).max())
        print(
            f"float32, still fluid, {name}: |rho - 1| is {offsets[0]:.1e} after 10,000 steps "
            f"and {offsets[-1]:.1e} after 100,000",
            flush=True,
        )


def devices(size: int = 400) -> None:
    """Every exchange among the devices in one step, read from the compiled program."""
    mesh = jax.sharding.Mesh(jax.devices(), ("y",))
    rows = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(None, "y"))
    layer, whole = lbmbc.Layer(STREAM, (size, size)), jnp.asarray(vortex(size, 100))
    loop = stepper(bgk, layer.stream, 10)
    run, split = jax.jit(lambda f: loop((f, layer.init(f)))[0]), jax.device_put(whole, rows)
    compiled = run.lower(split).compile()
    exchanges = re.findall(r"= (.*?) (all-\w+(?:-all)?|collective-\w+)\(", compiled.as_text())
    sent = Counter()
    for shapes, kind in exchanges:
        for shape in re.findall(r"\[([\d,]+)\]", shapes):
            sent[kind] += int(np.prod([int(n) for n in shape.split(",")]))
    gap = abs(np.asarray(compiled(split)) - np.asarray(run(whole))).max()
    print(
        f"{size}² on 4 devices: differs by {gap:.1e} from one. Each holds {whole.size // 4} values"
    )
    print(f"and exchanges, in {len(exchanges)} operations a step: {dict(sent)}", flush=True)


def inductor(size: int = 64) -> None:
    import torch

    layer, f = lbmbc.Layer(STREAM, (size, size)), torch.as_tensor(vortex(size, 20))

    def step(f, state):
        return layer.stream(STREAM.collide(f), state)

    results = []
    for each in (step, torch.compile(step, fullgraph=True)):
        carried = each(f, layer.init(f))
        for _ in range(50):
            carried = each(*carried)
        results.append(carried[0])
    print(f"torch.compile differs by {(results[0] - results[1]).abs().max():.1e} after 51 steps")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", 4)
    sections = {each.__name__: each for each in (cost, single, devices, inductor)}
    for name in sys.argv[1:] or sections:
        sections[name]()
