"""Pairs of strongly correlated columns, found one strip of the correlation matrix at a time."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

_BLOCK = 2**21  # entries of a dense temporary
_ROUNDING = 1e-10  # a correlation may exceed the threshold by this much
_JITTER = 4 * np.finfo(float).eps  # a column that varies less, relative to its mean, is constant

Pairs = tuple[np.ndarray, np.ndarray]


def correlated_pairs(
    X: np.ndarray | sparse.csc_array, weights: np.ndarray, threshold: float
) -> Iterator[Pairs]:
    """Batches of columns (i, j), i < j, with absolute weighted correlation above `threshold`.

    Each pair comes once. A constant column is in none.
    """
    weights = weights / weights.sum()
    if isinstance(X, np.ndarray):
        return _dense_pairs(X, weights, threshold + _ROUNDING)
    return _sparse_pairs(X, weights, threshold + _ROUNDING)


def _dense_pairs(X: np.ndarray, weights: np.ndarray, limit: float) -> Iterator[Pairs]:
    n_samples, n_features = X.shape
    step = max(1, _BLOCK // n_features)
    chunks = [slice(start, start + step) for start in range(0, n_samples, step)]
    # Measuring from one of the column's own values is exact for a constant column, and loses
    # nothing for one that is far from zero.
    origin = X[np.argmax(weights)]
    mean = np.sum([weights[rows] @ (X[rows] - origin) for rows in chunks], axis=0)
    variance = np.zeros(n_features)
    for rows in chunks:
        variance += weights[rows] @ (X[rows] - origin - mean) ** 2
    scale = _inverse_deviation(variance, origin + mean)
    for start in range(0, n_features, step):
        stop = min(start + step, n_features)
        strip = np.zeros((stop - start, n_features - start))
        for rows in chunks:
            centred = X[rows, start:] - origin[start:] - mean[start:]
            strip += (weights[rows, None] * centred[:, : stop - start]).T @ centred
        strip *= scale[start:stop, None] * scale[start:]
        first, second = np.nonzero(np.triu(np.abs(strip) > limit, 1))
        yield start + first, start + second


def _sparse_pairs(X: sparse.csc_array, weights: np.ndarray, limit: float) -> Iterator[Pairs]:
    X, weights = X[np.flatnonzero(weights)], weights[weights > 0]
    X = _shift_far_columns(X, weights)
    mean, variance = _moments(X, weights)
    scale = _inverse_deviation(variance, mean)
    scaled = sparse.csc_array(X @ sparse.diags_array(scale))
    weighted = sparse.csr_array(sparse.diags_array(weights) @ scaled)
    mean *= scale
    # Columns with no row in common have correlation -mean_i mean_j. That is within the limit
    # unless one of them is heavy, so between light ones only stored products need a look.
    heavy = mean**2 > limit
    step = max(1, _BLOCK // X.shape[1])
    for is_heavy in (True, False):
        group = np.flatnonzero(heavy == is_heavy)
        for start in range(0, len(group), step):
            block = group[start : start + step]
            products = (scaled[:, block].T @ weighted).tocoo()
            if is_heavy:
                strip = products.toarray() - np.outer(mean[block], mean)
                first, second = np.nonzero(np.abs(strip) > limit)
                first = block[first]
                keep = (first < second) | ~heavy[second]
            else:
                first, second = block[products.row], products.col
                keep = np.abs(products.data - mean[first] * mean[second]) > limit
                keep &= (first < second) & ~heavy[second]
            yield np.minimum(first, second)[keep], np.maximum(first, second)[keep]


def _shift_far_columns(X: sparse.csc_array, weights: np.ndarray) -> sparse.csc_array:
    """Centre the columns whose mean would swamp their covariances; empty the constant ones.

    Such a column is nonzero on 99% of the weight, so centring it adds few entries.
    """
    mean, variance = _moments(X, weights)
    far = np.flatnonzero(mean**2 > 100 * variance)
    if not len(far):
        return X
    near = np.setdiff1d(np.arange(X.shape[1]), far)
    parts = [X[:, near]]
    step = max(1, _BLOCK // X.shape[0])
    for start in range(0, len(far), step):
        block = X[:, far[start : start + step]].toarray()
        origin = block[np.argmax(weights)].copy()
        block -= origin
        block -= weights @ block
        block[:, _inverse_deviation(weights @ block**2, origin) == 0] = 0.0
        parts.append(sparse.csc_array(block))
    return sparse.hstack(parts, format="csc")[:, np.argsort(np.concatenate([near, far]))]


def _moments(X: sparse.csc_array, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means and variances; the variances are accurate unless the mean is many deviations."""
    mean = X.T @ weights
    return mean, np.maximum(X.power(2).T @ weights - mean**2, 0.0)


def _inverse_deviation(variance: np.ndarray, mean: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(variance)
    varies = deviation > _JITTER * np.abs(mean)
    return np.divide(1.0, deviation, out=np.zeros_like(deviation), where=varies)
