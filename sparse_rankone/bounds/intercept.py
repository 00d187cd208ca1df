"""Rank-one strength with an intercept, by branching on an interval for it.

A free intercept makes every row's score free, and the rank-one bounds collapse to the separable
one. But a model's objective is stationary in its best intercept b, with curvature at most L. So
for any model whose b lies within r of m,

    objective >= (its objective with the intercept held at m) - L r² / 2,

and the right side has a rank-one bound at full strength. A loss whose curvature has no limit may
have another allowance. The separable bound, with the intercept confined to the interval, serves
where that is wide or unbounded.
"""

from functools import partial

import numpy as np

from ..kernels.nodes import Batch, Goal
from ..problem.problem import Problem
from .base import NodeBound
from .cuts import Cuts
from .perspective import PerspectiveBound, ridge_bound
from .rows import WORKABLE_RIDGE, RowBound

WIDE = 0.003  # of the cutoff; with a larger allowance, the separable bound may be the better
NARROW = 1e-6  # of the value; an interval with a smaller allowance is not worth dividing
MAX_OFFSET = 12.0  # of a scaled intercept or offset; beyond it only the separable bound is used


def rank_one_bound(
    problem: Problem, one_sided: np.ndarray, cuts: Cuts, stop: np.ndarray
) -> NodeBound:
    """The native bound of a rank-one strategy."""
    if problem.loss.kernel_code is None or np.abs(problem.null_scores).max() > MAX_OFFSET:
        return ridge_bound(problem, stop)
    if not problem.fit_intercept:
        return RowBound(problem, one_sided, cuts, stop)
    rise = problem.loss.intercept_rise(problem.y, problem.weights, 1.0)
    if problem.ridge.min() < WORKABLE_RIDGE or rise == np.inf:
        return ridge_bound(problem, stop)
    return InterceptBound(problem, RowBound(problem, one_sided, cuts, stop))


class InterceptBound(NodeBound):
    def __init__(self, problem: Problem, rows: RowBound) -> None:
        self.rows = rows
        self.separable = PerspectiveBound(problem, problem.row_design, problem.ridge)
        self.rise = partial(problem.loss.intercept_rise, problem.y, problem.weights)
        self.step = 0.5 / np.sqrt(2 * self.rise(1.0))
        self.centre = float(problem.null_intercept)
        self.start = np.concatenate([self.separable.start, rows.start])
        self.batch_size = rows.batch_size
        if isinstance(rows.hasty, RowBound):
            self.hasty = InterceptBound(problem, rows.hasty)

    def solve(self, batch: Batch, goal: Goal) -> None:
        for node in range(len(batch.values)):
            self._solve_node(Batch._make(field[node : node + 1] for field in batch), goal)

    def _solve_node(self, node: Batch, goal: Goal) -> None:
        low, high = node.intervals[0].tolist()
        middle, border = self._middle(low, high), len(self.separable.start)
        allowance = self.rise((high - low) / 2)
        if allowance > WIDE * goal.cutoff or goal.cutoff == np.inf:
            self.separable.solve(node._replace(warm=node.warm[:, :border]), goal)
            if node.values[0] >= goal.cutoff or abs(middle) > MAX_OFFSET:
                return
        held = Batch._make(field.copy() for field in node._replace(warm=node.warm[:, border:]))
        held.z[:], held.values[:] = 0.0, -np.inf
        cutoff = goal.cutoff + (allowance if allowance < np.inf else 0.0)
        self.rows.solve_node(held, 0, Goal(cutoff, False, goal.stop), self.rows.data_at(middle))
        node.warm[:, border:] = held.warm
        separable, value = node.values[0], held.values[0]
        if value - allowance > separable:
            node.values[0], node.z[:], node.stakes[:] = value - allowance, held.z, held.stakes
            node.estimates[0] = held.estimates[0] - allowance
            node.rise_in[:], node.rise_out[:] = held.rise_in, held.rise_out
        promising = value - separable > 0.15 * (goal.cutoff - separable) or separable == -np.inf
        if promising and allowance > max(0.3 * (goal.cutoff - value), NARROW * abs(value)):
            node.split[0] = middle

    def _middle(self, low: float, high: float) -> float:
        """The midpoint or, in an unbounded interval, a point twice as far from the centre."""
        step = self.step
        if high == np.inf:
            return self.centre if low == -np.inf else low + max(low - self.centre, step)
        return high - max(self.centre - high, step) if low == -np.inf else (low + high) / 2
