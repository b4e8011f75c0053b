"""One call that opens the edges of a pylbm, lbmpy or lettuce simulation."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from lbmbc.adapters.arguments import Opening, checked_count, checked_method, checked_sides
from lbmbc.adapters.box import find_region
from lbmbc.adapters.halo import HaloHost
from lbmbc.adapters.host import Exterior, Host, refusal
from lbmbc.adapters.reading import Reference, read_scheme
from lbmbc.errors import warn
from lbmbc.schemes.outside import offset
from lbmbc.schemes.scheme import Scheme

_MARK = "_lbmbc_attachment"
"""The attribute by which a simulation is known to have open edges already."""

_FAR = 0.02
"""A side is far from the reference state if its median deviation exceeds this share of the
largest deviation in the domain."""


def attach(
    simulation: Any,
    *,
    reference: Reference | None = None,
    sides: Iterable[str] | None = None,
    method: Opening | None = None,
    width: int | None = None,
    steps: int | None = None,
) -> "Attachment":
    """Open the edges of a `Simulation` of pylbm or lettuce, or an lbmpy `LatticeBoltzmannStep`.

    Set it up periodic, with its obstacles, walls and initial state, and call this. Its usual loop
    then runs with open edges. The scheme is read from it, and checked against its compiled step.

    `reference` lists the conserved moments outside, or maps some of their names to values. For
    lbmpy and lettuce they are rho, jx, jy and jz. By default each is its median at the open edges.
    `sides` names those that stay periodic; a side with a boundary condition stays as it is too.
    `method` is "general", which is exact and the default in 1D, or "layer", of `width` nodes.
    `steps` is the length of the run if you know it.
    """
    host = _host(simulation)
    if hasattr(simulation, _MARK):
        raise refusal("has open edges already. Call attach once.")
    width, steps = checked_count(width, "width"), checked_count(steps, "steps")
    exact = len(host.halo) == 1 and isinstance(host, HaloHost)
    method = checked_method(method, width, "general" if exact else "layer")
    attachment = Attachment(host, reference, sides, method, width, steps)
    setattr(simulation, _MARK, attachment)
    return attachment


class Attachment:
    """What `attach` read and chose. The simulation keeps it alive, so you need not."""

    scheme: Scheme
    """The scheme outside, with the populations in the host's order."""

    reference: dict[str, float]
    """The conserved moments outside."""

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
    ) -> None:
        self._host, self._region = host, find_region(host, kept)
        closed = self._region.closed
        self.scheme, state = read_scheme(host, self._region, reference)
        self.reference = dict(zip(self.scheme.conserved_names, state.tolist(), strict=True))
        self.sides = dict.fromkeys(self._region.open, method)
        self.sides |= {s: "wall" if kind == "bounce_back" else kind for s, kind in closed.items()}

        self._rest = self.scheme.inverse @ self.scheme.equilibria(state) - host.shift
        self._parameters, self._geometry_version = host.parameters(), host.geometry_version()
        self._started = False
        sides = checked_sides(closed, self.scheme.dimension, method, width)
        host.open(Exterior(self.scheme, self._region, sides, steps, self._rest), self._watch_host)

    def __repr__(self) -> str:
        reference = ", ".join(f"{name} = {value:.6g}" for name, value in self.reference.items())
        sides = ", ".join(f"{name}: {kind}" for name, kind in self.sides.items())
        return f"<open edges of {self._host.name}; {sides}; outside, {reference}>"

    def _watch_host(self) -> None:
        """Notice what has changed since `attach` in a way that the outside does not follow."""
        host, region = self._host, self._region
        if (version := host.geometry_version()) != self._geometry_version:
            periodic = [side for side, kind in region.closed.items() if kind == "periodic"]
            if find_region(host, periodic) != region:
                raise refusal("has changed its walls since attach. Set them first.")
            self._geometry_version = version
        if (parameters := host.parameters()) != self._parameters:
            self._parameters = parameters
            warn(
                f"A parameter of {host.name} has changed since attach. The scheme outside keeps "
                "the old value, and the edges reflect in proportion to the difference."
            )
        if not self._started:
            self._started = True
            self._warn_if_far()

    def _warn_if_far(self) -> None:
        scheme, region = self.scheme, self._region
        fluid = ~self._host.solid()
        rows = scheme.moment_matrix[list(scheme.conserved)]
        # The equilibrium populations of a unit of each moment, which makes them comparable.
        units = np.abs(scheme.inverse @ scheme.jacobian).max(axis=0)
        moments = np.array([np.tensordot(row, self._host.populations(), 1) for row in rows])
        deviations = (units * (moments.T - rows @ self._rest)).T
        largest = np.abs(deviations[:, *region.box][:, fluid[region.box]]).max()
        rounding = 1e3 * np.finfo(self._host.populations().dtype).eps
        floor = rounding * np.abs(self._rest + self._host.shift).max()
        for side in region.open:
            on_side = deviations[:, *region.layers(side, 1, 0)].reshape(len(rows), -1)
            typical = np.abs([offset(each, max(_FAR * largest, floor)) for each in on_side])
            if typical.any():
                worst = int(typical.argmax())
                name = scheme.conserved_names[worst]
                warn(
                    f"The {side} side starts {typical[worst] / units[worst]:.2g} away from "
                    f"{name} = {self.reference[name]:.6g}, the uniform state outside, and that "
                    "jump will send in a wave. Initialize the simulation before attach, give "
                    "`reference`, or keep the disturbance further from the edge."
                )
                return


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
