"""More than two classes, against enumeration and scikit-learn."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from enumeration import obeys_hierarchy
from scipy import optimize, sparse
from scipy.special import log_softmax
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures, scale

import sparse_rankone as sr
from sparse_rankone.kernels.nodes import Goal
from sparse_rankone.problem.scaling import standardise
from sparse_rankone.search.frontier import Node, as_batch


def best_value(X, y, weights, ridge, fit_intercept):
    design = np.column_stack([X, np.full(len(y), float(fit_intercept))])
    marks, weights = np.eye(y.max() + 1)[y], weights / weights.sum()
    ridges = np.append(np.full(X.shape[1], ridge), 0.0)[:, None]

    def objective(flat):
        coef = flat.reshape(design.shape[1], -1)
        logs = log_softmax(design @ coef, axis=1)
        gradient = design.T @ (weights[:, None] * (np.exp(logs) - marks)) + 2 * ridges * coef
        return np.sum(ridges * coef**2) - weights @ (logs * marks).sum(axis=1), gradient.ravel()

    start = np.zeros(design.shape[1] * marks.shape[1])
    return optimize.minimize(objective, start, jac=True, method="BFGS", tol=1e-9).fun


@cache
def case(seed):
    """Data, parameters, and the objective of every allowed support."""
    random = np.random.default_rng(seed)
    expansion = PolynomialFeatures(2, include_bias=False)
    X = expansion.fit_transform(random.standard_normal((60, 2)) * (random.random((60, 2)) < 0.8))
    n_classes = 3 + seed % 2
    scores = X @ (random.standard_normal((5, n_classes)) * (random.random((5, 1)) < 0.6))
    y = np.argmax(0.7 * scores + random.gumbel(size=scores.shape), axis=1)
    y[:n_classes], weights = np.arange(n_classes), random.integers(1, 4, 60)
    params = {
        "penalty": random.choice([0.003, 0.03]),
        "ridge": (0.0, 1e-4, 1e-2, 0.1)[seed // 2 % 4],
        "hierarchy": (None, "strong", "weak")[seed % 3],
        "powers": expansion.powers_,
        "max_features": random.choice([2, 5]),
        "fit_intercept": bool(seed % 5),
        "constraints": [sr.Together([2, 4])] if seed % 4 == 1 else None,
    }
    values = {}
    for flags in product([False, True], repeat=5):
        z = np.array(flags)
        allowed = z.sum() <= params["max_features"] and (not params["constraints"] or z[2] == z[4])
        if allowed and obeys_hierarchy(z, params["powers"], params["hierarchy"]):
            value = best_value(X[:, z], y, weights, params["ridge"], params["fit_intercept"])
            values[flags] = value + params["penalty"] * z.sum()
    return X, y, weights, params, values


@pytest.mark.parametrize("relaxation", ["auto", "natural"])
@pytest.mark.parametrize("seed", range(16))
def test_the_best_models_are_those_of_enumeration(seed, relaxation):
    X, y, weights, params, values = case(seed)
    model = sr.SparseLogisticRegression(**params, relaxation=relaxation, n_best=2, time_limit=None)
    model.fit(sparse.csr_array(X) if seed % 3 == 0 else X, y, sample_weight=weights)
    best = sorted(values.values())
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= best[0] + 1e-9
    assert model.objective_ == pytest.approx(values[tuple(model.support_)], abs=1e-8)
    assert [found.objective for found in model.solutions_] == pytest.approx(best[:2], rel=1e-4)
    assert not model.coef_[:, ~model.support_].any()


@pytest.mark.parametrize("seed", range(16))
def test_bounds_and_rises_hold_at_random_nodes(seed):
    X, y, weights, params, values = case(seed)
    problem, _ = standardise(sr.SparseLogisticRegression(**params)._read_problem(X, y, weights))
    running, random = np.zeros(1, dtype=bool), np.random.default_rng(seed)
    bound = sr.Separable().native_bound(problem, running)
    supports, objectives = np.array(list(values)), np.array(list(values.values()))
    for precise in (False, True) * 3:
        state = np.where(random.random(5) < 0.5, random.choice(supports), -1).astype(np.int8)
        batch = as_batch([Node(0, 0, state.tobytes(), np.float32(bound.start).tobytes(), 0, 0)])
        bound.solve(batch, Goal(objectives.max(), precise, running))
        within = ((state == -1) | (supports == state)).all(axis=1)
        assert 0 < batch.values[0] <= objectives[within].min() + 1e-9
        for i in np.flatnonzero(state == -1):
            for side, rises in enumerate((batch.rise_out, batch.rise_in)):
                least = objectives[within & (supports[:, i] == side)].min(initial=np.inf)
                assert batch.values[0] + rises[0, i] <= least + 1e-9


def test_max_features_counts_columns_over_all_classes():
    X, y = load_wine(return_X_y=True)
    model = sr.SparseLogisticRegression(0, max_features=3, time_limit=None).fit(scale(X), y)
    assert model.status_ == "optimal"
    assert model.coef_.shape == (3, 13)
    assert np.count_nonzero(model.coef_.any(axis=0)) == 3
    assert model.score(scale(X), y) > 0.95


def test_no_penalty_gives_scikit_learns_model():
    X, y = load_wine(return_X_y=True)
    ours = sr.SparseLogisticRegression(0, ridge=0.01).fit(scale(X), y)
    theirs = LogisticRegression(C=1 / (0.02 * len(y)), tol=1e-12, max_iter=10_000).fit(scale(X), y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    np.testing.assert_allclose(
        ours.predict_proba(scale(X)), theirs.predict_proba(scale(X)), atol=1e-6
    )


def test_separable_classes_without_a_ridge_are_named():
    X, y = np.arange(9.0)[:, None], np.repeat(["a", "b", "c"], 3)
    with pytest.warns(UserWarning, match="separate the classes"):
        model = sr.SparseLogisticRegression(ridge=0).fit(X, y)
    assert model.objective_ == pytest.approx(0.01)


@pytest.mark.parametrize(
    "options",
    [{"relaxation": "rank1"}, {"relaxation": "rank1_plus"}, {"nonneg": True}, {"solver": "SCS"}],
)
def test_what_needs_two_classes_says_so(options):
    with pytest.raises(ValueError, match="two classes"):
        sr.SparseLogisticRegression(**options).fit(*load_wine(return_X_y=True))
