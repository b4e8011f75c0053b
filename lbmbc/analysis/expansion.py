"""Taylor series of the eigenvalues of a matrix series, multiple eigenvalues included.

This is Kato's reduction process. Restrict A(t) = Σ A_k t^k to the subspace of one eigenvalue z of
A_0, which leaves z + t B(t); then treat B(t) alike. No derivative is taken by differences.
"""

from collections.abc import Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_sylvester
from scipy.linalg.lapack import ztrsen

from lbmbc.arrays import Array

SAME = 1e-6
"""Eigenvalues this close, relative to their matrix, are one multiple eigenvalue."""


class Branches(NamedTuple):
    """The matrix Σ_k along[k] t^k + Σ_j across[j] s_j: t moves along a line, the s_j off it."""

    along: Array  # (terms, size, size)
    across: Array  # (directions, size, size)


def _restricted(family: Branches, basis: Array, size: int) -> Branches:
    """The family on the invariant subspace that starts as the first vectors of a Schur basis."""
    series, across = (basis.conj().T @ part @ basis for part in family)
    if size == len(basis):
        return Branches(series, across)
    own, rest = slice(size), slice(size, None)
    a, b, c, d = (series[:, rows, columns] for rows in (own, rest) for columns in (own, rest))
    # The subspace is spanned by (I, X(t)), where c + d X = X · block and block = a + b X.
    tilt, block = np.zeros_like(c), a.copy()
    for k in range(1, len(series)):
        known = (tilt[:k] @ block[k:0:-1] - d[k:0:-1] @ tilt[:k]).sum(axis=0) - c[k]
        tilt[k] = solve_sylvester(d[0], -a[0], known)
        block[k] += (b[k::-1] @ tilt[: k + 1]).sum(axis=0)
    dual = solve_sylvester(a[0], -d[0], b[0])  # (I, dual) spans the left invariant subspace
    return Branches(block, across[:, own, own] + dual @ across[:, rest, own])


def clusters(family: Branches) -> Iterator[tuple[complex, Branches]]:
    """Each distinct eigenvalue at t = 0, with the family restricted to it."""
    triangle, basis = schur(family.along[0], output="complex")
    roots = np.diag(triangle)
    left = np.ones(len(roots), dtype=bool)
    while left.any():
        members = left & (np.abs(roots - roots[left][0]) <= SAME * max(1, np.abs(roots).max()))
        left &= ~members
        ordered = ztrsen(members, triangle, basis, job="N")[1]
        yield complex(roots[members].mean()), _restricted(family, ordered, int(members.sum()))


def _sheared(series: Array) -> Array:
    """Shorten the Jordan chains of a nilpotent series[0], by scaling all but its kernel by t.

    The eigenvalues stay the same, and the last term is lost. If this would divide by t, they have
    a branch point, and only the first term is returned.
    """
    _, singular, rows = np.linalg.svd(series[0])
    series = np.asarray(rows @ series @ rows.conj().T)
    rank = int((singular > SAME * singular[0]).sum())
    chain, kernel = slice(rank), slice(rank, None)
    if np.abs(series[1, chain, kernel]).max(initial=0) > SAME:
        return series[:1]
    sheared = series[:-1].copy()
    sheared[:, chain, kernel] = series[1:, chain, kernel]
    sheared[1:, kernel, chain] = series[:-2, kernel, chain]
    sheared[0, kernel, chain] = 0
    return np.asarray(sheared)


def _joint_eigenvalues(matrices: Array) -> Array:
    """(count, size): those of matrices (count, size, size), a column for each shared eigenvector.

    NaN if they do not commute: the family's eigenvalues then meet in a cone, with no gradient.
    """
    products = matrices[:, None] @ matrices
    if not (np.abs(products - products.swapaxes(0, 1)) < SAME).all():
        return np.full(matrices.shape[:2], np.nan)
    mixture = np.tensordot(np.e ** np.arange(len(matrices)), matrices, 1)  # any generic one will do
    basis = schur(mixture, output="complex")[1]
    return np.diagonal(basis.conj().T @ matrices @ basis, axis1=1, axis2=2)


def expand(root: complex, cluster: Branches) -> tuple[Array, Array]:
    """The eigenvalues of a cluster, as series in t and as slopes in the s_j for t → 0.

    The shapes are (terms, size) and (directions, size). NaN marks what does not exist, from a
    branch point on.
    """
    terms, size, _ = cluster.along.shape
    if size == 1:
        return cluster.along[:, 0], cluster.across[:, 0]
    series = np.full((terms, size), np.nan, dtype=complex)
    series[0] = root
    rest, across = cluster.along.copy(), cluster.across
    rest[0] -= root * np.eye(size)
    while len(rest) > 1 and np.abs(rest[0]).max() > 100 * SAME * max(1, abs(root)):
        rest, across = _sheared(rest), across * np.nan
    if len(rest) == 1:
        return series, _joint_eigenvalues(across)
    parts, slopes = zip(*starmap(expand, clusters(Branches(rest[1:], across))), strict=True)
    series[1 : len(rest)] = np.hstack(parts)
    return series, np.hstack(slopes)
