"""The dual of the best diagonal for one quadratic: setting it up, valuing it and improving it.

The quadratic x'Sx - 2c·x + e is held as the lower triangle of [[S, c], [c, e]]. For any shrink with
Q = S - diag(shrink) positive definite, and slopes with slope_i² <= price_i·shrink_i,

    quadratic + Σ price_i z_i >= e - (c - slope)' Q⁻¹ (c - slope).
"""

import numpy as np

from ..runtime.jit import inner, leaf
from ..runtime.tolerances import NIL, ROUNDING
from .diagonal_steps import Dual, price_rules, sweep, tied_slope
from .linalg import add_scaled, cholesky, copy, dot, invert_lower, solve_lower
from .rules import FREE, IN, Rules, add_price, can_bind

KEEPS = (1 - 1e-6, 0.9, 0.7, 0.0)  # shares of the shrink to try; a parent's is on the very edge
BARRIER = 0.02  # its weight, as a share of the mean price
ROOT_WORK = 1.5e9  # the cube of the features, times the rounds that a root may take


@leaf
def round_limit(size: int) -> int:
    """The most rounds of ascent for a root."""
    return min(max(int(ROOT_WORK / (size + 1.0) ** 3), 10), 200)


@leaf
def eliminate(gram: np.ndarray, order: np.ndarray, count: int, matrix: np.ndarray) -> bool:
    """Gather the lower triangle on `order`, and eliminate its last `count` rows."""
    size = len(order)
    for a in range(size):
        row = gram[order[a]]
        for b in range(a + 1):
            matrix[a, b] = row[order[b]]
    for a in range(size - 1, size - 1 - count, -1):
        if not matrix[a, a] > 0:
            return False
        for b in range(a):
            add_scaled(matrix[b], -matrix[a, b] / matrix[a, a], matrix[a], b + 1)
    return True


@inner
def open_dual(
    warm: np.ndarray, features: np.ndarray, state: np.ndarray, penalty: np.ndarray, rules: Rules
) -> Dual:
    """The dual point in `warm`: shrinks, slopes and multipliers. Only `features` keep theirs."""
    d, size = len(penalty), len(features)
    shrink, slope, multipliers = warm[:d], warm[d : 2 * d], warm[2 * d :]
    place, price = np.empty(d, np.int64), np.empty(d)
    for i in range(d):
        place[i], price[i] = -1, penalty[i]
    for a in range(size):
        place[features[a]] = a
    for i in range(d):
        if place[i] < 0 or state[i] == IN:
            shrink[i], slope[i] = 0.0, min(slope[i], 0.0) if place[i] >= 0 else 0.0
    for rule in range(len(multipliers)):
        multipliers[rule] *= can_bind(rules, rule, state)
        add_price(rules, rule, multipliers[rule], price)
    squares, vectors = np.zeros((2, size, size)), np.zeros((2, size))
    by_place = features, squares[0], squares[1], vectors[0], vectors[1], np.zeros((5, size + 4))
    return Dual(shrink, slope, price, place, multipliers, *by_place)


@leaf
def dual_value(matrix: np.ndarray, dual: Dual, nonneg: np.ndarray) -> float:
    """e - (c - slope)' Q⁻¹ (c - slope), with shrink given back if Q needs it; or else -inf."""
    size, factor = len(dual.features), dual.inverse
    for keep in KEEPS:
        for a in range(size):
            dual.shrink[dual.features[a]] *= keep
            copy(factor[a], matrix[a, : a + 1])
            factor[a, a] -= dual.shrink[dual.features[a]]
        if cholesky(factor, size) > 0:
            for a in range(size):
                i = dual.features[a]
                dual.slope[i] = tied_slope(dual, i, nonneg)
                dual.spare[a] = matrix[size, a] - dual.slope[i]
            solve_lower(factor, dual.spare, size)
            return matrix[size, size] - dot(dual.spare, dual.spare, size)
    return -np.inf


@leaf
def prices_paid(dual: Dual, state: np.ndarray, rules: Rules) -> float:
    """The least that a node's supports pay at the dual's prices, less the rules' limits."""
    charge = dot(dual.multipliers, rules.limits, len(rules.limits))
    total = -charge - ROUNDING * abs(charge)
    for i in range(len(state)):
        if state[i] == IN or (state[i] == FREE and dual.price[i] < 0):
            total += dual.price[i] - ROUNDING * abs(dual.price[i])
    return total


@inner
def invert(dual: Dual) -> None:
    """After `dual_value`, set the inverse of Q and the relaxed coefficients."""
    size = len(dual.features)
    invert_lower(dual.inverse, dual.root, size)
    for a in range(size):
        dual.coef[a] = 0.0
    for a in range(size):
        add_scaled(dual.coef, dual.spare[a], dual.root[a], a + 1)
    np.dot(dual.root.T, dual.root, dual.inverse)


@leaf
def improve(dual: Dual, state: np.ndarray, nonneg: np.ndarray, rules: Rules) -> None:
    """After `invert`, two sweeps over the features and the rules."""
    typical, constrained = NIL, False
    for i in dual.features:
        typical += min(abs(dual.price[i]), 1.0) / len(dual.features)
    for rule in range(len(rules.limits)):
        constrained = constrained or can_bind(rules, rule, state)
    for turn in range(2):
        sweep(dual, state, nonneg, BARRIER * typical, turn == 1 and not constrained)
        price_rules(dual, rules, state, nonneg)


@leaf
def relaxed_indicator(dual: Dual, a: int) -> float:
    """After `invert`, the z of the feature at place `a`."""
    price, shrink = dual.price[dual.features[a]], dual.shrink[dual.features[a]]
    return min(abs(dual.coef[a]) * np.sqrt(shrink / price), 1.0) if price > 0 else 1.0
