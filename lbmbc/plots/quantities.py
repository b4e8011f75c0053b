"""What a picture shows: a moment, the speed or the vorticity, on a plane, less another result's."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import InputError, suggestion, warn
from lbmbc.plots.labels import span_label, time_label
from lbmbc.results.flow import physics, stored_config, velocity
from lbmbc.results.result import Result

DERIVED = ("speed", "vorticity")

Statistic = Literal["mean", "rms", "fluctuation"]
"""The fluctuation is a stored row less the mean."""

_WORDS = {None: "{}", "mean": "mean {}", "rms": "rms of {}", "fluctuation": "{} less its mean"}

_SAME = 1e-6
"""Times or nodes of two results are the same if they differ by less than this of their spacing."""

Nodes = Mapping[str, int | slice]
"""A part of the domain: an index or a range along some axes, by name."""


class Plane(NamedTuple):
    """The nodes of a 3D result that are nearest to axis = position, by default the middle ones."""

    axis: str
    position: float | None = None

    def nodes(self, result: Result) -> dict[str, int]:
        along = result.axes[self.axis]
        if self.position is None:
            return {self.axis: len(along) // 2}
        low, high = edges(along)
        if not low <= self.position <= high:
            reason = (
                f"{self.axis} = {self.position:g} is outside {result._source}. "
                f"Give a value from {along[0]:.4g} to {along[-1]:.4g}."
            )
            raise InputError(reason, where="--plane")
        return {self.axis: int(np.abs(along - self.position).argmin())}


def edges(centres: Array) -> tuple[float, float]:
    """Where evenly spaced cells begin and end."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def shared(own: Array, other: Array) -> tuple[Indices, Indices]:
    """The indices, in each of two rising arrays, of the values that both hold."""
    gaps = np.concatenate([np.diff(own), np.diff(other)])
    tolerance = _SAME * gaps.min(initial=1)
    places = np.minimum(np.searchsorted(other, own - tolerance), len(other) - 1)
    found = np.abs(other[places] - own) <= tolerance
    return np.flatnonzero(found), places[found]


class Quantity:
    """A moment of one result, or a function of its velocity. A stored name comes first.

    The mean speed and the mean vorticity are those of the mean moments.
    """

    def __init__(
        self, result: Result, name: str | None, statistic: Statistic | None = None
    ) -> None:
        self.result, self.name, self.statistic = result, name or result.moments[0], statistic
        self.derived = self.name in DERIVED and self.name not in result.moments
        self.needs = self._needs()
        self._gathered = self._statistics() if statistic else {}
        if statistic in ("rms", "fluctuation") or (self.name == "vorticity" and self.derived):
            self.reference = 0.0
        else:
            self.reference = float(self.at_points(result.reference))  # type: ignore[arg-type]

    def _needs(self) -> list[str]:
        """The moments to read, or the refusal of a name that the result cannot serve."""
        result, name = self.result, self.name
        if name in result.moments:
            return [name]
        if not self.derived:
            hint = suggestion(name, [*result.moments, *DERIVED])
            raise InputError(f"holds no moment '{name}'. {hint}", where=result._source)
        facts = self._physics = physics(result)
        instead = f"Choose from: {', '.join(result.moments)}."
        if facts.density is None:
            reason = f"has no {name}: its scheme does not conserve mass and momentum. {instead}"
            raise InputError(reason, where=result._source)
        if name == "vorticity" and result.y is None:
            raise InputError(f"has no vorticity, since it is 1D. {instead}", where=result._source)
        if missing := [moment for moment in facts.momentum if moment not in result.moments]:
            reason = (
                f"has no {name} without {', '.join(missing)}. Rerun with that in output.moments."
            )
            raise InputError(reason, where=result._source)
        if facts.density not in result.moments:
            warn(f"{result._source} holds no {facts.density}, so the {name} takes it as constant.")
            return list(facts.momentum)
        return [facts.density, *facts.momentum]

    def _statistics(self) -> dict[str, Array]:
        result = self.result
        if not result._sampled_times:
            cure = "Add statistics: {from: T} to the config, and run it again."
            if "statistics" in stored_config(result):
                cure = f"It was {result.status} before they began."
            raise InputError(f"has no statistics. {cure}", where=result._source)
        if self.statistic == "rms" and self.derived:
            reason = f"only a stored moment has an rms. Choose from: {', '.join(result.moments)}."
            raise InputError(reason, where="--moment")
        return result.rms if self.statistic == "rms" else result.mean

    @property
    def is_steady(self) -> bool:
        """Whether it is one field for all times."""
        return self.statistic in ("mean", "rms")

    @cached_property
    def _solid(self) -> Array | None:
        return self.result.solid

    def solid(self, nodes: Nodes) -> Array | None:
        return None if self._solid is None else self._part(self._solid, nodes)

    def _part(self, field: Array, nodes: Nodes) -> Array:
        return field[tuple(nodes.get(axis, slice(None)) for axis in reversed(self.result.axes))]

    def at_points(self, moments: Mapping[str, Array]) -> Array:
        """From the moments at the same points, which do not give the vorticity."""
        if not self.derived:
            return moments[self.name]
        if self.name == "vorticity":
            reason = (
                "a probe has no vorticity, which needs its neighbours. Choose speed or a moment."
            )
            raise InputError(reason, where="--moment")
        with np.errstate(all="ignore"):  # a run may have diverged
            return np.asarray(np.linalg.norm(self._velocity(moments), axis=0))

    def read(self, rows: int | slice, nodes: Nodes) -> Array:
        """([t,] the axes that `nodes` leaves, x last)."""
        stored = self._of({n: self.result.read(n, rows, **nodes) for n in self.needs}, nodes)
        if not self.statistic:
            return stored
        steady = self._of({n: self._part(self._gathered[n], nodes) for n in self.needs}, nodes)
        return np.broadcast_to(steady, stored.shape).copy() if self.is_steady else stored - steady

    def _of(self, moments: Mapping[str, Array], nodes: Nodes) -> Array:
        if not (self.derived and self.name == "vorticity"):
            return self.at_points(moments)
        # The component normal to the plane, anticlockwise as it is drawn, by centred differences.
        solid, axes = self.solid(nodes), self.result.axes
        first, second = (axis for axis in axes if not isinstance(nodes.get(axis), int))
        with np.errstate(all="ignore"):
            flow = dict(zip(axes, self._velocity(moments), strict=True))
            if solid is not None:  # it is at rest, though its nodes hold the reference state
                flow = {axis: np.where(solid, 0, part) for axis, part in flow.items()}
            return _slope(flow[second], axes[first], -1) - _slope(flow[first], axes[second], -2)

    def _velocity(self, moments: Mapping[str, Array]) -> list[Array]:
        return velocity(self._physics, self.result.reference, moments)


