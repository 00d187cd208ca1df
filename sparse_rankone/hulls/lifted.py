"""conv(Δ_p) and conv(Ω) from inequalities for their nonzero points.

If P = {v : A v <= b} is bounded, then λ P = {v : A v <= λ b} for every λ >= 0. A hull of a union
gives each polytope such a weight λ. The weights add up to one, or to at most one if the origin
belongs to the set and takes the rest. They stay as variables: eliminating them multiplies rows.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .checks import affine_vector, inequalities


def lifted_delta(
    w: cp.Expression,
    z: cp.Expression,
    pieces: Sequence[tuple[ArrayLike, ArrayLike | sparse.sparray, ArrayLike]],
    *,
    contains_zero: bool = True,
) -> list[cp.Constraint]:
    """Constraints for (w, z) in conv(Δ_p): Lemma A.1, and Lemma 8 for one piece, both corrected.

    Parameters
    ----------
    w : affine expression of shape (p,)
    z : affine expression of shape (d,)
    pieces : sequence of p triples (indices, A, b)
        One per component of the graph of Z. ``A z[indices] <= b`` and ``0 <= z[indices] <= 1``
        describe the convex hull of the nonzero points of Z in that component.
    contains_zero : bool, default=True
        Whether z = 0 belongs to Z.

    Returns
    -------
    list of cvxpy.Constraint
    """
    z = affine_vector("z", z)
    if not len(pieces) or any(len(piece) != 3 for piece in pieces):
        raise ValueError("pieces must be a list of triples (indices, A, b), one per component.")
    groups = [np.atleast_1d(piece[0]) for piece in pieces]
    listed = np.concatenate(groups)
    if listed.dtype.kind not in "iu" or not np.array_equal(np.sort(listed), np.arange(z.size)):
        raise ValueError(f"The indices in pieces must name each of 0 to {z.size - 1} exactly once.")
    w = affine_vector("w", w, len(pieces))
    weights = cp.Variable(len(pieces))
    constraints = [w >= 0, w <= weights, _total(weights, contains_zero)]
    for c, (group, (_, A, b)) in enumerate(zip(groups, pieces, strict=True)):
        constraints += _scaled(z[group], A, b, weights[c])
    return constraints


def lifted_omega(
    w: cp.Expression,
    z: cp.Expression,
    A: ArrayLike | sparse.sparray,
    b: ArrayLike,
    *,
    contains_zero: bool = True,
) -> list[cp.Constraint]:
    """Constraints for (w, z) in conv(Ω): Lemma A.2 (i). `Polytope.omega` is its part (ii).

    Parameters
    ----------
    w, z : affine expressions of shape (d,)
    A : array or sparse matrix of shape (n_rows, 2 d)
    b : array of shape (n_rows,)
        For v, which is w followed by z, ``A v <= b`` and ``0 <= v <= 1`` describe the convex hull
        of the nonzero points of Ω.
    contains_zero : bool, default=True
        Whether z = 0 belongs to Z.

    Returns
    -------
    list of cvxpy.Constraint
    """
    z = affine_vector("z", z)
    stacked = cp.hstack([affine_vector("w", w, z.size), z])
    weight = cp.Variable()
    return [_total(weight, contains_zero), *_scaled(stacked, A, b, weight)]


def _scaled(
    v: cp.Expression, A: ArrayLike | sparse.sparray, b: ArrayLike, weight: cp.Expression
) -> list[cp.Constraint]:
    """v lies in `weight` times the part of the unit box where A v <= b."""
    matrix, limits = inequalities(A, b, v.size)
    return [v >= 0, v <= weight, matrix @ v <= weight * limits]


def _total(weights: cp.Expression, contains_zero: bool) -> cp.Constraint:
    return cp.sum(weights) <= 1 if contains_zero else cp.sum(weights) == 1
