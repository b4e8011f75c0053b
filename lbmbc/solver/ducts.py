"""The state outside a duct: the developed flow of its section, at the reference pressure.

A *duct* is an open side whose fluid is enclosed, by closed sides or by solids. Its flow rate is
that of the inlets, or else that which the body force drives. Neither depends on the field, so to a
disturbance the duct is an endless one, and nothing feeds back.
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.law import law_waves
from lbmbc.arrays import Array
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import Wall, WallVelocity
from lbmbc.errors import InputError
from lbmbc.exact.history import block_length
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.holding import Held
from lbmbc.solver.sections import Section, enclosed

_CROSSINGS = 1.5
"""An inlet's rate is smoothed over the time that sound takes to cross the domain this often. What
changes faster is sound, and must leave as a wave."""

_SAMPLES = 32
"""Times at which a rate is looked at before the run, for its mean."""

_SWING = 0.03
"""The change of the mean speed, in nodes a step, that is an amplitude of 1."""

Rate = Callable[[int], float]
"""The mass that passes in a step, at the first step of a block."""


class _Developed(NamedTuple):
    """Conserved moments on a section: under the force F along the axis, `free` + F · `forced`."""

    free: Array
    forced: Array
    free_rate: float  # along the axis
    conductance: float
    lag: float  # the steps that the flow takes to follow the force; infinite without friction


def held_outside(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    steps: int,
    outside: Array | None,
) -> Held | None:
    """What is given as `outside`, or else a duct's flow. Nothing stands for the reference state."""
    if outside is None:
        return _duct_flow(scheme, nodes, sides, contents, steps)
    edges = (cut(outside, [name]) for name, side in sides.items() if not side.closed)
    return Held(outside) if any((scheme.outside.conserved != e.T).any() for e in edges) else None


def _duct_flow(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, contents: Contents, steps: int
) -> Held | None:
    """Nothing, unless an inlet or a body force drives a flow through a duct.

    A linear scheme serves for sound too, so there the drive must be steady, and the end no kernel.
    """
    inlets = {n: s.velocity for n, s in sides.items() if isinstance(s, Wall) and s.velocity}
    forces = [s for s in contents.sources if s.moment in (scheme.momentum or ()) and not s.varying]
    ends = [name for name, side in sides.items() if not side.closed]
    # A force that varies in time, and is far below its peak at the ends, is a source of sound.
    forces = [s for s in forces if not s.signal or (not scheme.linear and _reaches(s.shape, ends))]
    if scheme.linear:
        inlets = {name: velocity for name, velocity in inlets.items() if velocity.steady}
    holds = [
        s.hidden(len(nodes)) or (s.exact and not (scheme.linear and s.general))
        for s in map(sides.__getitem__, ends)
    ]
    if not (scheme.momentum and len(nodes) > 1 and (inlets or forces) and ends and all(holds)):
        return None
    fluid = ~reduce(
        np.logical_or, (o.solid for o in contents.obstacles.values()), np.zeros(nodes[::-1], bool)
    )
    ducts = {
        name: enclosed(cut(fluid, [name]), [e for e in ends if SIDES[e][0] != SIDES[name][0]])
        for name in ends
    }
    if not any(mask.any() for mask in ducts.values()):
        return None
    contents = Contents(contents.obstacles, forces)
    rate, fed = _inlet_rate(scheme, nodes, sides, contents, inlets, fluid, steps)
    if rate is None:
        rates = _forced_rates(scheme, nodes, sides, contents, ducts, steps)
    elif all(np.array_equal(ducts[name] & cut(fed, [name]), cut(fed, [name])) for name in ends):
        masks = {name: cut(fed, [name]) for name in ends if cut(fed, [name]).any()}
        flows = {n: _developed(scheme, nodes, sides, contents, n, m) for n, m in masks.items()}
        total = sum(flow.conductance for flow in flows.values())
        # Several outlets share the rate as they would under one pressure gradient.
        rates = rate, {n: (f, SIDES[n][1] * f.conductance / total) for n, f in flows.items()}
    else:  # the open air takes what the inlets feed
        return None
    steady = all(v.steady for v in inlets.values()) and not any(s.signal for s in forces)
    return _held(scheme, nodes, *rates, 0 if steady else steps) if rates and rates[1] else None


