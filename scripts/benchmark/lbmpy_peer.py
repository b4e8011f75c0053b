"""lbmpy at its fastest, on non-linear D2Q9 and D3Q19 and on one thread.

A large grid is limited by memory traffic, so the streaming pattern is what counts: in place beats
the two-field pull and push by half or more. It also beats pull with non-temporal stores, which
only pystencils 1.x emits. The kernels have fixed sizes, rows padded to 64 bytes and the widest
vector instructions of this CPU. The Python around a step is too small a part for TimeLoop to help.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from peers import Peer

from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

# pystencils defaults to -Ofast, with which gcc before 13 links in code that flushes subnormal
# numbers to zero for the whole process. These flags give its arithmetic without that effect.
FAST_MATH = (
    "-fassociative-math -freciprocal-math -ffinite-math-only "
    "-fno-signed-zeros -fno-trapping-math -fno-math-errno"
)


def for_this_cpu() -> tuple[Any, Any]:
    """pystencils' compiler, and its settings for vectorized kernels on one thread."""
    import pystencils
    from pystencils.jit.cpu import CompilerInfo, CpuJit

    compiler = CompilerInfo.get_default(
        optlevel="3", openmp=False, extra_cxxflags=FAST_MATH.split()
    )
    config = pystencils.CreateKernelConfig(
        target=pystencils.Target.auto_cpu(), jit=CpuJit(compiler)
    )
    config.cpu.vectorize.enable = config.get_target().is_vector_cpu()
    config.cpu.vectorize.assume_aligned = True
    config.cpu.vectorize.assume_inner_stride_one = True
    return compiler, config


class Variant(NamedTuple):
    pattern: str = "aa"
    cse_global: bool = False


VARIANTS = [Variant(), Variant(cse_global=True), Variant("esotwist"), Variant("esopull")]
"""The fastest ones. They are close, so time them all and keep the best."""


class Edges(NamedTuple):
    """Of a 2D box: `outflow` is lbmpy's `ExtrapolationOutflow`, `density` its `FixedDensity`,
    `wall` its `NoSlip`, and `stream` the same as the inlet."""

    behind: str
    beside: str

    def __str__(self) -> str:
        return f"{self.behind} behind and {self.beside} beside"


class Lbmpy:
    """A lattice that streams in place. Before each step, `edges` are called with the last one."""

    def __init__(
        self, scheme: Scheme, populations: Array, periodic: bool, variant: Variant
    ) -> None:
        import lbmpy
        import pystencils
        from lbmpy.advanced_streaming import LBMPeriodicityHandling, Timestep

        self._scheme, self.pattern, self.last = scheme, variant.pattern, Timestep.ODD
        self.stencil = lbmpy.LBStencil(lbmpy.Stencil[scheme.name.upper()])
        self.data = pystencils.create_data_handling(populations.shape[:0:-1], periodic)
        self._field = self.data.add_array("f", scheme.q, layout="fzyx", alignment=64)
        self._array = self.data.cpu_arrays["f"]
        self._kernels = [self._kernel(phase, variant) for phase in (Timestep.EVEN, Timestep.ODD)]
        self.method = self._kernels[0].method
        self.edges: list[Callable[[Any], None]] = []
        if periodic:
            wrap = LBMPeriodicityHandling(self.stencil, self.data, "f", self.pattern)
            self.edges.append(wrap)
        self._array[...] = 1 / scheme.q  # the halo, where no edge may have written yet
        for view, population in zip(self._stored(), scheme.collide(populations), strict=True):
            view[...] = population

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            for edge in self.edges:
                edge(self.last)
            self.last = self.last.next()
            self._kernels[self.last](f=self._array)

    def handling(self, edges: Edges, inlet: Any) -> Any:
        """Boundaries that act before each step: these, with `inlet` on the left, and later ones."""
        from lbmpy import boundaries
        from pystencils import make_slice

        method, pattern = self.method, self.pattern
        handling = boundaries.LatticeBoltzmannBoundaryHandling(method, self.data, "f", pattern)
        self.edges.append(handling)
        others = {
            "density": boundaries.FixedDensity(1.0),
            "wall": boundaries.NoSlip(),
            "stream": inlet,
        }
        for kind, normal, ghosts in (
            (edges.behind, (1, 0), make_slice[-1, :]),
            (edges.beside, (0, -1), make_slice[:, 0]),
            (edges.beside, (0, 1), make_slice[:, -1]),
        ):
            condition = others.get(kind) or boundaries.ExtrapolationOutflow(
                normal, method, streaming_pattern=pattern, zeroth_timestep=self.last
            )
            handling.set_boundary(condition, ghosts)
        handling.set_boundary(inlet, make_slice[0, :])
        return handling

    def conserved(self) -> Array:
        rows = self._scheme.moment_matrix[list(self._scheme.conserved)]
        return np.tensordot(rows, self._stored(), 1)

    def _kernel(self, phase: Any, variant: Variant) -> Any:
        import lbmpy

        _, config = for_this_cpu()
        return lbmpy.create_lb_function(
            lbm_config=lbmpy.LBMConfig(
                stencil=self.stencil,
                method=lbmpy.Method.SRT,
                relaxation_rate=self._scheme.parameters["omega"],
                compressible=True,
                zero_centered=False,
                continuous_equilibrium=False,  # on D3Q19, only this one is lbmbc's
                streaming_pattern=self.pattern,
                timestep=phase,
            ),
            lbm_optimisation=lbmpy.LBMOptimisation(
                symbolic_field=self._field, cse_global=variant.cse_global
            ),
            config=config,
        )

    def _stored(self) -> list[Array]:
        """Views of where the last step left each population, in the scheme's order."""
        from lbmpy.advanced_streaming import get_accessor

        writes = get_accessor(self.pattern, self.last).write(self._field, self.stencil)
        views = []
        for velocity in self._scheme.velocities.tolist():
            write = writes[self.stencil.index(tuple(velocity))]
            moves = zip(map(int, write.offsets), self.data.shape, strict=True)
            box = [slice(1 + move, 1 + move + count) for move, count in moves]
            views.append(self._array[*box, int(write.index[0])].T)
        return views


def index_list(host: Lbmpy, condition: Any) -> Any:
    """The links of a boundary, with their data."""
    (block,) = host.data.iterate(ghost_layers=1)
    return block["boundary_handlingIndexArrays"].boundary_object_to_index_list[condition]


def periodic_lbmpy(scheme: Scheme, populations: Array, variant: Variant) -> Peer:
    host = Lbmpy(scheme, populations, True, variant)
    return Peer(host.advance, host.conserved)
