"""Each rule against a plain statement of it, over every support."""

import copy
import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator, clone

from sparse_rankone import (
    AtMost,
    Exclude,
    Include,
    Linear,
    Requires,
    Together,
    Uncorrelated,
)
from sparse_rankone.rules import correlations, uncorrelated
from sparse_rankone.rules.constraints import constraint_rows
from sparse_rankone.rules.features import feature_indices
from sparse_rankone.rules.supports import SupportSet

pytestmark = pytest.mark.filterwarnings("error")

NAMES = np.array(["age", "body mass", "dose", "num__height", "sex"], dtype=object)
X = np.random.default_rng(0).standard_normal((200, 5))
X[:, 3] = 0.1 * X[:, 3] - X[:, 0]
ONES = np.ones(len(X))
A = np.array([[5, 2, 1, 0, 0], [0, 0, -1, -1, 0.5]])

RULES = [
    (Include([0, "dose"]), lambda z: z[0] and z[2]),
    (Include("body mass"), lambda z: z[1]),
    (Include([]), lambda z: True),
    (Exclude(-1), lambda z: not z[4]),
    (Exclude(np.array([True, False, True, False, False])), lambda z: not (z[0] or z[2])),
    (Together(["age", 2, 4]), lambda z: z[0] == z[2] == z[4]),
    (Together([1, "body mass"]), lambda z: True),
    (AtMost(2, range(1, 5)), lambda z: sum(z[1:]) <= 2),
    (AtMost(1, [0, "age", -5, 1]), lambda z: not (z[0] and z[1])),
    (AtMost(0, {2, 3}), lambda z: not (z[2] or z[3])),
    (AtMost(0, []), lambda z: True),
    (Requires("age", all_of=[1, 2]), lambda z: not z[0] or (z[1] and z[2])),
    (Requires(0, any_of=pd.Index(["dose", "sex"])), lambda z: not z[0] or z[2] or z[4]),
    (Requires([0, 1], 2, [3, 4]), lambda z: not (z[0] or z[1]) or (z[2] and (z[3] or z[4]))),
    (Requires(0, all_of=0, any_of=[0, 1]), lambda z: True),
    (Uncorrelated(0.9), lambda z: not (z[0] and z[3])),
    (Uncorrelated(0), lambda z: sum(z) <= 1),
    (Linear(A, [6, -0.5]), lambda z: all(A @ z <= [6, -0.5])),
    (Linear(sparse.csc_matrix(A), np.array([6, -0.5])), lambda z: all(A @ z <= [6, -0.5])),
    (Linear(A, 0), lambda z: all(A @ z <= 0)),
    (Linear([5, 2, 1, 0, 0], 6), lambda z: 5 * z[0] + 2 * z[1] + z[2] <= 6),
    ([Include(0), Together([0, 1])], lambda z: z[0] and z[1]),
    ((), lambda z: True),
    (None, lambda z: True),
]


class Holder(BaseEstimator):
    def __init__(self, constraints=None):
        self.constraints = constraints


def forbidden_pairs(data, weights, threshold):
    matrix, limits = constraint_rows(Uncorrelated(threshold), data, weights, None)
    assert np.all(limits == 1)
    return [tuple(np.flatnonzero(row)) for row in matrix.toarray()]


@pytest.mark.parametrize(("rule", "holds"), RULES)
def test_rows_allow_exactly_what_the_rule_says(rule, holds):
    rows = constraint_rows(rule, X, ONES, NAMES)
    assert isinstance(rows[0], sparse.csr_array)
    supports = SupportSet.build(5, rows=rows)
    for z in product([False, True], repeat=5):
        assert supports.allows(np.array(z)) == bool(holds(z)), z


@pytest.mark.parametrize("rule", [rule for rule, _ in RULES])
def test_copies_are_equal(rule):
    assert clone(Holder(rule)).constraints == rule
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert copy.deepcopy(rule) == rule
    assert sum(other == rule for other, _ in RULES) == (2 if rule == Linear(A, [6, -0.5]) else 1)


def test_repr_is_the_call():
    for call in ["Include('age')", "AtMost(2, [0, 'sex'])", "Requires(1, any_of=[2, 3])"]:
        assert repr(eval(call)) == call
    assert Include([0]) != Exclude([0])


