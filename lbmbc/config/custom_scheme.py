"""A user's own scheme, from the formulas that describe it."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.config.expressions import (
    COORDINATES,
    KEYWORDS,
    MAX_NUMBER,
    VELOCITY_COMPONENTS,
    Names,
    canonical,
    names_in,
)
from lbmbc.errors import InputError, suggestion, under, warn
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.expression import Expression, variable
from lbmbc.schemes.scheme import Scheme

MAX_SPEED = 16

Moment = str | Sequence[str]
"""A polynomial in the components of the velocity, or its value for each velocity."""


def build(
    names: Names,
    *,
    parameters: Mapping[str, str],
    velocities: Sequence[Sequence[int]],
    moments: Mapping[str, Moment],
    relaxation: Mapping[str, str],
    equilibrium: Mapping[str, str],
    reference: Mapping[str, str] | None,
    lattice_velocity: float,
) -> Scheme:
    """The scheme of a `custom` section, whose formulas may use the `names` of the whole file."""
    with under("velocities"):
        lattice = _velocities(velocities)
    components = VELOCITY_COMPONENTS[: lattice.shape[1]]
    with under("parameters"):
        names = names.hiding(moments).extended(parameters, [*components, *moments])
    with under("moments"):
        matrix = _moment_matrix(moments, lattice, names)
    for section, given in (("relaxation", relaxation), ("equilibrium", equilibrium)):
        _require_among(given, moments, "moments", section)

    rates = dict.fromkeys(moments, 0.0)
    for name, text in relaxation.items():
        with under(f"relaxation.{name}"):
            rates[name] = names.number(text)
    formulas = {name: variable(name) for name in moments}
    for name, text in equilibrium.items():
        with under(f"equilibrium.{name}"):
            formulas[name] = names.parse(text, moments)
    # A rate of 0 with an equilibrium of its own is not a conserved moment: 2 − ω may vanish.
    conserved = [name for name in moments if not rates[name] and formulas[name] == variable(name)]
    for name in (name for name in moments if name not in (*conserved, *relaxation)):
        reason = "is for a conserved moment. Remove it, or add a relaxation rate."
        raise InputError(reason, f"equilibrium.{name}")
    if not conserved:
        raise InputError("lists every moment. Leave out the conserved ones.", "relaxation")
    for name in (name for name in moments if name not in conserved):
        with under(f"equilibrium.{name}"):
            if name not in equilibrium:
                raise InputError("is missing. Every moment with a rate needs an equilibrium.")
            _require_conserved(formulas[name], conserved)

    equilibria = Equilibria.of_expressions(list(formulas.values()), conserved)
    state = _reference_state(reference or {}, conserved, names)
    for row, name in enumerate(moments):
        with under(f"equilibrium.{name}"):
            _require_finite_factors(equilibria, row)
            if reference is None and equilibria.weights[row].any():
                raise InputError(
                    f"'{equilibrium[name][:80]}' is not linear in the conserved moments. Add the "
                    f"state outside the domain, as in `reference: {{{conserved[0]}: 1}}`."
                )
    _require_smooth(equilibria, state)

    rows = ([row] if isinstance(row, str) else row for row in moments.values())
    sections = (parameters, relaxation, equilibrium, reference or {})
    _warn_of_unused(parameters, [*rows, *(section.values() for section in sections)])
    return Scheme(
        name="custom",
        velocities=lattice,
        moment_names=tuple(moments),
        moment_matrix=matrix,
        rates=np.array(list(rates.values())),
        conserved=tuple(list(moments).index(name) for name in conserved),
        equilibria=equilibria,
        conserved_outside=state,
        lattice_velocity=lattice_velocity,
    )


def _require_among(given: Collection[str], known: Collection[str], kind: str, section: str) -> None:
    for name in given:
        if name not in known:
            reason = f"is not one of the {kind}. {suggestion(name, known)}"
            raise InputError(reason, f"{section}.{name}")


def _warn_of_unused(parameters: Collection[str], groups: Sequence[Collection[str]]) -> None:
    used = {name for group in groups for text in group for name in names_in(text)}
    for name in parameters:
        if canonical(name) not in used:
            warn(f"The scheme's parameter '{name}' has no effect, since no formula uses it.")


def _velocities(velocities: Sequence[Sequence[int]]) -> Indices:
    if len({len(velocity) for velocity in velocities}) > 1:
        raise InputError("must be all whole numbers (1D), all pairs (2D) or all triples (3D).")
    lattice = np.array(velocities, dtype=np.intp)
    if np.abs(lattice).max() > MAX_SPEED:
        raise InputError(f"has a speed above the limit of {MAX_SPEED} nodes a step. Lower it.")
    return lattice


def _moment_matrix(moments: Mapping[str, Moment], lattice: Indices, names: Names) -> Array:
    q, dimension = lattice.shape
    # A result file holds each moment beside the coordinates and the coefficients.
    reserved = ("t", *COORDINATES[: max(2, dimension)], "pi", "coefficients", *KEYWORDS)
    rows = []
    for name, moment in moments.items():
        with under(name):
            if not name.isidentifier() or name in reserved or name in names.definitions:
                raise InputError(
                    "cannot name a moment. Use letters, digits and underscores, and neither a "
                    f"defined name, a parameter's name nor {', '.join(reserved)}."
                )
            if isinstance(moment, str):
                rows.append(_polynomial_row(moment, lattice, names))
            elif len(moment) == q:
                rows.append(np.array([names.number(entry) for entry in moment]))
            else:
                raise InputError(f"has {len(moment)} entries. Give {q}, one for each velocity.")
    if len(rows) != q:
        raise InputError(f"has {len(rows)} rows. Give {q}, as many as there are velocities.")
    matrix = np.array(rows)
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    for count, name in enumerate(moments, 1):
        if np.linalg.matrix_rank(scaled[:count], tol=1e-12) < count:
            raise InputError(
                f"the moment matrix is singular: the row of {name} is zero or a combination of "
                "those before it. Give independent rows."
            )
    return matrix


def _polynomial_row(text: str, lattice: Indices, names: Names) -> Array:
    components = dict(zip(VELOCITY_COMPONENTS, lattice.T, strict=False))
    if taken := names_in(text) & components.keys() & names.definitions.keys():
        raise InputError(
            f"uses '{min(taken)}', which is both a component of the velocity and a name of your "
            "own. Rename yours."
        )
    row = np.broadcast_to(names.parse(text, components)(components), len(lattice))
    if not (bounded := np.abs(row) <= MAX_NUMBER).all():
        velocity = lattice[~bounded][0].tolist()
        raise InputError(f"is not finite at the velocity {velocity}. Give a polynomial.")
    return row


def _require_conserved(formula: Expression, conserved: Sequence[str]) -> None:
    if others := formula.variables.difference(conserved):
        raise InputError(
            f"'{min(others)}' is not a conserved moment. Write the equilibrium in "
            f"{', '.join(conserved)}."
        )


def _require_finite_factors(equilibria: Equilibria, row: int) -> None:
    factors = np.concatenate([equilibria.linear[row], equilibria.weights[row]])
    if not (np.abs(factors) <= MAX_NUMBER).all():
        raise InputError(f"has a factor that is not finite, or above {MAX_NUMBER:g}. Check it.")


def _reference_state(reference: Mapping[str, str], conserved: Sequence[str], names: Names) -> Array:
    _require_among(reference, conserved, "conserved moments", "reference")
    state = np.zeros(len(conserved))
    for name, text in reference.items():
        with under(f"reference.{name}"):
            state[conserved.index(name)] = names.number(text)
    return state


def _require_smooth(equilibria: Equilibria, state: Array) -> None:
    """The boundaries and the analysis rest on the linearization at the reference state."""
    checks = {"are not finite": equilibria(state), "have no slope": equilibria.term_jacobian(state)}
    for fault, values in checks.items():
        if not np.isfinite(values).all():
            pairs = zip(equilibria.names, state, strict=True)
            at = ", ".join(f"{name} = {value:g}" for name, value in pairs)
            raise InputError(
                f"the equilibria {fault} at {at}. Give a state around which they are smooth; "
                "a moment left out is 0.",
                "reference",
            )