def _slope(values: Array, coordinates: Array, axis: int) -> Array:
    count = values.shape[axis]
    if count == 1:
        return np.zeros_like(values)
    spacing = coordinates[1] - coordinates[0]
    return np.asarray(np.gradient(values, spacing, axis=axis, edge_order=2 if count > 2 else 1))


class Field:
    """A quantity on the line or plane that is drawn, less its reference value or another result's.

    With `minus`, it has only the times that both results hold. That result's domain may be larger.
    A fluctuation has only the times that its mean covers, and a mean or an rms only the last.
    """

    def __init__(
        self,
        result: Result,
        name: str | None = None,
        plane: Plane | None = None,
        minus: Result | None = None,
        statistic: Statistic | None = None,
    ) -> None:
        self.result, self.quantity = result, Quantity(result, name, statistic)
        self.name = _WORDS[statistic].format(self.quantity.name)
        self.is_difference = minus is not None
        self.reference = 0.0 if self.is_difference else self.quantity.reference
        self._nodes = plane.nodes(result) if plane else {}
        self.axes = {axis: at for axis, at in result.axes.items() if axis not in self._nodes}
        self.place = "".join(f"{a} = {result.axes[a][k]:.4g}" for a, k in self._nodes.items())
        self.solid = self.quantity.solid(self._nodes)
        self._rows = np.arange(len(result.t))
        self._sampled = result._sampled_times if statistic else None
        if self._sampled:
            first = (
                len(result.t)
                if self.quantity.is_steady
                else result.t.searchsorted(self._sampled[0])
            )
            self._rows = self._rows[min(first, len(result.t) - 1) :]
        if minus is not None:
            self._other = Quantity(minus, self.quantity.name, statistic)
            self._other_nodes = self._nodes_in(minus)
            self._other_rows = np.zeros(1, dtype=np.intp)
            if not self.quantity.is_steady:
                own, self._other_rows = shared(result.t[self._rows], minus.t)
                self._rows = self._rows[own]
            if not len(self._rows):
                reason = f"{minus._source} stores none of these times. Give a result that does."
                raise InputError(reason, where="--minus")
        self.t: Array = result.t[self._rows]

    def when(self, row: int) -> str:
        """The time of a row, or the times that a mean or an rms covers."""
        if self._sampled and self.quantity.is_steady:
            return span_label(*self._sampled)
        return time_label(self.t[row])

    def _nodes_in(self, other: Result) -> Nodes:
        nodes: dict[str, int | slice] = {}
        for axis, own in self.result.axes.items():
            places = shared(own, other.axes.get(axis, own))[1]
            alike = other.axes.keys() == self.result.axes.keys() and (np.diff(places) == 1).all()
            if not alike or len(places) < len(own):
                reason = (
                    f"{other._source} does not have the nodes of {self.result._source}. Give a "
                    "result on the same mesh, or on a larger one of the same spacing."
                )
                raise InputError(reason, where="--minus")
            whole = slice(int(places[0]), int(places[-1]) + 1)
            nodes[axis] = int(places[self._nodes[axis]]) if axis in self._nodes else whole
        return nodes

    def read(self, rows: Sequence[int]) -> Array:
        """(t, [vertical,] horizontal) at these indices of `t`. It is zero inside obstacles."""
        values = _gathered(self.quantity, self._rows[rows], self._nodes)
        with np.errstate(all="ignore"):
            if self.is_difference:
                values -= _gathered(self._other, self._other_rows[rows], self._other_nodes)
            else:
                values -= self.reference
        if self.solid is not None:
            values[:, self.solid] = 0
        return values

    def row(self, time: float) -> int:
        return int(np.abs(self.t - time).argmin())

    @cached_property
    def initial_size(self) -> float:
        """The largest moment at t = 0, on this line or plane."""
        return _largest_at_start(self.result, self._nodes)

    @cached_property
    def initial_size_anywhere(self) -> float:
        return _largest_at_start(self.result, {})


def _largest_at_start(result: Result, nodes: Nodes) -> float:
    return max(float(np.abs(result.read(name, 0, **nodes)).max()) for name in result.moments)


def _gathered(quantity: Quantity, rows: Indices, nodes: Nodes) -> Array:
    """These rows, in one read if they follow each other."""
    if (np.diff(rows) == 1).all():
        return quantity.read(slice(rows[0], rows[-1] + 1), nodes)
    return np.array([quantity.read(row, nodes) for row in rows])
