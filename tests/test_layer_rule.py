"""Both backends against the link's rule, solved node by node as it is stated."""

import numpy as np
import pytest
from truth import noise, plain_equilibrium, random_scheme, side_of, simulate, unbounded

from lbmbc.boundaries import absorbing
from lbmbc.lattice.faces import axis_sides, side_names
from lbmbc.layer.links import Links
from lbmbc.schemes import builtin

D2Q9 = builtin.d2q9(1.7, [0.1, 0.07])
STILL = builtin.d2q9(1.7, [0, 0])
D3Q19 = builtin.d3q19(1.7, [0.05, -0.03, 0.02])
WIDE = random_scheme([0, 1, -1, 2, -2], seed=3)
KNIGHT = random_scheme([[0, 0], [2, 1], [-1, 2], [-2, -1], [1, -2]], seed=2)
ONE_WAY = random_scheme([[0, 0], [1, 0], [-1, 1], [0, -1]], seed=4)  # so it cannot go in place
PLAIN = np.array([1.0, 0, 0, 0, 1, 0, 0])


def random_links(width, face, damped=True):
    rng = np.random.default_rng([width, face[0], face[1] + 1])
    table = rng.uniform([1, 0, 0.05, 0, 0, 0, 0], [3, 0.3, 0.5, 0.2, 1, 3, 2], (width, 7))
    table[0, :3] = table[-3:, :3] = PLAIN[:3]
    if not damped:
        table[:, 3:] = PLAIN[3:]
    return Links(*table.T.copy())


def use_random_links(monkeypatch, damped=True):
    def choose(scheme, widths, *_):
        return {face: random_links(width, face, damped) for face, width in widths.items()}

    monkeypatch.setattr(absorbing, "choose_links", choose)
    monkeypatch.setattr(absorbing, "stretched_nodes", lambda *_: 0)
    monkeypatch.setattr(absorbing, "in_front_of", lambda links, *_: links)


def crossed(collided, links, state):
    """One pass along the first axis, toward its end. `state` holds ψ = T/(p + α), and T."""
    arrived = np.zeros_like(collided)
    for d, (s0, sigma, alpha) in enumerate(links, start=1):
        psi, before = state.get(d, (0, 0))
        known = arrived[d - 1] - collided[d] - collided[d - 1]  # T, but for N_d
        difference = collided[d] - arrived[d - 1] - collided[d - 1]  # D, but for N_d
        old = ((2 - alpha) * psi + before) / (2 + alpha)  # ψ = old + T/(2 + α)
        s = s0 + sigma / (2 + alpha)
        arrived[d] = -(s * known + sigma * old + difference) / (s + 1)
        total = arrived[d] + known
        state[d] = old + total / (2 + alpha), total
    return arrived


