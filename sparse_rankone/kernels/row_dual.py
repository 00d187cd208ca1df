"""The rank-one dual at one point: its value, a smoothed value, and the gradient of that.

A point holds each row's slope, each row's level as a share of its height, and then a multiplier
for each link in use. A cut's multiplier is a share of its row's height too.

The sums are plain, for speed, and the bound is charged EPSILON of their sizes for each term.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import ZERO, inlined, leaf
from ..runtime.tolerances import (
    COLUMN_SIZE,
    EPSILON,
    LEAST_RIDGE,
    ROUNDING,
    TINY,
    TRACE,
)
from .linalg import accumulate, slope_noise
from .quadratic import benefit
from .records import EXCESS, HEIGHT, LEVEL, RATE, REACH, SIGN, SLOPE
from .row_terms import RowData, best_coefficient, describe_row, entry_gain
from .rules import IN


class Links(NamedTuple):
    """Inequalities Σ w over a cover <= constant + side·z. A rule is one with no row or cover."""

    rows: np.ndarray  # -1 for a rule
    constants: np.ndarray
    cover_starts: np.ndarray
    cover_entries: np.ndarray
    side_starts: np.ndarray
    side_features: np.ndarray
    side_values: np.ndarray


class Work(NamedTuple):
    """One node's state between evaluations."""

    state: np.ndarray
    alive: np.ndarray  # the features not excluded
    centre: np.ndarray  # z is smoothed by a proximal term round this
    z: np.ndarray
    coef: np.ndarray
    reduced_cost: np.ndarray
    rows: np.ndarray  # a record for each row
    entries: np.ndarray  # and for each nonzero
    cut_shares: np.ndarray  # for each nonzero, the sum of the multipliers of the cuts over it
    w: np.ndarray  # and the smoothed solution's w
    curved: np.ndarray
    by_height: np.ndarray  # for each row, the derivative in its height, per unit of weight


class Smoothing(NamedTuple):
    proximal: float  # the weight of (z - centre)² / 2
    width: float  # of the rounded corner where cuts lift a level to its row's height
    margin: float  # a reduced cost that is surely above this is not computed exactly


@inlined
def _set_level(entry: np.ndarray, height: float, share: float, width: float) -> None:
    """level = height·min(share, 1), with the corner rounded from below, which is valid."""
    over = min(max(share - (1 - width), 0.0), 2 * width)
    rounded = over / (4 * width + TINY)
    entry[LEVEL] = height * (min(share, 1 + width) - over * rounded)
    entry[RATE] = 1 - 2 * rounded


@inlined
def link_sums(links: Links, link: int, work: Work) -> tuple[float, float]:
    """The two sides of a link at the smoothed solution."""
    covered, side = 0.0, links.constants[link]
    for k in range(links.cover_starts[link], links.cover_starts[link + 1]):
        covered += work.w[links.cover_entries[k]]
    for k in range(links.side_starts[link], links.side_starts[link + 1]):
        side += links.side_values[k] * work.z[links.side_features[k]]
    return covered, side


@leaf
def _accurate_slope(data: RowData, work: Work, i: int) -> float:
    """Σ ω α a along column i; zero if a change in the column's last digits would make it so."""
    slope = lost = terms = 0.0
    for e in range(data.starts[i], data.starts[i + 1]):
        j = data.rows[e]
        term = data.weights[j] * data.values[e] * work.rows[j, SLOPE]
        slope, lost = accumulate(slope, lost, term)
        terms += abs(term)
    slope += lost
    return 0.0 if abs(slope) < slope_noise(terms) else slope


