"""The state outside a duct: the developed flow of its section, at the reference pressure.

A *duct* ends in an opening of an open side whose fluid is enclosed, by closed sides or by solids.
Left to itself, end e would carry the rate n_e that body forces and sliding walls drive along it.
The ends of one connected part of the fluid must also carry off what the inlets feed that part, Q,
and share this as they would under one pressure gradient. With s_e = ±1 for outward and the
conductances c_e, the rate along the axis of end e is

    r_e = n_e + s_e·c_e·(Q − Σ s·n) / Σ c.

If the part is also open to free fluid, that takes the balance, and r_e = n_e. No rate depends on a
weak disturbance, to which the duct is therefore an endless one.
"""

from functools import reduce

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.walls import Wall
from lbmbc.exact.history import block_length
from lbmbc.interior.contents import Contents, Source
from lbmbc.interior.regions import connected
from lbmbc.lattice.faces import SIDES, cut, reaches
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.developed import End, developed_ends
from lbmbc.solver.holding import Held, Swing
from lbmbc.solver.inlets import SAMPLES, Rates, crossing_steps, inlet_rates, known_rates
from lbmbc.solver.leaks import Drainage
from lbmbc.solver.sections import enclosed

_SWING = 0.03
"""The change of an end's mean speed, in nodes a step, that is an amplitude of 1."""

_LEAST_LOSS = 3e-6
"""The least loss that counts changes the mean speed in the ends by this many nodes a step."""

_LOSS_CROSSINGS = 8
"""A loss is averaged over the time that sound takes to cross the domain this often."""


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
        return duct_flow(scheme, nodes, sides, contents, steps)
    edges = (cut(outside, [name]) for name, side in sides.items() if not side.closed)
    return Held(outside) if any((scheme.outside.conserved != e.T).any() for e in edges) else None


def duct_flow(
    scheme: Scheme,
    nodes: tuple[int, ...],
    sides: Sides,
    contents: Contents,
    steps: int,
    added: Array | None = None,
) -> Held | None:
    """Nothing, unless an inlet or a body force drives a flow through a duct.

    A linear scheme serves for sound too, so there the drive must be steady, and the end no kernel.
    `added` is the mass that each node gets from the inlets in a step, if that is known already.
    """
    inlets = {n: s.velocity for n, s in sides.items() if isinstance(s, Wall) and s.velocity}
    forces = [s for s in contents.sources if s.moment in (scheme.momentum or ()) and not s.varying]
    opened = [name for name, side in sides.items() if not side.closed]
    # A force that varies in time, and does not reach the ends, is a source of sound.
    forces = [s for s in forces if not s.signal or any(reaches(s.shape, n) for n in opened)]
    if scheme.linear:
        inlets = {name: velocity for name, velocity in inlets.items() if velocity.steady}
        forces = [source for source in forces if not source.signal]
    holds = [
        s.hidden(len(nodes)) or (s.exact and not (scheme.linear and s.general))
        for s in map(sides.__getitem__, opened)
    ]
    drive = inlets or forces or (added is not None and added.any())
    if not (scheme.momentum and len(nodes) > 1 and drive and opened and all(holds)):
        return None
    fluid = ~reduce(
        np.logical_or, (o.solid for o in contents.obstacles.values()), np.zeros(nodes[::-1], bool)
    )
    ducts = {
        name: enclosed(cut(fluid, [name]), [e for e in opened if SIDES[e][0] != SIDES[name][0]])
        for name in opened
    }
    if not any(mask.any() for mask in ducts.values()):
        return None
    # A node is joined to those that differ along no more axes than a population moves along.
    axes_moved = np.count_nonzero(np.indices((3,) * len(nodes)) - 1, axis=0)
    neighbours = axes_moved <= np.count_nonzero(scheme.velocities, axis=1).max()
    contents, parts = Contents(contents.obstacles, forces), connected(fluid, neighbours, sides)
    feed, fed = (
        inlet_rates(scheme, nodes, sides, contents, inlets, parts, steps)
        if added is None
        else known_rates(added, parts)
    )
    aired = np.zeros_like(fed)  # the parts that are open to free fluid
    for name, mask in ducts.items():
        aired[cut(parts, [name])[~mask]] = True
    if not (forces or (fed & ~aired).any()):
        return None
    ends = [
        end
        for name, mask in ducts.items()
        if mask.any()
        for end in developed_ends(
            scheme, nodes, sides, contents, name, connected(mask, neighbours, sides)
        )
    ]
    network = _Network(scheme, ends, parts, aired, forces, steps)
    if not (driven := network.driven(fed)).any():
        return None
    steady = all(v.steady for v in inlets.values()) and not any(s.signal for s in forces)
    return network.held(feed, driven, steady=steady)


