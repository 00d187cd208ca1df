"""`standardize`, and the warnings that ask for it."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.preprocessing import StandardScaler

import sparse_rankone as sr

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((100, 5)) * (RANDOM.random((100, 5)) < 0.7) + [0, 0, 0, 1e4, 0]
Y = 2 * X[:, 0] + X[:, 1] + 0.5 * RANDOM.standard_normal(100)
WEIGHTS = RANDOM.integers(0, 4, 100)
UNITS = np.array([1e-6, 1e5, 1, 3, 1e-3])
TINY = X * [1e-4, 1, 1, 1, 1]


@pytest.mark.parametrize("hold", [np.array, sparse.csr_array])
@pytest.mark.parametrize("cls", [sr.SparseLeastSquares, sr.SparseLogisticRegression])
def test_it_is_the_fit_on_scaled_data(cls, hold):
    model = cls(0.02, ridge=0.1, standardize=True)
    y = Y > 0 if is_classifier(model) else 1e-4 * Y
    unit = 1 if is_classifier(model) else np.cov(y, fweights=WEIGHTS, ddof=0)
    scaled = StandardScaler().fit(X, sample_weight=WEIGHTS).transform(X)
    plain = cls(0.02 * unit, ridge=0.1).fit(scaled, y, WEIGHTS)
    model.fit(hold(X * UNITS), y, WEIGHTS)
    assert model.selected_terms_ == plain.selected_terms_ == ["x0", "x1"]
    assert model.objective_ == pytest.approx(plain.objective_, rel=1e-7, abs=0)
    assert model._scores(X * UNITS) == pytest.approx(plain._scores(scaled), rel=1e-5)


def test_paths_and_cross_validation_do_not_change_with_units():
    model = sr.SparseLeastSquaresCV(4, ridges=[0.01, 0.1], cv=3, standardize=True)
    results = []
    for data in (X, Y), (X * UNITS, 1e-5 * Y):
        model.fit(*data)
        plain = sr.SparseLeastSquares(model.penalty_, ridge=model.ridge_, standardize=True)
        assert plain.fit(*data).objective_ == pytest.approx(model.objective_, rel=1e-9, abs=0)
        assert plain.path(*data, [model.penalty_]).objectives / plain.objective_ == pytest.approx(1)
        results.append([*model.cv_results_["mean_test_score"], *plain.path(*data).penalties])
    assert results[0] == pytest.approx(results[1], rel=1e-5)


@pytest.mark.parametrize(
    ("model", "data", "y"),
    [
        (sr.SparseLeastSquares(), TINY, Y),
        (sr.SparseLeastSquares(), sparse.csr_array(TINY), Y),
        (sr.SparseLeastSquares(0, max_features=1), TINY, Y),
        (sr.SparseLeastSquares(0), TINY, Y),
        (sr.SparseLeastSquaresCV(3, cv=2), TINY, Y),
        (sr.SparseLogisticRegression(), TINY, Y > 0),
        (sr.SparseLogisticRegression(), TINY, np.digitize(Y, [-1, 1])),
    ],
)
def test_a_useful_column_in_tiny_units(model, data, y):
    with pytest.warns(UserWarning, match="'x0' would improve the fit.*standardize=True"):
        model.fit(data, y)
    assert model.set_params(standardize=True).fit(data, y).support_[0]


@pytest.mark.parametrize("options", [{}, {"sizes": 2}, {"penalties": [0.1, 10]}])
def test_a_path_warns_of_it_once(options):
    with pytest.warns(UserWarning, match="'x0' would improve the fit") as seen:
        sr.SparseLeastSquares().path(TINY, Y, **options)
    assert len(seen) == 1
    sr.SparseLeastSquares().path(X, 1e-3 * Y, **options)


@pytest.mark.parametrize("scale", [1e-6, 1e-2, 0.1])
def test_a_tiny_y(scale):
    model = sr.SparseLeastSquares(max_features=2)
    with pytest.warns(UserWarning, match="default penalty=0.01.*scale of y.*standardize=True"):
        model.fit(X, scale * Y)
    assert model.set_params(standardize=True).fit(X, scale * Y).selected_terms_ == ["x0", "x1"]


def test_ordinary_fits_are_silent():
    cancer, diagnosis = load_breast_cancer(return_X_y=True)
    for model, data, y in [
        (sr.SparseLeastSquares(), *load_diabetes(return_X_y=True)),
        (sr.SparseLeastSquares(30, ridge=0.01), *load_diabetes(return_X_y=True)),
        (sr.SparseLogisticRegression(0.03), cancer[:, :4], diagnosis),
        (sr.SparseLeastSquares(ridge=100), X, Y),
        (sr.SparseLeastSquares(), X, 1.0 * (Y > 0)),
        (sr.SparseLeastSquares(), X, np.ones(100)),
        (sr.SparseLeastSquares(), X * [1, 1, 1e-6, 1, 1], Y),
        (sr.SparseLeastSquares(ridge=0), TINY, Y),
        (sr.SparseLeastSquares(nonneg=True), TINY, -Y),
        (sr.SparseLeastSquares(constraints=sr.Exclude(0)), TINY, Y),
        (sr.SparseLeastSquares(max_features=1), X * [1, 1e-4, 1, 1, 1], Y),
        (sr.SparseLeastSquares(0.5), X, 1e-3 * Y),
        (sr.SparseLeastSquares(max_features=0), X, 1e-3 * Y),
    ]:
        assert model.fit(data, y).status_ == "optimal"