@inlined
def _feature(
    data: RowData,
    work: Work,
    i: int,
    point: np.ndarray,
    smoothing: Smoothing,
    gradient: np.ndarray,
    spread: float,
) -> None:
    """Take feature i's benefit from its reduced cost, set its z, and add to the gradient.

    `spread` limits the sizes of the terms, taken together, in any sum of slopes along a column.
    """
    entries, n_rows = range(data.starts[i], data.starts[i + 1]), len(data.weights)
    slope = gains = 0.0
    count = ZERO
    for e in entries:
        j = data.rows[e]
        row = work.rows[j]
        slope += data.weights[j] * data.values[e] * row[SLOPE]
        work.w[e] = 0.0
        if not data.one_sided[i] or data.values[e] * row[SIGN] > 0:
            width = smoothing.width if work.cut_shares[e] > 0 else 0.0
            _set_level(work.entries[e], row[HEIGHT], point[n_rows + j] + work.cut_shares[e], width)
            gains += data.weights[j] * (row[HEIGHT] - work.entries[e, LEVEL])
            work.curved[count] = e
            count += 1
    curved, ridge, price = work.curved[:count], data.ridge[i], work.reduced_cost[i]
    if ridge < LEAST_RIDGE:  # nothing absorbs the error of a plain sum
        slope = _accurate_slope(data, work, i)
    total = gains + benefit(slope, ridge, data.nonneg[i])  # with every entry at its row's slope
    coef = 0.0 if data.nonneg[i] and slope > 0 else -slope / (2 * ridge)
    threshold = smoothing.margin + smoothing.proximal * work.centre[i]
    if data.one_sided[i] and (work.state[i] == IN or price - total < threshold):
        coef, total = best_coefficient(
            data, work.rows, work.entries, curved, ridge, slope, work.coef[i]
        )
        for e in curved[: count if coef > 0 else 0]:
            j = data.rows[e]
            reach = abs(data.values[e]) * coef
            gain, work.w[e] = entry_gain(data, work.rows[j], work.entries[e], reach)
            total += data.weights[j] * gain
    share = EPSILON * len(entries)
    blur = share * spread  # of the slope, which moves the benefit by that times the coefficient
    total += share * gains + blur * (1 + abs(coef) + blur / (4 * max(ridge, LEAST_RIDGE)))
    work.coef[i], work.reduced_cost[i] = coef, price - total
    z = min(max(work.centre[i] - (price - total) / smoothing.proximal, 0.0), 1.0)
    z = work.z[i] = 1.0 if work.state[i] == IN else z
    if z == 0:
        for e in curved:
            work.w[e] = 0.0
        return
    for e in entries:
        j = data.rows[e]
        row, entry, score = work.rows[j], work.entries[e], data.values[e] * coef
        if data.one_sided[i] and data.values[e] * row[SIGN] <= 0:
            gradient[j] += z * score
            continue
        w = z * work.w[e]
        if not data.one_sided[i] or abs(score) >= row[REACH]:
            gradient[j] += z * (score - row[SIGN] * row[REACH])
            w = z
        work.by_height[j] += w * entry[LEVEL]
        work.w[e] = w * entry[RATE]
        gradient[n_rows + j] += work.w[e]


@leaf
def evaluate_dual(
    data: RowData,
    links: Links,
    used: np.ndarray,
    work: Work,
    point: np.ndarray,
    smoothing: Smoothing,
    gradient: np.ndarray,
) -> tuple[float, float, float]:
    """Return the bound, its part that does not depend on z, and the smoothed value."""
    n_rows = len(data.weights)
    rest, magnitude, square = data.null_loss, data.null_loss, 0.0
    for j in range(n_rows):
        describe_row(data, j, point[j], work.rows[j])
        level = work.rows[j, HEIGHT] * point[n_rows + j]
        rest -= data.weights[j] * level
        square += data.weights[j] * (abs(point[j]) + work.rows[j, EXCESS]) ** 2
        gradient[j], gradient[n_rows + j], work.by_height[j] = 0.0, -1.0, -level
    magnitude += data.null_loss - rest
    for i in work.alive:
        work.reduced_cost[i] = data.penalty[i]
        for e in range(data.starts[i], data.starts[i + 1]):
            work.cut_shares[e] = 0.0
    for v in range(len(used)):
        link, multiplier = used[v], point[2 * n_rows + v]
        for k in range(links.cover_starts[link], links.cover_starts[link + 1]):
            work.cut_shares[links.cover_entries[k]] += multiplier + TRACE  # marks it as covered
        if multiplier > 0:
            j = links.rows[link]
            multiplier *= data.weights[j] * work.rows[j, HEIGHT] if j >= 0 else 1.0
            rest -= multiplier * links.constants[link]
            magnitude += multiplier * (1 + abs(links.constants[link]))
            for k in range(links.side_starts[link], links.side_starts[link + 1]):
                work.reduced_cost[links.side_features[k]] -= multiplier * links.side_values[k]
    value = smoothed = rest = rest - (ROUNDING + EPSILON * (n_rows + len(used))) * magnitude
    spread = COLUMN_SIZE * np.sqrt(square)
    for i in work.alive:
        _feature(data, work, i, point, smoothing, gradient, spread)
        cost = work.reduced_cost[i]
        value += cost if work.state[i] == IN else min(cost, 0.0)
        smoothed += cost * work.z[i] + smoothing.proximal / 2 * (work.z[i] - work.centre[i]) ** 2
    for v in range(len(used)):
        covered, side = link_sums(links, used[v], work)
        gradient[2 * n_rows + v], j = covered - side, links.rows[used[v]]
        if j >= 0:
            work.by_height[j] -= point[2 * n_rows + v] * work.rows[j, HEIGHT] * side
            gradient[2 * n_rows + v] *= data.weights[j] * work.rows[j, HEIGHT]
    for j in range(n_rows):
        row = work.rows[j]
        through_height = work.by_height[j] / (row[HEIGHT] + TINY) * row[SIGN] * row[REACH]
        gradient[j] = data.weights[j] * (gradient[j] + through_height)
        gradient[n_rows + j] *= data.weights[j] * row[HEIGHT]
    return value, rest, smoothed
