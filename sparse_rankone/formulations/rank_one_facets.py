"""The rank₁,w relaxation: one perspective of each row's loss for each upper limit on its w.

With h_j(s) = ℓ(y_j, s) - ℓ(y_j, 0), let F_j(z) hold the number 1, Σ_{i: a_ji ≠ 0} z_i, and the
sides of row j's pairwise cuts:

    minimise  Σ_j ω_j (ℓ(y_j, 0) + t_j) + Σ_i ridge_i x_i² / z_i + penalty·z
    subject to  w h_j(a_j·x / w) <= t_j  for each w of F_j(z)

A perspective falls as w grows, so only the least w counts. The value is that of rank₁ with pairwise
cuts, from up to four times as many cones and with no w to branch on.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..bounds.base import NodeBound
from ..bounds.cuts import row_cuts
from ..problem.problem import Problem
from .base import Relaxation
from .rank_one import RankOne, check_single_score
from .separable import Separable

if TYPE_CHECKING:
    from ..conic.model import ConicModel


class RankOneFacets(Relaxation):
    """The rank₁,w relaxation. Its native bound is that of ``RankOne(cuts="pairwise")``."""

    def check(self, problem: Problem) -> None:
        check_single_score(self, problem)

    def native_bound(self, problem: Problem, stop: np.ndarray) -> NodeBound:
        return RankOne(cuts="pairwise").native_bound(problem, stop)

    def conic_model(self, problem: Problem, integer: bool) -> "ConicModel":
        import cvxpy as cp

        from ..conic.model import ConicModel, RowLimits
        from ..conic.rows import reached_rows, rows_can_vanish
        from ..conic.size import check_size, count_nonzeros

        if not rows_can_vanish(problem):
            return Separable().conic_model(problem, integer)
        check_size(problem, 4 * problem.n_samples, 4 * count_nonzeros(problem))
        cuts, (rows, pattern) = row_cuts(problem, "pairwise"), reached_rows(problem)
        model = ConicModel(problem, integer)
        terms = model.loss_terms(rows)

        def facet(of_rows: np.ndarray, side: cp.Expression | float) -> cp.Constraint:
            w, own = cp.Variable(len(of_rows)), terms[np.searchsorted(rows, of_rows)]
            loss = model.loss_function(of_rows)
            model.constraints += loss.perspective(model.scores[of_rows], w, own)
            return model.require(w <= side)

        caps = facet(rows, 1.0)
        facet(rows, pattern @ model.z)
        cut_limits = facet(cuts.rows, cuts.sides @ model.z) if len(cuts.rows) else None
        model.row_limits = RowLimits(rows, caps, cuts, cut_limits)
        model.add_ridge()
        return model
