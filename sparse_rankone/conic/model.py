"""A formulation in cvxpy, and the pieces that all formulations share."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..bounds.cuts import Cuts
from ..hulls.functions import ConvexFunction, Quadratic
from ..losses.base import Loss
from ..problem.problem import Problem
from .size import check_size

# At a fractional z_i, ridge_i x_i² / z_i is z_i times its price. Counted in units of a typical
# price, it is about as large as z_i, the other side of its cone, as solvers need it to be.
TYPICAL_PRICE = 0.01


class RowLimits(NamedTuple):
    """The constraints of a rank-one model whose multipliers make up a point of its dual."""

    rows: np.ndarray  # the rows of X that have a nonzero
    caps: cp.Constraint  # for each of them, its w is at most one
    cuts: Cuts
    cut_limits: cp.Constraint | None  # one element for each cut
    signed: np.ndarray | None = None  # the nonzeros whose share is limited by a coefficient
    share_limits: cp.Constraint | None = None  # one element for each of those


class _RowLosses(ConvexFunction):
    def __init__(self, loss: Loss, y: np.ndarray, offset: np.ndarray) -> None:
        self.loss, self.y, self.offset, self.size = loss, y, offset, len(y)

    def _cones(self, s: cp.Expression, w: cp.Expression, t: cp.Expression) -> list[cp.Constraint]:
        if self.offset.any():  # h(s) becomes h(s + offset) - h(offset)
            rise = self.loss.value(self.y, self.offset) - self.loss.value(self.y, 0 * self.offset)
            s, t = s + cp.multiply(self.offset, w), t + cp.multiply(rise, w)
        return self.loss.cones(self.y, s, w, t)


class ConicModel:
    """The variables, signs, rules and penalty of a problem, to which a strategy adds the rest.

    A strategy adds the loss and the ridge, by `add_loss` and `add_ridge` or by terms of its own.
    At every allowed model, the least cost over its other variables must not exceed the objective.
    It need not force x_i = 0 where z_i = 0: the search and the solvers do that.

    Parameters
    ----------
    problem : Problem
    integer : bool
        Whether z is binary.

    Attributes
    ----------
    x, z : cvxpy.Variable of shape (n_features,)
    scores : cvxpy.Variable of shape (n_samples,)
        Equal to X @ x, plus the intercept if there is one. Any offset is part of `loss_function`.
    cost : cvxpy.Expression
        What is minimised.
    constraints : list of cvxpy.Constraint
    binary : list of cvxpy.Variable
        The variables that take only 0 and 1; see `indicators`.
    """

    def __init__(self, problem: Problem, integer: bool) -> None:
        check_size(problem, problem.n_samples)
        self.problem, self.integer = problem, integer
        self.constraints: list[cp.Constraint] = []
        self.binary: list[cp.Variable] = []
        self.x, self.z = cp.Variable(problem.n_features), self.indicators(problem.n_features)
        self.scores = cp.Variable(problem.n_samples)
        self.cost: cp.Expression = problem.penalty @ self.z
        self.constant = 0.0  # by which the cost exceeds the objective of `problem`
        self.perspective_ridge = True
        self.row_limits: RowLimits | None = None
        intercept = cp.Variable() if problem.fit_intercept else 0.0
        self.score_link = self.require(problem.X @ self.x + intercept == self.scores)
        supports = problem.supports
        self.rules = None
        if len(supports.limits):
            self.rules = self.require(supports.matrix @ self.z <= supports.limits)
        if problem.nonneg.any():
            self.require(self.x[np.flatnonzero(problem.nonneg)] >= 0)

    def require(self, constraint: cp.Constraint) -> cp.Constraint:
        """Add a constraint, and return it."""
        self.constraints.append(constraint)
        return constraint

    def indicators(self, size: int) -> cp.Variable:
        """New variables in [0, 1], binary if the model is mixed-integer."""
        variable = cp.Variable(size)
        self.constraints += [variable >= 0, variable <= 1]
        if self.integer:
            self.binary.append(variable)
        return variable

    def loss_function(self, rows: np.ndarray) -> ConvexFunction:
        """h_j(s) = ℓ(y_j, o_j + s) - ℓ(y_j, o_j), for each j of `rows`; o is the offset, or 0."""
        return _RowLosses(self.problem.loss, self.problem.y[rows], self.problem.null_scores[rows])

    def loss_terms(self, rows: np.ndarray) -> cp.Variable:
        """Add Σ_j ω_j ℓ(y_j, o_j) + Σ_k ω_rows[k] t_k to the cost, and return the new t."""
        problem, terms = self.problem, cp.Variable(len(rows))
        null = problem.weights @ problem.loss.value(problem.y, problem.null_scores)
        self.cost = self.cost + problem.weights[rows] @ terms + null
        return terms

    def add_loss(self) -> None:
        """Add Σ_j ω_j ℓ(y_j, o_j + scores_j)."""
        rows = np.arange(self.problem.n_samples)
        loss, terms = self.loss_function(rows), self.loss_terms(rows)
        self.constraints += loss.perspective(self.scores, np.ones(len(rows)), terms)

    def add_ridge(self, perspective: bool = True) -> None:
        """Add Σ_i ridge_i x_i² / z_i or, without the `perspective`, Σ_i ridge_i x_i²."""
        self.perspective_ridge = perspective
        ridged = np.flatnonzero(self.problem.ridge)
        if len(ridged):
            squares = cp.Variable(len(ridged))
            scale = self.z[ridged] if perspective else np.ones(len(ridged))
            ridge = Quadratic(self.problem.ridge[ridged] / TYPICAL_PRICE)
            self.constraints += ridge.perspective(self.x[ridged], scale, squares)
            self.cost = self.cost + TYPICAL_PRICE * cp.sum(squares)

    def relaxation(self) -> cp.Problem:
        """The cvxpy problem, with every variable continuous."""
        return cp.Problem(cp.Minimize(self.cost + self.constant), self.constraints)
