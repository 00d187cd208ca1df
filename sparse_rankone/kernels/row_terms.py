"""The rank-one dual, a row and a feature at a time. docs/mathematics.md derives it.

Row j has a slope α_j. It lies `excess` away from the slope θ0 at its null score, that of the model
without features, on the side `sign`. The loss has that slope sign·reach from there, and
height = h_j*(α_j).
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, leaf
from ..runtime.tolerances import TINY
from .dispatch import conjugate_at, excess_at, height_at, set_floor
from .records import (
    BASE,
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

FLOOR_STEPS = 4  # of Newton's method towards a floor
CLOSE_FLOOR = 1e-4  # relative; a height so near its level needs no further step
LEAST_REACH = 1e-5  # it keeps the rate of a floor finite at a level of zero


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
    null_loss: float  # at the null scores
    null_slope: np.ndarray  # θ0 of each row
    bases: np.ndarray  # (n_rows, 2), its BASE on each side
    table: np.ndarray  # whatever the loss's terms look up


@inlined
def describe_row(data: RowData, j: int, slope: float, record: np.ndarray) -> None:
    sign = 1.0 if slope >= data.null_slope[j] else -1.0
    excess = abs(slope - data.null_slope[j])
    record[SLOPE], record[SIGN], record[EXCESS] = slope, sign, excess
    record[BASE] = data.bases[j, int(sign > 0)]
    record[HEIGHT], record[REACH] = conjugate_at(data.loss, record, excess)


@leaf
def _seek_floor(code: int, row: np.ndarray, entry: np.ndarray) -> None:
    """`set_floor` for any loss, by Newton's method on the root of the height.

    The height is convex and starts at zero, so an excess that is too large can be scaled back.
    """
    level, height, reach = entry[LEVEL], row[HEIGHT], row[REACH]
    excess = row[EXCESS]
    for step in range(FLOOR_STEPS):
        if abs(height - level) <= CLOSE_FLOOR * level:
            break
        share = np.sqrt(level / (height + TINY))
        trial = excess - 2 * height * (1 - share) / (reach + TINY) if step else excess * share
        excess = min(max(trial, excess * min(share * share, 1.0)), row[EXCESS])
        height, reach = conjugate_at(code, row, excess)
    share = level / height if height > level else 1.0
    entry[FLOOR], entry[FLOOR_REACH] = share * excess, share * reach
    entry[FLOOR_RATE] = 1 / (reach + LEAST_REACH)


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
        if not set_floor(data.loss, data.table, row, entries[e]):
            _seek_floor(data.loss, row, entries[e])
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
