"""A state outside that is not the reference state, and how the hidden nodes hold it.

Its values at the last nodes are carried outward unchanged, and into corners along both axes. Such a
profile is seldom a steady state: a duct needs its pressure gradient, and a shear layer diffuses. A
hidden node *holds* it by counting its deviation from what the profile becomes in one plain step,
which takes that step's change away again. In a duct, this force stands for the gradient.

Only what comes in is held, and a duct, and the far end of a layer. Elsewhere the profile is just
the start of the hidden nodes, so that a flow that leaves is not pushed back towards it. A profile
that would set off sound along the side, such as a jump in pressure, is only a start too.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.local import unwritten_ghosts
from lbmbc.boundaries.sides import Side, Sides, Signal, Site
from lbmbc.boundaries.transparent import Busy, Unbounded
from lbmbc.boundaries.walls import flowing
from lbmbc.errors import InputError
from lbmbc.interior.contents import Contents
from lbmbc.interior.obstacles import Obstacles
from lbmbc.lattice.absorption import Absorption
from lbmbc.lattice.faces import SIDES, axis_sides, cut
from lbmbc.lattice.layout import Box, Layout
from lbmbc.lattice.stages import Stage, State
from lbmbc.schemes.flux import fastest
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.leaks import Drainage, Leaks
from lbmbc.solver.sections import Section, Settled

_STILL = 1e-9
"""Nodes a step."""

_ROUNDING = 1e-13

_LOUD = 0.25
"""From this `_share_of_sound`, a profile is no steady flow."""


class Swing(NamedTuple):
    """How the flows in the ends of ducts vary: a node of end e gains amplitude[e] · `change`."""

    change: Array  # like `Held.conserved`
    ends: Indices  # a field, which numbers them
    amplitudes: Callable[[int], Array] | None  # at the first step of a block, unless they are 0
    drainage: Drainage


class Held(NamedTuple):
    """The conserved moments outside: (conserved, [z,] [y,] x), whose last nodes alone count."""

    conserved: Array
    swing: Swing | None = None

    def typical(self, scheme: Scheme, names: Collection[str]) -> Scheme:
        """The scheme about the mean state beyond these sides, which links can be fitted for."""
        if scheme.linear or not names:
            return scheme
        faces = [cut(self.conserved, [name]).reshape(len(self.conserved), -1) for name in names]
        change = np.hstack(faces).mean(axis=1) - scheme.outside.conserved
        change[np.abs(change) < 1e-3 * np.abs(scheme.outside.conserved).max()] = 0
        state = scheme.outside.conserved + [float(f"{each:.2g}") for each in change]
        return replace(scheme, conserved_outside=state)


def adapted_sides(
    scheme: Scheme, sides: Sides, contents: Contents, held: Held | None
) -> tuple[Sides, list[str]]:
    """The sides that a lattice needs for what lies outside, and those that must hold it.

    A kernel knows only fluid at the reference state. For a linear scheme, another uniform state is
    a steady signal on top of that. In any other case, an exact side needs hidden nodes.
    """
    adapted, holding = {name: side.sized(scheme) for name, side in sides.items()}, []
    solid = any(o.reaches(n) for o in contents.obstacles.values() for n in sides if sides[n].exact)
    for name, side in sides.items():
        state = cut(held.conserved, [name]).reshape(len(held.conserved), -1) if held else None
        alone = all(s.joins for n, s in sides.items() if SIDES[n][0] != SIDES[name][0])
        uniform = state is not None and not np.ptp(state, axis=1).any()
        if (side.general or side.papers) and state is not None and not solid:
            if scheme.linear and uniform and alone:
                adapted[name] = _with_steady_signal(
                    side, scheme.outside_with(state[:, 0]).populations
                )
                continue
            if side.papers and (scheme.outside.conserved != state.T).any():
                raise InputError(
                    "the paper's methods take `outside` only for a linear scheme in 1D, or between "
                    f"periodic sides. Give the {name} side `method: general`, or make it a `layer`."
                )
        if side.exact and (held or solid):
            adapted[name] = (Busy if held or flowing(scheme) else Unbounded)(inflow=side.inflow)
        if held and (side.exact or side.hidden(scheme.dimension)):
            holding.append(name)
    return adapted, holding


def _with_steady_signal(side: Side, populations: Array) -> Side:
    signal: Signal | None = side.inflow

    def total(steps: Array) -> Array:
        given = signal(steps) if signal else np.zeros((len(steps), 1, 1))
        return np.asarray(given + populations[:, None])

    return replace(side, inflow=total)


class Hold(Stage):
    """The planes of `absorption` that describe the state outside. It changes them between blocks.

    Within a block the flow outside gains speed steadily, by a force that is part of `after`.
    """

    def __init__(
        self,
        site: Site,
        contents: Contents,
        held: Held,
        names: Collection[str],
        absorption: Absorption | None,
        obstacles: Obstacles | None = None,
    ) -> None:
        scheme, layout, swing = site.scheme, site.layout, held.swing
        self._layout, self._block, self._leaks = layout, site.block, None
        if swing and obstacles and obstacles.leaky:
            self._leaks = Leaks(swing.drainage, obstacles, site.block)
        self._swing = swing if swing and (swing.amplitudes or self._leaks) else None
        read = scheme.read_at(scheme.outside)
        speed = strength(scheme).speed if absorption and absorption.drag is not None else None
        resting = [np.zeros(2 * scheme.q), read]
        resting += [speed(np.zeros(len(scheme.conserved)))[None]] if speed else []
        self._planes = np.tile(
            np.concatenate(resting, dtype=layout.precision)[:, None], layout.plane
        )
        before, after, state, speeds = np.split(
            self._planes, np.cumsum([scheme.q] * 2 + [len(read)])
        )
        self.absorption = (absorption or Absorption(np.ones_like(before[0])))._replace(
            before=before, after=after, state=state, speed=speeds[0] if speed else None
        )

        def values(settled: Settled, share: Array, near: Array) -> Array:
            """Those of all the planes. `near` is 1 but at the far end of a layer."""
            steady, after, before = settled
            before = before + (1 - share) * near * (steady - before)
            changes = np.tensordot(scheme.moment_matrix[list(scheme.read)], steady, 1)
            speeds = [speed(changes[: len(scheme.conserved)])[None]] if speed else []
            parts = before, after, (changes.T + read).T, *speeds
            return np.concatenate([np.broadcast_to(p, (len(p), *before.shape[1:])) for p in parts])

        # Each with the ends that its nodes belong to, and a polynomial in their amplitude.
        self._regions: list[tuple[Box, Indices | None, list[Array]]] = []
        nonlinear = self.absorption.nonlinear
        for beyond, box in _regions(layout, names):
            section = Section(scheme, layout.nodes, site.sides, contents, beyond)
            conserved = cut(held.conserved, beyond)
            settled = section.settled(conserved)
            share = _share_held(site, contents, section, beyond, settled)
            if not (settle := bool(share.any())):  # it only starts there, as the domain does
                settled = section.settled(conserved, settle=False)
            near = np.ones(()) if nonlinear is None or share.all() else layout.view(nonlinear, box)
            terms, numbers = [middle := values(settled, share, near)], None
            if self._swing:
                change, numbers = cut(self._swing.change, beyond), cut(self._swing.ends, beyond)
                ends = (section.settled(conserved + a * change, settle=settle) for a in (-1, 1))
                low, high = (values(each, share, near) for each in ends)
                terms += [(high - low) / 2, (high + low) / 2 - middle]
            self._regions.append((box, numbers, terms))
        ghosts, empty = site.ghosts, unwritten_ghosts(site)
        self._unfed = ghosts.population[empty], layout.place(ghosts.receivers[:, empty])
        self._filled = np.zeros(0)
        self._fill(self._amplitudes(0)[[0, 0]])

    def start(self, values: Array) -> None:
        """Put the hidden nodes of a lattice, before its first step, at the state outside."""
        layout = self._layout
        for plane, origin in zip(self._planes, layout.origins[1] - layout.shifts, strict=False):
            layout.view(values, layout.stepped, origin)[...] = layout.view(plane, layout.stepped)

    def load(self, steps: Indices) -> None:
        self._fill(self._amplitudes(int(steps[0])))

    def state(self) -> State:
        return self._leaks.state() if self._leaks else {}

    def _amplitudes(self, first: int) -> Array:
        """(2, ends): at the start and the end of the block from this step."""
        found = self._leaks.amplitudes(first) if self._leaks else np.zeros((2, 1))
        if self._swing and (given := self._swing.amplitudes):
            found = found + np.array([given(first), given(first + self._block)])
        return found

    def _fill(self, amplitudes: Array) -> None:
        if np.array_equal(amplitudes, self._filled):
            return
        self._filled, q = amplitudes, self._layout.q
        for box, numbers, (values, *terms) in self._regions:
            if terms:
                first, last = amplitudes[:, numbers]
                mean, (linear, square) = (first + last) / 2, terms
                values = values + mean * (linear + mean * square)
                slope = (linear + 2 * mean * square)[q : 2 * q]
                values[q : 2 * q] += slope * (last - first) / self._block
            for plane, value in zip(self._planes, values, strict=True):
                self._layout.view(plane, box)[...] = value
        self._planes[self._unfed] = 0  # nothing streams in at the far end


def _regions(layout: Layout, names: Collection[str]) -> Iterator[tuple[list[str], Box]]:
    """The hidden nodes, in boxes that each lie beyond the same sides: one, or more in a corner."""
    choices = []
    for axis, (span, count) in enumerate(zip(layout.stepped, layout.nodes, strict=True)):
        ends = zip(axis_sides(axis), (range(span.start, 0), range(count, span.stop)), strict=True)
        choices.append([("", range(count)), *(end for end in ends if end[0] in names)])
    for choice in product(*choices):
        if beyond := [name for name, _ in choice if name]:
            yield beyond, [span for _, span in choice]


def _share_held(
    site: Site, contents: Contents, section: Section, beyond: list[str], state: Settled
) -> Array:
    """For each node of a section. A steady source that keeps the profile in the domain goes on."""
    scheme = site.scheme
    rows = scheme.moment_matrix[list(scheme.conserved)]
    changes = np.tensordot(rows, state.steady, 1)[:, section.fluid]
    flow = strength(scheme).flow + strength(scheme).flow_slopes @ changes.sum(axis=1) / max(
        1, changes.shape[1]
    )
    entering = any(sign * flow[axis] < -_STILL for axis, sign in map(SIDES.__getitem__, beyond))
    needed = np.tensordot(rows, state.steady - state.before, 1)
    steady = (source for source in contents.sources if source.steady)
    given = sum(float(np.vdot(cut(s.shape, beyond), needed[s.moment])) for s in steady)
    kept = np.clip(given / (np.vdot(needed, needed) or 1), 0, 1)
    quiet = _share_of_sound(scheme, section.fluid, state) < _LOUD
    return np.asarray(np.maximum((section.duct | entering) & quiet, kept))


def _share_of_sound(scheme: Scheme, fluid: Array, state: Settled) -> float:
    """Of the profile's differences between neighbours, the share that travels through the fluid.

    With B the law's flux along the side in the frame of the mean flow, and c the fastest of its
    waves, B²/c² keeps sound and drops shear. An even slope is no sound, since gravity may keep it.
    The change in one step counts as a difference too, which stands for the shear at a wall.
    """

    def size(conserved: Array) -> float:
        return float(np.abs(scheme.lifts @ conserved).sum())

    rows = scheme.moment_matrix[list(scheme.conserved)]
    profile = np.tensordot(rows, state.steady, 1)
    sound, total = 0.0, size(rows @ (state.before - state.steady)[:, fluid])
    for axis, speeds in enumerate(scheme.velocities.T):
        pairs = np.delete(fluid, 0, -1 - axis) & np.delete(fluid, -1, -1 - axis)
        differences, flux = np.diff(profile, axis=-1 - axis)[:, pairs], scheme.flux(speeds)
        relative = flux - np.trace(flux) / len(flux) * np.eye(len(flux))
        total += size(differences)
        if (speed := fastest(relative)) > _STILL and pairs.any():
            uneven = differences - np.median(differences, axis=1, keepdims=True)
            sound += size(relative @ relative @ uneven) / speed**2
    return sound / (total + _ROUNDING * fluid.size)
