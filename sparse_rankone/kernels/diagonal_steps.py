"""Coordinate ascent on the dual of the best diagonal, with a barrier that keeps it inside.

With Q = S - diag(shrink) positive definite and slope_i² = price_i·shrink_i, the dual is
-(c - slope)' Q⁻¹ (c - slope), and the barrier is log det Q. These steps only steer: the bound is
computed afresh from a Cholesky factor.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import ZERO, inlined, leaf
from ..runtime.tolerances import NIL, TINY
from .linalg import add_scaled, copy
from .rules import FREE, IN, Rules, add_price, can_bind


class Dual(NamedTuple):
    """The dual point of a node. The first four are by feature, the last six by place in Q."""

    shrink: np.ndarray
    slope: np.ndarray
    price: np.ndarray
    place: np.ndarray  # -1 for a feature that is not in Q
    multipliers: np.ndarray
    features: np.ndarray
    inverse: np.ndarray  # of Q, or its Cholesky factor on the way there
    root: np.ndarray  # the inverse of that factor
    coef: np.ndarray  # Q⁻¹ (c - slope)
    spare: np.ndarray
    pending: np.ndarray  # four vectors whose squares the inverse is yet to get, and their factors


@inlined
def _best_share(pull: float, root_price: float, barrier: float) -> float:
    """The t in [0, 1) that maximises -(pull - root_price·t)² / (1 - t²) + barrier·log(1 - t²)."""
    product, total = pull * root_price, pull * pull + root_price * root_price + barrier
    t = 2 * product / (total + np.sqrt(max(total * total - 4 * product * product, 0.0)))
    for _ in range(2):  # the derivative is a convex cubic, approached from the left
        cubic = product * (1 + t * t) - total * t + barrier * t * t * t
        t += cubic / (total - 2 * product * t - 3 * barrier * t * t)
    return t


@inlined
def _catch_up(inverse: np.ndarray, pending: np.ndarray, size: int) -> None:
    """Make the four pending updates of the inverse, in one pass over it."""
    p0, p1, p2, p3, factors = pending[0], pending[1], pending[2], pending[3], pending[4]
    for b in range(size):
        row = inverse[b]
        s0, s1 = factors[0] * p0[b], factors[1] * p1[b]
        s2, s3 = factors[2] * p2[b], factors[3] * p3[b]
        for c in range(size):
            row[c] += s0 * p0[c] + s1 * p1[c] + s2 * p2[c] + s3 * p3[c]


@leaf
def sweep(dual: Dual, state: np.ndarray, nonneg: np.ndarray, barrier: float, last: bool) -> None:
    """Give each feature in turn its best shrink and slope.

    In the `last` sweep, only the part of the inverse that is still to be read is kept up to date.
    """
    pending, factors, count = dual.pending, dual.pending[4], ZERO
    for a in range(len(dual.features) - 1, -1, -1):
        i, size = dual.features[a], a + 1 if last else len(dual.features)
        row = pending[count]
        copy(row, dual.inverse[a])
        for k in range(count):
            add_scaled(row, factors[k] * pending[k, a], pending[k], size)
        slack = 1 / row[a]
        pull, curvature = dual.slope[i] + slack * dual.coef[a], slack + dual.shrink[i]
        slope, shrink = (pull if nonneg[i] and pull < 0 else 0.0), 0.0
        if slope == 0 and state[i] == FREE and dual.price[i] > 0:
            share = _best_share(abs(pull) / np.sqrt(curvature), np.sqrt(dual.price[i]), barrier)
            shrink = share * share * curvature
            slope = np.copysign(np.sqrt(dual.price[i] * shrink), pull)
        if not 0 <= shrink < curvature:  # rounding has spoilt the inverse
            return
        change = (pull - slope) / (curvature - shrink) - dual.coef[a]
        add_scaled(dual.coef, change * slack, row, size)
        dual.shrink[i], dual.slope[i] = shrink, slope
        factors[count], count = (slack / (curvature - shrink) - 1) * slack, count + 1
        if count == 4 or a == 0:
            for k in range(count, 4):
                factors[k] = 0.0
            _catch_up(dual.inverse, pending, size)
            count = ZERO


@inlined
def tied_slope(dual: Dual, i: int, nonneg: np.ndarray) -> float:
    """The slope whose benefit equals the price; a sign constraint absorbs any negative one."""
    if nonneg[i] and dual.slope[i] < 0:
        return dual.slope[i]
    return np.copysign(np.sqrt(max(dual.price[i], 0.0) * dual.shrink[i]), dual.slope[i])


@leaf
def price_rules(dual: Dual, rules: Rules, state: np.ndarray, nonneg: np.ndarray) -> None:
    """A damped Newton step on each rule's multiplier, with the slopes following the prices."""
    size, multipliers = len(dual.features), dual.multipliers
    for rule in range(len(multipliers)):
        if not can_bind(rules, rule, state):
            continue
        entries = range(rules.row_starts[rule], rules.row_starts[rule + 1])
        excess, bend = -rules.limits[rule], TINY
        low, high = -multipliers[rule], 1.0
        for a in range(size):
            dual.spare[a] = 0.0
        for entry in entries:
            i, value = rules.row_features[entry], rules.row_values[entry]
            price = max(dual.price[i], NIL)
            if state[i] == IN:
                excess += value
            elif state[i] == FREE:
                if dual.shrink[i] > 0:
                    rate = value * dual.slope[i] / (2 * price)
                    excess += 2 * rate * dual.coef[dual.place[i]]
                    bend += abs(rate * dual.coef[dual.place[i]] * value) / price
                    add_scaled(dual.spare, rate, dual.inverse[dual.place[i]], size)
                # No price falls by more than 70% or grows more than fourfold.
                low = max(low, -0.7 * price / value) if value > 0 else low
                high = min(high, (3 if value > 0 else -0.7) * price / value)
        for entry in entries:
            i = rules.row_features[entry]
            if state[i] == FREE and dual.shrink[i] > 0:
                rate = rules.row_values[entry] * dual.slope[i] / max(dual.price[i], NIL)
                bend += rate * dual.spare[dual.place[i]]
        step = min(max(excess / bend, low), high)
        if not abs(step) > 0:
            continue
        multipliers[rule] += step
        add_price(rules, rule, step, dual.price)
        for entry in entries:
            i = rules.row_features[entry]
            if state[i] == FREE and dual.place[i] >= 0:
                slope = tied_slope(dual, i, nonneg)
                add_scaled(dual.coef, dual.slope[i] - slope, dual.inverse[dual.place[i]], size)
                dual.slope[i] = slope
