"""Noticing, during a host's run, what the lattice outside does not follow."""

import numpy as np

from lbmbc.adapters.box import find_region
from lbmbc.adapters.host import Exterior, Host, refusal
from lbmbc.arrays import Array
from lbmbc.errors import warn
from lbmbc.lattice.faces import cut
from lbmbc.schemes.outside import offset

_FAR = 0.02
"""A side is far from the state outside if its median deviation exceeds this share of the
largest deviation in the domain."""

_DRIFT, _DRIFT_EVERY = 0.03, 1000
"""The share by which a fluid's density at the open sides may drift, and the steps between looks."""


class Watch:
    """Is called at each step. `outside` is the conserved moments outside, over the fluid's box.

    A `duct` may start far from its developed flow.
    """

    def __init__(self, host: Host, exterior: Exterior, outside: Array, duct: bool) -> None:
        beyond, self._region, _ = exterior
        self._host, self._outside, self._duct, self._steps = host, outside, duct, 0
        self._parameters, self._geometry_version = host.parameters(), host.geometry_version()
        self._edge, self._scheme = self._region.edge(host.solid()), beyond.scheme
        walls = beyond.solid is not None or any(side.turns_back for side in beyond.sides.values())
        fluid = beyond.scheme.momentum and beyond.scheme.positive and len(beyond.nodes) > 1
        self._may_drift = bool(walls and fluid)

    def __call__(self) -> None:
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
        self._steps += 1
        if self._steps == 1 and not self._duct:
            self._warn_if_far()
        if self._steps % _DRIFT_EVERY == 0 and self._may_drift:
            self._warn_if_drifted()

    def _warn_if_far(self) -> None:
        scheme, box = self._scheme, self._region.box
        # The equilibrium populations of a unit of each moment, which makes them comparable.
        units = np.abs(scheme.lifts).max(axis=0)
        fluid, present = ~self._host.solid()[box], self._host.conserved(scheme)[:, *box]
        deviations = np.abs(units * (present - self._outside).T).T
        rounding = 1e3 * np.finfo(self._host.populations().dtype).eps
        floor = rounding * np.abs(units * self._outside.T).max()
        allowed = max(_FAR * deviations[:, fluid].max(), floor)
        for side in self._region.open:
            on_side = cut(deviations, [side])[:, cut(fluid, [side])]
            typical = np.array([offset(each, allowed, scatter=0) for each in on_side])
            if typical.any():
                worst = int(typical.argmax())
                value = np.median(cut(self._outside[worst], [side]))
                warn(
                    f"The {side} side starts {typical[worst] / units[worst]:.2g} away from "
                    f"{scheme.conserved_names[worst]} = {value:.6g}, the state outside, and that "
                    "jump will send in a wave. Initialize the simulation before attach, give "
                    'outside="initial", or keep the disturbance further from the edge.'
                )
                return

    def _warn_if_drifted(self) -> None:
        """Friction outside raises the density of a flow between walls that was not foreseen."""
        k = self._scheme.positive[0]
        ratios = self._host.conserved(self._scheme)[k]
        ratios[self._region.box] /= self._outside[k]
        if abs((ratio := ratios[self._edge].mean()) - 1) > _DRIFT:
            self._may_drift = False
            warn(
                f"At the open sides, {self._scheme.conserved_names[k]} has drifted to {ratio:.3g} "
                "times its value outside: the flow that leaves is not the one that lies outside. "
                "Give the flow's profile there as `outside`."
            )
