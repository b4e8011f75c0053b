"""The exact sides: by a kernel, or by hidden nodes that reach further than any signal."""

import math
from dataclasses import dataclass

from lbmbc.boundaries.sides import Phase, Side, Sides, Site, Staged, Work
from lbmbc.exact.convolution import (
    Convolution,
    ModalConvolution,
    PointConvolution,
    TangentialConvolution,
)
from lbmbc.exact.memory import KernelOptions
from lbmbc.lattice.faces import SIDES, Face
from lbmbc.schemes.scheme import Scheme

_PER_MODE = 0.09e-6
"""Seconds a step for one Fourier mode of a kernel, for each population and each of its entries."""

_PER_CONVOLUTION = 25e-6
"""Seconds a step that the calls of a convolution on a face take, on either backend."""


class Unbounded(Side):
    type, takes_inflow = "unbounded", True

    @property
    def exact(self) -> bool:
        return True


class Busy(Unbounded):
    """What an exact side becomes if a flow or a body in a stream goes on beyond it."""

    quiet = False


@dataclass(frozen=True)
class Transparent(Side, KernelOptions):
    """With the general method, the plan may give it hidden nodes in place of its kernel."""

    type, takes_inflow = "transparent", True

    @property
    def exact(self) -> bool:
        return self.general

    @property
    def general(self) -> bool:
        return self.method == "general"

    @property
    def papers(self) -> bool:
        return not self.general

    def work(
        self, scheme: Scheme, axis: int, face: int, steps: int, period: tuple[int, ...] | None
    ) -> Work:
        """It holds the series and their spectra, for each lag."""
        if period is None:
            return Work()
        lags = min(steps, 4096) if self.memory == "truncated" else steps
        if self.general or face == 1:
            leaving, modes = int(abs(scheme.velocities[:, axis]).sum()) // 2, math.prod(period)
            products = leaving**2 * (modes + 1) / 2
            held = (int(abs(scheme.velocities).max()) * scheme.q + 6 * leaving) * leaving * modes
        else:
            products, held = face, 8 * (max(self.order) + 2) * scheme.q * face
        seconds = _PER_CONVOLUTION * (face > 1) + _PER_MODE * scheme.q * products
        return Work(seconds=seconds, held=held * lags)

    def stages(self, site: Site, name: str) -> Staged:
        if (used := site.coefficients.get(name)) is None:
            return
        if not used.filter.kernel.size:  # nothing leaves, or nothing enters
            if not len(used.filter.writes.population):
                return
            used = used.silenced()  # or an inflow would pile up on the ghosts
        face = Face(site.layout, *SIDES[name], site.layout.stepped)
        if not face.tangents:
            form = PointConvolution if used.filter.kernel[0].size == 1 else Convolution
            yield Phase.CONVOLVE, form(face, used, site.block)
        elif self.general:
            yield Phase.CONVOLVE, ModalConvolution(face, used, site.block, site.period)
        else:
            stage = TangentialConvolution(face, used, site.block, site.coefficients)
            yield from ((Phase.CONVOLVE, stage), (Phase.RECORD, stage.recording))


def transparent_sides(sides: Sides) -> dict[str, Transparent]:
    return {name: side for name, side in sides.items() if isinstance(side, Transparent)}
