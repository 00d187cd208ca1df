"""The one place where compiled code tells the losses apart, by the CODE of their row terms.

A loss with row terms must have a third derivative no larger than its second, since a Newton step
then bounds what is left to gain. The terms from `slope_limits` on are those of the rank-one dual,
in the words of row_terms.py.
"""

import numpy as np

from ..runtime.jit import inlined
from . import logistic, poisson, squared
from .records import Point

NO_KERNEL = -1  # the code of a loss that is fitted and bounded in NumPy
PROJECTION = squared.CODE  # the code under which a subset fit projects y on its columns


@inlined
def is_quadratic(code: int) -> bool:
    return code == squared.CODE


@inlined
def total_loss(code: int, y: np.ndarray, weights: np.ndarray, point: Point) -> float:
    """Move the intercept to the best in its interval, fill in the derivatives, return the loss."""
    if code == logistic.CODE:
        return logistic.total_loss(y, weights, point)
    if code == poisson.CODE:
        return poisson.total_loss(y, weights, point)
    return squared.total_loss(y, weights, point) if code == squared.CODE else np.nan


@inlined
def steepness(code: int, y: np.ndarray, weights: np.ndarray, point: Point, loss: float) -> float:
    """A limit on the root mean square of the rows' slopes at `point`, whose loss is `loss`."""
    if code == logistic.CODE:
        return logistic.steepness(y, weights, point, loss)
    if code == poisson.CODE:
        return poisson.steepness(y, weights, point, loss)
    return squared.steepness(y, weights, point, loss)


@inlined
def long_curvature(code: int, y: float, score: float) -> float:
    """A curvature that holds along a long move from this score. It only ranks moves."""
    if code == logistic.CODE:
        return logistic.long_curvature(y, score)
    if code == poisson.CODE:
        return poisson.long_curvature(y, score)
    return squared.long_curvature(y, score)


def has_table_terms(code: int | None) -> bool:
    """For Python: whether `table_terms` knows the loss."""
    return code in (logistic.CODE, poisson.CODE)


def table_constants(code: int, y: np.ndarray) -> np.ndarray:
    """For Python: what `table_terms` would otherwise work out from y at every call."""
    return poisson.table_constants(y) if code == poisson.CODE else np.empty(0)


@inlined
def table_terms(
    code: int, y: np.ndarray, constants: np.ndarray, score: np.ndarray, terms: np.ndarray
) -> None:
    """Each row's loss, slope, curvature and share, for a loss of the kind in curved_rows.py."""
    if code == logistic.CODE:
        logistic.table_terms(y, score, terms)
    elif code == poisson.CODE:
        poisson.table_terms(y, constants, score, terms)


@inlined
def slope_limits(code: int, y: float) -> tuple[float, float]:
    """The slopes between which a row's conjugate is safe to evaluate."""
    if code == logistic.CODE:
        return logistic.slope_limits(y)
    if code == poisson.CODE:
        return poisson.slope_limits(y)
    return squared.slope_limits(y)


@inlined
def conjugate_curvature(code: int, y: float, slope: float) -> float:
    """Roughly the second derivative of a row's conjugate. It only scales steps."""
    if code == logistic.CODE:
        return logistic.conjugate_curvature(y, slope)
    if code == poisson.CODE:
        return poisson.conjugate_curvature(y, slope)
    return squared.conjugate_curvature(y, slope)


@inlined
def conjugate_at(code: int, row: np.ndarray, excess: float) -> tuple[float, float]:
    """The height and the reach of an excess slope, on the row's SIGN and from its BASE."""
    if code == logistic.CODE:
        return logistic.conjugate_at(row, excess)
    if code == poisson.CODE:
        return poisson.conjugate_at(row, excess)
    return squared.conjugate_at(row, excess)


@inlined
def set_floor(code: int, table: np.ndarray, row: np.ndarray, entry: np.ndarray) -> bool:
    """Fill in FLOOR, an excess slope whose conjugate is at most LEVEL, with its reach and rate.

    Returns False if the loss has no quick way to.
    """
    if code == logistic.CODE and len(table):
        logistic.set_floor(table, row, entry)
        return True
    if code == squared.CODE:
        squared.set_floor(table, row, entry)
    return code == squared.CODE


@inlined
def excess_at(code: int, row: np.ndarray, reach: float) -> tuple[float, float]:
    """The excess slope and the curvature at a score of SIGN·reach."""
    if code == logistic.CODE:
        return logistic.excess_at(row, reach)
    if code == poisson.CODE:
        return poisson.excess_at(row, reach)
    return squared.excess_at(row, reach)


@inlined
def height_at(code: int, row: np.ndarray, reach: float, excess: float) -> float:
    """The conjugate h* at the slope that `excess_at` gave for this reach."""
    if code == logistic.CODE:
        return logistic.height_at(row, reach, excess)
    if code == poisson.CODE:
        return poisson.height_at(row, reach, excess)
    return squared.height_at(row, reach, excess)


def row_bases(code: int, score: np.ndarray) -> np.ndarray:
    """For Python: each row's BASE at these null scores, for the lower side and the upper."""
    if code == logistic.CODE:
        return logistic.row_bases(score)
    return poisson.row_bases(score) if code == poisson.CODE else np.zeros((len(score), 2))


def row_table(code: int, score: np.ndarray) -> np.ndarray:
    """For Python: the `table`, of three axes, that `set_floor` reads at these null scores."""
    if code == logistic.CODE and score.min() == score.max():
        return logistic.row_table(float(score[0]))
    return np.empty((0, 0, 0))