@pytest.mark.parametrize("hold", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("threshold", [0.02, 0.3, 0.8])
@pytest.mark.parametrize("block", [50, 2**21])
def test_uncorrelated_matches_repeated_rows(hold, threshold, block, monkeypatch):
    monkeypatch.setattr(correlations, "_BLOCK", block)
    rng = np.random.default_rng(1)
    base = rng.integers(-4, 5, (80, 1)) + rng.integers(-3, 4, (80, 6))
    flag = rng.random(80) < 0.8
    rare = base * (rng.random((80, 6)) < 0.2)
    data = np.column_stack([flag, base, ~flag, rare, np.eye(3)[rng.integers(3, size=80)]])
    weights = rng.integers(0, 4, 80)
    correlation = np.corrcoef(data.repeat(weights, axis=0), rowvar=False)
    expected = [pair for pair in combinations(range(17), 2) if abs(correlation[pair]) > threshold]
    data[:, 1:4] += [1e12, -1e8, 30]
    data[:, 4:6] *= [1e-8, 1e8]
    assert expected
    assert forbidden_pairs(hold(data), weights.astype(float), threshold) == expected


@pytest.mark.parametrize("hold", [np.asarray, sparse.csc_array])
def test_constant_columns_correlate_with_nothing(hold):
    weights = np.r_[0.0, ONES[1:] / 3]
    weightless = np.r_[9.0, 0.1 * ONES[1:]]
    jitter = np.where(X[:, 0] > 0, 0.1 + 0.2, 0.3)
    data = np.column_stack([X[:, 0], 0 * ONES, 0.1 * ONES, 1e9 * ONES, weightless, jitter])
    assert forbidden_pairs(hold(data), weights, 0.0) == []


@pytest.mark.parametrize("hold", [np.asarray, sparse.csc_array])
def test_a_correlation_at_the_threshold_is_allowed(hold):
    exact = abs(np.corrcoef(X[:, 0], X[:, 3])[0, 1])
    assert forbidden_pairs(hold(X), ONES, exact) == []
    assert forbidden_pairs(hold(X), ONES, exact - 1e-8) == [(0, 3)]
    assert forbidden_pairs(hold(X[:, [1, 1]] * [1, -0.7]), ONES, 1) == []


def test_too_many_correlated_pairs(monkeypatch):
    monkeypatch.setattr(uncorrelated, "MAX_CORRELATED_PAIRS", 5)
    with pytest.raises(ValueError, match="Raise the threshold"):
        constraint_rows(Uncorrelated(0), X, ONES, None)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("age", "not a rule"),
        ([Include], "not a rule"),
        ({"include": 0}, "not a rule"),
        ([[Include(0)]], "not a rule"),
        (Include("bodymass"), "Did you mean 'body mass'"),
        (Include("height"), "Did you mean 'num__height'"),
        (Include("AGE"), "Did you mean 'age'"),
        (Include("zzz"), "Use one of its names"),
        (Include(5), "X has 5 features"),
        (Exclude(-6), "X has 5 features"),
        (Include([1.0]), "integer index"),
        (Include(None), "integer index"),
        (Include(True), "integer index"),
        (Together([[0, 1], [2, 3]]), "flat list"),
        (Include([True, False]), "mask of length 2"),
        (Include(iter([0])), "Pass a list"),
        (AtMost(-1, [0]), "k >= 0"),
        (AtMost([0, 1], 1), r"AtMost\(k, features\)"),
        (Requires(0), "all_of or any_of"),
        (Requires(0, any_of=[]), "any_of of Requires is empty"),
        (Uncorrelated(1.5), "from 0 to 1"),
        (Uncorrelated(np.nan), "from 0 to 1"),
        (Uncorrelated("high"), "from 0 to 1"),
        (Linear(A[:, :4], [1, 1]), "X has 5 features"),
        (Linear(A, [1, 1, 1]), "A has 2 rows"),
        (Linear(A, [1, np.nan]), "b of Linear must be.*finite"),
        (Linear(sparse.csr_array(A) * np.inf, 1), "A of Linear must be.*finite"),
        (Linear("A", 1), "A of Linear must be"),
        (Linear(A * 1j, 1), "complex"),
    ],
)
def test_bad_rules(rule, message):
    with pytest.raises(ValueError, match=f"^constraints.*{message}"):
        constraint_rows(rule, X, ONES, NAMES)


def test_names_must_exist_and_be_distinct():
    with pytest.raises(ValueError, match=r"nonneg.*no column names.*set_output"):
        feature_indices("a", 2, None, "nonneg")
    with pytest.raises(ValueError, match=r"columns \[0, 1\]"):
        feature_indices("a", 2, np.array(["a", "a"]), "nonneg")
