"""Which directions of the coefficients are real, and which are rounding alone.

A row is rounded in proportion to its own size, so a direction that moves only tiny rows is real.
Where rows can be separated, a tiny one has as much loss to give up as any other.
"""

import numpy as np

from ..problem.problem import Problem
from ..runtime.blocks import dense
from ..runtime.tolerances import DEPENDENT, NO_RIDGE, REAL_DIRECTION, TINY, TINY_ROW

MAX_ENTRIES = 10_000_000  # of the dense copy that is factorised


def is_resolved(problem: Problem, columns: np.ndarray, rows: np.ndarray) -> bool:
    """Whether a factorisation of these columns keeps every direction that is real in `rows`.

    If not, they pass for dependent without being so, and a fit of them proves nothing.
    """
    columns = columns[problem.ridge[columns] < NO_RIDGE]
    if len(columns) < 2 or len(columns) * np.count_nonzero(rows) > MAX_ENTRIES:
        return True
    X = dense(problem.X[:, columns][np.flatnonzero(rows)])
    X = X / (np.linalg.norm(X, axis=0) + TINY)
    sizes = np.linalg.norm(X, axis=1)
    if not np.any((sizes > 0) & (sizes < TINY_ROW)):
        return True
    _, values, directions = np.linalg.svd(X / (sizes[:, None] + TINY), full_matrices=False)
    real = directions[values > REAL_DIRECTION]
    return bool(np.linalg.svd(X @ real.T, compute_uv=False).min() > 30 * DEPENDENT)
