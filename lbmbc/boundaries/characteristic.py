"""The characteristic (LODI) condition with transverse terms, for the built-in fluids.

It is the open boundary that most other codes ship (Izquierdo and Fueyo 2008; Wissocq et al. 2017).
Each ghost node carries a density and a velocity. With x along the outward normal, u the velocity
along it, y and v along the side, and p = c²ρ, they obey

    ρ_t = (T5 + T1 − L5 − L1) / 2c²,    u_t = (T5 − T1 − L5 + L1) / 2ρc,    v_t = T3 − L3,

    T1, T5 = −(v·p_y + p·v_y ∓ ρc·v·u_y),      T3 = −(v·v_y + p_y/ρ).

The waves that leave are measured, L5 = (u + c)(p_x + ρc·u_x) and L3 = u·v_x. The sound that enters
a domain of length L is modelled:

    L1 = K1·(p − p∞) + (1 − K2)·T1,      K1 = σ(1 − Ma²)·c/L,      K2 = Ma.

That is an outlet. On other sides K2 is 0 unless given, since noise grows slowly with more. A side
that the mean flow enters holds the velocity, or drag would bring the flow to rest: −ρc·(u − u∞)
takes the place of p − p∞, and L3 = K1·(v − v∞).

Differences are of second order, one-sided along x, and Heun's method takes the step. What a ghost
sends in is regularized: its equilibrium, plus the viscous stress of its velocity gradient.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.boundaries.sides import Phase, Side, Sides, Site, Staged
from lbmbc.boundaries.walls import reversal
from lbmbc.errors import InputError
from lbmbc.lattice.faces import SIDES, Face, axis_sides
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.stages import Stage, State
from lbmbc.schemes.fluids import STENCILS
from lbmbc.schemes.scheme import Scheme

_SOUND = 1 / math.sqrt(3)

SIGMA = 0.25
"""The usual σ: it stops the mean pressure from drifting, and reflects only the longest waves."""

_STIFFEST = 1.0
"""The largest K1. It already pins the pressure, and an explicit step could not follow much more."""

_SLOWEST_EXIT = 0.05
"""The least u in L3, but at an inlet. Where the flow runs along a side, nothing else ties a ghost's
v to the fluid's, and it would drift."""

_RESISTANCE = 0.1
"""Two opposite sides with no mean flow between them hold p − this · ρc·u. At equal pressures a
uniform draught would be free, and the corners would let it grow."""


@dataclass(frozen=True)
class Characteristic(Side):
    type, fills = "characteristic", True
    carries = 2  # Heun's method takes two differences along the side

    sigma: float | None = None
    k2: float | None = None

    @property
    def in_place(self) -> bool:
        return False

    def stages(self, site: Site, name: str) -> Staged:
        if name == next(iter(_own(site.sides))):  # one stage serves them all
            yield Phase.OUTFLOW, _Outflow(site.scheme, site.layout, site.sides, site.active)

    def skipped(self, site: Site, name: str) -> Array:
        box, nodes = _face(site.layout, site.sides, name).box, site.ghosts.receivers.T
        on_it = (nodes >= [span.start for span in box]) & (nodes < [span.stop for span in box])
        return np.asarray(site.ghosts.beyond([name]) & ~on_it.all(axis=1))


def _own(sides: Sides) -> dict[str, Characteristic]:
    return {name: side for name, side in sides.items() if isinstance(side, Characteristic)}


class _Ghosts(NamedTuple):
    """The ghosts of some sides, along the last axis, each in the frame of its own side.

    A frame's first axis is the outward normal. The lattice looks the same in all of them.
    """

    inside: Indices  # (q, 2, ghosts): the slots of the last node, and of the one before
    neighbours: Indices  # (2, tangents, ghosts): the ghosts before and after; itself at an end
    corners: Array  # (1 + dimension, tangents, 1 + dimension, ghosts): see `_corner_terms`
    flow: Array  # (dimension, ghosts): the mean flow
    k1: Array  # (ghosts,)
    k2: Array  # (ghosts,)
    resistance: Array  # (ghosts,)
    targets: Indices  # (entering, ghosts): the slots that stream into the last node
    senders: Indices  # (entering, ghosts): the ghosts that fill them
    sent: Indices  # (entering, ghosts): with which of their entering populations


