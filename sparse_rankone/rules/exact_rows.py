"""Rules A z <= b, rewritten so that double precision sums them without any rounding.

Each row comes out as multiples of one power of two, with |b| + Σ|a| at most 2^53 of them. So every
partial sum is exact, in any order, and whatever judges a rule needs no slack of its own.

A row is rewritten in Python's integers. With x = z where a > 0 and x = 1 - z where a < 0, it is a
knapsack Σ weight·x <= capacity with positive weights, and each step keeps its set of solutions.
Only a row that is still too fine for 53 bits after that is rounded, towards allowing more.
"""

from bisect import bisect_right
from fractions import Fraction
from math import gcd, lcm

import numpy as np
from scipy import sparse

PLAIN = 1024  # a row of integers up to this is exact and well scaled as it stands
TYPED = 12  # a number of so few digits is the decimal that it prints as; a longer one was computed
COMPUTED = 2.0**-44  # a computed number may be off by this share, as a sum of hundreds of terms is
NEGLIGIBLE = 1e-6  # rounding a row may move a coefficient by this share of it, or of the limit
MAX_SUMS = 4096  # distinct sums of a row's large weights that are listed

Rows = tuple[sparse.csr_array, np.ndarray]
Weights = dict[int, int]  # by feature


def exact_rows(matrix: sparse.csr_array, limits: np.ndarray) -> Rows:
    """Rows that allow the same supports, each with a largest magnitude above 1/2 and up to 1."""
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    limits = np.asarray(limits, dtype=float)
    row = np.repeat(np.arange(len(limits)), np.diff(matrix.indptr))
    is_odd = (limits != np.floor(limits)) | (np.abs(limits) > PLAIN * matrix.shape[1])
    is_odd[row[(matrix.data != np.floor(matrix.data)) | (np.abs(matrix.data) > PLAIN)]] = True
    if is_odd.any():
        rewritten = _rewrite_all(matrix[is_odd], limits[is_odd])
        matrix = sparse.csr_array(sparse.vstack([matrix[~is_odd], rewritten[0]]))
        limits = np.concatenate([limits[~is_odd], rewritten[1]])
        row = np.repeat(np.arange(len(limits)), np.diff(matrix.indptr))
    largest = np.ones(len(limits))
    np.maximum.at(largest, row, np.abs(matrix.data))
    bits = np.frexp(largest - 1)[1]
    matrix.data = np.ldexp(matrix.data, -bits[row])
    return matrix, np.ldexp(limits, -bits)


def _rewrite_all(matrix: sparse.csr_array, limits: np.ndarray) -> Rows:
    rows: list[tuple[Weights, int]] = []
    for start, stop, limit in zip(matrix.indptr, matrix.indptr[1:], limits.tolist(), strict=False):
        rows += _rewrite(matrix.indices[start:stop].tolist(), matrix.data[start:stop], limit)
    values = np.array([value for terms, _ in rows for value in terms.values()], dtype=float)
    features = np.array([i for terms, _ in rows for i in terms], dtype=matrix.indices.dtype)
    starts = np.cumsum([0, *(len(terms) for terms, _ in rows)], dtype=matrix.indptr.dtype)
    result = sparse.csr_array((values, features, starts), shape=(len(rows), matrix.shape[1]))
    result.eliminate_zeros()
    result.sort_indices()
    return result, np.array([limit for _, limit in rows], dtype=float)