class _Network:
    """The ends of all ducts, and the rates of the formula above."""

    def __init__(
        self,
        scheme: Scheme,
        ends: list[End],
        parts: Indices,
        aired: Array,
        forces: list[Source],
        steps: int,
    ) -> None:
        self._scheme, self._ends, self._parts, self._steps = scheme, ends, parts, steps
        self._block = block_length(parts.ndim)
        self._owners = np.array([cut(parts, [end.side])[end.mask][0] for end in ends])
        self._member = np.equal.outer(self._owners, np.arange(len(aired)))  # (ends, parts)
        self._aired, self._signs = aired[self._owners], np.array([SIDES[e.side][1] for e in ends])
        conductances = np.array([end.conductance for end in ends])
        totals = np.bincount(self._owners, conductances)[self._owners]
        self._shares = (self._signs * conductances / totals * ~self._aired)[:, None] * self._member
        own = [self._own_rate(number, forces) for number in range(len(ends))]
        self._own = np.column_stack(np.broadcast_arrays(*(rate for rate, _ in own)))  # by block
        self._forced = np.array([forced for _, forced in own])

    def driven(self, fed: Array) -> Array:
        """For each end. A force drives no flow through a part that has only one way out."""
        passable = self._aired | (np.bincount(self._owners)[self._owners] > 1)
        drives = self._forced & passable
        moving = fed | self._member[drives].any(axis=0)
        return np.asarray(np.where(self._aired, drives, moving[self._owners]))

    def held(self, feed: Rates, driven: Array, *, steady: bool) -> Held:
        scheme, nodes = self._scheme, self._parts.shape[::-1]
        assert scheme.momentum

        def rates(step: int) -> Array:
            own = self._own[min(step // self._block, len(self._own) - 1)]
            return np.asarray(own + self._shares @ (feed(step) - self._signs * own @ self._member))

        times = np.linspace(0, self._steps, 1 if steady else SAMPLES) // self._block * self._block
        means = np.mean([rates(int(step)) for step in times], axis=0)
        areas = np.array([len(end.forced) for end in self._ends])
        sizes = _SWING * areas * (density := scheme.outside.whole_populations.sum())
        change = np.zeros((len(scheme.conserved), *self._parts.shape))
        conserved, numbers = (change.T + scheme.outside.conserved).T, np.zeros_like(self._parts)
        for number in np.flatnonzero(driven).tolist():
            end, (axis, sign) = self._ends[number], SIDES[self._ends[number].side]
            last = (..., slice(-1, None) if sign > 0 else slice(1), *[slice(None)] * axis)
            k, unit = scheme.momentum[axis], end.forced / end.conductance
            flow = end.free + (means[number] - end.free_rate) * unit
            conserved[k][last][end.mask] = scheme.outside.conserved[k] + flow
            change[k][last][end.mask], numbers[last][end.mask] = sizes[number] * unit, number
        drainage = Drainage(
            self._parts,
            _LEAST_LOSS * np.maximum(areas @ self._member, 1) * density,
            -self._shares / sizes[:, None],
            _LOSS_CROSSINGS * crossing_steps(scheme, nodes),
        )
        amplitudes = None if steady else lambda step: (rates(step) - means) / sizes
        return Held(conserved, Swing(change, numbers, amplitudes, drainage))

    def _own_rate(self, number: int, forces: list[Source]) -> tuple[Array, bool]:
        """n_e for each block, or for all of them, and whether a force has a share in it.

        Between two ends a force counts as its mean along the way, so that both keep the reference
        pressure. With no force, the scheme's stream goes through.
        """
        scheme, end, owner = self._scheme, self._ends[number], self._owners[number]
        assert scheme.momentum
        axis, sign = SIDES[end.side]
        others = (e for e, part in zip(self._ends, self._owners, strict=True) if part == owner)
        through = any(SIDES[other.side] == (axis, -sign) for other in others)
        rate, forced = np.array([end.free_rate]), False
        for source in forces if np.isfinite(end.lag) else ():
            if source.moment != scheme.momentum[axis]:
                continue
            at_the_end = counted = cut(source.shape, [end.side])[end.mask]
            if through:
                along = np.ma.array(source.shape, mask=self._parts != owner)
                counted = along.mean(axis=-1 - axis, keepdims=True).data[end.mask]
            forced |= bool(counted.any() or at_the_end.any())
            # A steady force's values at the end are in `free_rate` already.
            rest = counted if source.signal else counted - at_the_end
            force = np.average(rest, weights=end.forced) * self._followed(source, end.lag)
            rate = rate + end.conductance * force
        stream = scheme.velocities[:, axis] @ scheme.outside.whole_populations
        if through and not forced and abs(stream) > 1e-12:
            return np.array([stream * len(end.forced)]), False
        return rate, forced

    def _followed(self, source: Source, lag: float) -> Array | float:
        """A force's signal at each block, as a flow follows it from rest with this lag."""
        if not source.signal:
            return 1.0
        from scipy.signal import lfilter

        block, kept = self._block, np.exp(-self._block / lag)
        middles = np.arange(block // 2, self._steps + 2 * block, block)
        signal = np.broadcast_to(source.signal(np.minimum(middles, self._steps)), middles.shape)
        return np.asarray(lfilter([0, 1 - kept], [1, -kept], signal))
