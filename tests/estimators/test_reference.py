"""With penalty=0 the models are ones that scikit-learn and SciPy also fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge

import sparse_rankone as sr

random = np.random.default_rng(0)
X = (random.standard_normal((80, 6)) + 0.5) * (random.random((80, 6)) < 0.6) * [1, 2, 5, 1, 0.3, 1]
Y = X @ [1, -0.5, 0.1, 0, 2, -1] + 0.5 + 2 * random.standard_normal(80)
WEIGHTS = random.uniform(0.2, 3, 80)

each_layout = pytest.mark.parametrize("hold", [np.asarray, sparse.csr_array])
each_intercept = pytest.mark.parametrize("fit_intercept", [False, True])


@each_layout
@each_intercept
@pytest.mark.parametrize("ridge", [0, 1e-4, 0.5])
def test_ridge(ridge, fit_intercept, hold):
    reference = Ridge(ridge * WEIGHTS.sum()) if ridge else LinearRegression()
    reference.set_params(fit_intercept=fit_intercept).fit(X, Y, WEIGHTS)
    model = sr.SparseLeastSquares(0, ridge=ridge, fit_intercept=fit_intercept)
    model.fit(hold(X), Y, WEIGHTS)
    assert model.status_ == "optimal"
    assert model.coef_.shape == reference.coef_.shape
    assert_allclose(model.coef_, reference.coef_, atol=1e-10)
    assert model.intercept_ == pytest.approx(reference.intercept_, abs=1e-10)
    assert_allclose(model.predict(hold(X)), reference.predict(X), atol=1e-9)


@each_layout
@each_intercept
@pytest.mark.parametrize("class_weight", [None, {"no": 3, "yes": 1}])
@pytest.mark.parametrize("ridge", [0, 1e-4, 0.5])
def test_logistic_regression(ridge, class_weight, fit_intercept, hold):
    labels = np.where(Y > 0, "yes", "no")
    total = WEIGHTS @ np.where(Y > 0, 1, 3 if class_weight else 1)
    shared = {"fit_intercept": fit_intercept, "class_weight": class_weight}
    C = 1 / (2 * ridge * total) if ridge else 1e30
    reference = LogisticRegression(C=C, solver="newton-cholesky", tol=1e-12, **shared)
    reference.fit(X, labels, WEIGHTS)
    model = sr.SparseLogisticRegression(0, ridge=ridge, **shared).fit(hold(X), labels, WEIGHTS)
    assert model.status_ == "optimal"
    assert (model.coef_.shape, model.intercept_.shape) == (reference.coef_.shape, (1,))
    assert_allclose(model.coef_, reference.coef_, atol=1e-8)
    assert_allclose(model.intercept_, reference.intercept_, atol=1e-8)
    assert_allclose(model.predict_proba(hold(X)), reference.predict_proba(X), atol=1e-8)
    assert (model.predict(hold(X)) == reference.predict(X)).all()


@each_layout
def test_nonnegative_least_squares(hold):
    expected, residual = optimize.nnls(X, Y)
    model = sr.SparseLeastSquares(0, ridge=0, nonneg=True, fit_intercept=False).fit(hold(X), Y)
    assert 0 < np.count_nonzero(expected) < len(expected)
    assert_allclose(model.coef_, expected, atol=1e-10)
    assert (model.coef_[expected == 0] == 0).all()
    assert model.objective_ == pytest.approx(residual**2 / len(Y), rel=1e-12)
