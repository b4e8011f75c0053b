"""All the sides of one lattice, in the order in which they act."""

from collections.abc import Callable, Mapping

from lbmbc.arrays import Array
from lbmbc.boundaries.inflow import Inflow
from lbmbc.boundaries.layout import Edge, Layout
from lbmbc.boundaries.local import LOCAL, Local
from lbmbc.boundaries.memory import Coefficients
from lbmbc.boundaries.sides import SIDES, Sides
from lbmbc.boundaries.transparent import (
    Convolution,
    ModalConvolution,
    PointConvolution,
    TangentialConvolution,
)
from lbmbc.errors import under
from lbmbc.schemes.scheme import Scheme


class Boundary:
    """Run `actions` on the lattice before each step. All parts count steps in blocks of `block`."""

    def __init__(
        self,
        scheme: Scheme,
        layout: Layout,
        sides: Sides,
        coefficients: Mapping[str, Coefficients],
        period: int | None,
    ) -> None:
        self.block = 1024 if scheme.dimension == 1 else 32
        lattice = [layout.span(axis) for axis in range(scheme.dimension)]
        domain = [range(count) for count in layout.nodes]
        edges = {name: Edge(layout, *SIDES[name], lattice) for name in sides}

        self.inflows = [
            Inflow(
                scheme,
                Edge(layout, *SIDES[name], domain),
                side.inflow,
                self.block,
                method=side.method if name in coefficients else None,
                walls=[other for other in sides if sides[other].type == "bounce_back"],
            )
            for name, side in sides.items()
            if side.inflow
        ]
        self.convolutions: list[Convolution] = []
        for name, used in coefficients.items():
            if not used.filter.kernel.size:  # nothing leaves, or nothing enters
                if not (sides[name].inflow and len(used.filter.writes.population)):
                    continue
                used = used.silenced()  # the signal must not pile up on the ghosts
            if scheme.dimension == 1:
                form = PointConvolution if used.filter.kernel[0].size == 1 else Convolution
                self.convolutions.append(form(edges[name], used, self.block))
            elif sides[name].general and period:
                self.convolutions.append(ModalConvolution(edges[name], used, self.block, period))
            else:
                self.convolutions.append(TangentialConvolution(edges[name], used, self.block))
        with under("boundary"):
            self.locals: list[Local] = [
                build(scheme, edges[name], side)
                for kind, build in LOCAL.items()
                for name, side in sides.items()
                if side.type == kind
            ]
        self.actions: list[Callable[[Array], None]] = [
            *(inflow.remove for inflow in self.inflows),
            *(convolution.fill for convolution in self.convolutions),
            *(convolution.record for convolution in self.convolutions),
            *(inflow.add for inflow in self.inflows),
            *(local.apply for local in self.locals),
        ]

    @property
    def nbytes(self) -> int:
        return sum(convolution.history.tail.nbytes for convolution in self.convolutions)