def _reaches(shape: Array, ends: list[str]) -> bool:
    return any(np.abs(cut(shape, [end])).max() > np.abs(shape).max() / 2 for end in ends)


def _held(
    scheme: Scheme,
    nodes: tuple[int, ...],
    rate: Rate,
    ducts: dict[str, tuple[_Developed, float]],
    steps: int,
) -> Held:
    """Each duct carries its share of `rate` along its axis. With no `steps`, it is steady."""
    block = block_length(len(nodes))
    samples = [rate(int(step) // block * block) for step in np.linspace(0, steps, _SAMPLES)]
    area = sum(np.count_nonzero(flow.forced) for flow, _ in ducts.values())
    mean, size = float(np.mean(samples)), _SWING * area * scheme.outside.whole_populations.sum()
    swing = np.zeros((len(scheme.conserved), *nodes[::-1]))
    conserved = (swing.T + scheme.outside.conserved).T
    for name, (flow, share) in ducts.items():
        axis, sign = SIDES[name]
        last = (..., slice(-1, None) if sign > 0 else slice(1), *[slice(None)] * axis)
        force = (share * mean - flow.free_rate) / flow.conductance
        conserved[last] += flow.free + force * flow.forced
        swing[last] += share * size / flow.conductance * flow.forced
    if not steps:
        return Held(conserved)
    return Held(conserved, swing, lambda step: (rate(step) - mean) / size)


def _developed(
    scheme: Scheme, nodes: tuple[int, ...], sides: Sides, contents: Contents, name: str, mask: Array
) -> _Developed:
    """The lattice's own solution, for which the hold is a uniform force.

    The change of momentum in a step is close to a Laplacian's, which preconditions GMRES.
    """
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    assert scheme.momentum
    axis, linear = SIDES[name][0], scheme.linearized()
    section, k = Section(linear, nodes, sides, contents, [name]), scheme.momentum[axis]
    row, speeds = scheme.moment_matrix[scheme.conserved[k]], scheme.velocities[:, axis]

    def field(momentum: Array) -> Array:
        conserved = np.zeros((len(scheme.conserved), *mask.shape))
        conserved[k, mask] = momentum
        return conserved

    def gain(momentum: Array) -> Array:
        steady, _, before = section.settled(field(momentum))
        return np.asarray(row @ (before - steady)[:, mask])

    def rate(momentum: Array) -> float:
        """What turns back at a wall crosses no section: it cancels in this mean of the two."""
        _, after, before = section.settled(field(momentum))
        whole = ((after + before)[:, mask].T / 2 + linear.outside.whole_populations).T
        return float((speeds @ whole).sum())

    ones = np.ones(np.count_nonzero(mask))
    of_walls = gain(0 * ones)
    free, forced, lag = 0 * ones, ones, np.inf
    if np.abs(gain(ones) - of_walls).max() > 1e-12:
        laplacian = sparse.csc_matrix((1, 1))
        for along, count in enumerate(mask.shape[::-1]):
            slopes = (
                sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count))
                if count > 1
                else sparse.csc_matrix((1, 1))
            )
            walls = np.zeros(count)
            for end, other in zip((0, -1), axis_sides(along), strict=True):
                walls[end] += 2 * (sides[other].turns_back and along != axis)
            laplacian = sparse.kronsum(laplacian, slopes.T @ slopes + sparse.diags(walls + 1e-9))
        factors = splu(laplacian.tocsr()[mask.ravel()][:, mask.ravel()].tocsc())
        friction = LinearOperator(
            (len(ones),) * 2, lambda y: of_walls - gain(factors.solve(y)), dtype=float
        )
        free, forced = (
            factors.solve(gmres(friction, force, rtol=1e-9, restart=60, maxiter=2)[0])
            for force in (of_walls, ones)
        )
        lag = float(forced @ forced / forced.sum())
    return _Developed(field(free), field(forced), rate(free), rate(free + forced) - rate(free), lag)