class _Outflow(Stage):
    """All the characteristic sides of a lattice at once, since numpy's calls are what costs.

    A field holds deviations from the mean flow, (1 + dimension, ghosts): ρ, then the velocity.
    `active` is the plane that is true at fluid nodes.
    """

    def __init__(self, scheme: Scheme, layout: Layout, sides: Sides, active: Array) -> None:
        if scheme.name not in STENCILS:
            raise InputError(
                f"characteristic is for {', '.join(STENCILS)} alone, not {scheme.name}. "
                "Use layer, which serves any scheme."
            )
        parts: list[_Ghosts] = []
        for name in _own(sides):
            parts.append(_ghosts(scheme, layout, sides, name, sum(len(p.k1) for p in parts)))
        ghosts = _Ghosts(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
        fluid, always_zero = active[ghosts.inside % layout.plane], layout.size - 1
        self._inside = np.where(fluid, layout.addresses(ghosts.inside), always_zero)
        self._neighbours, self._flow, self._k2 = ghosts.neighbours, ghosts.flow, ghosts.k2
        self._ends = np.flatnonzero(ghosts.corners.any(axis=(0, 1, 2)))
        self._corners = ghosts.corners[..., self._ends]
        inlet = ghosts.flow[0] < 0
        self._on_pressure, self._on_shear = ghosts.k1 * ~inlet, ghosts.k1 * inlet
        self._on_velocity = ghosts.k1 * (inlet + ghosts.resistance)
        self._slowest = _SLOWEST_EXIT * ~inlet

        # Two sides that meet share the slots of their corner, and each gives half.
        slots, self._target_of, sharing = np.unique(
            ghosts.targets.ravel(), return_inverse=True, return_counts=True
        )
        self._targets, self._shares = layout.addresses(slots), 1 / sharing
        self._senders = (ghosts.sent * len(inlet) + ghosts.senders).ravel()

        self._linear, self._regularized = scheme.linear, _regularized(scheme)
        self._conserved = scheme.moment_matrix[list(scheme.conserved)]
        # After a collision the viscous stress is −(τ − 1)·c²·(∇u + ∇uᵀ).
        self._viscous = -2 * (1 / scheme.parameters["omega"] - 1) * _SOUND**2
        self._field, self._rate = np.zeros((2, len(self._conserved), len(inlet)))

    def apply(self, values: Array, step: int) -> None:
        field, nodes = self._field, self._fields_inside(values.take(self._inside[step & 1]))
        known = nodes[:, 1] / 2 - 2 * nodes[:, 0]
        if step:
            guess = field + self._rate
            field += (self._rate + self._rates(guess, self._gradient(guess, known))) / 2
        gradient = self._gradient(field, known)
        self._rate[...] = self._rates(field, gradient)
        sent = self._regularized @ self._moments(field, gradient)
        totals = np.bincount(self._target_of, sent.take(self._senders))
        values.put(self._targets[step & 1], totals * self._shares)

    def state(self) -> State:
        return {"field": self._field, "rate": self._rate}

    def _fields_inside(self, populations: Array) -> Array:
        """(q, 2, ghosts) to (1 + dimension, 2, ghosts)."""
        fields = self._conserved @ populations.reshape(len(populations), -1)
        fields = fields.reshape(-1, *populations.shape[1:])
        fields[1:] -= self._flow[:, None] * fields[0]
        if not self._linear:
            fields[1:] /= 1 + fields[0]
        return np.asarray(fields)

    def _gradient(self, field: Array, known: Array) -> Array:
        """(1 + dimension, axes, ghosts). `known` is the nodes' part of the normal derivative."""
        gradient = np.empty((len(field), *self._flow.shape))
        gradient[:, 0] = 1.5 * field + known
        around = field.take(self._neighbours, axis=1)
        gradient[:, 1:] = (around[:, 1] - around[:, 0]) / 2
        gradient[:, 1:, self._ends] += (self._corners * field[:, self._ends]).sum(axis=2)
        return gradient

    def _rates(self, field: Array, gradient: Array) -> Array:
        """The time derivative. L1, L5, T1 and T5 are divided by ρc here."""
        velocity = self._flow if self._linear else self._flow + field[1:]
        scale = _SOUND if self._linear else _SOUND / (1 + field[0])  # from δρ to δp/ρc
        u = velocity[0]
        carried = (gradient[:, 1:] * velocity[1:]).sum(axis=1)  # v·∂y of each variable
        common = -scale * carried[0] - _SOUND * gradient[2:, 1:].trace()
        t1, t5 = common + carried[1], common - carried[1]
        t3 = -carried[2:] - _SOUND * scale * gradient[0, 1:]
        l5 = (u + _SOUND) * (scale * gradient[0, 0] + gradient[1, 0])
        l3 = np.maximum(u, self._slowest) * gradient[2:, 0] + self._on_shear * field[2:]
        held = self._on_pressure * scale * field[0] - self._on_velocity * field[1]
        leaving, entering = t5 - l5, self._k2 * t1 - held  # the second is T1 − L1
        rates = np.empty_like(field)
        rates[0] = (leaving + entering) / (2 * scale)
        rates[1] = (leaving - entering) / 2
        rates[2:] = t3 - l3
        return rates

    def _moments(self, field: Array, gradient: Array) -> Array:
        """The deviations of [ρ; j; Π], with Π = ρuu + the viscous stress."""
        density, change, flow = field[:1], field[1:], self._flow
        excess = change if self._linear else (1 + density) * change  # ρ·(u − ū)
        momentum = density * flow + excess
        flux = momentum[:, None] * flow + flow[:, None] * excess + self._viscous * gradient[1:]
        if not self._linear:
            flux += excess[:, None] * change
        return np.concatenate([density, momentum, flux.reshape(-1, field.shape[1])])


def _ghosts(scheme: Scheme, layout: Layout, sides: Sides, name: str, first: int) -> _Ghosts:
    """Those of the side `name`, numbered from `first`."""
    side, face, velocities = _own(sides)[name], _face(layout, sides, name), scheme.velocities
    frame = np.eye(scheme.dimension, dtype=np.intp)[[face.axis, *face.tangents]]
    frame[0] *= face.sign
    # The population that has each velocity, when that is read in this frame.
    turned = (velocities[:, None] == velocities @ frame.T).all(axis=2).argmax(axis=1)
    entering, last = turned[velocities[:, 0] < 0], face.nodes(0)
    count = last.shape[1]

    def moved(moves: Indices) -> Indices:
        """(dimension, n, ghosts): the last nodes after each of these moves (n, dimension)."""
        return layout.wrapped(last[:, None] + moves.T[..., None])

    def numbers(nodes: Indices) -> Indices:
        """Of the nearest ghosts along the side."""
        along = [nodes[axis] - face.box[axis].start for axis in reversed(face.tangents)]
        return np.asarray(first + np.ravel_multi_index(along, face.shape, "clip"))

    flow = frame @ scheme.outside.whole_moments[1 : 1 + scheme.dimension] / _SOUND
    sigma = SIGMA if side.sigma is None else side.sigma
    k1 = min(_STIFFEST, sigma * (1 - flow @ flow) * _SOUND / layout.nodes[face.axis])
    open_through = all(end in _own(sides) for end in axis_sides(face.axis))
    upstream = moved(-velocities[entering])
    sent = np.repeat(np.arange(len(entering))[:, None], count, axis=1)
    for other in (n for n in sides if sides[n].mirrors and SIDES[n][0] != face.axis):
        along, way = SIDES[other]
        beyond = way * (upstream[along] - face.box[along][-1 if way > 0 else 0]) > 0
        images = reversal(scheme, "slip", along)[entering]
        sent[beyond] = (images[:, None] == entering).argmax(axis=1)[sent[beyond]]
    return _Ghosts(
        inside=layout.slot(turned[:, None, None], face.nodes([0, 1])),
        neighbours=np.array([numbers(moved(way * frame[1:])) for way in (-1, 1)]),
        corners=_corner_terms(face, sides),
        flow=np.repeat(_SOUND * flow[:, None], count, axis=1),
        k1=np.full(count, k1),
        k2=np.full(count, max(flow[0], 0) if side.k2 is None else side.k2),
        resistance=np.full(count, _RESISTANCE * (open_through and flow[0] == 0)),
        targets=layout.slot(entering[:, None], upstream),
        senders=numbers(upstream),
        sent=sent,
    )


def _face(layout: Layout, sides: Sides, name: str) -> Face:
    """It stops where a layer starts, whose stretched cells its differences would not fit."""
    axis, sign = SIDES[name]
    box = []
    for along, (own, stepped) in enumerate(zip(layout.domain, layout.stepped, strict=True)):
        low, high = (own if sides[end].stretches else stepped for end in axis_sides(along))
        box.append(range(low.start, high.stop))
    return Face(layout, axis, sign, box)


def _corner_terms(face: Face, sides: Sides) -> Array:
    """(variable, tangent, variable, ghosts): what a ghost's own field adds to its derivative.

    A central difference at the end of a side needs a value beyond it. Behind a wall, that is the
    end's with v reversed. Elsewhere it is the end's without the sound that would come in from
    there, (ρ, v) = (ρ ∓ v/c)·(1, ∓c)/2. A plain one-sided difference makes the corner unstable.
    """
    last, variables = face.nodes(0), 2 + len(face.tangents)
    terms = np.zeros((variables, len(face.tangents), variables, last.shape[1]))
    for tangent, axis in enumerate(face.tangents):
        for name in () if face.layout.periodic[axis] else axis_sides(axis):
            way, v = SIDES[name][1], 2 + tangent
            change = np.zeros((variables, variables))  # from the end's field to the one beyond
            if sides[name].turns_back or sides[name].mirrors:
                change[v, v] = -2
            else:
                sound = np.outer([1, -way * _SOUND], [1, -way / _SOUND]) / 2
                change[np.ix_([0, v], [0, v])] = -sound
            at_end = last[axis] == face.box[axis][-1 if way > 0 else 0]
            terms[:, tangent] += way / 2 * change[..., None] * at_end
    return terms


def _regularized(scheme: Scheme) -> Array:
    """The populations that enter at the right, from [ρ; j; Π]:

    f = w·(ρ + c·j/c_s² + (cc − c_s²·I):Π / 2c_s⁴).
    """
    c = scheme.velocities[scheme.velocities[:, 0] < 0]
    weights = STENCILS[scheme.name].weights[scheme.velocities[:, 0] < 0]
    second = c[:, :, None] * c[:, None] - _SOUND**2 * np.eye(scheme.dimension)
    terms = [np.ones(len(c)), c / _SOUND**2, second.reshape(len(c), -1) / (2 * _SOUND**4)]
    return np.asarray(weights[:, None] * np.column_stack(terms))
