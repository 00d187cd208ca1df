"""The rank-one dual, a row and a feature at a time. docs/mathematics.md derives it.

Row j has a slope α_j. It lies `excess` away from the slope θ0 at a score of zero, on the side
`sign`; the loss has that slope at the score sign·reach, and height = h_j*(α_j).
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined
from .dispatch import excess_at, height_at, set_floor, set_height
from .records import (
    CHOSEN,
    EXCESS,
    FLOOR,
    FLOOR_RATE,
    FLOOR_REACH,
    HEIGHT,
    LEVEL,
    REACH,
    SIGN,
    SLOPE,
)


class RowData(NamedTuple):
    """X by column, and the problem at one fixed intercept."""

    values: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    penalty: np.ndarray
    ridge: np.ndarray
    nonneg: np.ndarray
    one_sided: np.ndarray  # features whose entries choose slopes of their own, as in rank₁⁺
    loss: int  # its code in dispatch.py
    tolerance: float  # on each feature's benefit, which is rounded up by this much at most
    offset: float
    null_loss: float  # Σ ω_j ℓ(y_j, offset)
    null_slope: np.ndarray  # θ0 of each row
    table: np.ndarray  # whatever the loss's terms look up


@inlined
def describe_row(data: RowData, j: int, slope: float, record: np.ndarray) -> None:
    sign = 1.0 if slope >= data.null_slope[j] else -1.0
    excess = abs(slope - data.null_slope[j])
    record[SLOPE], record[SIGN], record[EXCESS] = slope, sign, excess
    set_height(data.loss, data.y[j], data.null_slope[j], data.table, record)


@inlined
def _shortfall(
    data: RowData, rows: np.ndarray, entries: np.ndarray, curved: np.ndarray, coef: float
) -> tuple[float, float]:
    """How far the gradient at `coef` lies below that with all slopes at α, and its derivative."""
    shortfall = curvature = 0.0
    for e in curved:
        row, entry, size = rows[data.rows[e]], entries[e], abs(data.values[e])
        weight, reach = data.weights[data.rows[e]] * size, size * coef
        excess = row[EXCESS]
        if reach <= entry[FLOOR_REACH]:
            excess = min(entry[FLOOR], excess)
        elif reach < row[REACH]:
            excess, bend = excess_at(data.loss, row, reach)
            if excess > entry[FLOOR]:
                curvature += weight * size * bend
            else:
                excess = entry[FLOOR]
        entry[CHOSEN] = excess
        shortfall += weight * (row[EXCESS] - excess)
    return shortfall, curvature


@inlined
def best_coefficient(
    data: RowData,
    rows: np.ndarray,
    entries: np.ndarray,
    curved: np.ndarray,
    ridge: float,
    gradient: float,
    coef: float,
) -> tuple[float, float]:
    """Solve a one-sided feature's concave problem in x >= 0 by Newton's method in a bracket.

    `gradient` is Σ ω α a, and `curved` lists the entries on their row's side. Returns x, and an
    upper bound on the feature's benefit less the gains of those entries.
    """
    low, high, at_zero = 0.0, 0.0, gradient
    for e in curved:
        row, size = rows[data.rows[e]], abs(data.values[e])
        set_floor(data.loss, data.table, row, entries[e])
        high = max(high, row[REACH] / size)
        at_zero -= data.weights[data.rows[e]] * size * max(row[EXCESS] - entries[e, FLOOR], 0.0)
    if at_zero >= 0:
        return 0.0, 0.0
    if gradient + 2 * ridge * high < 0:
        coef = low = high = -gradient / (2 * ridge)
    high = farthest = min(high, -at_zero / (2 * ridge))
    below, above = at_zero, max(gradient + 2 * ridge * high, 0.0)
    coef = coef if low < coef < high else (low + high) / 2
    for step in range(60):
        shortfall, curvature = _shortfall(data, rows, entries, curved, coef)
        residual = gradient - shortfall + 2 * ridge * coef
        if residual > 0:
            high, above = coef, residual
        else:
            low, below = coef, residual
        # The best x is at most `farthest`, so at these slopes it gains at most `error` more. The
        # current bracket would not do: the floors that steer it are not exact.
        error = min(residual * residual / (4 * ridge), abs(residual) * farthest)
        if error < data.tolerance or step == 59:
            break
        coef -= residual / (curvature + 2 * ridge)
        if not low < coef < high:
            coef = low + (high - low) * min(max(below / (below - above), 0.1), 0.9)
    return coef, error + (ridge * coef - residual) * coef


@inlined
def entry_gain(
    data: RowData, row: np.ndarray, entry: np.ndarray, reach: float
) -> tuple[float, float]:
    """max(ψ - level, 0) at the entry's chosen slope, and how fast a higher level costs benefit."""
    if reach >= row[REACH]:
        return row[HEIGHT] - entry[LEVEL], 1.0
    if entry[CHOSEN] <= entry[FLOOR]:
        return 0.0, min(reach * entry[FLOOR_RATE], 1.0)
    conjugate = height_at(data.loss, row, reach, entry[CHOSEN])
    return max(conjugate - entry[LEVEL], 0.0), 1.0