def _inlet_rate(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    inlets: dict[str, WallVelocity],
    fluid: Array,
    steps: int,
) -> tuple[Rate | None, Array]:
    """The smoothed rate at which these walls feed the domain, and the fluid that they feed."""
    from scipy.ndimage import label

    block, parts, fed, flows = block_length(len(nodes)), label(fluid)[0], set(), []
    trials = np.linspace(0, steps, _SAMPLES).astype(np.intp)
    for name in inlets:
        site = Section(scheme, nodes, sides, contents, [name], capped=True).site
        wall = site.sides[name]
        assert isinstance(wall, Wall)
        receivers, flow = wall.inflow_of_mass(site, name)
        sampled = flow(trials)
        if np.abs(sampled.sum(axis=1)).max() > 1e-9 * np.abs(sampled).sum(axis=1).max():
            fed |= {*cut(parts, [name])[*receivers[::-1, sampled.any(axis=0)]].tolist()}
            flows.append((flow, inlets[name].steady))
    feeding = np.isin(parts, list(fed - {0}))
    if not flows:
        return None, feeding
    if all(steady for _, steady in flows):
        total = float(sum(flow(trials[:1]).sum() for flow, _ in flows))
        return lambda step: total, feeding

    @cache
    def in_block(number: int) -> float:
        times = np.arange(number * block, (number + 1) * block)
        try:
            return float(sum(flow(times).sum() for flow, _ in flows)) / block if number >= 0 else 0
        except InputError:  # a formula need not be finite after the run
            if times[-1] < steps:
                raise
            return in_block(number - 1)

    sound = np.abs(law_waves(scheme, np.eye(len(nodes))[0]).courants).max()
    width = max(2.0, _CROSSINGS * max(nodes) / sound / block)
    lags = np.arange(-round(5 * width), round(5 * width))
    # A Gaussian with no second moment, which leaves slow changes as they are.
    weights = (3 - ((lags + 0.5) / width) ** 2) * np.exp(-(((lags + 0.5) / width) ** 2) / 2)
    weights /= weights.sum()
    return lambda step: float(
        weights @ [in_block(step // block + k) for k in lags.tolist()]
    ), feeding


def _forced_rates(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    ducts: dict[str, Array],
    steps: int,
) -> tuple[Rate, dict[str, tuple[_Developed, float]]] | None:
    """Along the first axis that has a duct and a force, and is open at both ends.

    Between two ducts the force counts as its mean, so that both ends keep the reference pressure.
    """
    assert scheme.momentum
    for axis, k in enumerate(scheme.momentum):
        sources = [source for source in contents.sources if source.moment == k]
        names = [name for name in axis_sides(axis) if name in ducts and ducts[name].any()]
        if not (sources and names and all(name in ducts for name in axis_sides(axis))):
            continue
        flows = {n: _developed(scheme, nodes, sides, contents, n, ducts[n]) for n in names}
        mask, first = ducts[names[0]], flows[names[0]]
        shapes = [s.shape if len(names) == 2 else cut(s.shape, names) for s in sources]
        means = [shape.mean(axis=-1 - axis, keepdims=True)[mask].mean() for shape in shapes]
        if not (np.isfinite(first.lag) and any(means)):
            continue
        block = block_length(len(nodes))
        times = np.arange(0, steps + 2 * block, block)
        force = np.zeros(len(times))
        for source, mean in zip(sources, means, strict=True):
            force += mean * (
                source.signal(np.minimum(times + block // 2, steps)) if source.signal else 1
            )
        if any(source.signal for source in sources):  # the flow follows it from rest, with a lag
            from scipy.signal import lfilter

            kept = np.exp(-block / first.lag)
            force = lfilter([0, 1 - kept], [1, -kept], force)
        rates = first.free_rate + first.conductance * force

        def rate(step: int, rates: Array = rates, block: int = block) -> float:
            return float(rates[min(step // block, len(rates) - 1)])

        return rate, {name: (flow, 1.0) for name, flow in flows.items()}
    return None
