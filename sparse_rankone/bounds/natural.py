"""The natural bound: a fit on all features not excluded, plus the price of those fixed in."""

import numpy as np
from scipy.optimize import linprog

from ..kernels.nodes import Batch, Goal
from ..kernels.rules import FREE, IN, OUT
from ..problem.arrays import row_norms
from ..problem.problem import Problem
from ..problem.refit import solver_for
from .base import NodeBound


class NaturalBound(NodeBound):
    batch_size = 16

    def __init__(self, problem: Problem, stop: np.ndarray) -> None:
        self.problem = problem
        self.solver = solver_for(problem, stop)
        self.shape = self.solver.coef_shape
        self.start = np.zeros(self.shape).ravel()
        # For a quadratic with free signs, the cost of dropping a feature is known exactly.
        self.exact_drops = problem.loss.name == "squared" and not problem.nonneg.any()

    def solve(self, batch: Batch, goal: Goal) -> None:
        for node in range(len(batch.values)):
            if not goal.stop[0]:
                self.solve_node(batch, node, goal, batch.warm[node].reshape(self.shape))

    def solve_node(self, batch: Batch, node: int, goal: Goal, start: np.ndarray | None) -> None:
        """Bound one node from the coefficients `start`, which are updated."""
        state, penalty = batch.states[node], self.problem.penalty
        alive, free = state != OUT, state == FREE
        drop_cost = np.zeros(len(state))
        fit = self.solver.fit(alive, start, drop_cost, paid=state == IN)
        if self.exact_drops and drop_cost.any():
            batch.rise_out[node] = 0.999 * drop_cost
        elif fit.objective - fit.lower > 1e-7 * fit.objective and self._may_be_tight(alive):
            fit = self.solver.sharpen(fit)
        if start is not None:
            start[:] = fit.coef if np.abs(fit.coef).max() < 30 else 0.0  # a diverged fit misleads
        batch.values[node] = fit.lower
        batch.rise_in[node] = penalty * (1 - 1e-14)
        if not drop_cost.any():
            drop_cost = row_norms(fit.coef) ** 2
        scale = np.maximum(penalty, drop_cost[free].mean() if free.any() else 0.0) + 1e-300
        batch.z[node] = np.where(free, drop_cost / (drop_cost + scale), alive)
        if goal.precise and not self.problem.supports.allows(state == IN):
            batch.values[node] += self._further_price(state)
            batch.rise_in[node] = 0.0

    def _may_be_tight(self, alive: np.ndarray) -> bool:
        """With more free columns than rows the loss is all but zero, and not worth a slow fit."""
        return int(np.sum(alive & ~self.problem.nonneg)) <= self.problem.n_samples

    def _further_price(self, state: np.ndarray) -> float:
        """What the rules force to be paid beyond the features fixed in, by a dual of that LP."""
        supports, free = self.problem.supports, state == FREE
        matrix, price = supports.matrix[:, np.flatnonzero(free)], self.problem.penalty[free]
        limits = supports.limits - supports.matrix @ (state == IN)
        if not price.any():
            return 0.0
        answer = linprog(price / price.max(), matrix, limits, bounds=(0, 1))
        if not answer.success:
            return 0.0
        multipliers = np.maximum(-answer.ineqlin.marginals, 0) * price.max()
        value = np.minimum(price + multipliers @ matrix, 0).sum() - multipliers @ limits
        return max(float(value) * (1 - 1e-12), 0.0)
