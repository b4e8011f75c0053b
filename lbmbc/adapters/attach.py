"""One call that opens the edges of a pylbm, lbmpy or lettuce simulation."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lbmbc.adapters.arguments import (
    Beyond,
    Opening,
    checked_count,
    checked_method,
    checked_outside,
    checked_sides,
)
from lbmbc.adapters.box import find_region
from lbmbc.adapters.channel import with_walls_and_flow
from lbmbc.adapters.halo import HaloHost
from lbmbc.adapters.host import Exterior, Host, field_order, refusal
from lbmbc.adapters.reading import Reference, read_scheme
from lbmbc.arrays import Array
from lbmbc.errors import warn
from lbmbc.interior.contents import Obstacle
from lbmbc.schemes.outside import offset
from lbmbc.schemes.scheme import Scheme

_MARK = "_lbmbc_attachment"
"""The attribute by which a simulation is known to have open edges already."""

Given = Mapping[str, ArrayLike] | Literal["initial"] | None

_DRIFT, _DRIFT_EVERY = 0.03, 1000
"""The share by which a fluid's density at the open sides may drift, and the steps between looks."""

_FAR = 0.02
"""A side is far from the state outside if its median deviation exceeds this share of the
largest deviation in the domain."""


def attach(
    simulation: Any,
    *,
    reference: Reference | None = None,
    sides: Iterable[str] | None = None,
    method: Opening | None = None,
    width: int | None = None,
    steps: int | None = None,
    outside: Given = None,
) -> "Attachment":
    """Open the edges of a `Simulation` of pylbm or lettuce, or an lbmpy `LatticeBoltzmannStep`.

    Set it up periodic, with its obstacles, walls and initial state, and call this. Its usual loop
    then runs with open edges. The scheme is read from it, and checked against its compiled step.

    `reference` lists the conserved moments outside, or maps some of their names to values. For
    lbmpy and lettuce they are rho, jx, jy and jz. By default each is its median at the open edges.
    `outside` maps moments to numbers or to fields (x, [y,] [z]) whose last nodes give a state
    outside that is not uniform; "initial" takes the simulation's present fields. A duct needs none.
    `sides` names those that stay periodic; a side with a boundary condition stays as it is too.
    `method` is "general", which is exact and the default in 1D, or "layer", of `width` nodes.
    `steps` is the length of the run if you know it.
    """
    host = _host(simulation)
    if hasattr(simulation, _MARK):
        raise refusal("has open edges already. Call attach once.")
    width, steps = checked_count(width, "width"), checked_count(steps, "steps")
    exact = len(host.halo) == 1 and isinstance(host, HaloHost) and outside is None
    method = checked_method(method, width, "general" if exact else "layer")
    attachment = Attachment(host, reference, sides, method, width, steps, outside)
    setattr(simulation, _MARK, attachment)
    return attachment


