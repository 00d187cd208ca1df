"""The rank-one dual, a row and a feature at a time. docs/mathematics.md derives it.

Row j has a slope α_j. It lies `excess` away from the slope θ0 at a score of zero, on the side
`sign`; the loss has that slope at the score sign·reach, and height = h_j*(α_j).
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined

KNOTS = 512  # intervals in the table of the logistic conjugate's inverse


class RowData(NamedTuple):
    """X by column, and the problem at one fixed intercept."""

    values: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    weights: np.ndarray
    penalty: np.ndarray
    ridge: np.ndarray
    nonneg: np.ndarray
    one_sided: np.ndarray  # features whose entries choose slopes of their own, as in rank₁⁺
    logistic: bool
    tolerance: float  # on each feature's benefit, which is rounded up by this much at most
    offset: float
    null_loss: float  # Σ ω_j ℓ(y_j, offset)
    null_slope: np.ndarray  # θ0 of each row
    table: np.ndarray  # (2, KNOTS + 1, 4) by sign: level, excess, reach, and d excess / d level


# The columns of a row's record, and of an entry's.
SLOPE, SIGN, EXCESS, REACH, HEIGHT, BASE = range(6)
LEVEL, RATE, FLOOR, FLOOR_REACH, FLOOR_RATE, CHOSEN = range(6)


@inlined
def describe_row(data: RowData, j: int, slope: float, record: np.ndarray) -> None:
    sign = 1.0 if slope >= data.null_slope[j] else -1.0
    excess = abs(slope - data.null_slope[j])
    record[SLOPE], record[SIGN], record[EXCESS] = slope, sign, excess
    if not data.logistic:
        record[REACH], record[HEIGHT] = excess / 2, excess * excess / 4
        return
    # With p0 the chance of the side `sign` at the offset, h* is the divergence of p0 + excess.
    base = record[BASE] = data.table[int(sign > 0), 0, 0]
    chance = min(base + excess, 1 - 1e-16)
    up, down = np.log(chance / base), np.log((1 - chance) / (1 - base))
    record[REACH] = up - down
    record[HEIGHT] = max(chance * up + (1 - chance) * down, 0.0)


@inlined
def set_floor(data: RowData, row: np.ndarray, entry: np.ndarray) -> None:
    """An excess slope whose conjugate is at most the entry's level, so that it gains nothing."""
    level = entry[LEVEL]
    if not data.logistic:
        root = np.sqrt(level + 1e-10)
        entry[FLOOR], entry[FLOOR_RATE] = 2 * (root - 1e-5), 1 / root
        entry[FLOOR_REACH] = entry[FLOOR] / 2
        return
    # The inverse of the conjugate is concave, so its chords lie below it.
    table = data.table[int(row[SIGN] > 0)]
    knot = min(int(np.sqrt(level * table[0, 1])), KNOTS - 1) + 1
    entry[FLOOR] = table[knot, 1] + (level - table[knot, 0]) * table[knot, 3]
    entry[FLOOR_REACH], entry[FLOOR_RATE] = table[knot, 2], table[knot, 3]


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
            excess, bend = 2 * reach, 2.0
            if data.logistic:
                chance = row[BASE] / (row[BASE] + (1 - row[BASE]) * np.exp(-reach))
                excess, bend = chance - row[BASE], chance * (1 - chance)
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
        set_floor(data, row, entries[e])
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
    conjugate = reach * reach
    if data.logistic:
        chance = row[BASE] + entry[CHOSEN]
        conjugate = reach * (chance - 1) + np.log(chance / row[BASE])
    return max(conjugate - entry[LEVEL], 0.0), 1.0