def _rewrite(features: list[int], values: np.ndarray, limit: float) -> list[tuple[Weights, int]]:
    """One rule as rows of integers: one for each feature that it forces, and one for the rest."""
    *terms, opposite = _integers([*values.tolist(), -limit])
    signs = {i: 1 if term > 0 else -1 for i, term in zip(features, terms, strict=True)}
    weights = {i: abs(term) for i, term in zip(features, terms, strict=True) if term}
    capacity = -opposite - sum(term for term in terms if term < 0)
    if capacity < 0:
        return [({}, -1)]
    rows = [({i: signs[i]}, min(signs[i], 0)) for i in weights if weights[i] > capacity]
    weights = {i: weight for i, weight in weights.items() if weight <= capacity}
    weights, capacity = _tighten(*_close_gaps(weights, capacity))
    if not weights:
        return rows
    row = {i: signs[i] * weight for i, weight in weights.items()}
    bound = capacity + sum(term for term in row.values() if term < 0)
    # One bit is left spare, as rounding down lengthens negative terms.
    total = sum(weights.values()) + abs(bound)
    unit = 1 if total <= 2**53 else 2 ** (total.bit_length() - 52)
    ratio = round(1 / NEGLIGIBLE)
    if any(term % unit * ratio > max(abs(term), abs(bound)) for term in row.values()):
        sizes = np.abs(values)
        raise ValueError(
            f"constraints: a row of Linear has coefficients of sizes from {sizes.min():g} to "
            f"{sizes.max():g} and the limit {limit:g}. Where the large ones cancel, double "
            "precision cannot tell whether it holds. Round the large ones, set negligible ones to "
            "zero, or split the rule."
        )
    return [*rows, ({i: term // unit for i, term in row.items()}, bound // unit)]


def _integers(terms: list[float]) -> list[int]:
    """The terms of a sum that must not exceed zero, as their writer meant them, in one unit.

    So 0.1 + 0.2 - 0.3 is zero, and each computed number is lowered by its possible error.
    """
    present = set(terms)
    harmless = NEGLIGIBLE * min((abs(term) for term in terms if term), default=0.0)
    meant = {}
    for term in present:
        if term.is_integer() and abs(term) <= 2**53:
            meant[term] = Fraction(term)
        elif float(typed := f"{term:.{TYPED}g}") == term:
            meant[term] = Fraction(typed)
        else:
            # The error must not hide a small term: beside one it shrinks to the last bit, or to
            # nothing for a number that its opposite cancels exactly.
            least = 0.0 if -term in present else 2.0**-52 * abs(term)
            error = min(COMPUTED * abs(term), max(least, harmless))
            meant[term] = Fraction(term) - Fraction(error if error >= 2.0**-52 * abs(term) else 0)
    scale = lcm(*(number.denominator for number in meant.values()))
    return [meant[term].numerator * (scale // meant[term].denominator) for term in terms]


def _tighten(weights: Weights, capacity: int) -> tuple[Weights, int]:
    """Cut each weight down to the excess of all over the capacity, and cancel a common factor.

    Leaving out an item that heavy satisfies the rule, before and after.
    """
    excess = sum(weights.values()) - capacity
    if excess <= 0:
        return {}, 0
    weights = {i: min(weight, excess) for i, weight in weights.items()}
    factor, capacity = gcd(*weights.values()), sum(weights.values()) - excess
    return {i: weight // factor for i, weight in weights.items()}, capacity // factor


def _close_gaps(weights: Weights, capacity: int) -> tuple[Weights, int]:
    """Enlarge, or drop, each group of weights that are tiny beside all the larger ones.

    Such a group decides only where the larger ones make their greatest sum within the capacity.
    It may grow, with what that sum leaves for it, as long as it cannot bridge to another sum.
    """
    order = sorted(weights, key=weights.__getitem__)
    weights, small = dict(weights), 0
    for place, feature in enumerate(order):
        if 0 < PLAIN * small < weights[feature]:
            greatest, gap = _greatest_sum([weights[i] for i in order[place:]], capacity)
            left = capacity - greatest
            factor = 0 if left >= small else max(gap // (2 * small), 1)
            weights.update({i: weights[i] * factor for i in order[:place]})
            capacity, small = greatest + left * factor, small * factor
        small += weights[feature]
    return {i: weight for i, weight in weights.items() if weight}, capacity


def _greatest_sum(weights: list[int], capacity: int) -> tuple[int, int]:
    """The greatest sum of some weights within the capacity, and its distance from any other.

    If the sums are too many, each multiple of the weights' common factor counts as one.
    """
    sums = {0}
    for weight in weights:
        sums |= {total + weight for total in sums if total <= capacity}
        if len(sums) > MAX_SUMS:
            factor = gcd(*weights)
            return capacity - capacity % factor, factor
    ordered = sorted(sums)
    place = bisect_right(ordered, capacity) - 1
    near = ordered[max(place - 1, 0) : place] + ordered[place + 1 : place + 2]
    return ordered[place], min(abs(total - ordered[place]) for total in near)
