"""What the rank-one models share."""

import numpy as np
from scipy import sparse

from ..problem.problem import Problem
from .size import count_nonzeros


def rows_can_vanish(problem: Problem) -> bool:
    """Whether a row has a w at all. An intercept reaches every row, so that w = 1."""
    return not problem.fit_intercept and count_nonzeros(problem) > 0


def reached_rows(problem: Problem) -> tuple[np.ndarray, sparse.csr_array]:
    """The rows that have a nonzero, and the pattern of each. The others' loss is constant."""
    pattern = sparse.csr_array(problem.X != 0, dtype=float)
    rows = np.flatnonzero(np.diff(pattern.indptr))
    return rows, pattern[rows]
