"""The least-squares bound with the best diagonal in the perspective, found anew at each node.

Eliminating the features that are fixed in leaves a quadratic, whose dual is that of
diagonal_dual.py. Spare columns are left out of it, and tied ones are eliminated unpaid.
"""

import numpy as np

from ..runtime.jit import ZERO, inlined, kernel, pasted
from ..runtime.tolerances import INVERSE_ERROR, RELAXED_GAP, SAFE_INVERSE
from .diagonal_dual import (
    dual_value,
    eliminate,
    improve,
    invert,
    open_dual,
    prices_paid,
    relaxed_indicator,
    round_limit,
)
from .diagonal_steps import Dual
from .nodes import Batch, Goal
from .rules import FREE, IN, Rules
from .span import PLAIN, TIED

TIE_BREAK = 1e-3  # what a feature would gain if free ranks those that explain nothing yet


@inlined
def _probe(dual: Dual, target: np.ndarray, nonneg: np.ndarray, batch: Batch, node: int) -> None:
    """What fixing a feature adds: out frees its slope, and in gives back its slope and shrink."""
    trust = 1 - INVERSE_ERROR
    for a in range(len(dual.features)):
        if not dual.inverse[a, a] < SAFE_INVERSE:
            trust = 0.0
    for i in range(len(dual.price)):
        if batch.states[node, i] != FREE:
            continue
        a, price = dual.place[i], dual.price[i]
        released = gained = 0.0
        if a >= 0:
            slack = 1 / dual.inverse[a, a]
            pull = dual.slope[i] + slack * dual.coef[a]
            released = slack * dual.coef[a] ** 2
            gained = 0.0 if nonneg[i] and pull < 0 else pull * pull / (slack + dual.shrink[i])
            batch.z[node, i] = relaxed_indicator(dual, a)
            batch.stakes[node, i] = abs(dual.coef[a] * target[a]) + TIE_BREAK * gained
        batch.rise_out[node, i] = trust * released - min(price, 0.0)
        rise = trust * released + max(price, 0.0) - gained * (1 + INVERSE_ERROR)
        batch.rise_in[node, i] = trust * max(rise, 0.0)


@pasted
def _bound_node(
    gram: np.ndarray,
    nonneg: np.ndarray,
    penalty: np.ndarray,
    rules: Rules,
    roles: np.ndarray,
    batch: Batch,
    node: int,
    goal: Goal,
) -> None:
    d, state = len(penalty), batch.states[node]
    order, size, n_fixed = np.empty(d + 1, np.int64), ZERO, ZERO
    for i in range(d):
        batch.z[node, i] = state[i] == IN
        if roles[i] == PLAIN and (state[i] == FREE or (state[i] == IN and nonneg[i])):
            order[size] = i
            size += 1
    order[size] = d  # the target
    for i in range(d):
        if roles[i] == TIED or (roles[i] == PLAIN and state[i] == IN and not nonneg[i]):
            n_fixed += 1
            order[size + n_fixed] = i
    matrix = np.zeros((size + 1 + n_fixed, size + 1 + n_fixed))
    if not eliminate(gram, order[: len(matrix)], n_fixed, matrix):
        return
    dual = open_dual(batch.warm[node], order[:size], state, penalty, rules)
    previous, rounds = -np.inf, round_limit(size) if goal.precise else 6
    for round_ in range(rounds):
        value = dual_value(matrix, dual, nonneg) + prices_paid(dual, state, rules)
        if value >= goal.cutoff:
            batch.values[node] = value
            for i in range(d):
                batch.rise_in[node, i] = batch.rise_out[node, i] = 0.0
            return
        if goal.stop[0] or not value > -np.inf:
            return
        if size:
            invert(dual)
        if value > batch.values[node]:
            batch.values[node] = value
            _probe(dual, matrix[size], nonneg, batch, node)
        if size == 0 or (
            goal.precise and round_ > 5 and abs(value - previous) < RELAXED_GAP * abs(value)
        ):
            return
        if round_ == rounds - 1 or (
            not goal.precise and value + 3 * (value - previous) < goal.cutoff
        ):
            return
        previous = value
        improve(dual, state, nonneg, rules)


@kernel
def diagonal_bounds(
    gram: np.ndarray,
    nonneg: np.ndarray,
    penalty: np.ndarray,
    rules: Rules,
    roles: np.ndarray,
    batch: Batch,
    goal: Goal,
) -> None:
    """Bound each node, or leave -inf where the Gram matrix of its columns is singular.

    `gram` includes the ridge, and has been lowered to cover its own rounding and that of its
    factors. A warm start holds shrinks, slopes and the rules' multipliers.
    """
    for node in range(len(batch.values)):
        _bound_node(gram, nonneg, penalty, rules, roles[node], batch, node, goal)
