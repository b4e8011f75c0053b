"""A `pylbm.Simulation` as a host.

pylbm shows its arrays as (population, x, [y,] [z]) whatever their layout in memory. The
elementary schemes of a vectorial one follow each other along the first axis. Its moment matrix,
rates and equilibria are symbolic, hold the scheme velocity, and have the conserved moments moved
to the front.
"""

from collections.abc import Callable, Generator, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy

from lbmbc.adapters.halo import HaloHost
from lbmbc.adapters.host import HostCollision, Mask, field_order, preserved, refusal
from lbmbc.arrays import Array

_PERIODIC = -1
"""pylbm's label for a side that has no boundary condition."""


class PylbmHost(HaloHost):
    name = "pylbm"

    def __init__(self, simulation: Any) -> None:
        if simulation.container.gpu_support:
            raise refusal("keeps its arrays on a GPU. Use the generator 'cython' or 'numpy'.")
        if (ranks := simulation.domain.mpi_topo.comm.Get_size()) > 1:
            raise refusal(f"is split over {ranks} MPI ranks. Run it on one.")
        if simulation._need_init:  # it was built with initialize=False
            simulation._initialize()
        self._simulation, self._transports = simulation, 0
        stencil = simulation.scheme.stencil
        self.velocities = np.array(stencil.get_all_velocities()).reshape(-1, simulation.dim)
        self.halo = tuple(int(depth) for depth in stencil.vmax)
        self.periodic = (True,) * simulation.dim  # its boundary conditions overwrite the copy
        self.shift = np.zeros(len(self.velocities))

    def collision(self) -> HostCollision:
        scheme = self._simulation.scheme
        matrix = [self._with_parameters(entry) for entry in scheme.M]
        if unknown := sorted({str(symbol) for entry in matrix for symbol in entry.free_symbols}):
            raise refusal(f"has no value for {unknown[0]}. Give it under 'parameters'.")
        rates = [self._with_parameters(rate) for rate in scheme.s]
        fixed = scheme.rel_vel is None and all(rate.is_number for rate in rates)
        return HostCollision(
            {symbol: int(row) for symbol, row in scheme.consm.items()},
            np.array(matrix, dtype=float).reshape(scheme.M.shape),
            [self._with_parameters(value) for value in scheme.EQ],
            np.array(rates, dtype=float) if fixed else None,
        )

    def _with_parameters(self, expression: Any) -> Any:
        """A parameter may be given in terms of others, so substitute once for each."""
        given = {
            str(k): v for k, v in {**self.parameters(), **self._simulation.scheme.param}.items()
        }
        expression = sympy.sympify(expression, strict=True)
        for _ in given:
            known = {s: given[str(s)] for s in expression.free_symbols if str(s) in given}
            expression = expression.subs(known)
        return expression

    def parameters(self) -> Mapping[Any, Any]:
        given = self._simulation.extra_parameters
        return {name: value for name, value in given.items() if np.isscalar(value)}

    def populations(self) -> Array:
        return field_order(self._simulation.container.F.swaparray)

    def solid(self) -> Mask:
        domain = self._simulation.domain
        inner = tuple(slice(h, n - h) for h, n in zip(self.halo, domain.shape_halo, strict=True))
        solid = np.zeros(domain.shape_halo, dtype=bool)
        solid[inner] = domain.in_or_out[inner] != domain.valin
        for axis, nodes in enumerate(inner):
            low, high = domain.box_label[2 * axis : 2 * axis + 2]
            layers = np.moveaxis(solid, axis, 0)
            layers[: nodes.start] |= low != _PERIODIC
            layers[nodes.stop :] |= high != _PERIODIC
        return solid.T

    def conditions(self) -> Iterable[tuple[str, Mask]]:
        for method in self._simulation.bc.methods:
            name, nodes = type(method).__name__, np.zeros(self._simulation.domain.shape_halo, bool)
            nodes[*method.istore.T[1:]] = True
            wall = name.endswith("BounceBack") and "Anti" not in name  # those subclass the others
            yield "bounce_back" if wall else name, nodes.T

    def trial_times(self) -> Generator[float, None, None]:
        """From one step to a million, and around each number in a source that depends on time.

        Those numbers are where a pulse peaks, or where a source is switched on.
        """
        simulation, scheme = self._simulation, self._simulation.scheme
        sources = [self._with_parameters(v) for s in scheme._source_terms if s for v in s.values()]
        timed = [each for each in sources if str(scheme.symb_t) in map(str, each.free_symbols)]
        if not timed:
            return
        now, step = simulation.t, simulation.dt
        numbers = np.array([n for each in timed for n in each.atoms(sympy.Number)], dtype=float)
        marks = np.add.outer(np.abs(numbers), [-step / 2, step / 2])
        try:
            for time in np.union1d(now + step * np.geomspace(1, 1e6, 32), marks[marks > now]):
                simulation.t = float(time)
                yield simulation.t
        finally:
            simulation.t = now

    def trial_step(self, populations: Array) -> Array:
        simulation, arrays = self._simulation, self._simulation.container
        with preserved(array.swaparray for array in (arrays.F, arrays.Fnew, arrays.m)):
            self.populations()[...] = populations
            simulation.algo.call_function("one_time_step", simulation)
            return field_order(arrays.Fnew.swaparray).copy()

    def trial_walls(self, populations: Array) -> Array:
        with preserved([self.populations()]):
            self.populations()[...] = populations
            self._simulation.boundary_condition()
            return self.populations().copy()

    def clock(self) -> Hashable:
        return int(self._simulation.nt) + self._transports

    def install(self, fill_halo: Callable[[], None], wrap: bool) -> None:
        simulation = self._simulation
        transport = simulation.transport

        def counted_transport(**keywords: Any) -> None:
            """A loop that calls the parts of a step one by one does not advance `nt`."""
            transport(**keywords)
            self._transports += 1

        def then_fill(copy_periodically: Callable[[], None]) -> Callable[[], None]:
            def update() -> None:
                if wrap:
                    copy_periodically()
                fill_halo()

            return update

        simulation.transport = counted_transport
        # `boundary_condition` starts with `update`. The numpy generator has one array for both.
        for array in {simulation.container.F, simulation.container.Fnew}:
            array.update = then_fill(array.update)
