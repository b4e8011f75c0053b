"""What a hidden node does in place of the plain collision. Every backend follows this file.

Let d be the node's populations less those of the state outside, and C(d) what the collision makes
of that difference, with only the share `nonlinear` of the terms that are not linear in d. The node
sends on the state outside, plus

    kept · (C(d) + v·d) / ((1 + v)(1 + r)),    v = viscosity · |δ|,    r = drag · max(0, |δ| − U).

|δ| is the `Strength` of d, and U the speed of the flow outside. The term v lowers every rate by
the factor 1 + v, and r takes up a flow that the stream outside does not carry away. Both are of
second order in d, so a weak wave sees neither.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.arrays import Array
from lbmbc.lattice.collision import Collision
from lbmbc.schemes.libraries import Library

_TINY = 1e-30
"""Under the root of |δ|², so that its gradient is finite in a fluid at rest."""


class Absorption(NamedTuple):
    """Planes, or any parts of them. One that is None is plain everywhere.

    The last four describe a state outside that is not the reference state, and are zero or at the
    reference in the domain. `before` is what streams into a node when all others send on `after`,
    so that state stays as it is, even if it is no steady solution of the scheme.
    """

    kept: Array
    nonlinear: Array | None = None
    viscosity: Array | None = None
    drag: Array | None = None  # given with `viscosity`
    speed: Array | None = None  # U
    state: Array | None = None  # (moments that the collision reads, ...), as whole values
    before: Array | None = None  # (q, ...), as deviations from the reference state
    after: Array | None = None

    @property
    def altered(self) -> Array:
        """True at the nodes that are not plain."""
        altered = self.kept != 1
        for plane, plain in ((self.nonlinear, 1), (self.viscosity, 0), (self.drag, 0)):
            altered |= plane is not None and plane != plain
        for planes in (self.before, self.after):
            altered |= planes is not None and planes.any(axis=0)
        return np.asarray(altered)

    def part(self, index: Any) -> "Absorption":
        return Absorption(*(None if each is None else each[..., index] for each in self))  # type: ignore[arg-type]


def shares(library: Library, squared: Any, kept: Any, viscosity: Any, drag: Any, speed: Any) -> Any:
    """The factors of C(d) and of d, from |δ|². They may be arrays, or a backend's symbols."""
    size = library.xp.sqrt(squared + _TINY)
    slower, excess = viscosity * size, library.xp.maximum(library.array(0.0), size - speed)
    share = kept / ((1.0 + slower) * (1.0 + drag * excess))
    return share, share * slower


def collide(collision: Collision, inputs: Any, nodes: Absorption, metric: Any = None) -> Any:
    """Populations (q, ...) after the collision, from the `inputs` of a dense `Collision`.

    The arrays are of any library with the array API, and none is changed. `metric` is that of
    the scheme's `Strength`, for a caller that keeps it on a device.
    """
    library, scheme = Library.of([inputs]), collision.scheme
    xp = library.xp
    if nodes.before is not None:
        inputs = xp.concat([inputs[: -scheme.q], inputs[-scheme.q :] - nodes.before])
    moments, result = (library.product(m, inputs) for m in (collision.moments, collision.direct))
    if collision.nonlinear.size:
        state = collision.outside if nodes.state is None else list(nodes.state)
        terms = xp.stack(collision.terms(list(moments), state))
        if nodes.nonlinear is not None:
            if nodes.state is None:
                linear = library.product(collision.slopes, moments)
            else:
                linear = xp.stack(collision.linear_terms(list(moments), state))
            terms = linear + nodes.nonlinear * (terms - linear)
        result = result + library.product(collision.nonlinear, terms)
    if nodes.viscosity is None:
        result = nodes.kept * result
    else:
        metric = strength(scheme).metric if metric is None else metric
        changes = library.product(metric, moments[: len(scheme.conserved)])
        speed = float(np.linalg.norm(strength(scheme).flow)) if nodes.speed is None else nodes.speed
        squared = sum(change * change for change in changes)  # XLA fuses this, but not `xp.sum`
        collided, passed = shares(library, squared, nodes.kept, nodes.viscosity, nodes.drag, speed)
        result = collided * result + passed * inputs[-scheme.q :]
    return result if nodes.after is None else result + nodes.after
