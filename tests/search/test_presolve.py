"""The fixings that precede the search, against enumeration of supports."""

from itertools import product

import numpy as np
import pytest
from bank import Case, case
from states import agree
from strategies import scaled_problem

import sparse_rankone as sr
from sparse_rankone.kernels.rules import IN, OUT
from sparse_rankone.search.presolve import root_state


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
