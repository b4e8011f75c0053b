"""A vortex and a cylinder in small boxes of lettuce, with `lbmbc.attach` and with its own outlets.

The collision and the cylinder are lettuce's in every run. Only the edges differ.
"""

from collections.abc import Callable
from functools import partial

import lettuce as lt
import numpy as np
import torch
from small_boxes import OMEGA, SPEED, Case, Step, report

import lbmbc

Outlet = Callable[[list[int], lt.Flow], lt.Boundary]


class Stream(lt.ExtFlow):
    """In lattice units. With an `outlet`, the stream is held at the inlet, and may be `beside`."""

    def __init__(self, case: Case, outlet: Outlet | None, beside: str) -> None:
        self.case, self.outlet, self.beside = case, outlet, beside
        context = lt.Context("cpu")
        super().__init__(context, list(case.solid.shape), 1, SPEED * 3**0.5, lt.D2Q9())

    def make_resolution(self, resolution, stencil=None):
        return resolution

    def make_units(self, reynolds_number, mach_number, resolution):
        return lt.UnitConversion(reynolds_number, mach_number, characteristic_velocity_pu=SPEED)

    def initial_pu(self):
        return (self.case.density[None] - 1) / 3, self.case.velocity

    @property
    def post_boundaries(self) -> list[lt.Boundary]:
        solid = torch.as_tensor(self.case.solid)
        boundaries = [lt.BounceBackBoundary(solid)] if solid.any() else []
        if self.outlet:
            held = torch.zeros_like(solid)
            held[:, [0, -1]], held[0] = self.beside == "held", True
            boundaries.append(self.outlet([1, 0], self))
            boundaries.append(lt.EquilibriumBoundaryPU(self.context, self, held, [SPEED, 0]))
        return boundaries


def start(case: Case, outlet: Outlet | None = None, beside="", attached: bool = False) -> Step:
    flow = Stream(case, outlet, beside)
    simulation = lt.Simulation(flow, lt.BGKCollision(1 / OMEGA), [])
    if attached:
        lbmbc.attach(simulation, reference=[1, SPEED, 0])

    def advance(steps: int) -> np.ndarray:
        simulation(steps)
        return flow.u().numpy()

    return advance


EDGES = {"lbmbc.attach": partial(start, attached=True)} | {
    f"{outlet.__name__}, {beside} beside": partial(start, outlet=outlet, beside=beside)
    for outlet in (lt.EquilibriumOutletP, lt.AntiBounceBackOutlet)
    for beside in ("held", "periodic")
}

if __name__ == "__main__":
    report(EDGES, periodic=start)