class Attachment:
    """What `attach` read and chose. The simulation keeps it alive, so you need not."""

    scheme: Scheme
    """The scheme outside, with the populations in the host's order."""

    reference: dict[str, float]
    """The conserved moments outside, where neither `outside` nor a duct's flow holds."""

    sides: dict[str, str]
    """For each side, the method that opens it, or else "periodic", "wall" or "slip"."""

    def __init__(
        self,
        host: Host,
        reference: Reference | None,
        kept: Iterable[str] | None,
        method: Opening,
        width: int | None,
        steps: int | None,
        outside: Given,
    ) -> None:
        self._host, self._region = host, find_region(host, kept)
        closed = self._region.closed
        self.scheme, state, force = read_scheme(host, self._region, reference)
        self.reference = dict(zip(self.scheme.conserved_names, state.tolist(), strict=True))
        self.sides = dict.fromkeys(self._region.open, method)
        self.sides |= {s: "wall" if kind == "bounce_back" else kind for s, kind in closed.items()}

        self._parameters, self._geometry_version = host.parameters(), host.geometry_version()
        self._edge, self._steps, self._drifted = self._region.edge(host.solid()), 0, False

        scheme, box = self.scheme, self._region.box
        offsets, solid = state - scheme.outside.conserved, host.solid()[box]
        beyond = Beyond(
            scheme,
            self._region.nodes,
            checked_sides(closed, scheme.dimension, method, width),
            steps,
            self._given(outside, offsets),
            solid if any(Obstacle(solid).reaches(side) for side in self._region.open) else None,
        )
        beyond = with_walls_and_flow(host, self._region, beyond, force)
        if force.any() and beyond.outside is None:
            warn(
                f"{host.name}'s body force acts only inside the domain, since no walls enclose a "
                "duct along it. If a steady flow balances it outside, give that flow as `outside`."
            )
        walls = beyond.solid is not None or any(s.turns_back for s in beyond.sides.values())
        self._walled = walls and scheme.dimension > 1 and bool(scheme.momentum and scheme.positive)
        self._duct = outside is None and beyond.outside is not None
        self._outside = np.empty((len(state), *host.solid().shape))
        self._outside.T[...] = state
        if beyond.outside is not None:
            self._outside[:, *box] = (beyond.outside.T + offsets).T
        rest = scheme.inverse @ scheme.equilibria(state) - host.shift
        host.open(Exterior(beyond, self._region, rest), self._watch_host)

    def _given(self, outside: Given, offsets: Array) -> Array | None:
        """The argument as a field over the fluid's box, from one over the host's domain."""
        host, scheme = self._host, self.scheme
        domain = [slice(h, n - h) for h, n in zip(host.halo[::-1], host.solid().shape, strict=True)]
        if isinstance(outside, str) and outside == "initial":
            present = np.where(
                host.solid().T[..., None], [*self.reference.values()], self._moments().T
            )
            fields = field_order(present.T[:, *domain])
            outside = dict(zip(scheme.conserved_names, fields, strict=True))
        shape = tuple(part.stop - part.start for part in domain[::-1])
        if (field := checked_outside(scheme, outside, shape, offsets)) is None:
            return None
        padded = np.pad(field_order(field), [(0, 0), *((h, h) for h in host.halo[::-1])])
        return padded[:, *self._region.box]

    def _moments(self) -> Array:
        """(conserved, *field): the host's present values."""
        rows = self.scheme.moment_matrix[list(self.scheme.conserved)]
        stored = np.tensordot(rows, self._host.populations(), 1)
        return np.asarray((stored.T + rows @ self._host.shift).T)

    def __repr__(self) -> str:
        reference = ", ".join(f"{name} = {value:.6g}" for name, value in self.reference.items())
        sides = ", ".join(f"{name}: {kind}" for name, kind in self.sides.items())
        return f"<open edges of {self._host.name}; {sides}; outside, {reference}>"

    def _watch_host(self) -> None:
        """Notice what has changed since `attach` in a way that the outside does not follow."""
        host, region = self._host, self._region
        if (version := host.geometry_version()) != self._geometry_version:
            periodic = [side for side, kind in region.closed.items() if kind == "periodic"]
            edge = region.edge(host.solid())
            if find_region(host, periodic) != region or not np.array_equal(edge, self._edge):
                raise refusal("has changed its walls since attach. Set them first.")
            self._geometry_version = version
        if (parameters := host.parameters()) != self._parameters:
            self._parameters = parameters
            warn(
                f"A parameter of {host.name} has changed since attach. The scheme outside keeps "
                "the old value, and the edges reflect in proportion to the difference."
            )
        if self._steps == 0 and not self._duct:  # a duct's flow may start from rest
            self._warn_if_far()
        self._steps += 1
        if self._steps % _DRIFT_EVERY == 0 and self._walled and not self._drifted:
            self._warn_if_drifted()

    def _warn_if_far(self) -> None:
        scheme, region, fluid = self.scheme, self._region, ~self._host.solid()
        # The equilibrium populations of a unit of each moment, which makes them comparable.
        units = np.abs(scheme.inverse @ scheme.jacobian).max(axis=0)
        deviations = (units * (self._moments() - self._outside).T).T
        largest = np.abs(deviations[:, *region.box][:, fluid[region.box]]).max()
        rounding = 1e3 * np.finfo(self._host.populations().dtype).eps
        allowed = max(_FAR * largest, rounding * np.abs(units * self._outside.T).max())
        for side in region.open:
            last = region.layers(side, 1, 0)
            typical = np.abs([offset(each[last][fluid[last]], allowed) for each in deviations])
            if typical.any():
                worst = int(typical.argmax())
                name, value = scheme.conserved_names[worst], np.median(self._outside[worst][last])
                warn(
                    f"The {side} side starts {typical[worst] / units[worst]:.2g} away from "
                    f"{name} = {value:.6g}, the state outside, and that jump will send in a wave. "
                    'Initialize the simulation before attach, give outside="initial", or keep the '
                    "disturbance further from the edge."
                )
                return

    def _warn_if_drifted(self) -> None:
        """Friction outside raises the density of a flow between walls that was not foreseen."""
        k, edge = self.scheme.positive[0], self._edge
        ratio = np.mean(self._moments()[k][edge] / self._outside[k][edge])
        if abs(ratio - 1) > _DRIFT:
            self._drifted = True
            warn(
                f"At the open sides, {self.scheme.conserved_names[k]} has drifted to {ratio:.3g} "
                "times its value outside: the flow that leaves is not the one that lies outside. "
                "Give the flow's profile there as `outside`."
            )


def _host(simulation: Any) -> Host:
    """A host's package is imported already if it made this object, so none is ever loaded."""
    if "pylbm" in sys.modules and isinstance(simulation, sys.modules["pylbm"].Simulation):
        from lbmbc.adapters.pylbm_host import PylbmHost

        return PylbmHost(simulation)
    lbstep = sys.modules.get("lbmpy.lbstep")
    if lbstep is not None and isinstance(simulation, lbstep.LatticeBoltzmannStep):
        from lbmbc.adapters.lbmpy_host import LbmpyHost

        return LbmpyHost(simulation)
    if "lettuce" in sys.modules and isinstance(simulation, sys.modules["lettuce"].Simulation):
        from lbmbc.adapters.lettuce_host import LettuceHost

        return LettuceHost(simulation)
    raise refusal(
        "must be a Simulation of pylbm or lettuce, or an lbmpy LatticeBoltzmannStep, not a "
        f"{type(simulation).__name__}. For a time loop of your own, use lbmbc.Layer or "
        "lbmbc.TransparentBoundary."
    )
