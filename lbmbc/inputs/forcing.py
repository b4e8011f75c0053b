"""A source's formula as the solver's sources, each on its own nodes only."""

from collections.abc import Mapping

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.errors import under, warn
from lbmbc.inputs.separation import ONE, Term, separate
from lbmbc.inputs.setting import Setting, extent, sample
from lbmbc.interior.contents import Source
from lbmbc.schemes.expression import Expression
from lbmbc.schemes.scheme import Scheme

_NEGLIGIBLE = 1e-17
"""Of a term's largest value: a tenth of its rounding. A Gaussian then ends at six half-widths."""

_TRIALS_OF_VARYING = 9
"""Fewer than of a signal, since each is a whole field."""

_BURIED = 0.1
"""Of a source's peak. With less than this anywhere in the fluid, only its tail acts."""

_KEPT = 0.75
"""|1 − rate| from which short waves travel far. Below it, the sound of one node is within about
10% of a monopole's at ten nodes' distance."""


def make_sources(moment: str, text: str, setting: Setting, solid: Array) -> list[Source]:
    """What `text`, a rate per unit time, adds to a conserved moment in each step."""
    key, nodes = f"sources.{moment}", setting.grid.spanning()
    with under(key):
        formula = setting.in_space_and_time(text)
        terms = separate(formula, nodes)
        shapes = [_shape(term, setting) for term in terms]
    sources = [
        _source(moment, term, shape * setting.dt, setting, key)
        for term, shape in zip(terms, shapes, strict=True)
        if shape.any()
    ]
    if not (sources or _is_switched_off(formula)):
        warn(f"{key} is 0 on every node ({extent(setting.grid)}). Widen it, or move it.")
    if any(_is_buried(source.shape, solid) for source in sources):
        warn(f"{key} lies inside an obstacle, where it adds nothing. Move it into the fluid.")
    elif _keeps_short_waves(setting.scheme) and any(_is_sharp(each.shape) for each in sources):
        width, dimension = 2 * setting.grid.dx, setting.scheme.dimension
        warn(
            f"{key} is only a node or two wide, and at a rate so near 2 it feeds the lattice's "
            "short waves, which can outweigh its sound several times. Spread it as "
            f"exp(-(r/{width:.6g})^2)/{(4 * np.pi) ** (dimension / 2):.4g} in place of one node, "
            "where r is the distance from its centre."
        )
    return sources


def _is_buried(shape: Array, solid: Array) -> bool:
    sizes = np.abs(shape)
    return bool(sizes[~solid].max(initial=0) < _BURIED * sizes.max())


def _keeps_short_waves(scheme: Scheme) -> bool:
    return bool(np.abs(1 - np.delete(scheme.rates, scheme.conserved)).min(initial=1) > _KEPT)


def _is_sharp(shape: Array) -> bool:
    """Along some axis, Σ(Δs)²/Σs² is 2 for one node, and about 1/w² for exp(−r²/w²)."""
    shape = shape / np.abs(shape).max()
    steps = (np.square(np.diff(shape, axis=axis)).sum() for axis in range(shape.ndim))
    return bool(max(steps) > 0.5 * np.square(shape).sum())


def _is_switched_off(formula: Expression) -> bool:
    """Whether it has the factor 0, as when a sweep takes an amplitude there."""
    if formula.operation in ("multiply", "negative"):
        return any(map(_is_switched_off, formula.arguments))
    if formula.operation == "divide":
        return _is_switched_off(formula.arguments[0])
    return formula.is_constant and not formula.value


def _shape(term: Term, setting: Setting) -> Array:
    """The term's shape, set to 0 where it cannot matter. All its factors must be finite."""
    nodes = setting.grid.spanning()
    shape = sample(term.shape, nodes)
    sample(term.signal, {"t": setting.times(setting.trial_steps())})
    matters = _is_sizeable(shape)
    if term.varying != ONE:  # it may be large just where the shape is small
        support = shape != 0
        there = {name: np.broadcast_to(at, shape.shape)[support] for name, at in nodes.items()}
        for time in setting.times(setting.trial_steps(_TRIALS_OF_VARYING)):
            factors = sample(term.varying, {"t": time, **there})
            matters[support] |= _is_sizeable(shape[support] * factors)
    return np.where(matters, shape, 0.0)


def _is_sizeable(values: Array) -> Array:
    sizes = np.abs(values)
    return np.asarray(sizes > _NEGLIGIBLE * sizes.max(initial=0))


def _source(moment: str, term: Term, shape: Array, setting: Setting, key: str) -> Source:
    def checked(factor: Expression, variables: Mapping[str, Array]) -> Array:
        with under(key):
            return sample(factor, variables)

    def signal(steps: Indices) -> Array:
        return checked(term.signal, {"t": setting.times(steps)})

    def varying(step: int, nodes: Indices) -> Array:
        return checked(term.varying, {"t": setting.times(step), **setting.grid.coordinates(nodes)})

    return Source(
        setting.scheme.conserved_names.index(moment),
        shape,
        None if term.signal == ONE else signal,
        None if term.varying == ONE else varying,
    )
