"""Supports too large for one Newton system, against scikit-learn."""

import numpy as np
import pytest
from planted import data
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss

from sparse_rankone.bounds import groups
from sparse_rankone.fitting import first_order, softmax

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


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
