"""A vortex and a cylinder in small boxes of XLB, with `lbmbc.Layer` and with XLB's own outlets.

The stepper and the cylinder are XLB's in every run. Only the edges differ. `make xlb` runs this.
"""

import sys
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import xlb
from small_boxes import OMEGA, SPEED, Case, Step, report
from xlb.grid import grid_factory
from xlb.operator import boundary_condition as bc
from xlb.operator.stepper import IncompressibleNavierStokesStepper

import lbmbc

BACKEND, PRECISION = xlb.ComputeBackend.JAX, xlb.PrecisionPolicy.FP32FP32
LATTICE = xlb.velocity_set.D2Q9(PRECISION, BACKEND)
xlb.init(LATTICE, BACKEND, PRECISION)
VELOCITIES = np.array(LATTICE.c).T


def opened(step: Callable, f: jax.Array) -> tuple[Callable, dict]:
    """XLB's step with open edges, as a function of (f, state), and the first state.

    That step begins with a periodic roll. So the layer streams, and its result is rolled back.
    """
    scheme = lbmbc.make_scheme("d2q9", omega=OMEGA, velocity=[SPEED, 0], linearized=False)
    layer = lbmbc.Layer(scheme, f.shape[1:], velocities=VELOCITIES, axes="xy")

    def open_step(f, state):
        f, state = layer.stream(f, state)
        pairs = zip(f, VELOCITIES, strict=True)
        return step(jnp.stack([jnp.roll(field, -c, (0, 1)) for field, c in pairs])), state

    return open_step, layer.init(f)


def start(case: Case, outlet: Callable | None = None, beside="", layer: bool = False) -> Step:
    """With an `outlet`, the stream is held at the inlet, and `beside` the flow unless periodic."""

    def nodes(mask: np.ndarray) -> list[list[int]]:
        return np.array(np.nonzero(mask)).tolist()

    conditions = [bc.FullwayBounceBackBC(indices=nodes(case.solid))] if case.solid.any() else []
    if outlet:
        held, last = np.zeros((2, *case.solid.shape), dtype=bool)
        held[0] = last[-1, 1:-1] = held[-1, [0, -1]] = True
        held[:, [0, -1]] |= beside == "held"
        conditions.append(bc.EquilibriumBC(1.0, (SPEED, 0.0), indices=nodes(held)))
        conditions.append(outlet(indices=nodes(last)))
    stepper = IncompressibleNavierStokesStepper(grid_factory(case.solid.shape), conditions)
    *_, bc_mask, missing_mask = stepper.prepare_fields()
    f = stepper.equilibrium(jnp.array(case.density[None]), jnp.array(case.velocity))
    for condition in conditions:  # an outflow keeps its own data in f, from the step before
        f = condition.update_bc_auxilary_data(f, f, bc_mask, missing_mask)

    def step(f):
        return stepper(f, f, bc_mask, missing_mask, OMEGA, 0)[1]

    whole_step, state = opened(step, f) if layer else (lambda f, state: (step(f), state), None)
    run = jax.jit(lambda n, both: jax.lax.fori_loop(0, n, lambda _, x: whole_step(*x), both))

    def advance(steps: int) -> np.ndarray:
        nonlocal f, state
        f, state = run(steps, (f, state))
        return np.asarray(stepper.macroscopic(f)[1])

    return advance


OUTLETS = {
    "ExtrapolationOutflowBC": bc.ExtrapolationOutflowBC,
    "DoNothingBC": bc.DoNothingBC,
    "RegularizedBC": partial(bc.RegularizedBC, "pressure", prescribed_value=1.0),
}
EDGES = {"lbmbc.Layer": partial(start, layer=True)} | {
    f"{name}, {beside} beside": partial(start, outlet=outlet, beside=beside)
    for name, outlet in OUTLETS.items()
    for beside in ("held", "periodic")
}

if __name__ == "__main__":
    if not report(EDGES, periodic=start) < 1e-3:
        sys.exit("The vortex did not leave through the layer.")
