"""Columns that others reproduce exactly, as in a full set of dummies beside an intercept.

Without a ridge they make every Newton system singular. Leaving one out for each dependence changes
no fit, and lets the fast kernel certify it.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg

from ..problem.problem import Problem
from ..runtime.blocks import Stopped, row_blocks, triangle, weighted_gram
from ..runtime.tolerances import CLEAR_VALUE, DEPENDENT, NULL_ENTRY, SAFE_PIVOT
from .rank import is_resolved

MAX_ENTRIES = 20_000_000  # of the dense copy that is factorised
MAX_COLUMNS = 500


class Dependence:
    """The exact dependences among the columns that have neither a ridge nor a sign.

    None is known if `stop` is set before they are found.
    """

    def __init__(self, problem: Problem, stop: np.ndarray | None = None) -> None:
        try:
            self._null = _null_space(problem, np.zeros(1, dtype=bool) if stop is None else stop)
        except Stopped:
            self._null = np.zeros((problem.n_features, 0))
        self._involved = np.linalg.norm(self._null, axis=1) > NULL_ENTRY
        self._split = lru_cache(maxsize=4096)(self._find_split)

    def split(self, alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Part of `alive` with the same span, and the columns of it that others could replace."""
        if not self._null.size:
            return alive, np.zeros_like(alive)
        spare, replaceable = self._split((self._involved & ~alive).tobytes())
        return alive & ~spare, replaceable

    def _find_split(self, key: bytes) -> tuple[np.ndarray, np.ndarray]:
        out, null = np.frombuffer(key, dtype=bool), self._null
        if out.any():
            _, values, right = np.linalg.svd(null[out])
            null = null @ right[np.count_nonzero(values > NULL_ENTRY) :].T
        spare = np.zeros(len(out), dtype=bool)
        if null.size:
            spare[linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]] = True
        return spare, np.linalg.norm(null, axis=1) > NULL_ENTRY


def _null_space(problem: Problem, stop: np.ndarray) -> np.ndarray:
    """An orthonormal basis of shape (n_features, any); empty unless it stands out clearly."""
    columns = np.flatnonzero((problem.ridge == 0) & ~problem.nonneg)
    none, size = np.zeros((problem.n_features, 0)), len(columns)
    if not 1 < size <= min(MAX_COLUMNS, problem.n_samples, MAX_ENTRIES // problem.n_samples):
        return none
    X = problem.dense_columns(columns)
    X = (X - problem.fit_intercept * problem.weights @ X) * np.sqrt(problem.weights)[:, None]
    if np.linalg.eigvalsh(weighted_gram(X, np.ones(len(X)), stop))[0] > SAFE_PIVOT:
        return none
    factor = triangle(X[:0], (X[rows] for rows in row_blocks(X.shape, stop)))
    _, values, right = np.linalg.svd(factor)
    if ((values > DEPENDENT) & (values < CLEAR_VALUE)).any():
        return none
    if problem.loss.can_separate and not is_resolved(problem, columns, problem.weights > 0):
        return none
    null = np.zeros((problem.n_features, np.count_nonzero(values < CLEAR_VALUE)))
    null[columns] = right[values < CLEAR_VALUE].T
    return null
