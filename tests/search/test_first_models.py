"""A good model comes before the root, and supports too large for one Newton system are fitted."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss

import sparse_rankone as sr
from sparse_rankone.bounds import groups
from sparse_rankone.fitting import first_order, softmax
from sparse_rankone.problem import problem
from sparse_rankone.search import solve
from sparse_rankone.search.heuristics import local, pursuit

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
LOSSES = ["squared", "logistic", "multinomial"]


class RootReached(Exception):
    pass


def data(loss, n_samples=1500, n_features=80, n_effects=8):
    random = np.random.default_rng(0)
    X = random.standard_normal((n_samples, n_features))
    signal = X[:, :n_effects].sum(axis=1)
    if loss == "squared":
        return sr.SparseLeastSquares, X, signal + random.standard_normal(n_samples)
    noisy = signal + random.logistic(size=n_samples)
    return (
        sr.SparseLogisticRegression,
        X,
        np.digitize(noisy, [0] if loss == "logistic" else [-1, 1]),
    )


def first_support(monkeypatch, model, X, y):
    """The best model's features when the root is about to be bounded."""

    def hold(search):
        raise RootReached(search.incumbents.best.support)

    monkeypatch.setattr(solve.Search, "_new_tree", hold)
    with pytest.raises(RootReached) as reached:
        model.fit(X, y)
    return np.flatnonzero(reached.value.args[0]).tolist()


@pytest.fixture
def large(monkeypatch):
    """Small data is treated as large data is."""
    monkeypatch.setattr(solve, "LARGE", 0)
    monkeypatch.setattr(solve, "SPARE_WORK", 0)


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize("loss", LOSSES)
class TestBeforeTheRoot:
    @pytest.mark.parametrize(("ridge", "scale"), [(0.0, 1.0), (1e-4, 2e5)])
    @pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
    def test_the_effects_are_found(self, loss, ridge, scale, form, monkeypatch):
        estimator, X, y = data(loss)
        X[:, -1] *= scale
        X[:, -2] = X[:, -3]
        found = first_support(monkeypatch, estimator(0.01, ridge=ridge), form(X), y)
        assert found == list(range(8))

    def test_rough_refits_find_them_too(self, loss, monkeypatch):
        monkeypatch.setattr(pursuit, "NEWTON_SIZE", 0)
        estimator, X, y = data(loss)
        assert first_support(monkeypatch, estimator(0.01), X, y) == list(range(8))

    def test_the_rules_hold(self, loss, monkeypatch):
        estimator, X, y = data(loss)
        rules = [sr.Include([70]), sr.Together([0, 60]), sr.Linear([np.arange(80) == 1], [0])]
        model = estimator(0, max_features=9, constraints=rules)
        assert first_support(monkeypatch, model, X, y) == [0, *range(2, 8), 60, 70]


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize("loss", LOSSES[:2])
def test_signs_keep_a_contrary_effect_out(loss, monkeypatch):
    estimator, X, y = data(loss)
    X[:, 0] *= -1
    assert first_support(monkeypatch, estimator(0.01, nonneg=True), X, y) == list(range(1, 8))


@pytest.mark.usefixtures("large")
def test_the_first_model_does_not_wait_for_the_gram_matrix(monkeypatch):
    estimator, X, y = data("squared")
    gram_of, searches, first_models = problem.gram_of, [], solve.Search._first_models

    def watched(part, stop):
        if part.X.shape == X.shape:
            raise RootReached(searches[0].incumbents.best.support)
        return gram_of(part, stop)

    monkeypatch.setattr(problem, "gram_of", watched)
    monkeypatch.setattr(
        solve.Search, "_first_models", lambda self: searches.append(self) or first_models(self)
    )
    assert first_support(monkeypatch, estimator(0.01), X, y) == list(range(8))


@pytest.mark.parametrize("limit", [(local, "MAX_SUPPORT", 3), (solve, "SPARE_WORK", 0)], ids=str)
def test_a_descent_that_gives_up_goes_on_in_larger_steps(limit, monkeypatch):
    monkeypatch.setattr(*limit)
    monkeypatch.setattr(pursuit, "MOST_DOUBTED", 5)
    estimator, X, y = data("squared", n_effects=60)
    assert first_support(monkeypatch, estimator(0.01), X, y) == list(range(60))


@pytest.fixture
def small_systems(monkeypatch):
    monkeypatch.setattr(softmax, "MAX_FACTORED", 20)
    for module in (softmax, groups):
        monkeypatch.setattr(module, "QUICKLY_FACTORED", 20)


@pytest.mark.usefixtures("small_systems")
@pytest.mark.parametrize("relaxation", ["auto", "natural"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_a_wide_multinomial_is_scikit_learns(fit_intercept, relaxation):
    estimator, X, y = data("multinomial", 40, 60)
    options = {"fit_intercept": fit_intercept}
    plain = LogisticRegression(C=1 / (0.02 * 40), tol=1e-10, max_iter=1000, **options).fit(X, y)
    best = log_loss(y, plain.predict_proba(X)) + 0.01 * np.sum(plain.coef_**2)
    model = estimator(0, ridge=0.01, relaxation=relaxation, **options).fit(X, y)
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= best
    assert model.objective_ == pytest.approx(best, rel=1e-7)


def test_the_group_bound_reaches_its_value_without_the_whole_hessian(request):
    estimator, X, y = data("multinomial", 60, 40)
    model = estimator(1e-4, ridge=0.05, method="round")
    expected = model.fit(X, y).root_bound_
    request.getfixturevalue("small_systems")
    assert model.fit(X, y).root_bound_ == pytest.approx(expected, rel=2e-3)


def test_least_squares_on_more_columns_than_a_block_is_certified():
    estimator, X, y = data("squared", 30, first_order.MAX_BLOCK + 100)
    plain = Ridge(0.01 * 30).fit(X, y)
    best = np.mean((y - plain.predict(X)) ** 2) + 0.01 * plain.coef_ @ plain.coef_
    model = estimator(0, ridge=0.01, time_limit=None).fit(X, y)
    assert model.status_ == "optimal"
    assert model.lower_bound_ <= best
    assert model.objective_ == pytest.approx(best, rel=1e-7)
