"""The mismatch of each kind of side, from the same stages, links and kernels that a run takes.

A side that is only stages needs no code here: its stencil is found by trying those stages.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from lbmbc.analysis.halfspace import Echo, HalfSpace, Read, RuleWeights
from lbmbc.arrays import Array
from lbmbc.boundaries.absorbing import layer_links
from lbmbc.boundaries.custom import Custom
from lbmbc.boundaries.kinds import make_side
from lbmbc.boundaries.sides import Sides
from lbmbc.boundaries.transparent import Transparent
from lbmbc.errors import InputError
from lbmbc.exact.exterior import crossing
from lbmbc.exact.memory import side_coefficients
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import SIDES, Face
from lbmbc.lattice.layout import halo_of
from lbmbc.layer.check import reflection
from lbmbc.schemes.scheme import Scheme
from lbmbc.solver.lattice import Lattice

_LAGS = 1 << 13
"""Of a kernel without end. They fade out smoothly, so that its sum converges on the unit circle."""

_REACH = 3
"""How far a built-in side reads, inward and along itself, in steps of the fastest population."""


def echo_of(scheme: Scheme, nodes: tuple[int, ...], sides: Sides, name: str, steps: int) -> Echo:
    """For weak waves at one of these sides, which is not periodic."""
    side = sides[name]
    if isinstance(side, Transparent) and (side.papers or side.memory != "full"):
        return _convolving(scheme, name, side)
    if side.exact:
        return lambda half: half.reflecting(0)
    fitted = layer_links(scheme, nodes, sides, steps)[name] if side.stretches else None
    if links := fitted or side.links(scheme.dimension):
        return lambda half: half.reflecting(reflection(half.line, links, half.sign))
    if isinstance(side, Custom):
        stencil = side.stencil(scheme, name)
    else:
        stencil = _tried(scheme.linearized(), nodes, sides, name)
    return lambda half: half.mismatch(stencil)


def _convolving(scheme: Scheme, name: str, side: Transparent) -> Echo:
    if side.general and scheme.dimension > 1:
        raise InputError("is analyzed in 1D only, or with `method: scalar`. Remove it.", "memory")
    (reads, writes, kernel, _), tail = side_coefficients(scheme, name, side, _LAGS)
    kernel = kernel[..., 0]
    if tail:
        kernel = np.concatenate([kernel, tail.values(_LAGS - len(kernel))])
    # Not scipy's erfc: every run imports this module, and scipy takes a second to load.
    taper = [math.erfc(12 * lag / _LAGS - 6) / 2 for lag in range(len(kernel))]
    kernel = kernel * np.array(taper)[:, None, None]
    entering = SIDES[name][1] * scheme.velocities[writes.population, SIDES[name][0]] < 0

    def echo(half: HalfSpace) -> Array:
        z, places = np.unique(half.waves.z, return_inverse=True)
        gains = np.moveaxis(polyval(1 / z, kernel), -1, 0)[places]
        read, written = (
            np.stack([half.value(*pair) for pair in zip(*channels, strict=True)], axis=1)
            for channels in (reads, writes)
        )
        if scheme.dimension == 1:
            return np.asarray(written - gains @ read)
        xi = half.waves.wavenumbers[:, 0]  # the kernel reads a value and its differences
        differences = np.array([xi**0, 2j * np.sin(xi), 2 * np.cos(xi) - 2])[: gains.shape[2]]
        gain = (gains[:, 0] * differences.T).sum(axis=1)
        return np.asarray(written - gain[:, None, None] * read)[:, entering]

    return echo


def _tried(scheme: Scheme, nodes: tuple[int, ...], sides: Sides, name: str) -> RuleWeights:
    """Set one value to 1 at a time, on a thin periodic lattice, and see what the stages make of it.

    What a stage keeps between steps must have the nodes of the side along its last axis.
    """
    (axis, sign), side, reach = SIDES[name], sides[name], _REACH * halo_of(scheme.velocities)
    thin = {other: make_side("periodic") for other in sides}
    for end in (end for end in sides if SIDES[end][0] == axis):
        thin[end] = side if sides[end].type == side.type else make_side("dirichlet")
    shape = tuple(
        max(n, 2 * reach) if other == axis else 2 * reach + 1 for other, n in enumerate(nodes)
    )
    lattice = Lattice(scheme, shape, thin, 4, "numpy", Contents())
    layout, values, stages = lattice.layout, lattice.backend.values, lattice.program.departing
    face = Face(layout, axis, sign, layout.stepped)
    along = np.delete(face.nodes(0), axis, axis=0).T - reach  # from the middle node of the side
    states = (state for stage in stages for state in stage.state().values())
    kept = [row for state in states for row in state.reshape(-1, len(along))]

    # For each value that is set: where the array holds it, and where along the side its node is.
    ghosts, origin = {}, (0,) * len(face.tangents)
    for i, depth in np.transpose(crossing(sign * scheme.velocities[:, axis])[1]).tolist():
        drift = scheme.velocities[i] * (np.arange(scheme.dimension) != axis)
        slots = layout.slot(i, face.nodes(depth) - drift[:, None])
        ghosts[Read(i, depth, origin)] = layout.addresses(slots)[0], along - drift[face.tangents]

    def outcome(read: Read | None) -> list[Array]:
        for array in (values, *kept):
            array.fill(0)
        if read and read.population < scheme.q:
            slot = layout.slot(read.population, face.nodes(read.depth))[len(along) // 2]
            values[layout.addresses(slot)[0]] = 1
        elif read:
            kept[read.population - scheme.q][len(along) // 2] = 1
        for stage in stages:
            stage.apply(values, 2)
        return [*(values[addresses] for addresses, _ in ghosts.values()), *map(np.copy, kept)]

    targets = [*ghosts, *(Read(scheme.q + k, 0, origin) for k in range(len(kept)))]
    positions = [*(at for _, at in ghosts.values()), *[along] * len(kept)]
    stencil: dict[Read, dict[Read, float]] = {target: {} for target in ghosts}
    waiting = [Read(i, depth, origin) for i in range(scheme.q) for depth in range(reach)]
    at_rest = outcome(None)
    for read in waiting:
        for target, at, after, rest in zip(targets, positions, outcome(read), at_rest, strict=True):
            for node in np.flatnonzero(np.abs(after - rest) > 1e-14):
                if target not in stencil:  # a kept value that matters, and is yet to be tried
                    waiting.append(target)
                lag = int(target.population >= scheme.q)  # which is set for the next step
                source = read._replace(along=tuple((-at[node]).tolist()), lag=lag)
                stencil.setdefault(target, {})[source] = float(after[node] - rest[node])
    return stencil
