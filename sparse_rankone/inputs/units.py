"""The units of the columns and of y, in which `standardize` states the ridge and the penalty."""

import numpy as np
from scipy import sparse

from ..problem.problem import Problem

_BLOCK = 2**21  # entries of a dense temporary


def column_moments(
    X: np.ndarray | sparse.csc_array, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean and variance of each column. A constant one has a variance of just 0."""
    with np.errstate(over="ignore", invalid="ignore"):
        return _sparse_moments(X, weights) if sparse.issparse(X) else _dense_moments(X, weights)


def ridge_units(problem: Problem) -> np.ndarray:
    """The variance of each column; of a constant one, its square."""
    return _units(problem.X, problem.weights)


def penalty_unit(problem: Problem) -> float:
    """The variance of y if the loss is in its squared units, and else one."""
    if not problem.loss.is_quadratic:
        return 1.0
    return float(_units(problem.y[:, None], problem.weights)[0])


def _units(X: np.ndarray | sparse.csc_array, weights: np.ndarray) -> np.ndarray:
    mean, variance = column_moments(X, weights)
    with np.errstate(over="ignore"):
        units = np.where(variance > 0, variance, mean**2)
    # What cannot be squared is refused later, by name.
    return np.where((units > 0) & np.isfinite(units), units, 1.0)


def _dense_moments(X: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    step = max(1, _BLOCK // X.shape[1])
    chunks = [slice(start, start + step) for start in range(0, len(X), step)]
    # Measuring from the first row loses nothing in a column that is far from zero.
    shift = sum(weights[rows] @ (X[rows] - X[0]) for rows in chunks)
    variance = sum(weights[rows] @ (X[rows] - X[0] - shift) ** 2 for rows in chunks)
    return X[0] + shift, np.asarray(variance)


def _sparse_moments(X: sparse.csc_array, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts, (n_samples, size) = np.diff(X.indptr), X.shape
    column, shares = np.repeat(np.arange(size), counts), weights[X.indices]
    is_full, origin = counts == n_samples, np.zeros(size)
    origin[is_full] = X.data[X.indptr[:-1][is_full]]
    values = X.data - origin[column]
    shift = np.bincount(column, shares * values, size)
    of_zeros = np.where(is_full, 0.0, np.maximum(1 - np.bincount(column, shares, size), 0.0))
    spread = np.bincount(column, shares * (values - shift[column]) ** 2, size)
    return origin + shift, spread + of_zeros * shift**2
