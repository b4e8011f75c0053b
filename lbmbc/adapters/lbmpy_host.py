"""An lbmpy `LatticeBoltzmannStep` as a host.

lbmpy indexes its arrays (x, y, [z,] population), swaps two of them at each step, and by default
stores each population less its lattice weight ("zero-centered").
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy
from lbmpy import boundaries
from lbmpy.methods.momentbased import MomentBasedLbMethod
from lbmpy.moments import get_default_moment_set_for_stencil, moment_matrix
from pystencils import AssignmentCollection
from pystencils.datahandling import SerialDataHandling

from lbmbc.adapters.halo import HaloHost
from lbmbc.adapters.host import CONSERVED, HostCollision, Mask, preserved, refusal
from lbmbc.arrays import Array

_TYPES = {
    boundaries.NoSlip: "bounce_back",
    boundaries.NoSlipLinearBouzidi: "bounce_back",
    boundaries.QuadraticBounceBack: "bounce_back",
    boundaries.UBB: "bounce_back",
    boundaries.FreeSlip: "slip",
}


class LbmpyHost(HaloHost):
    name = "lbmpy"

    def __init__(self, simulation: Any) -> None:
        _require_supported(simulation)
        self._simulation, self._data = simulation, simulation.data_handling
        self._source, self._preparations = simulation.pdf_array_name, 0
        method = simulation.method
        self.velocities = np.array(list(method.stencil))
        self.halo = (self._data.ghost_layers_of_field(self._source),) * simulation.dim
        self.periodic = tuple(self._data.periodicity)
        self.shift = np.zeros(method.stencil.Q)
        if method.conserved_quantity_computation.zero_centered_pdfs:
            self.shift = np.array(method.weights, dtype=float)

    def collision(self) -> HostCollision:
        method = self._simulation.method
        if isinstance(method, MomentBasedLbMethod):
            matrix, rates = method.moment_matrix, self._rates()
            equilibria = sympy.Matrix(method.moment_equilibrium_values)
            shifted = method.equilibrium_distribution.deviation_only
        else:  # central moments or cumulants: any basis serves to state their equilibrium
            moments = get_default_moment_set_for_stencil(method.stencil)
            matrix, rates = moment_matrix(moments, method.stencil), None
            rule = method.get_equilibrium(conserved_quantity_equations=AssignmentCollection([]))
            equilibria = matrix * sympy.Matrix([each.rhs for each in rule.main_assignments])
            shifted = self.shift.any()
        if shifted:
            equilibria += matrix * sympy.Matrix(method.weights)

        conserved, rows = sympy.symbols(CONSERVED[: 1 + method.dim]), {}
        matrix = np.array(matrix, dtype=float)
        for symbol, row in zip(conserved, [1, *self.velocities.T], strict=True):
            found = np.flatnonzero((matrix == row).all(axis=1))
            if len(found) == 0:
                raise refusal(f"has no moment {symbol}. Only methods for a fluid are supported.")
            rows[symbol] = int(found[0])
        equilibria = equilibria.xreplace(self._meanings(*conserved))
        return HostCollision(
            rows, matrix, [self._with_parameters(e).expand() for e in equilibria], rates
        )

    def _rates(self) -> Array | None:
        rates = [self._with_parameters(rate) for rate in self._simulation.method.relaxation_rates]
        return np.array(rates, dtype=float) if all(rate.is_number for rate in rates) else None

    def _meanings(self, rho: Any, *momentum: Any) -> dict[Any, Any]:
        """lbmpy's ρ, δρ = ρ − ρ₀ and u, in the conserved moments."""
        quantities = self._simulation.method.conserved_quantity_computation
        inertia = rho if quantities.compressible else quantities.background_density
        return {
            quantities.density_symbol: rho,
            quantities.density_deviation_symbol: rho - quantities.background_density,
            **{u: j / inertia for u, j in zip(quantities.velocity_symbols, momentum, strict=True)},
        }

    def _with_parameters(self, expression: Any) -> Any:
        expression, given = sympy.sympify(expression, strict=True), self.parameters()
        return expression.subs(
            {s: given[s.name] for s in expression.free_symbols if s.name in given}
        )

    def parameters(self) -> Mapping[Any, Any]:
        given = self._simulation.kernel_params
        return {name: value for name, value in given.items() if np.isscalar(value)}

    def populations(self) -> Array:
        return np.asarray(self._data.cpu_arrays[self._source].T)

    def solid(self) -> Mask:
        handling = self._simulation.boundary_handling
        flags = self._data.cpu_arrays[handling.flag_array_name]
        return np.asarray((flags.T & handling.flag_interface.domain_flag) == 0)

    def conditions(self) -> Iterable[tuple[str, Mask]]:
        handling = self._simulation.boundary_handling
        flags = self._data.cpu_arrays[handling.flag_array_name].T
        for condition in handling.boundary_objects:
            types = (name for kind, name in _TYPES.items() if isinstance(condition, kind))
            yield next(types, type(condition).__name__), (flags & handling.get_flag(condition)) != 0

    def geometry_version(self) -> Hashable:
        return self._preparations, self._simulation.boundary_handling._dirty

    def trial_step(self, populations: Array) -> Array:
        simulation, arrays = self._simulation, self._data.cpu_arrays
        source, target = arrays[self._source], arrays[simulation._tmp_arr_name]
        # One kernel streams and collides; of two, the first collides in place and the last streams.
        *collide, stream = simulation._lbmKernels
        with preserved(arrays.values()):  # a kernel may also write density, velocity or a rate
            source.T[...] = populations
            self._data.run_kernel(stream, **simulation.kernel_params)
            source[...] = target
            for kernel in collide:
                self._data.run_kernel(kernel, **simulation.kernel_params)
            return np.array(source.T, dtype=float)

    def trial_walls(self, populations: Array) -> Array:
        with preserved([self.populations()]):
            self.populations()[...] = populations
            self._simulation.boundary_handling(**self._simulation.kernel_params)
            return np.array(self.populations(), dtype=float)

    def clock(self) -> Hashable:
        return id(self._data.cpu_arrays[self._source])

    def install(self, fill_halo: Callable[[], None], wrap: bool) -> None:
        simulation = self._simulation
        copy_periodically, prepare = simulation._sync_src, simulation.boundary_handling.prepare

        def counted_prepare() -> None:
            """This is where lbmpy takes in the boundaries that were set since the last step."""
            self._preparations += 1
            prepare()

        def synchronize() -> None:
            if wrap:
                copy_periodically()
            fill_halo()

        def time_loop() -> Any:
            """`run` would record two steps at a time, and after Ctrl-C fall back to the start of
            the pair, where the outside cannot follow. This loop takes one step at a time.
            """
            loop = simulation._timeloop_creation_function(steps=1)
            loop.add_pre_run_function(simulation.pre_run)
            loop.add_call(simulation.time_step, {})
            loop.add_post_run_function(simulation.post_run)
            return loop

        simulation._sync_src, simulation.get_time_loop = synchronize, time_loop
        simulation.boundary_handling.prepare = counted_prepare


def _require_supported(simulation: Any) -> None:
    if simulation._gpu:
        raise refusal("keeps its arrays on a GPU. Only the CPU target is supported.")
    if not isinstance(simulation.data_handling, SerialDataHandling):
        raise refusal("is split into blocks or MPI ranks. Use lbmpy's serial data handling.")
    if (pattern := simulation.lbm_config.streaming_pattern) != "pull":
        raise refusal(
            f"streams by the pattern '{pattern}'. Push and in-place patterns are not supported: "
            "use streaming_pattern='pull', the default."
        )
    if any(simulation.lbm_optimisation.builtin_periodicity):
        raise refusal(
            "wraps around inside its kernel, and never reads its ghost nodes. "
            "Leave out builtin_periodicity (or periodicity_in_kernel)."
        )
