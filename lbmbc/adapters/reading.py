"""The scheme of a host, and the state outside its domain."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lbmbc.adapters.host import Host, refusal
from lbmbc.adapters.region import Region
from lbmbc.adapters.symbolic import from_sympy
from lbmbc.adapters.trial import Trial
from lbmbc.arrays import Array
from lbmbc.errors import InputError, suggestion, warn
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.scheme import Scheme

Reference = Sequence[float] | Mapping[str, float] | Array


def read_scheme(
    host: Host, region: Region, reference: Reference | None
) -> tuple[Scheme, Array, Array]:
    """The scheme outside, checked against the host; the conserved moments there; and what a
    uniform force adds to them in a step.

    The moments are the scheme's reference state, unless it is linear and sees only deviations.
    """
    stated = host.collision()
    names = {symbol: str(symbol) for symbol in stated.conserved}
    rows = list(stated.conserved.values())
    formulas = [from_sympy(value, names) for value in stated.equilibria]
    equilibria = Equilibria.of_expressions(formulas, list(names.values()))

    populations = host.populations()
    edge = region.edge(host.solid())
    shift = host.shift[:, None]
    on_edge = stated.moment_matrix[rows] @ (np.array([each[edge] for each in populations]) + shift)
    state = _reference(reference, dict(zip(names.values(), _typical(on_edge), strict=True)))
    with np.errstate(all="ignore"):
        finite = np.isfinite([equilibria(state), *equilibria.jacobian(state).T]).all()
    if not finite:
        values = ", ".join(f"{n} = {v:g}" for n, v in zip(names.values(), state, strict=True))
        raise InputError(
            f"the equilibrium or its derivative is not finite at {values}. Initialize the "
            "simulation before attach, or give the conserved values outside.",
            "reference",
        )

    q = len(host.velocities)
    name_of_row = dict(zip(rows, names.values(), strict=True))
    rates = np.ones(q) if stated.rates is None else stated.rates.copy()
    rates[rows] = 0
    scheme = Scheme(
        name=host.name,
        velocities=host.velocities,
        moment_names=tuple(name_of_row.get(row, f"moment {row}") for row in range(q)),
        moment_matrix=stated.moment_matrix,
        rates=rates,
        conserved=tuple(rows),
        equilibria=equilibria,
        conserved_outside=state if equilibria.expressions else np.zeros_like(state),
    )
    trial = Trial(host, edge, scheme.inverse @ equilibria(state))
    force = trial.take_out_force(scheme)
    trial.require_steady()
    if stated.rates is not None and trial.agrees(scheme):
        return scheme, state, force
    scheme = _stand_in(scheme, trial)
    if not trial.agrees(scheme):
        warn(
            f"{host.name}'s collision does not relax fixed moments at fixed rates. Outside the "
            "domain it is replaced by one with the same equilibrium, and the same Jacobian at the "
            "reference state. The edges reflect a little, in the square of a wave's amplitude."
        )
    return scheme, state, force


def _typical(on_edge: Array) -> Array:
    """(conserved, nodes) to (conserved,): the median, which a wave on a part of the edge leaves."""
    return np.asarray(np.median(on_edge, axis=1))


def _reference(given: Reference | None, on_edge: dict[str, float]) -> Array:
    values: object = given
    if given is None or isinstance(given, Mapping):
        named = {str(name): value for name, value in (given or {}).items()}
        for name in named.keys() - on_edge.keys():
            reason = f"'{name}' is not conserved. {suggestion(name, on_edge)}"
            raise InputError(reason, "reference")
        values = list((on_edge | named).values())
    state = np.atleast_1d(np.array(values, dtype=object))
    numeric = all(isinstance(value, int | float | np.integer | np.floating) for value in state)
    if state.shape != (len(on_edge),) or not numeric:
        raise InputError(f"must give one number for each of: {', '.join(on_edge)}.", "reference")
    return state.astype(float)


def _stand_in(stated: Scheme, trial: Trial) -> Scheme:
    """A scheme with the stated equilibrium, and the Jacobian J of the host's compiled collision.

    J leaves the conserved moments as they are. Its other left eigenvectors, l·J = (1 − s)·l, are
    moments that relax at the rates s, and here they relax to their value at equilibrium. That
    keeps the fluxes non-linear, without which a strong vortex would not leave cleanly.
    """
    trial.require_same_equilibrium(stated)
    count = len(stated.conserved)
    moments, rates = _relaxing_moments(trial.jacobian(), trial.scales, trial.accuracy, count)
    matrix = np.vstack([stated.moment_matrix[list(stated.conserved)], moments])
    scheme = replace(
        stated,
        moment_names=(*stated.conserved_names, *(f"moment {k}" for k in range(count, stated.q))),
        moment_matrix=matrix,
        rates=np.concatenate([np.zeros(count), rates]),
        conserved=tuple(range(count)),
        equilibria=stated.equilibria.combined(matrix @ stated.inverse),
    )
    trial.require_same_jacobian(scheme)
    return scheme


def _relaxing_moments(
    jacobian: Array, scales: Array, accuracy: float, conserved: int
) -> tuple[Array, Array]:
    """The left eigenvectors (q − conserved, q) of all but the eigenvalue 1, and their rates.

    Most rates repeat, and the error of the Jacobian splits them. So eigenvalues are grouped, and
    each group's vectors are taken as a null space, in units of each population's scale.
    """
    relaxation = np.eye(len(jacobian)) - jacobian * scales / scales[:, None]
    found = np.linalg.eigvals(relaxation)
    found = np.sort(found[np.argsort(np.abs(found))[conserved:]].real)
    moments, rates = [], []
    for group in np.split(found, 1 + np.flatnonzero(np.diff(found) > accuracy)):
        left, singular_values, _ = np.linalg.svd(relaxation - group.mean() * np.eye(len(jacobian)))
        if singular_values[-len(group)] > len(group) * accuracy or abs(group.mean()) < accuracy:
            raise refusal(
                "has a collision that cannot be written as moments that relax, even for small "
                "waves: it is random, not smooth (entropic), or differs along the open sides."
            )
        moments += list(left.T[-len(group) :] / scales)
        rates += [group.mean()] * len(group)
    return np.array(moments), np.array(rates)
