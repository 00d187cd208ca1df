"""Linear rules A z <= b on a binary support: propagation, completion and prices.

No coefficient exceeds one, and every sum over a row is exact (see rules/exact_rows.py). So rules
are judged without slack, and a running `room` does not drift.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import ZERO, inlined, kernel, leaf
from ..runtime.tolerances import ROUNDING

FREE, OUT, IN = -1, 0, 1  # the state of a feature at a node
SLACK = 0.0  # by which a rule may be exceeded: its sums are exact


class Rules(NamedTuple):
    """A z <= limits, with A stored both by row and by column."""

    row_starts: np.ndarray
    row_features: np.ndarray
    row_values: np.ndarray
    column_starts: np.ndarray
    column_rules: np.ndarray
    column_values: np.ndarray
    limits: np.ndarray


@leaf
def _room(rules: Rules, state: np.ndarray, room: np.ndarray) -> None:
    """Each rule's limit less the smallest left side that `state` permits."""
    for rule in range(len(room)):
        left = 0.0
        for entry in range(rules.row_starts[rule], rules.row_starts[rule + 1]):
            value, status = rules.row_values[entry], state[rules.row_features[entry]]
            if status == IN or (status == FREE and value < 0):
                left += value
        room[rule] = rules.limits[rule] - left


@inlined
def _charge(rules: Rules, feature: int, status: int, sign: float, room: np.ndarray) -> None:
    """Take from `room` what fixing a feature uses up, or give it back with sign -1."""
    for entry in range(rules.column_starts[feature], rules.column_starts[feature + 1]):
        value = rules.column_values[entry]
        if (value > 0) == (status == IN):
            room[rules.column_rules[entry]] -= sign * abs(value)


@inlined
def _force(
    rules: Rules, rule: int, state: np.ndarray, room: np.ndarray, trail: np.ndarray, size: int
) -> int:
    """Fix the features for which a rule has room on one side only; return the trail's size."""
    for entry in range(rules.row_starts[rule], rules.row_starts[rule + 1]):
        feature, value = rules.row_features[entry], rules.row_values[entry]
        if state[feature] == FREE and abs(value) > room[rule]:
            state[feature] = OUT if value > 0 else IN
            _charge(rules, feature, state[feature], 1.0, room)
            trail[size] = feature
            size += 1
    return size


@inlined
def _follow(
    rules: Rules, state: np.ndarray, room: np.ndarray, trail: np.ndarray, size: int
) -> bool:
    """Draw the consequences of the fixings on the trail. On a conflict, undo them all."""
    head = 0
    while head < size:
        feature = trail[head]
        head += 1
        for entry in range(rules.column_starts[feature], rules.column_starts[feature + 1]):
            rule = rules.column_rules[entry]
            if (rules.column_values[entry] > 0) != (state[feature] == IN) or room[rule] >= 1.0:
                continue
            if room[rule] < 0:
                for position in range(size):
                    _charge(rules, trail[position], state[trail[position]], -1.0, room)
                    state[trail[position]] = FREE
                return False
            size = _force(rules, rule, state, room, trail, size)
    return True


@leaf
def _settle(rules: Rules, state: np.ndarray, room: np.ndarray, trail: np.ndarray) -> bool:
    """Propagate every rule from scratch."""
    _room(rules, state, room)
    size = ZERO
    for rule in range(len(room)):
        if room[rule] < 0:
            return False
        if room[rule] < 1.0:
            size = _force(rules, rule, state, room, trail, size)
    return _follow(rules, state, room, trail, size)


@kernel
def propagate(rules: Rules, states: np.ndarray, feasible: np.ndarray) -> None:
    """Fix in each row of `states` what the rules imply, and flag the rows without a conflict."""
    room = np.empty(len(rules.limits))
    trail = np.empty(states.shape[1], np.int64)
    for node in range(len(states)):
        feasible[node] = _settle(rules, states[node], room, trail)


@kernel
def complete(rules: Rules, state: np.ndarray, order: np.ndarray, wanted: np.ndarray) -> bool:
    """Fix the features in `order`, each as `wanted` unless the rules then conflict.

    Returns False at a dead end, which does not prove that no allowed support exists.
    """
    room = np.empty(len(rules.limits))
    trail = np.empty(len(state), np.int64)
    if not _settle(rules, state, room, trail):
        return False
    for feature in order:
        for attempt in range(2):
            if state[feature] == FREE:
                state[feature] = IN if wanted[feature] == (attempt == 0) else OUT
                _charge(rules, feature, state[feature], 1.0, room)
                trail[0] = feature
                _follow(rules, state, room, trail, ZERO + 1)
        if state[feature] == FREE:
            return False
    return True


@inlined
def can_bind(rules: Rules, rule: int, state: np.ndarray) -> bool:
    """Whether some choice of the free features would break a rule."""
    most = 0.0
    for entry in range(rules.row_starts[rule], rules.row_starts[rule + 1]):
        value, status = rules.row_values[entry], state[rules.row_features[entry]]
        if status == IN or (status == FREE and value > 0):
            most += value
    return most > rules.limits[rule]


@inlined
def add_price(rules: Rules, rule: int, multiplier: float, prices: np.ndarray) -> None:
    """Charge a rule's multiplier to the prices of its features."""
    for entry in range(rules.row_starts[rule], rules.row_starts[rule + 1]):
        prices[rules.row_features[entry]] += multiplier * rules.row_values[entry]


@leaf
def price_out(
    state: np.ndarray, reduced_cost: np.ndarray, rise_in: np.ndarray, rise_out: np.ndarray
) -> float:
    """Minimise reduced_cost·z at a node, and record what fixing each free feature would add."""
    total = 0.0
    for i in range(len(state)):
        if state[i] == IN:
            total += reduced_cost[i] - ROUNDING * abs(reduced_cost[i])
        elif state[i] == FREE:
            rise_in[i] = max(reduced_cost[i], 0.0) * (1 - ROUNDING)
            rise_out[i] = max(-reduced_cost[i], 0.0)
            total -= rise_out[i] * (1 + ROUNDING)
    return total
