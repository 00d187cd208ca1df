"""Bad input gets an error that names the argument, and leaves the estimator as it was."""

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import PolynomialFeatures

import sparse_rankone as sr

EXPANSION = PolynomialFeatures(2, include_bias=False)
X = EXPANSION.fit_transform(np.random.default_rng(0).standard_normal((30, 2)))
Y = np.arange(30) % 2
ORPHANED = np.array([[1, 0, 0], [0, 1, 0], [2, 0, 0], [1, 0, 1], [0, 2, 0]])

each_estimator = pytest.mark.parametrize(
    "estimator", [sr.SparseLeastSquares, sr.SparseLogisticRegression]
)


@each_estimator
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"penalty": -1}, "penalty has a negative value.*Pass"),
        ({"penalty": np.nan}, "penalty has a missing value.*Pass"),
        ({"penalty": [0.1, 0.2]}, "penalty has shape.*5 features"),
        ({"ridge": -1}, "ridge=-1.*Use"),
        ({"ridge": np.inf}, "ridge=inf.*Use"),
        ({"hierarchy": "Strong"}, "hierarchy='Strong'.*'strong', 'weak'"),
        ({"hierarchy": "strong", "powers": EXPANSION.powers_[:4]}, "powers"),
        ({"hierarchy": "strong", "powers": ORPHANED}, "powers.*parent"),
        ({"nonneg": 1}, "nonneg.*in a list"),
        ({"nonneg": [1, 0, 0, 1, 0]}, "nonneg"),
        ({"nonneg": [7]}, "nonneg"),
        ({"max_features": 1.5}, "max_features=1.5.*integer"),
        ({"max_features": -1}, "max_features=-1.*integer"),
        ({"fit_intercept": "no"}, "fit_intercept='no'.*True or False"),
        ({"relaxation": "rank2"}, "relaxation='rank2'.*'rank1'"),
        ({"relaxation": sr.RankOne}, "relaxation=.*strategy object"),
        ({"relaxation": sr.RankOnePlus(cuts="all")}, "cuts='all'.*pairwise"),
        ({"relaxation": sr.RankOne(binary_w="yes")}, "binary_w='yes'.*True or False"),
        ({"relaxation": sr.Relaxation()}, "relaxation=.*native_bound"),
        ({"method": "exact"}, "method='exact'.*'mip', 'round'"),
        ({"solver": "cplex"}, "solver='cplex'.*'native'"),
        ({"solver_options": {"threads": 2}}, "solver_options.*memory_budget"),
        ({"tol": -1}, "tol=-1.*Use"),
        ({"time_limit": "10"}, "time_limit='10'.*None"),
        ({"max_nodes": 0}, "max_nodes=0.*>= 1"),
        ({"n_best": 0}, "n_best=0.*>= 1"),
        ({"n_jobs": 0}, "n_jobs=0.*-1"),
        ({"verbose": -1}, "verbose=-1.*>= 0"),
        ({"constraints": [sr.Include([0]), sr.Exclude([0])]}, "constraints"),
        ({"constraints": [sr.Include([0, 1])], "max_features": 1}, "force 2.*max_features=1"),
        (
            {"constraints": [sr.Include([3])], "max_features": 2, "hierarchy": "strong"},
            "force 3.*parents.*max_features=2",
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_bad_parameters(estimator, params, message):
    model = estimator(**params)
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)
    assert not [name for name in vars(model) if name.endswith("_")]


@each_estimator
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((np.where(np.arange(5) == 2, np.nan, X), Y), "Column 2 of X.*NaN.*SimpleImputer"),
        ((np.where(np.arange(5) == 2, 1e200, X) * X, Y), "Column 2 of X.*Rescale"),
        ((X.astype(str), Y), "Column 0 of X holds text"),
        ((X[:, 0], Y), "X must be a 2D array.*Reshape"),
        ((X, Y[1:]), "X and y have inconsistent"),
        ((X, np.where(Y, np.nan, 0)), "y has a missing"),
        ((X, Y, -np.ones(30)), "sample_weight has a negative"),
        ((X, Y, np.zeros(30)), "sample_weight is zero"),
        ((X, Y, np.ones(3)), "sample_weight has shape"),
    ],
)
def test_bad_data_leaves_an_earlier_fit_whole(estimator, data, message):
    model = estimator().fit(X[:, :3], Y)
    before = dict(vars(model))
    with pytest.raises(ValueError, match=message):
        model.fit(*data)
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[name] is value for name, value in before.items())


@pytest.mark.parametrize(
    ("params", "y", "weights", "message"),
    [
        ({}, np.ones(30), None, "y has only 1 class"),
        ({}, X[:, 0], None, "y is continuous.*SparseLeastSquares"),
        ({}, Y, Y, "sample_weight is zero for every sample of class 0"),
        ({"class_weight": {0: 0}}, Y, None, "class_weight gives class 0"),
        ({"class_weight": "even"}, Y, None, "class_weight must be"),
        (
            {"relaxation": "diagonal", "solver": "CLARABEL"},
            Y,
            None,
            "relaxation=.*least squares only",
        ),
    ],
)
def test_bad_classification(params, y, weights, message):
    with pytest.raises(ValueError, match=message):
        sr.SparseLogisticRegression(**params).fit(X, y, weights)


@each_estimator
def test_bad_prediction(estimator):
    with pytest.raises(NotFittedError):
        estimator().predict(X)
    with pytest.raises(ValueError, match=r"X has 2 features.*expecting 5"):
        estimator().fit(X, Y).predict(X[:, :2])
