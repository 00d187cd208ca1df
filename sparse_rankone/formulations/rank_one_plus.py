"""The rank₁⁺ relaxation (Theorem 5): each row's hull also sees the signs of the coefficients.

With h_j(s) = ℓ(y_j, s) - ℓ(y_j, 0), each nonzero a_ji gets an indicator w_ji and a share s_ji:

    minimise  Σ_j ω_j (ℓ(y_j, 0) + Σ_i w_ji h_j(a_ji s_ji / w_ji))
              + Σ_i ridge_i x_i² / z_i + penalty·z
    subject to  Σ_i a_ji s_ji = a_j·x,  0 <= s_ji <= x_i for nonnegative features,
                Σ_i w_ji <= 1,  0 <= w_ji <= z_i

Without nonnegative features or cuts it is the rank₁ relaxation.

The w_ji themselves cannot be binary. A score made by two nonnegative features needs a share from
each, and its loss is exact only with w split between them; a binary w would overprice that model,
and the bound would be false. Each row's total Σ_i w_ji can be binary, and `binary_w` makes it so.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..bounds.base import NodeBound
from ..bounds.cuts import entry_cuts
from ..bounds.intercept import rank_one_bound
from ..problem.problem import Problem
from .rank_one import RowRelaxation
from .separable import Separable

if TYPE_CHECKING:
    from ..conic.model import ConicModel


class RankOnePlus(RowRelaxation):
    """The rank₁⁺ relaxation, with one indicator w_ji for each nonzero.

    Parameters
    ----------
    cuts : {None, "pairwise", "star", "full"}, default=None
        Inequalities that tie w to a hierarchy: the paper's, or the star, pair and tree cuts.
    binary_w : bool, default=True
        Whether an outside mixed-integer solver may branch on each row's total of w.
    """

    def native_bound(self, problem: Problem, stop: np.ndarray) -> NodeBound:
        return rank_one_bound(problem, problem.nonneg, entry_cuts(problem, self.cuts), stop)

    def conic_model(self, problem: Problem, integer: bool) -> "ConicModel":
        import cvxpy as cp

        from ..conic.model import ConicModel, RowLimits
        from ..conic.rows import rows_can_vanish
        from ..conic.size import check_size, count_nonzeros

        if not rows_can_vanish(problem):
            return Separable().conic_model(problem, integer)
        nnz = count_nonzeros(problem)
        check_size(problem, nnz)
        cuts = entry_cuts(problem, self.cuts)
        check_size(problem, nnz, cuts.covers.nnz + cuts.sides.nnz)
        X = sparse.csc_array(problem.X)
        row, column = X.indices, np.repeat(np.arange(X.shape[1]), np.diff(X.indptr))
        rows, place = np.unique(row, return_inverse=True)
        by_row = sparse.csr_array((np.ones(nnz), (place, np.arange(nnz))))

        model = ConicModel(problem, integer)
        w, shares = cp.Variable(nnz), cp.Variable(nnz)  # a share is a_ji s_ji
        model.constraints += model.loss_function(row).perspective(shares, w, model.loss_terms(row))
        model.constraints += [by_row @ shares == model.scores[rows], w <= model.z[column]]
        caps, cut_limits, share_limits = model.require(by_row @ w <= 1), None, None
        signed = np.flatnonzero(problem.nonneg[column])
        if len(signed):
            size = cp.multiply(np.sign(X.data[signed]), shares[signed])
            reach = cp.multiply(np.abs(X.data[signed]), model.x[column[signed]])
            model.require(size >= 0)
            share_limits = model.require(size <= reach)
        if len(cuts.rows):
            cut_limits = model.require(cuts.covers @ w <= cuts.sides @ model.z)
        if integer and self.binary_w:
            model.require(by_row @ w == model.indicators(len(rows)))
        model.row_limits = RowLimits(rows, caps, cuts, cut_limits, signed, share_limits)
        model.add_ridge()
        return model
