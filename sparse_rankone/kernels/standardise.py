"""Centring and scaling of columns, each while it is in the cache."""

import numpy as np

from ..runtime.jit import kernel, leaf
from .linalg import dot


@kernel
def standardise_columns(
    values: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    ridge: np.ndarray,
    centre: bool,
    summary: np.ndarray,
) -> None:
    """Scale each column in place so that its mean square plus its ridge is one.

    With `centre`, columns without zeros are first centred; zeros stay, as rank-one bounds feed on
    them. `summary` gets each column's shift, its scale and its mean square before scaling.

    The sums may be plain: any shift and scale give an equivalent problem, and no bound assumes
    that a mean is zero.
    """
    gathered = np.empty(len(weights))
    for i in range(len(ridge)):
        column = values[starts[i] : starts[i + 1]]
        size, share = len(column), weights
        if size < len(weights):
            share = gathered
            for j in range(size):
                share[j] = weights[rows[starts[i] + j]]
        shift = 0.0
        if centre:
            nonzero = 0
            for j in range(size):
                nonzero += column[j] != 0
            if nonzero == len(weights):
                shift = _centre(column, share)
        square = 0.0
        for j in range(size):
            square += share[j] * column[j] * column[j]
        scale = np.sqrt(square + ridge[i]) if square > 0 else 1.0
        for j in range(size):
            column[j] *= 1 / scale
        summary[0, i], summary[1, i], summary[2, i] = shift, scale, square


@leaf
def _centre(column: np.ndarray, weights: np.ndarray) -> float:
    """Subtract the first value, which leaves a constant column exactly zero, and then the mean."""
    first = column[0]
    for j in range(len(column)):
        column[j] -= first
    mean = dot(column, weights, len(column))
    for j in range(len(column)):
        column[j] -= mean
    return first + mean
