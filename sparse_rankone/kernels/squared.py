"""The row terms of the squared error. dispatch.py says what each must do."""

import numpy as np

from ..runtime.jit import inlined, leaf
from ..runtime.tolerances import UNBOUNDED
from .linalg import accumulate, long_dot
from .records import FLOOR, FLOOR_RATE, FLOOR_REACH, LEVEL, Point

CODE = 0
LEAST_ROOT = 1e-5  # of a level; it keeps the rate of a floor finite at a level of zero


@leaf
def total_loss(y: np.ndarray, weights: np.ndarray, point: Point) -> float:
    size = len(y)
    # The weights' sum is one to a few roundings, which move the intercept no more than its own do.
    best = long_dot(weights, y) - long_dot(weights, point.score)
    intercept = point.intercept[0] = min(max(best, point.intercept[1]), point.intercept[2])
    total = lost = 0.0
    for j in range(size):
        residual = point.score[j] + intercept - y[j]
        point.slope[j] = 2 * weights[j] * residual
        point.curvature[j] = 2 * weights[j]
        total, lost = accumulate(total, lost, weights[j] * residual * residual)
    return total + lost


@inlined
def steepness(y: np.ndarray, weights: np.ndarray, point: Point, loss: float) -> float:
    return 2 * np.sqrt(abs(loss))


@inlined
def long_curvature(y: float, score: float) -> float:
    return 2.0


@inlined
def slope_limits(y: float) -> tuple[float, float]:
    return -UNBOUNDED, UNBOUNDED


@inlined
def conjugate_curvature(y: float, slope: float) -> float:
    return 0.5


@inlined
def conjugate_at(row: np.ndarray, excess: float) -> tuple[float, float]:
    return excess * excess / 4, excess / 2


@inlined
def set_floor(table: np.ndarray, row: np.ndarray, entry: np.ndarray) -> None:
    root = np.sqrt(entry[LEVEL] + LEAST_ROOT**2)
    entry[FLOOR], entry[FLOOR_RATE] = 2 * (root - LEAST_ROOT), 1 / root
    entry[FLOOR_REACH] = entry[FLOOR] / 2


@inlined
def excess_at(row: np.ndarray, reach: float) -> tuple[float, float]:
    return 2 * reach, 2.0


@inlined
def height_at(row: np.ndarray, reach: float, excess: float) -> float:
    return reach * reach