def layered(scheme, initial, sides, steps):
    axes = range(scheme.dimension)
    pairs = [[sides[name] for name in axis_sides(axis)] for axis in axes]
    pads = [[side.width if side.type == "layer" else 0 for side in pair] for pair in pairs]
    links, kept, nonlinear, viscosity, drag = [], 1, 1, 0, 0
    for axis, (low, high) in zip(axes, pads, strict=True):
        ends = [
            np.transpose(random_links(width, (axis, sign))) if width else np.zeros((0, 7))
            for width, sign in ((low, -1), (high, 1))
        ]
        inside = np.tile(PLAIN, (initial.shape[-1 - axis], 1))
        links.append(np.vstack([ends[0][::-1], inside[1:], ends[1]])[:, :3])
        nodes = np.vstack([ends[0][::-1], inside, ends[1]]).T.reshape(7, -1, *[1] * axis)
        kept, nonlinear = kept * (1 - nodes[3]), nonlinear * nodes[4]
        viscosity, drag = np.maximum(viscosity, nodes[5]), np.maximum(drag, nodes[6])
    reference = scheme.outside.moments.reshape(-1, *[1] * scheme.dimension)
    g = np.tensordot(scheme.inverse, np.pad(initial - reference, [(0, 0), *pads[::-1]]), 1)
    states = {}
    for _ in range(steps):
        m = np.tensordot(scheme.moment_matrix, g, 1) + reference
        # A step of iε from the reference state gives the derivative to round-off.
        slope = plain_equilibrium(scheme, reference + 1e-30j * (m - reference)).imag * 1e30
        linear = reference + slope
        equilibrium = linear + nonlinear * (plain_equilibrium(scheme, m) - linear)
        size = speed_outside = 0
        if not scheme.linear:  # the fluids: the change of their velocity, to first order
            flow = reference[1 : 1 + scheme.dimension]
            size = np.linalg.norm(m[1 : 1 + scheme.dimension] - flow * m[0], axis=0)
            speed_outside = np.linalg.norm(flow)
        change = (scheme.rates * (equilibrium - m).T).T / (1 + viscosity * size)
        collided = kept * (g + np.tensordot(scheme.inverse, change, 1))
        collided /= 1 + drag * np.maximum(0, size - speed_outside)
        for i, velocity in enumerate(scheme.velocities):
            field = collided[i]
            for axis, speed in enumerate(velocity):
                for count in range(abs(speed)):
                    way = np.sign(speed)
                    if pairs[axis][0].type == "periodic":
                        field = np.roll(field, way, -1 - axis)
                        continue
                    lines = np.moveaxis(field, -1 - axis, 0)[::way]
                    lines = crossed(
                        lines, links[axis][::way], states.setdefault((i, axis, count), {})
                    )
                    field = np.moveaxis(lines[::way], 0, -1 - axis)
            for axis, speed in enumerate(velocity):
                if speed and pairs[axis][int(speed < 0)].type == "bounce_back":
                    edge = (..., -int(speed < 0), *[slice(None)] * axis)
                    field[edge] = collided[(scheme.velocities == -velocity).all(1).argmax()][edge]
            g[i] = field
    inside = [
        slice(low, low + n) for (low, _), n in zip(pads[::-1], initial.shape[1:], strict=True)
    ]
    return np.tensordot(scheme.moment_matrix, g[:, *inside], 1) + reference


CASES = {
    "speed 2": (WIDE, (12,), [21, 9]),
    "corners": (D2Q9, (7, 9), [8, 13, 7, 6]),
    "tall": (D2Q9.linearized(), (19, 4), [14, 17, 5, 6]),
    "knight": (KNIGHT, (6, 5), [8, 9, 10, 7]),
    "one way": (ONE_WAY, (6, 5), [8, 9, 10, 7]),
    "duct along x": (STILL, (6, 8), [9, 8, "bounce_back", "bounce_back"]),
    "duct along y": (STILL, (6, 8), ["bounce_back", "bounce_back", 9, 8]),
    "above a wall": (STILL, (6, 8), [9, 8, "bounce_back", 7]),
    "periodic": (D2Q9, (6, 8), ["periodic", "periodic", 9, 8]),
    "3D": (D3Q19, (3, 4, 5), [6, 7, 5, 6, 7, 5]),
    "3D slab": (D3Q19, (3, 4, 5), ["periodic", "periodic", 6, 7, "periodic", "periodic"]),
}


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("case", CASES)
def test_a_layer_obeys_its_rule(case, backend, monkeypatch):
    use_random_links(monkeypatch)
    scheme, shape, given = CASES[case]
    chosen = [
        side_of("layer", width=each) if isinstance(each, int) else side_of(each) for each in given
    ]
    sides = dict(zip(side_names(scheme.dimension), chosen, strict=True))
    initial = (scheme.outside.moments + 0.02 * noise(scheme, *shape).T).T
    ours = simulate(scheme, initial, sides, 35, 35, backend)[-1]
    assert np.abs(ours - layered(scheme, initial, sides, 35)).max() < 1e-14


@pytest.mark.parametrize("scheme", [builtin.d1q2(2, 0.5), D2Q9.linearized()], ids=["1D", "2D"])
def test_no_link_reflects_whatever_its_length(scheme, monkeypatch):
    """Until the far end has sent something back, which for a wide layer is long."""
    use_random_links(monkeypatch, damped=False)
    initial = noise(scheme, *[8] * scheme.dimension)
    ours = simulate(scheme, initial, side_of("layer", width=120), 12)
    assert np.abs(ours - unbounded(scheme, initial, 12)).max() < 1e-13
