"""A `lettuce.Simulation` as a host.

lettuce holds whole populations in a tensor (q, x, [y,] [z]) without ghost nodes. Its boundaries
take the place of the collision at the nodes that they mark, and it streams by a periodic roll.
After that roll, a `Layer` overwrites what has entered, so a step stays on the tensor's device.
"""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import lettuce
import numpy as np
import sympy
import torch
from scipy.linalg import null_space

from lbmbc.adapters.functional import Layer
from lbmbc.adapters.hollow import crossing_values
from lbmbc.adapters.host import CONSERVED, Exterior, Host, HostCollision, Mask, field_order, refusal
from lbmbc.arrays import Array
from lbmbc.errors import InputError


class LettuceHost(Host):
    name = "lettuce"

    def __init__(self, simulation: Any) -> None:
        if simulation.context.use_native:
            raise refusal("streams inside its CUDA kernel. Give its Context use_native=False.")
        strategy = simulation.streaming_strategy
        if strategy.pre_streaming() == strategy.post_streaming():
            raise refusal(f"has the strategy {strategy.name}. Let it stream once in a step.")
        if simulation.flow.f.dtype == torch.float16:
            raise refusal("is in float16, too coarse for a layer. Use float32 or float64.")
        self._simulation, self._stencil = simulation, simulation.flow.stencil
        self.velocities = np.array(self._stencil.e, dtype=int)
        self.halo, self.periodic = (1,) * self._stencil.d, (True,) * self._stencil.d
        self.shift = np.zeros(self._stencil.q)

    def collision(self) -> HostCollision:
        """lettuce has no formulas to read. This is its quadratic equilibrium, in any basis."""
        rho, *momentum = conserved = sympy.symbols(CONSERVED[: 1 + self._stencil.d])
        along, square = self.velocities @ momentum, sum(j**2 for j in momentum)
        populations = self._stencil.w * (rho + 3 * along + (9 * along**2 - 3 * square) / (2 * rho))
        rows = np.vstack([np.ones(self._stencil.q), self.velocities.T])
        others = null_space(rows).T
        collision, rates = self._simulation.collision, None
        if isinstance(collision, lettuce.BGKCollision):
            rates = np.full(self._stencil.q, 1 / torch.as_tensor(collision.tau, dtype=float).item())
        return HostCollision(
            {symbol: row for row, symbol in enumerate(conserved)},
            np.vstack([rows, others]),
            [*conserved, *(moment.expand() for moment in others @ populations)],
            rates,
        )

    def parameters(self) -> Mapping[Any, Any]:
        given = vars(self._simulation.collision)
        names = ("tau", "tau_plus", "tau_minus")
        return {name: given[name] for name in names if np.isscalar(given.get(name))}

    def populations(self) -> Array:
        f = field_order(self._simulation.flow.f.detach().cpu().numpy())
        return np.pad(f, [(0, 0)] + [(1, 1)] * self._stencil.d, mode="edge")

    def solid(self) -> Mask:
        return np.pad(self._marks() != self._simulation.collision_index, 1)

    def conditions(self) -> Iterable[tuple[str, Mask]]:
        for number, each in enumerate(self._simulation.transformer):
            wall = isinstance(each, lettuce.BounceBackBoundary)
            yield "bounce_back" if wall else type(each).__name__, np.pad(self._marks() == number, 1)

    def _marks(self) -> Array:
        """A field without halo: the number of what acts at each node."""
        simulation = self._simulation
        if simulation.no_collision_mask is None:
            return np.full(simulation.flow.f.shape[:0:-1], simulation.collision_index)
        return np.asarray(simulation.no_collision_mask.cpu().numpy().T)

    def trial_step(self, populations: Array) -> Array:
        flow, axes = copy.copy(self._simulation.flow), range(-1, -1 - self._stencil.d, -1)
        inside = (slice(None), *[slice(1, -1)] * self._stencil.d)
        pairs = zip(populations, self.velocities, strict=True)
        streamed = np.array([np.roll(field, velocity, tuple(axes)) for field, velocity in pairs])
        flow.f = flow.context.convert_to_tensor(field_order(streamed[inside]))
        collided = self._simulation.collision(flow).detach().cpu().numpy()
        streamed[inside] = field_order(collided)
        return streamed.astype(float)

    def open(self, exterior: Exterior, watch: Callable[[], None]) -> None:
        simulation, (beyond, region, _) = self._simulation, exterior
        scheme, opened = beyond.scheme, beyond.sides[region.open[0]]
        if opened.exact:
            raise InputError('lettuce takes only "layer". Leave it out.', "method")
        outside = None
        if beyond.outside is not None:
            outside = dict(zip(scheme.conserved_names, field_order(beyond.outside), strict=True))
        layer = Layer(
            scheme,
            region.nodes,
            width=opened.hidden(self._stencil.d),
            steps=beyond.steps,
            sides={name: beyond.sides[name].type for name in region.closed},
            outside=outside,
            solid=None if beyond.solid is None else beyond.solid.T,
            axes="xyz"[: self._stencil.d],
        )
        box = (slice(None), *(slice(part.start - 1, part.stop - 1) for part in region.box[::-1]))
        population, *nodes = crossing_values(
            -self.velocities, region.nodes, beyond.sides, beyond.solid
        )
        entering = tuple(
            torch.as_tensor(index, device=simulation.context.device)
            for index in (population, *nodes[::-1])
        )
        roll, state = simulation._stream, layer.init(simulation.flow.f[box])

        def stream() -> Any:
            nonlocal state
            watch()
            streamed, state = layer.stream(simulation.flow.f[box], state)
            f = roll()
            f[box][entering] = streamed[entering]
            return f

        simulation._stream = stream
