"""One call that opens the edges of a pylbm, lbmpy or lettuce simulation."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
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
from lbmbc.adapters.watch import Watch
from lbmbc.arrays import Array
from lbmbc.errors import warn
from lbmbc.interior.contents import Obstacle
from lbmbc.schemes.scheme import Scheme

_MARK = "_lbmbc_attachment"
"""The attribute by which a simulation is known to have open edges already."""

Given = Mapping[str, ArrayLike] | Literal["initial"] | None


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
    region = find_region(host, sides)
    scheme, state, force = read_scheme(host, region, reference)
    offsets, solid = state - scheme.outside.conserved, host.solid()[region.box]
    given = _given_outside(host, scheme, outside, state)
    beyond = Beyond(
        scheme,
        region.nodes,
        checked_sides(region.closed, scheme, method, width),
        steps,
        None if given is None else given[:, *region.box],
        solid if any(map(Obstacle(solid).reaches, region.open)) else None,
    )
    beyond = with_walls_and_flow(host, region, beyond, force)
    if force.any() and beyond.outside is None:
        warn(
            f"{host.name}'s body force acts only inside the domain, since no walls enclose a "
            "duct along it. If a steady state balances it outside, give that as `outside`."
        )
    exterior = Exterior(beyond, region, scheme.inverse @ scheme.equilibria(state) - host.shift)
    expected = state.reshape(-1, *[1] * scheme.dimension)
    if beyond.outside is not None:
        expected = (beyond.outside.T + offsets).T
    duct = given is None and beyond.outside is not None
    host.open(exterior, Watch(host, exterior, expected, duct))

    kinds = {s: "wall" if kind == "bounce_back" else kind for s, kind in region.closed.items()}
    values = dict(zip(scheme.conserved_names, state.tolist(), strict=True))
    attachment = Attachment(scheme, values, dict.fromkeys(region.open, method) | kinds)
    setattr(simulation, _MARK, attachment)
    return attachment


@dataclass(eq=False)
class Attachment:
    """What `attach` read and chose."""

    scheme: Scheme
    """The scheme outside, with the populations in the host's order."""

    reference: dict[str, float]
    """The conserved moments outside, where neither `outside` nor a duct's flow holds."""

    sides: dict[str, str]
    """For each side, the method that opens it, or else "periodic", "wall" or "slip"."""

    def __repr__(self) -> str:
        reference = ", ".join(f"{name} = {value:.6g}" for name, value in self.reference.items())
        sides = ", ".join(f"{name}: {kind}" for name, kind in self.sides.items())
        return f"<open edges of {self.scheme.name}; {sides}; outside, {reference}>"


def _given_outside(host: Host, scheme: Scheme, outside: Given, state: Array) -> Array | None:
    """The argument as the scheme's own values, (conserved, *field)."""
    solid = host.solid()[host.domain()].T
    if isinstance(outside, str) and outside == "initial":
        fields = field_order(host.conserved(scheme)[:, *host.domain()])
        fields[:, solid] = state[:, None]
        outside = dict(zip(scheme.conserved_names, fields, strict=True))
    given = checked_outside(scheme, outside, solid.shape, state - scheme.outside.conserved)
    halo = [(depth, depth) for depth in (0, *host.halo[::-1])]
    return None if given is None else np.pad(field_order(given), halo)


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
