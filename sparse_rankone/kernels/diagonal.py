"""The least-squares bound with the best diagonal in the perspective, found anew at each node.

Eliminating the features that are fixed in leaves a quadratic x'Sx - 2c·x + e. For any shrink with
Q = S - diag(shrink) positive definite, and slopes with slope_i² <= price_i·shrink_i,

    bound = e - (c - slope)' Q⁻¹ (c - slope) + the prices of the features in - multipliers·limits.
"""

import numpy as np

from ..runtime.jit import ZERO, inlined, kernel, pasted
from ..runtime.tolerances import INVERSE_ERROR, NIL, RELAXED_GAP, ROUNDING, SAFE_INVERSE, TINY
from .diagonal_steps import Dual, price_rules, sweep, tied_slope
from .linalg import add_scaled, cholesky, copy, dot, invert_lower, solve_lower
from .nodes import Batch, Goal
from .rules import FREE, IN, Rules, add_price, can_bind

KEEPS = (1 - 1e-6, 0.9, 0.0)  # shares of the shrink to try; a parent's best is on the very edge
BARRIER = 0.02  # its weight, as a share of the mean price


@inlined
def _eliminate(gram: np.ndarray, order: np.ndarray, count: int, matrix: np.ndarray) -> bool:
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


@inlined
def _factorise(matrix: np.ndarray, dual: Dual, factor: np.ndarray) -> bool:
    """Factorise Q, giving back some of the shrink if it is not positive definite."""
    size = len(dual.features)
    for keep in KEEPS:
        for a in range(size):
            dual.shrink[dual.features[a]] *= keep
            for b in range(a + 1):
                factor[a, b] = matrix[a, b]
            factor[a, a] -= dual.shrink[dual.features[a]]
        if cholesky(factor, size) > 0:
            return True
    return False


@inlined
def _probe(dual: Dual, nonneg: np.ndarray, batch: Batch, node: int) -> None:
    """What fixing a feature adds: out frees its slope, and in gives back its slope and shrink."""
    trust = 1 - INVERSE_ERROR
    for a in range(len(dual.features)):
        if not dual.inverse[a, a] < SAFE_INVERSE:
            trust = 0.0
    for a in range(len(dual.features)):
        i, slack = dual.features[a], 1 / dual.inverse[a, a]
        if batch.states[node, i] == FREE:
            price, pull = dual.price[i], dual.slope[i] + slack * dual.coef[a]
            released = trust * slack * dual.coef[a] ** 2
            gained = 0.0 if nonneg[i] and pull < 0 else pull * pull / (slack + dual.shrink[i])
            gained *= 1 + INVERSE_ERROR
            batch.rise_out[node, i] = released - min(price, 0.0)
            batch.rise_in[node, i] = trust * max(released + max(price, 0.0) - gained, 0.0)
            share = abs(dual.coef[a]) * np.sqrt(dual.shrink[i] / max(price, TINY))
            batch.z[node, i] = min(share, 1.0) if price > 0 else 1.0


@pasted
def _bound_node(
    gram: np.ndarray,
    nonneg: np.ndarray,
    penalty: np.ndarray,
    rules: Rules,
    batch: Batch,
    node: int,
    goal: Goal,
) -> None:
    d, state, warm = len(penalty), batch.states[node], batch.warm[node]
    shrink, slope, multipliers = warm[:d], warm[d : 2 * d], warm[2 * d :]
    order, place, price = np.empty(d + 1, np.int64), np.empty(d, np.int64), np.empty(d)
    size = n_fixed = ZERO
    for i in range(d):
        batch.z[node, i] = state[i] == IN
        if state[i] == IN:
            shrink[i], slope[i] = 0.0, min(slope[i], 0.0)
        if state[i] == FREE or (state[i] == IN and nonneg[i]):
            order[size], place[i] = i, size
            size += 1
    order[size] = d  # the target
    for i in range(d):
        if state[i] == IN and not nonneg[i]:
            n_fixed += 1
            order[size + n_fixed] = i
    matrix = np.zeros((size + 1 + n_fixed, size + 1 + n_fixed))
    if not _eliminate(gram, order[: len(matrix)], n_fixed, matrix):
        return
    copy(price, penalty)
    constrained = False
    for rule in range(len(multipliers)):
        binds = can_bind(rules, rule, state)
        constrained |= binds
        multipliers[rule] *= binds
        add_price(rules, rule, multipliers[rule], price)
    factor, inverse_factor = np.zeros((size, size)), np.zeros((size, size))
    vectors = np.zeros((2, size))
    dual = Dual(shrink, slope, price, place, order[:size], factor, vectors[0], vectors[1])
    previous, rounds = -np.inf, 200 if goal.precise else 6
    for round_ in range(rounds):
        if goal.stop[0] or not _factorise(matrix, dual, factor):
            return
        charge = dot(multipliers, rules.limits, len(multipliers))
        value, typical = matrix[size, size] - charge - ROUNDING * abs(charge), NIL
        for i in range(d):
            if state[i] == IN or (state[i] == FREE and price[i] < 0):
                value += price[i] - ROUNDING * abs(price[i])
        for a in range(size):
            i = order[a]
            slope[i] = tied_slope(dual, i, nonneg)
            dual.spare[a], dual.coef[a] = matrix[size, a] - slope[i], 0.0
            typical += min(abs(price[i]), 1.0) / size
        solve_lower(factor, dual.spare, size)
        value -= dot(dual.spare, dual.spare, size)
        if value >= goal.cutoff or size == 0:
            batch.values[node] = value
            for i in range(d):
                batch.rise_in[node, i] = batch.rise_out[node, i] = 0.0
            return
        invert_lower(factor, inverse_factor, size)
        for a in range(size):
            add_scaled(dual.coef, dual.spare[a], inverse_factor[a], a + 1)
        np.dot(inverse_factor.T, inverse_factor, dual.inverse)
        if value > batch.values[node]:
            batch.values[node] = value
            _probe(dual, nonneg, batch, node)
        if goal.precise and round_ > 5 and abs(value - previous) < RELAXED_GAP * abs(value):
            return
        if round_ == rounds - 1 or (
            not goal.precise and value + 3 * (value - previous) < goal.cutoff
        ):
            return
        previous = value
        for turn in range(2):
            sweep(dual, state, nonneg, BARRIER * typical, turn == 1 and not constrained)
            price_rules(dual, rules, state, nonneg, multipliers)


@kernel
def diagonal_bounds(
    gram: np.ndarray,
    nonneg: np.ndarray,
    penalty: np.ndarray,
    rules: Rules,
    batch: Batch,
    goal: Goal,
) -> None:
    """Bound each node, or leave -inf where its Gram matrix is singular.

    `gram` includes the ridge, and has been lowered to cover its own rounding and that of its
    factors. A warm start holds shrinks, slopes and the rules' multipliers.
    """
    for node in range(len(batch.values)):
        _bound_node(gram, nonneg, penalty, rules, batch, node, goal)
