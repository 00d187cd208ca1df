"""A column of X whose coefficient is fixed at 1, on every kind of estimator."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.special import expit
from sklearn.preprocessing import PolynomialFeatures

import sparse_rankone as sr

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((150, 5))
SCORES = X[:, 1] + X[:, 0] - 0.8 * X[:, 3]
Y = SCORES + 0.3 * RANDOM.standard_normal(150)
FRAME = pd.DataFrame(X, columns=["a", "base", "b", "c", "d"])
REST = np.delete(X, 1, axis=1)
MODELS = {
    "logistic": (
        sr.SparseLogisticRegressionIC,
        1 * (RANDOM.random(150) < expit(SCORES)),
        sm.families.Binomial(),
    ),
    "poisson": (
        sr.SparsePoissonRegressionIC,
        RANDOM.poisson(np.exp(SCORES)),
        sm.families.Poisson(),
    ),
}


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, sparse.csr_array])
def test_least_squares_takes_it_out_of_y(form):
    model = sr.SparseLeastSquares(offset=1, n_best=2, warm_start=True).fit(form(X), Y)
    plain = sr.SparseLeastSquares().fit(REST, Y - X[:, 1])
    np.testing.assert_allclose(model.coef_, np.insert(plain.coef_, 1, 1.0))
    assert model.support_.tolist() == [True, False, False, True, False]
    assert model.objective_ == pytest.approx(plain.objective_)
    assert (model.terms_, model.selected_terms_) == (["x0", "x2", "x3", "x4"], ["x0", "x3"])
    assert model.coef_names_ == ["x0", "x1", "x2", "x3", "x4"]
    assert model.solutions_[1].coef[1] == 1
    again = pickle.loads(pickle.dumps(model.fit(form(X), Y)))
    np.testing.assert_allclose(again.predict(form(X)), plain.predict(REST) + X[:, 1])


@pytest.mark.parametrize("name", MODELS)
def test_criteria_and_errors_are_those_of_statsmodels(name):
    kind, y, family = MODELS[name]
    model = kind("aic", offset="base").fit(FRAME, y)
    fits = [
        sm.GLM(y, np.c_[np.ones(150), REST[:, np.array(z, bool)]], family, offset=X[:, 1]).fit()
        for z in np.ndindex(2, 2, 2, 2)
    ]
    best = min(fits, key=lambda fit: fit.aic)
    assert model.criterion_ == pytest.approx(best.aic, abs=1e-6)
    assert best.aic - 0.01 <= model.criterion_bound_ <= best.aic + 1e-6
    np.testing.assert_allclose(np.ravel(model.coef_)[model.support_], best.params[1:], rtol=1e-5)
    np.testing.assert_allclose(
        np.ravel(model.standard_errors_)[model.support_], best.bse[1:], rtol=1e-4
    )
    means = model.predict_proba(FRAME)[:, 1] if name == "logistic" else model.predict(FRAME)
    np.testing.assert_allclose(means, best.fittedvalues, rtol=1e-5)
    path = model.path(FRAME, y, sizes=4)
    assert path.aic.min() == pytest.approx(best.aic, abs=1e-6)
    assert (path.coefs[..., 1] == 1).all()
    assert path.sizes.tolist() == [1, 2, 3, 4]
    assert path.selected_terms[1] == ["a", "c"]


@pytest.mark.parametrize(
    ("options", "selected"),
    [
        ({"constraints": [sr.Exclude(3), sr.Include("d")]}, ["a", "d"]),
        ({"constraints": [sr.AtMost(1, [0, 1, 3]), sr.Uncorrelated(0.9)]}, ["a"]),
        ({"constraints": [sr.Linear([[1, 0, 0, 0, 0]], [0])]}, ["c"]),
        ({"nonneg": [3]}, ["a"]),
        ({"nonneg": [False, False, False, True, False]}, ["a"]),
        ({"nonneg": [False, False, True, False]}, ["a"]),
        ({"penalty": [0.1, 0, 0.1, 9, 0.1]}, ["a"]),
        ({"penalty": [0.1, 0.1, 9, 0.1]}, ["a"]),
    ],
)
def test_options_count_the_columns_of_X(options, selected):
    model = sr.SparseLeastSquares(0.1, offset="base").set_params(**options).fit(FRAME, Y)
    assert model.selected_terms_ == selected


def test_a_hierarchy_passes_over_it():
    expansion = PolynomialFeatures(2, include_bias=False).fit(X[:, [0, 2]])
    wide, y = np.c_[X[:, 1], expansion.transform(X[:, [0, 2]])], X[:, 1] + X[:, 0] * X[:, 2]
    for powers in (None, expansion.powers_, np.r_[[[0, 0]], expansion.powers_]):
        model = sr.SparseLeastSquares(offset=0, hierarchy="strong", powers=powers).fit(wide, y)
        assert np.flatnonzero(model.support_).tolist() == [1, 2, 4]
        assert model.summary().offset == "offset"


@pytest.mark.parametrize("formula", [None, ".", "site + a + c"])
def test_beside_factors_and_formulas(formula):
    frame = pd.concat([pd.Series(list("uvw" * 50), name="site"), FRAME], axis=1)
    y, weights = Y + 2 * (frame["site"] == "v"), 1.0 * (np.arange(150) > 4)
    model = sr.SparseLeastSquares(formula=formula, offset="base").fit(frame, y, weights)
    plain = sr.SparseLeastSquares().fit(frame.drop(columns="base"), y - X[:, 1], weights)
    assert model.selected_terms_ == ["site", "a", "c"]
    assert "base" not in model.terms_
    assert dict(zip(model.coef_names_, model.coef_, strict=True))["base"] == 1
    expected = plain.predict(frame.drop(columns="base")) + X[:, 1]
    np.testing.assert_allclose(model.predict(frame), expected)
    assert "an offset" in str(model.summary())
    kept = sr.SupportSelector(model).fit(frame, y).get_feature_names_out()
    assert kept.tolist() == ["site", "a", "base", "c"]


def test_it_follows_its_rows_through_folds():
    options = {"cv": 3, "scoring": "neg_mean_squared_error"}
    model = sr.SparseLeastSquaresCV([0.01, 2], offset=-4, **options).fit(X, Y)
    plain = sr.SparseLeastSquaresCV([0.01, 2], **options).fit(REST, Y - X[:, 1])
    scores = [each.cv_results_["mean_test_score"] for each in (model, plain)]
    np.testing.assert_allclose(*scores)
    np.testing.assert_allclose(model.predict(X), plain.predict(REST) + X[:, 1])


def test_equal_rows_with_different_offsets_stay_apart():
    random = np.random.default_rng(1)
    flags = random.integers(0, 2, (900, 3)) * 1.0
    y = 1 * (random.random(900) < expit(flags[:, 0] + flags[:, 2] - 1))
    model = sr.SparseLogisticRegression(0, ridge=0, offset=2).fit(flags, y)
    design, family = sm.add_constant(flags[:, :2]), sm.families.Binomial()
    expected = sm.GLM(y, design, family, offset=flags[:, 2]).fit().params
    np.testing.assert_allclose(model.coef_[0], [*expected[1:], 1], rtol=1e-6)


def test_an_offset_that_sorts_the_classes_is_no_separation(recwarn):
    y = X[:, 1] > 0
    sr.SparseLogisticRegression(1, ridge=0, offset=1, fit_intercept=False).fit(X, y)
    assert not recwarn


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({"offset": "e"}, FRAME, "not a column of X"),
        ({"offset": "base"}, X, "have none"),
        ({"offset": 5}, X, "out of range"),
        ({"offset": True}, X, "index or name"),
        ({"offset": X[:, 1]}, X, "Put the values in X"),
        ({"offset": 0}, X[:, :1], "only column"),
        ({"offset": "base"}, FRAME.assign(base="long"), "holds text"),
        ({"offset": "base"}, FRAME.assign(base=-np.inf), "'base' of X is the offset and must be"),
        ({"offset": 1, "formula": "a"}, FRAME.assign(base=np.nan), "must be finite"),
        ({"offset": 1, "constraints": [sr.Include(1)]}, X, "asks for the offset"),
    ],
)
def test_bad_offsets(options, data, message):
    with pytest.raises(ValueError, match=message):
        sr.SparseLeastSquares(**options).fit(data, Y)


def test_what_other_losses_refuse():
    with pytest.raises(ValueError, match="offset needs two classes"):
        sr.SparseLogisticRegression(offset=1).fit(X, np.arange(150) % 3)
    with pytest.raises(ValueError, match="not the exposure itself"):
        sr.SparsePoissonRegression(offset=1).fit(1000 * np.abs(X), np.arange(150) % 3)
    with pytest.raises(ValueError, match="must be finite"):
        sr.SparseLeastSquares(offset="base").fit(FRAME, Y).predict(FRAME.assign(base=np.inf))
