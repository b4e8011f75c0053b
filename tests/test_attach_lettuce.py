"""`attach` on the real lettuce. Truth is the same host on a domain too large for an echo."""

import numpy as np
import pytest
from hosts import pulse

import lbmbc

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")


@pytest.fixture
def lt():
    """Not imported at the top, or every worker would load torch."""
    import lettuce

    return lettuce


def simulation(density, velocity, collision=None, boundaries=lambda flow: [], **keys):
    """From a field (x, [y,] [z]) at equilibrium with a uniform velocity, in float64."""
    import lettuce as lt
    import torch

    class Flow(lt.Flow):
        post_boundaries = property(boundaries)

        def initial_pu(self):
            speed = np.multiply.outer(velocity, np.ones(density.shape))
            pressure = self.units.convert_density_lu_to_pressure_pu(density[None])
            return pressure, self.units.convert_velocity_to_pu(speed)

    stencil = (lt.D1Q3, lt.D2Q9, lt.D3Q19)[density.ndim - 1]()
    context, units = lt.Context("cpu", torch.float64), lt.UnitConversion(1, 0.1)
    flow = Flow(context, list(density.shape), units, stencil, lt.QuadraticEquilibrium())
    return lt.Simulation(flow, collision or lt.BGKCollision(0.6), [], **keys)


def gap(make, bump, steps, margins, **options):
    """The largest error of the density, as a share of the bump."""
    small, large = make(1 + bump), make(1 + np.pad(bump, [(m, m) for m in margins]))
    inside = tuple(slice(m, m + n) for m, n in zip(margins, bump.shape, strict=True))
    lbmbc.attach(small, **{"steps": steps, **options})
    gaps = []
    for _ in range(steps // 5):
        small(5), large(5)
        gaps.append((small.flow.rho()[0] - large.flow.rho()[0][inside]).abs().max())
    return max(gaps) / bump.max()


@pytest.mark.parametrize(
    ("shape", "steps", "width", "allowed"),
    [((20,), 80, 40, 1e-4), ((18, 14), 40, 40, 1e-4), ((9, 8, 7), 15, 10, 1e-3)],
)
def test_a_pulse_leaves(shape, steps, width, allowed):
    def make(density):
        return simulation(density, (0.1, 0.02, 0)[: len(shape)])

    bump = pulse(shape, 1e-4, min(4, min(shape) / 3))
    assert gap(make, bump, steps, [steps // 2 + 1] * len(shape), width=width) < allowed


@pytest.mark.parametrize("kind", ["trt", "regularized", "smagorinsky", "streaming first"])
def test_other_collisions(lt, kind, recwarn):
    def make(density):
        if kind == "streaming first":
            keys = {"streaming_strategy": lt.StreamingStrategy.PRE_STREAMING}
        else:
            kinds = {"trt": lt.TRTCollision, "regularized": lt.RegularizedCollision}
            keys = {"collision": kinds.get(kind, lt.SmagorinskyCollision)(0.6)}
        return simulation(density, (0.1, 0.02), **keys)

    assert gap(make, pulse((18, 14), 1e-4), 40, [21, 21]) < 1e-4
    assert any("same Jacobian" in str(each.message) for each in recwarn) == (kind == "smagorinsky")


def test_a_duct_with_a_block(lt):
    """Outside, the walls turn a population back a step sooner than lettuce's do."""
    import torch

    def walls(flow):
        solid, middle = torch.zeros(flow.resolution, dtype=bool), flow.resolution[0] // 2
        solid[:, 0] = solid[:, -1] = solid[middle + 4 : middle + 6, 4:8] = True
        return [lt.BounceBackBoundary(solid)]

    def make(density):
        return simulation(density, (0, 0), boundaries=walls)

    assert gap(make, pulse((18, 14), 1e-4), 40, [21, 0]) < 1e-2


def test_a_gradient_passes_through_the_edges():
    import torch

    def loss(scale):
        host = simulation(1 + pulse((20,), 1e-2), [0.1])
        lbmbc.attach(host, width=10, steps=24)
        host.flow.f = host.flow.f * (1 + scale * torch.linspace(0, 1, 20).double())
        with pytest.warns(lbmbc.AccuracyWarning, match="side starts"):
            host(24)
        return host.flow.rho().square().sum()

    scale = torch.tensor(0.01, dtype=torch.float64, requires_grad=True)
    loss(scale).backward()
    with torch.no_grad():
        expected = (loss(scale + 1e-6) - loss(scale - 1e-6)) / 2e-6
    assert scale.grad.item() == pytest.approx(expected.item(), rel=1e-6)


def test_what_is_not_supported_is_refused(lt):
    still = np.ones(8), [0.0]
    with pytest.raises(lbmbc.InputError, match="method: lettuce takes only"):
        lbmbc.attach(simulation(*still), method="general")
    with pytest.raises(lbmbc.InputError, match="stream once"):
        lbmbc.attach(simulation(*still, streaming_strategy=lt.StreamingStrategy.DOUBLE_STREAMING))
    host = simulation(*still)
    host.context.use_native = True  # a GPU cannot be had here
    with pytest.raises(lbmbc.InputError, match="use_native=False"):
        lbmbc.attach(host)


def channel(lt, flow, inlet=None):
    import torch

    walls, first = torch.zeros((2, *flow.resolution), dtype=bool)
    walls[:, [0, -1]] = first[0, 1:-1] = True
    if inlet is None:
        return [lt.BounceBackBoundary(walls)]
    velocity = flow.units.convert_velocity_to_pu(np.array([inlet, 0 * inlet]))[:, None]
    return [
        lt.BounceBackBoundary(walls),
        lt.EquilibriumBoundaryPU(flow.context, flow, first, velocity),
    ]


def test_a_drift_is_warned_of_and_the_advice_mends_it(lt, monkeypatch):
    monkeypatch.setattr("lbmbc.adapters.watch._DRIFT_EVERY", 300)
    y = (np.arange(8) - 0.5) / 6
    profile = 0.4 * y * (1 - y)

    def outlet_density(**options):
        host = simulation(
            np.ones((6, 8)), (0, 0), boundaries=lambda flow: channel(lt, flow, profile)
        )
        lbmbc.attach(host, width=16, **options)
        host(300)
        return host.flow.rho()[0, -1, 1:-1].mean().item()

    with pytest.warns(lbmbc.AccuracyWarning, match="rho has drifted"):
        outlet_density()
    with pytest.warns(lbmbc.AccuracyWarning, match="right side starts"):  # from rest
        assert outlet_density(outside={"jx": profile}) == pytest.approx(1, abs=0.01)
