"""From the moments that a user asks for at a side to the populations of an incoming wave.

`inflow.py` takes a signal off what leaves and puts it on what enters. The domain then receives
that signal exactly if it solves the scheme on both sides of the edge. So the moments left out are
filled in, and each node gets the wave at its own place, with its part off equilibrium.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array
from lbmbc.boundaries.incident import Change, Incident, Slope
from lbmbc.boundaries.sides import Side, Signal
from lbmbc.boundaries.simple_waves import SimpleWaves, local_waves
from lbmbc.errors import InputError, warn
from lbmbc.lattice.faces import SIDES
from lbmbc.schemes.flux import SAME_SPEED
from lbmbc.schemes.scheme import Scheme

Asked = Callable[[Array], Mapping[str, Array]]
"""Steps (n,) to whole values of conserved moments at the first ghost nodes, (n, nodes) each."""

_SCANNED = 2**18
"""About how many values of a signal are looked at before the run."""

_SPLIT = 2**12
"""About how many of those are split into waves, for the warning."""

_NOTICEABLE = 0.02
"""The share of a signal that may fail to enter without a warning."""

_OBLIQUE = 0.28
"""The sine of the angle θ at which a head-on wave misses by `_NOTICEABLE`, as (1 − cos θ)/2."""

_SHEAR = 0.2
"""The share of the stream's speed by which a signal's mean may vary along the side."""

_TINY = 1e-200
"""Stands for no change at all, in a quotient."""

_MARGIN = 1.02
"""The table of simple waves reaches a little past the scan, which can miss a crest."""


def incoming_signal(
    scheme: Scheme,
    name: str,
    side: Side,
    nodes: tuple[int, ...],
    steps: int,
    given: Asked,
    initial: Array | None = None,
) -> Signal:
    """The `Side.inflow` of the side `name`, on a grid of `nodes` with these `initial` moments.

    `given` is asked for steps 0 to `steps` only. Warns if much of what it gives cannot enter.
    """
    axis, sign = SIDES[name]
    face = {other: nodes[other] for other in reversed(range(len(nodes))) if other != axis}
    states = _States(scheme, name, face, steps, given)
    first = states(np.zeros(1, np.intp))[:, 0]
    datum = np.zeros_like(first)
    if initial is not None:
        edge = initial[list(scheme.conserved)].take(-1 if sign > 0 else 0, -1 - axis)
        datum += edge.reshape(datum.shape) - scheme.outside.conserved[:, None]
    # The paper's methods sum up any jump between the signal and the edge node's datum.
    switched_on = np.abs(datum).max() <= _NOTICEABLE * np.abs(first).max()
    before = datum if side.papers or switched_on else first
    return _Populations(states, before, halve_first=switched_on)


class _States:
    """Steps (n,) to the deviations (conserved, n, nodes) of all the conserved moments.

    `face` gives the nodes along each other axis, in the order of a field.
    """

    def __init__(
        self, scheme: Scheme, name: str, face: Mapping[int, int], last: int, given: Asked
    ) -> None:
        self.scheme, self.name, self.face, self.last = scheme, name, face, last
        self.nodes, self._given = math.prod(face.values()), given
        named = given(np.zeros(1, np.intp))
        self._names = [moment for moment in scheme.conserved_names if moment in named]
        rows = [scheme.conserved_names.index(moment) for moment in self._names]
        self.incident = incident = Incident(scheme, *SIDES[name], rows)
        scanned = _scanned_steps(last, self.nodes)
        scan = self._asked(scanned)
        fills = len(incident.used) < len(incident.waves)
        sine = self._sine_of_incidence(scanned, scan) if fills and face else 0
        # A profile is no wave. With a wave's pressure at each node, it would drive fast jets.
        self._fills_mean = sine > 1
        if sine > _OBLIQUE and np.ptp(scan, axis=2).max() > _NOTICEABLE * np.abs(scan).max():
            self._warn_of_profile()
        elif face and not scheme.linear:
            self._warn_of_shear(scan.mean(axis=1))
        self._simple_waves = None
        if fills and not scheme.linear:
            low, high = scan.min(axis=(1, 2), initial=0), scan.max(axis=(1, 2), initial=0)
            self._simple_waves = SimpleWaves(incident, _MARGIN * low, _MARGIN * high)
        self._warn_of_losses(self._filled(_strongest(scan)))

    def __call__(self, steps: Array) -> Array:
        return self._filled(self._asked(steps))

    def _asked(self, steps: Array) -> Array:
        """Deviations (given, n, nodes)."""
        scheme, named = self.scheme, self._given(steps)
        shape = len(steps), self.nodes
        whole = np.array([np.broadcast_to(named[moment], shape) for moment in self._names])
        positive = [k for k, row in enumerate(self.incident.given) if row in scheme.positive]
        if (whole[positive] <= 0).any():
            scheme.moments(named)  # it raises the error that names the moment
        return np.asarray(whole - scheme.outside.conserved[self.incident.given, None, None])

    def _filled(self, asked: Array) -> Array:
        plane = asked.mean(axis=2, keepdims=True) if self._fills_mean else asked
        flat = plane.reshape(len(plane), -1)
        filled = self._simple_waves(flat) if self._simple_waves else self.incident.filling @ flat
        if (lost := np.isnan(filled).any(axis=0)).any():
            values = flat[:, lost.argmax()] + self.scheme.outside.conserved[self.incident.given]
            state = ", ".join(f"{n} = {v:g}" for n, v in zip(self._names, values, strict=True))
            raise InputError(
                f"no incoming wave leads from the reference state to {state}. Ask for values "
                "closer to it, or give every conserved moment."
            )
        filled = filled.reshape(-1, *plane.shape[1:]) + np.zeros(asked.shape[1:])
        filled[self.incident.given] = asked
        return filled

    def _sine_of_incidence(self, steps: Array, scan: Array) -> float:
        """c·|∂y m|/|∂t m| in the root mean square, for m the signal less its mean over the side.

        For a plane wave of speed c, it is the sine of the angle to the normal. No wave that
        travels has more than 1.
        """
        change = self._asked(np.minimum(steps + 1, self.last)) - scan
        in_time = np.var(change, axis=2).mean()
        field = scan.reshape(*scan.shape[:2], *self.face.values())
        along = sum(
            self.incident.fastest(axis) ** 2 * np.mean(np.diff(field, axis=place) ** 2)
            for place, (axis, count) in enumerate(self.face.items(), 2)
            if count > 1
        )
        return math.sqrt(along / max(in_time, _TINY))

    def _warn_of_profile(self) -> None:
        how = (
            "faster than any wave does, so only its mean is filled in as a wave"
            if self._fills_mean
            else "but is filled in as a wave that meets the side head-on"
        )
        cure = "Give every conserved moment"
        if self.scheme.momentum:
            cure += ", or for an inlet with a profile use `wall` with `velocity`"
        warn(
            f"The inflow varies along the {self.name} side {how}. The values asked for may not be "
            f"reached. {cure}."
        )

    def _warn_of_shear(self, mean: Array) -> None:
        """A signal is a disturbance: nothing keeps a steady profile of it in the other layers."""
        measure = strength(self.scheme)
        changes = measure.metric[:, self.incident.given] @ mean
        if np.ptp(changes, axis=1).max() > _SHEAR * np.linalg.norm(measure.flow) > 0:
            warn(
                f"The inflow on the {self.name} side has a steady profile, which the uniform state "
                "outside will bend. Give that profile as `outside`, and keep `inflow` for a signal."
            )

    def _warn_of_losses(self, deviations: Array) -> None:
        """Warn if the mean over the side holds waves that leave or stand still.

        The mean, since an oblique wave or a vortex enters whole, though at each node it has a part
        that a plane wave would carry out. As in Roe's solver, a finite jump from the reference
        state is split into the waves of the state halfway.
        """
        incident = self.incident
        if not incident.whole and all(incident.waves[k].speed > 0 for k in incident.used):
            return
        flat = deviations.reshape(len(deviations), -1)
        with np.errstate(all="ignore"):
            speeds, projectors = local_waves(incident, flat / 2)
        lost = np.einsum("wp,wpij,jp->ip", speeds < SAME_SPEED, projectors, flat)
        lost = lost.reshape(deviations.shape).mean(axis=2)
        outgoing, incoming = (
            np.linalg.norm(np.tensordot(incident.equilibrium, part, 1), axis=0).max()
            for part in (lost[..., None], deviations - lost[..., None])
        )
        if not outgoing > _NOTICEABLE * (outgoing + incoming):
            return
        if not any(wave.speed > 0 for wave in incident.waves):
            fix = "No wave travels in through this side: give the inflow on a side upstream."
        elif len(self._names) > 1:
            fix = f"Give only some of {', '.join(self._names)}, and the rest are filled in."
        else:
            fix = f"No incoming wave changes {self._names[0]}: give another moment."
        warn(
            f"About {outgoing / (outgoing + incoming):.0%} of the inflow on the {self.name} side "
            f"is outgoing or stands still, so the values asked for will not be reached. {fix}"
        )


def _scanned_steps(last: int, nodes: int) -> Array:
    """All the steps if they are few. Else the first ones, and others that no period aliases."""
    count = max(16, _SCANNED // nodes // 2)
    if last < 2 * count:
        return np.arange(last + 1)
    golden = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    return np.union1d(np.arange(count), np.rint(last * golden).astype(np.intp))


def _strongest(scan: Array) -> Array:
    """A few of the steps of (moments, steps, nodes), evenly from the strongest to the weakest."""
    order = np.argsort(-np.abs(scan).max(axis=(0, 2)))
    return scan[:, order[:: -(-len(order) // max(4, _SPLIT // scan.shape[2]))]]


class _Populations:
    """The signal: steps (n,) to (n, 2·halo, q, nodes), from the outermost ghost inward.

    `before` (conserved, nodes) stands for the signal before the run. `halve_first` is for a signal
    that jumps at step 0. As in the trapezoidal rule, a jump counts half at its instant: otherwise
    it is half a step early, and excites a mode that alternates from step to step.
    """

    def __init__(self, states: _States, before: Array, *, halve_first: bool) -> None:
        self._states, self._face, self._before = states, states.face, before
        self._first_share = 0.5 if halve_first else 1.0
        scheme = states.scheme
        halo = max(1, int(np.abs(scheme.velocities).max()))
        corrections = states.incident.corrections(np.arange(1 - halo, 1 + halo))
        self._differences = list(corrections)
        lifting = np.tile(scheme.inverse, (2 * halo, 1, 1))
        self._matrix = np.concatenate([lifting, *corrections.values()], axis=2)
        changes = [change for change in corrections if isinstance(change, Change)]
        self._lags = sorted({0, *(c.lag * k for c in changes for k in range(c.order + 1))})

    def __call__(self, steps: Array) -> Array:
        scheme = self._states.scheme
        past = self._past(np.minimum(steps, self._states.last))
        whole = past[0] + scheme.outside.conserved[:, None, None]
        moments = scheme.moments(dict(zip(scheme.conserved_names, whole, strict=True)))
        terms = [moments - scheme.outside.moments[:, None, None]]
        for difference in self._differences:
            match difference:
                case Change(lag, 1):
                    terms.append(past[0] - past[lag])
                case Change(lag, 2):
                    terms.append(past[0] - 2 * past[lag] + past[2 * lag])
                case Slope(axis, reach):
                    terms.append(self._slope(past[0], axis, reach))
        return np.moveaxis(np.tensordot(self._matrix, np.concatenate(terms), 1), 2, 0)

    def _past(self, steps: Array) -> dict[int, Array]:
        """For each lag, the deviations (conserved, n, nodes) that many steps before."""
        earlier = np.maximum(steps - np.array(self._lags)[:, None], -1)
        needed, places = np.unique(earlier, return_inverse=True)
        states = self._states(np.maximum(needed, 0))
        states[:, needed < 0] = self._before[:, None]
        states[:, needed == 0] *= self._first_share
        rows = places.reshape(earlier.shape)
        return {lag: states[:, row] for lag, row in zip(self._lags, rows, strict=True)}

    def _slope(self, states: Array, axis: int, reach: int) -> Array:
        """A centred difference, one-sided at the ends of the side."""
        count, place = self._face[axis], 2 + list(self._face).index(axis)
        field = np.moveaxis(states.reshape(*states.shape[:2], *self._face.values()), place, -1)
        low, high = (np.clip(np.arange(count) + shift, 0, count - 1) for shift in (-reach, reach))
        slope = (field[..., high] - field[..., low]) / np.maximum(high - low, reach)
        return np.asarray(np.moveaxis(slope, -1, place).reshape(states.shape))
