"""Any set Z, given by its points or by inequalities. conv(Ω) is lifted, as a union of polytopes."""

from functools import cached_property

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .checks import finite_array, inequalities
from .indicators import IndicatorSet, membership

INFEASIBLE = 2  # the status of scipy.optimize.milp


class Listed(IndicatorSet):
    """The binary vectors in a list. Exact for any Z, with a variable per point and per nonzero.

    Parameters
    ----------
    points : array of shape (n_points, d)
        Rows of 0 and 1. The zero vector is allowed only if it is listed.
    """

    def __init__(self, points: ArrayLike) -> None:
        self.points = finite_array("points", points)
        if self.points.ndim != 2 or self.points.size == 0:
            raise ValueError(
                f"points must be a matrix with a row per allowed z, not shape {self.points.shape}."
            )
        if not np.isin(self.points, (0, 1)).all():
            raise ValueError("points must hold only 0 and 1: each row is a z, not its indices.")
        self.d = self.points.shape[1]

    @property
    def _cliques(self) -> sparse.csr_array:
        return sparse.csr_array(self.points)

    def _hull(self, z: cp.Expression) -> list[cp.Constraint]:
        return self._mixture(cp.Variable(len(self.points), nonneg=True), z)

    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        point, index = self.points.nonzero()
        if not len(point):
            return [w == 0, z == 0]
        # Each point hands at most its own weight to the entries of w where it is on.
        weights = cp.Variable(len(self.points), nonneg=True)
        shares = cp.Variable(len(point), nonneg=True)
        return [
            *self._mixture(weights, z),
            membership(point, len(self.points)) @ shares <= weights,
            membership(index, self.d) @ shares == w,
        ]

    def _mixture(self, weights: cp.Variable, z: cp.Expression) -> list[cp.Constraint]:
        return [cp.sum(weights) == 1, z == self.points.T @ weights]


class Polytope(IndicatorSet):
    """Binary z with ``A z <= b``. conv(Ω) and conv(Δ) take d (d + 1) variables.

    The hulls are exact if ``A z <= b, 0 <= z <= 1`` has only binary vertices, as when A is totally
    unimodular and b is integer. Otherwise they are valid relaxations.

    Parameters
    ----------
    A : array or sparse matrix of shape (n_rows, d)
    b : array of shape (n_rows,)
    """

    def __init__(self, A: ArrayLike | sparse.sparray, b: ArrayLike) -> None:
        self.A, self.b = inequalities(A, b)
        self.d = self.A.shape[1]
        if self._best_point(np.zeros(self.d), np.zeros(self.d)) is None:
            raise ValueError("No binary z obeys A z <= b. Remove or relax a row of A and b.")

    @cached_property
    def _cliques(self) -> sparse.csr_array:
        # For each i, collect points with z_i = 1 until none brings a new neighbour.
        joined = np.zeros((self.d, self.d), dtype=bool)
        points = [np.zeros(self.d, dtype=bool)]
        for i in range(self.d):
            while not joined[i].all():
                point = self._best_point(1.0 * ~joined[i], 1.0 * (np.arange(self.d) == i))
                if point is None or joined[i, point].all():
                    break
                joined[np.ix_(point, point)] = True
                points.append(point)
        return sparse.csr_array(np.array(points, dtype=float))

    def _best_point(self, gains: np.ndarray, lower: np.ndarray) -> np.ndarray | None:
        """The mask of a point z >= `lower` with the largest gain, or None if there is no point."""
        rows = LinearConstraint(sparse.csr_matrix(self.A), ub=self.b)
        answer = milp(-gains, constraints=rows, integrality=1, bounds=Bounds(lower, 1))
        if answer.status == INFEASIBLE:
            return None
        if not answer.success:
            raise RuntimeError(
                f"The search of A z <= b failed ({answer.message}). Rescale A and b."
            )
        return np.asarray(answer.x > 0.5)

    def _hull(self, z: cp.Expression) -> list[cp.Constraint]:
        return [z >= 0, z <= 1, self.A @ z <= self.b]

    def _omega(self, w: cp.Expression, z: cp.Expression) -> list[cp.Constraint]:
        # Lemma A.2 (ii). Column i lies in w_i times the face z_i = 1 of conv(Z), and the last
        # column in (1 - Σ w) conv(Z). An empty face forces w_i = 0.
        parts = cp.Variable((self.d, self.d + 1), nonneg=True)
        weights = cp.hstack([w, cp.reshape(1 - cp.sum(w), (1,), order="C")])
        row = cp.reshape(weights, (1, self.d + 1), order="C")
        index = np.arange(self.d)
        return [
            parts <= np.ones((self.d, 1)) @ row,
            self.A @ parts <= self.b[:, None] @ row,
            parts[index, index] == w,
            cp.sum(parts, axis=1) == z,
        ]
