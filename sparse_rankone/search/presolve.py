"""Fixings that keep at least one best model, made before the search."""

import numpy as np
from scipy import sparse

from ..kernels.rules import FREE, IN, OUT
from ..problem.problem import Problem


def root_state(problem: Problem, n_best: int) -> np.ndarray:
    """What the rules force and, if one best model is enough, what dominance allows."""
    supports = problem.supports
    state = supports.root_state()
    if n_best > 1:
        return state
    rules = supports.rules
    burdens, helps = np.zeros((2, len(state)), dtype=bool)
    burdens[rules.row_features[rules.row_values > 0]] = True
    helps[rules.row_features[rules.row_values < 0]] = True
    # Taking a feature that costs nothing and strains no rule never hurts; nor does leaving out
    # one whose coefficient is always zero and that no rule needs.
    state[(state == FREE) & ~helps & _always_zero(problem)] = OUT
    state[(state == FREE) & ~burdens & (problem.penalty == 0)] = IN
    supports.propagate(state[None])
    return state


def _always_zero(problem: Problem) -> np.ndarray:
    """Empty columns, and nonnegative ones that raise the loss in each of their rows."""
    X = problem.X
    if not isinstance(X, sparse.csc_array):
        return np.zeros(problem.n_features, dtype=bool)
    column = np.repeat(np.arange(problem.n_features), np.diff(X.indptr))
    if problem.nonneg.any():
        side = problem.loss.falling_side(problem.y)[X.indices]
        column = column[~problem.nonneg[column] | (X.data * side >= 0)]
    return np.bincount(column, minlength=problem.n_features) == 0
