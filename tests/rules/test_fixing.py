"""Propagation, completion and presolve, against enumeration of supports."""

from itertools import product

import numpy as np
import pytest
from bank import Case, case
from scipy import sparse
from strategies import scaled_problem

import sparse_rankone as sr
from sparse_rankone.fitting.dependence import Dependence
from sparse_rankone.kernels.rules import FREE, IN, OUT
from sparse_rankone.rules.supports import SupportSet
from sparse_rankone.search.presolve import root_state

SIZE = 6
EVERY = np.array(list(product([False, True], repeat=SIZE)))


def agree(supports, state):
    return ((supports == (state == IN)) | (state == FREE)).all(axis=1)


def random_rules(seed):
    """A set of mixed signs and magnitudes, which may be empty, and its members."""
    random = np.random.default_rng(seed)
    A = random.integers(-3, 4, (4, SIZE)) * (random.random((4, SIZE)) < 0.6)
    b = random.integers(-2, 4, 4)
    rules = SupportSet.build(SIZE, rows=(sparse.csr_array(A / 10), b / 10))
    return rules, EVERY[(b >= EVERY @ A.T).all(axis=1)]


@pytest.mark.parametrize("seed", range(20))
def test_propagation_loses_no_allowed_support(seed):
    rules, allowed = random_rules(seed)
    before = np.array(list(product([FREE, OUT, IN], repeat=SIZE)), dtype=np.int8)
    after = before.copy()
    feasible = rules.propagate(after)
    for old, new, is_feasible in zip(before, after, feasible, strict=True):
        members = agree(allowed, old)
        if is_feasible:
            assert (agree(allowed, new) == members).all()
            assert members.any() or (new == FREE).any()
        else:
            assert not members.any()


@pytest.mark.parametrize("seed", range(20))
def test_completion_gives_an_allowed_support_and_keeps_one(seed):
    rules, allowed = random_rules(seed)
    members, random = set(map(tuple, allowed)), np.random.default_rng(seed)
    for wanted in EVERY:
        found = rules.nearest(wanted, random.permutation(SIZE))
        assert rules.allows(wanted) == (tuple(wanted) in members)
        assert found is None or tuple(found) in members
        if tuple(wanted) in members:
            np.testing.assert_array_equal(found, wanted)
    if members:
        assert tuple(rules.cheapest(random.random(SIZE))) in members
    else:
        with pytest.raises(ValueError, match="cannot all hold"):
            rules.cheapest(random.random(SIZE))


def assert_presolve_is_safe(source):
    problem = scaled_problem(source)
    supports, values = np.array(list(source.values)), np.array(list(source.values.values()))
    assert agree(supports, root_state(problem, n_best=2)).all()
    state = root_state(problem, n_best=1)
    assert values[agree(supports, state)].min() <= source.optimum * (1 + 1e-9) + 1e-12
    return state


@pytest.mark.parametrize("seed", range(36))
def test_the_rules_of_the_bank_are_those_enumerated(seed):
    source = case(seed)
    rules = scaled_problem(source).supports
    every = product([False, True], repeat=source.X.shape[1])
    assert {z for z in every if rules.allows(np.array(z))} == set(source.values)
    assert_presolve_is_safe(source)


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize(
    ("params", "rule"),
    [
        ({}, lambda z: True),
        ({"nonneg": False}, lambda z: True),
        ({"max_features": 1}, lambda z: True),
        ({"constraints": [sr.Requires(3, all_of=[0, 1])]}, lambda z: not z[3] or z[:2].all()),
        ({"constraints": [sr.AtMost(1, [2, 3])]}, lambda z: z[2:4].sum() < 2),
    ],
)
def test_presolve_keeps_a_best_model(params, rule, loss, fit_intercept):
    """Column 0 is empty, 1 only ever points the wrong way, 2 is free of charge, 3 is needed."""
    random = np.random.default_rng(0)
    y = np.tile([1.0, -1.0], 20)
    X = random.standard_normal((40, 5)) * (random.random((40, 5)) < 0.3)
    X[:, 0], X[:, 1] = 0, -np.abs(X[:, 1]) * y
    X[::3, 3] += y[::3]
    penalty = np.array([0.01, 0.01, 0, 0.01, 0.01])
    params = {"penalty": penalty, "nonneg": True, "fit_intercept": fit_intercept, **params}
    state = assert_presolve_is_safe(Case(loss, X, y, params, rule=rule, as_sparse=True))
    if len(params) == 3:
        assert (state[0], state[2]) == (OUT, IN)
        assert (state[1] == OUT) == (loss == "logistic" and params["nonneg"])


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_leaving_out_dependent_columns_changes_no_fit(fit_intercept):
    """Two full sets of dummies, and a copy of one dummy."""
    rows = np.arange(24)
    X = np.c_[np.eye(3)[rows % 3], np.eye(2)[rows // 12], rows % 3 == 0]
    y = np.random.default_rng(0).standard_normal(24)
    source = Case("squared", X, y, {"penalty": 0, "ridge": 0, "fit_intercept": fit_intercept})
    dependence, values = Dependence(scaled_problem(source)), source.values
    for alive in EVERY:
        spanning, replaceable = dependence.split(alive)
        columns = np.c_[X[:, spanning], np.ones((24, int(fit_intercept)))]
        assert not columns.size or np.linalg.matrix_rank(columns) == columns.shape[1]
        assert values[tuple(spanning)] == pytest.approx(values[tuple(alive)])
        for feature in np.flatnonzero(alive):
            without = values[tuple(alive & (np.arange(SIZE) != feature))]
            assert replaceable[feature] == (without < values[tuple(alive)] + 1e-12)
