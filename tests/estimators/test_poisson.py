"""Poisson regression beside scikit-learn and statsmodels, and on counts that are hard to fit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import PoissonRegressor

import sparse_rankone as sr

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((120, 5))
MEANS = np.exp(0.5 + 0.6 * X[:, 0] - 0.5 * X[:, 3])
Y = RANDOM.poisson(MEANS)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("ridge", [0.0, 0.1])
def test_without_a_price_it_is_scikit_learns(ridge, fit_intercept):
    y, weights = Y / 3, np.linspace(0, 2, 120)
    model = sr.SparsePoissonRegression(0, ridge=ridge, fit_intercept=fit_intercept)
    theirs = PoissonRegressor(alpha=2 * ridge, fit_intercept=fit_intercept, tol=1e-12)
    for each in (model, theirs):
        each.fit(X, y, weights)
    np.testing.assert_allclose(model.coef_, theirs.coef_, atol=1e-6)
    np.testing.assert_allclose(model.predict(X), theirs.predict(X), rtol=1e-5)
    assert model.score(X, y, weights) == pytest.approx(theirs.score(X, y, weights), abs=1e-6)


@pytest.mark.parametrize("size", [1, 2000])
def test_bic_and_dispersion_are_those_of_statsmodels(size):
    y, counts = np.random.default_rng(1).poisson(size * MEANS), 1 + np.arange(120) % 3
    model = sr.SparsePoissonRegressionIC().fit(X, y, counts)
    design = sm.add_constant(X[:, model.support_])
    theirs = sm.GLM(y, design, sm.families.Poisson(), freq_weights=counts).fit()
    assert model.support_[[0, 3]].all()
    charge = len(theirs.params) * np.log(240)
    assert model.criterion_ == pytest.approx(charge - 2 * theirs.llf, abs=1e-6)
    assert model.dispersion_ == pytest.approx(theirs.pearson_chi2 / theirs.df_resid)


def test_the_summary_says_when_counts_vary_too_much():
    calm, wild = (str(sr.SparsePoissonRegression().fit(X, y).summary()) for y in (Y, 5 * Y))
    assert "Dispersion" in calm
    assert "too many terms" not in calm
    assert "too many terms" in wild


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_counts_of_a_billion(fit_intercept):
    y, ones = np.random.default_rng(1).poisson(2e8 * MEANS), np.ones((120, 1 - fit_intercept))
    model = sr.SparsePoissonRegressionIC(fit_intercept=fit_intercept).fit(np.c_[X, ones], y)
    assert model.status_ == "optimal"
    np.testing.assert_allclose(model.coef_[:5], [0.6, 0, 0, -0.5, 0], atol=1e-4)
    assert np.isfinite(model.predict(1e6 * np.c_[X, ones])).all()


@pytest.mark.parametrize("size", [1, 10**6])
def test_a_level_of_zeros_is_separation(size):
    frame = pd.DataFrame({"a": X[:, 0], "site": list("uvw" * 40)})
    y = size * Y * (frame["site"] != "v").to_numpy()
    with pytest.warns(ConvergenceWarning, match="counts are all zero"):
        model = sr.SparsePoissonRegression(ridge=0).fit(frame, y)
    rest = frame["site"] != "v"
    limit = sr.SparsePoissonRegression(0, ridge=0).fit(frame[rest], y[rest]).objective_
    assert model.status_ == "optimal"
    assert model.objective_ == pytest.approx(2 / 3 * limit + 0.03)


def test_cross_validation_finds_the_features():
    model = sr.SparsePoissonRegressionCV(4, cv=3, one_standard_error=True).fit(X, Y)
    assert model.selected_terms_ == ["x0", "x3"]
    assert 0.5 < model.dispersion_ < 1.5


def test_bad_counts():
    with pytest.raises(ValueError, match="-1 at position 0, but the Poisson loss"):
        sr.SparsePoissonRegression().fit(X, np.r_[-1, Y[1:]])
    with pytest.raises(ValueError, match="y is zero in every row"):
        sr.SparsePoissonRegression().fit(X, Y, sample_weight=Y == 0)
    with pytest.warns(UserWarning, match="needs whole counts"):
        sr.SparsePoissonRegressionIC().fit(X, Y / 2)
