"""The exact boundary in 3D. With `-s`, pytest shows the errors."""

import numpy as np
import pytest
from truth import gap, noise, side_of, unbounded

from lbmbc.lattice.faces import axis_sides, side_names
from lbmbc.schemes.builtin import d3q19
from lbmbc.solver import costs
from lbmbc.solver.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("error")

SCHEME = d3q19(1.8, (0.1, -0.05, 0.03)).linearized()


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_kernels_alone_close_a_slab_that_is_periodic_on_two_axes(axis, monkeypatch):
    monkeypatch.setattr(costs, "_NEGLIGIBLE_SECONDS", np.inf)  # a short run would hide nodes
    monkeypatch.setattr(costs, "_NEGLIGIBLE_BYTES", np.inf)
    sides = dict.fromkeys(side_names(3), side_of("periodic"))
    sides |= dict.fromkeys(axis_sides(axis), side_of("transparent"))
    initial, steps = noise(SCHEME, 4, 5, 6), 200
    truth = unbounded(SCHEME, initial, steps, periodic={0, 1, 2} - {axis})
    for backend in ("numpy", "numba"):
        simulation, errors = Simulation(SCHEME, initial, sides, steps, backend), []
        assert simulation.plan.layout.hidden == ((0, 0),) * 3
        for row in truth[1:]:
            simulation.advance(1)
            errors.append(np.abs(simulation.moments() - row).max())
        print(f"\nslab open along axis {axis}, {backend}: {max(errors):.2g}", end=" ")
        assert max(errors) < 1e-12


def test_hidden_nodes_close_a_box():
    assert gap(SCHEME, noise(SCHEME, 3, 4, 5), side_of("transparent"), 16) < 1e-12
