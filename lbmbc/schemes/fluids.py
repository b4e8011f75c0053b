"""The isothermal fluids D2Q9, D3Q19 and D3Q27, each with three collisions.

Their moments are raw: that of the letters "xxy" is Σ cx² cy f. The stresses, which are those of
two letters, relax at the rate ω in every collision, so the viscosity is always (1/ω − 1/2)/3.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Literal, NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.expression import Expression, variable
from lbmbc.schemes.scheme import Remedies, Scheme

CollisionName = Literal["bgk", "trt", "regularized"]

MAGIC = 3 / 16
"""With this, bounce-back puts a straight wall exactly halfway along its links."""


class Stencil(NamedTuple):
    velocities: list[list[int]]
    shares: tuple[int, ...]  # the weights for |c|² = 0, 1, …, times a common denominator
    relaxing: str  # the names of the moments after ρ and j: a letter for the order, then the axes

    @property
    def weights(self) -> Array:
        """(q,): the populations of a fluid at rest."""
        shares = np.take(self.shares, np.square(self.velocities).sum(axis=1))
        return np.asarray(shares / shares.sum())


def _with_opposites(*moving: list[int]) -> list[list[int]]:
    return [[sign * c for c in velocity] for velocity in moving for sign in (1, -1)]


_D3Q19 = Stencil(
    [
        [0, 0, 0],
        *_with_opposites([1, 0, 0], [0, 1, 0], [0, 0, 1]),
        *_with_opposites([1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]),
    ],
    (12, 2, 1),
    "pxx pyy pzz pxy pxz pyz qxyy qxzz qxxy qyzz qxxz qyyz rxxyy rxxzz ryyzz",
)
STENCILS = {
    "d2q9": Stencil(
        [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]],
        (16, 4, 1),
        "pxx pyy pxy qx qy r",
    ),
    "d3q19": _D3Q19,
    "d3q27": Stencil(
        _D3Q19.velocities + _with_opposites([1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]),
        (64, 16, 4, 1),
        _D3Q19.relaxing + " qxyz rxxyz rxyyz rxyzz sxyyzz sxxyzz sxxyyz txxyyzz",
    ),
}
_AXES = {"rho": "", "qx": "xyy", "qy": "xxy", "r": "xxyy"}
"""Of the moments whose names do not spell them out."""


def isothermal(
    name: str,
    omega: float,
    courant: Sequence[float],
    lattice_velocity: float = 1,
    collision: CollisionName = "bgk",
    magic: float = MAGIC,
) -> Scheme:
    """A non-linear fluid on one of `STENCILS`, around density 1 and the mean flow `courant`.

    `bgk` relaxes at one rate towards f_eq = w (ρ + 3 c·j + (9 (c·j)² − 3 j·j)/(2ρ)).
    `trt` relaxes the odd moments at the rate ω′ for which (1/ω − 1/2)(1/ω′ − 1/2) = `magic`.

    >>> isothermal("d2q9", 1.6, [0, 0], collision="trt").rates.round(3).tolist()
    [0.0, 0.0, 0.0, 1.6, 1.6, 1.6, 0.5, 0.5, 1.6]
    """
    stencil = STENCILS[name]
    velocities, axes = np.array(stencil.velocities), "xyz"[: len(stencil.velocities[0])]
    conserved = ("rho", *(f"j{axis}" for axis in axes))
    names = (*conserved, *stencil.relaxing.split())
    letters = [_AXES.get(moment, moment[1:]) for moment in names]
    matrix, hermite = _matrices(velocities, stencil.shares, letters)
    first, orders = len(conserved), np.array([len(each) for each in letters])
    second = np.flatnonzero(orders == 2)
    carried = tuple(_carried(letters[k]) for k in second)
    flow = {f"c{axis}": value for axis, value in zip(axes, courant, strict=True)}
    bgk = Scheme(
        name=name,
        velocities=velocities,
        moment_names=names,
        moment_matrix=matrix,
        rates=np.where(orders < 2, 0.0, omega),
        conserved=tuple(range(first)),
        equilibria=Equilibria(hermite[:, :first], hermite[:, second], carried, conserved),
        conserved_outside=np.array([1.0, *courant]),
        lattice_velocity=lattice_velocity,
        parameters={"omega": omega, **flow},
        remedies=Remedies("omega", "courant", _sturdier(name, omega, courant, collision)),
    )
    if collision == "regularized":
        return _regularized(bgk, letters, hermite)
    if collision == "trt":
        odd = np.isin(orders, (3, 5))
        rates = np.where(odd, 1 / (0.5 + magic / (1 / omega - 0.5)), bgk.rates)
        return replace(bgk, rates=rates, parameters={**bgk.parameters, "magic": magic})
    return bgk


def _sturdier(
    name: str, omega: float, courant: Sequence[float], collision: CollisionName
) -> tuple[tuple[str, Callable[[], Scheme]], ...]:
    keys = "`collision: regularized`" + " and no `magic`" * (collision == "trt")
    others = {} if collision == "regularized" else {name: keys}
    if name == "d3q19":  # it lacks the moment xyz, which an oblique stream needs
        others["d3q27"] = f"`type: d3q27` with {keys}"
    return tuple(
        (keys, partial(isothermal, other, omega, courant, collision="regularized"))
        for other, keys in others.items()
    )


def _matrices(
    velocities: Indices, shares: Sequence[int], letters: Sequence[str]
) -> tuple[Array, Array]:
    """The moment matrix, and the moments (q, q) of the populations w H(c)/‖H‖², where H is the
    Hermite polynomial of each entry of `letters`: for "xxy", (cx² − 1/3) cy.
    """
    c, ones = dict(zip("xyz", velocities.T, strict=False)), np.ones(len(velocities))
    matrix = np.array([np.prod([ones, *(c[a] for a in axes)], axis=0) for axes in letters])
    factors = {a: (ones, 3 * c[a], 4.5 * c[a] ** 2 - 1.5) for a in c}
    columns = [np.prod([factors[a][axes.count(a)] for a in c], axis=0) for axes in letters]
    weights = np.take(shares, (velocities**2).sum(axis=1))
    # Whole weights keep the sums exact until the last division.
    return matrix, (matrix * weights) @ np.transpose(columns) / weights.sum()


def _speed(axis: str) -> Expression:
    return 1 / variable("rho") * variable(f"j{axis}")


def _carried(axes: str) -> Expression:
    """ρ u^α: for the letters "xxy", ρ ux² uy."""
    if len(axes) == 1:
        return variable(f"j{axes}")
    return _speed(axes[0]) * _carried(axes[1:])


def _carried_stress(axes: str) -> Expression:
    """The sum of P_ab u_c u_d… over all the distinct orders a, b, c, d… of these letters."""
    if len(axes) == 2:
        stress = variable(f"p{axes}")
        return stress if axes[0] == axes[1] else stress + stress
    parts = (_speed(a) * _carried_stress(axes.replace(a, "", 1)) for a in dict.fromkeys(axes))
    return reduce(operator.add, parts)


def _regularized(bgk: Scheme, letters: Sequence[str], hermite: Array) -> Scheme:
    """Recursive regularization: the stresses relax, and all higher moments are rebuilt from them.

    The populations after the collision have, for the letters α, the Hermite coefficient

        A_α = ρ u^α + (1 − ω) Σ (P_ab − δ_ab ρ/3 − ρ u_a u_b) u^(α without a, b),

    summed over the pairs a, b in α. So none above the second is left in the frame that moves with
    the fluid. Removing them in the lattice's frame, as plain projection does, is unstable in a
    stream.
    """
    first, kept = len(bgk.conserved), 1 - bgk.parameters["omega"]
    stresses = [k for k, axes in enumerate(letters) if len(axes) == 2]
    read = first + len(stresses)
    # D3Q19's polynomials of fourth order would change the stresses, so it goes without them.
    higher = [k for k in range(read, bgk.q) if not hermite[:read, k].any()]
    carried = tuple(_carried(letters[k]) for k in stresses + higher)
    equilibria = replace(bgk.equilibria, weights=hermite[:, stresses + higher], expressions=carried)

    # The sum over the pairs, as multiples of each `_carried` and of its own `_carried_stress`.
    of_carried, of_stress = np.zeros((bgk.q, bgk.q)), np.zeros(bgk.q)
    for k in stresses + higher:
        axes = letters[k]
        doubled = [axis for axis in "xyz" if 2 * axis in axes]
        of_carried[k, k] = -math.comb(len(axes), 2)
        of_carried[k, [letters.index(axes.replace(2 * axis, "")) for axis in doubled]] = -1 / 3
        of_stress[k] = 2 ** (len(doubled) - 1) / math.factorial(len(axes) - 2)
    viscous = kept * hermite
    viscous[:read] = 0  # the stresses get theirs by relaxing at ω, the others at once
    on_carried, on_stress = hermite + viscous @ of_carried, viscous * of_stress
    return replace(
        bgk,
        rates=np.concatenate([bgk.rates[:read], np.ones(bgk.q - read)]),
        equilibria=equilibria,
        stresses=tuple(stresses),
        regularization=Equilibria(
            np.hstack([on_carried[:, :first], viscous[:, stresses]]),
            np.hstack([on_carried[:, stresses + higher], on_stress[:, higher]]),
            (*carried, *(_carried_stress(letters[k]) for k in higher)),
            bgk.moment_names[:read],
        ),
    )
