"""The cross-validated estimators, against GridSearchCV."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import make_scorer, mean_absolute_error
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import parametrize_with_checks

import sparse_rankone as sr

random = np.random.default_rng(0)
X = random.standard_normal((90, 6))
y = X[:, :4] @ [2, -1, 0.4, 0.25] + X[:, 0] * X[:, 1] / 2 + random.standard_normal(90)
LABELS = np.where(y > 0, "up", "down")
WEIGHTS, GROUPS = random.uniform(0.1, 3, 90), random.integers(0, 7, 90)
PENALTIES, RIDGES = [0.02, 0.5, 0.002, 0.1], [1e-3, 0.1]


def assert_agree(ours, search):
    for key, values in search.cv_results_.items():
        if key.endswith("test_score") and not key.startswith("rank"):
            np.testing.assert_allclose(ours.cv_results_[key], values, rtol=1e-7, atol=1e-9)
    assert ours.cv_results_["params"] == search.cv_results_["params"]
    assert {"penalty": ours.penalty_, "ridge": ours.ridge_} == search.best_params_
    np.testing.assert_allclose(ours.coef_, search.best_estimator_.coef_, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "target", "scoring", "params"),
    [
        ("SparseLeastSquares", y, None, {}),
        ("SparseLeastSquares", y, "neg_mean_absolute_error", {"max_features": 3, "nonneg": [1]}),
        ("SparseLogisticRegression", LABELS, None, {}),
        ("SparseLogisticRegression", LABELS, "neg_log_loss", {"class_weight": {"up": 3}}),
    ],
)
def test_agrees_with_grid_search(name, target, scoring, params):
    ours = getattr(sr, name + "CV")(PENALTIES, ridges=RIDGES, cv=3, scoring=scoring, **params)
    grid = {"penalty": PENALTIES, "ridge": RIDGES}
    search = GridSearchCV(getattr(sr, name)(**params), grid, cv=3, scoring=scoring)
    assert_agree(ours.fit(X, target), search.fit(X, target))
    assert pd.DataFrame(ours.cv_results_)["max_gap"].max() <= ours.tol


@pytest.mark.parametrize("routing", [False, True])
def test_groups_and_weights_reach_the_splitter_the_fits_and_the_scorer(routing):
    grid, data = (
        {"penalty": PENALTIES, "ridge": [1e-4]},
        {"sample_weight": WEIGHTS, "groups": GROUPS},
    )
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(mean_absolute_error, greater_is_better=False)
        options = {"cv": GroupKFold(3), "scoring": scorer.set_score_request(sample_weight=True)}
        plain = sr.SparseLeastSquares().set_fit_request(sample_weight=True)
        search = GridSearchCV(plain, grid, **options).fit(X, y, **data)
    with config_context(enable_metadata_routing=routing):
        assert_agree(sr.SparseLeastSquaresCV(PENALTIES, **options).fit(X, y, **data), search)


def test_routing_through_an_outer_loop():
    with config_context(enable_metadata_routing=True):
        model = sr.SparseLeastSquaresCV(PENALTIES, cv=GroupKFold(2))
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
        params = {"groups": GROUPS, "sample_weight": WEIGHTS}
        outer = cross_validate(model, X, y, cv=2, params=params, return_estimator=True)
    alone = clone(model).fit(X[45:], y[45:], WEIGHTS[45:], groups=GROUPS[45:])
    scores = [each.cv_results_["mean_test_score"] for each in (alone, outer["estimator"][0])]
    np.testing.assert_array_equal(*scores)


def test_a_scorer_that_takes_no_weights_gives_one_warning():
    model = sr.SparseLeastSquaresCV(PENALTIES, scoring=lambda model, X, y: model.score(X, y))
    with pytest.warns(UserWarning, match="scoring takes no sample_weight") as caught:
        model.fit(X, y, WEIGHTS)
    assert len(caught) == 1


def test_the_automatic_grid_follows_the_units_of_y_and_spans_the_sizes():
    one, other = (sr.SparseLeastSquaresCV(8, cv=3).fit(X, scale * y) for scale in (1, 1000))
    grids = [model.cv_results_["param_penalty"] for model in (one, other)]
    np.testing.assert_allclose(grids[0] * 1e6, grids[1])
    assert one.cv_results_["mean_size"][0] == 0
    assert one.cv_results_["mean_size"][-1] >= 3


def test_the_automatic_grid_reaches_a_small_effect_in_clean_data():
    clean = X[:, 0] + 0.02 * X[:, 1] + 0.002 * np.random.default_rng(1).standard_normal(90)
    assert sr.SparseLeastSquaresCV(cv=3).fit(X, clean).support_[:2].all()


def test_one_standard_error_rule():
    best = sr.SparseLeastSquaresCV([0.001, 0.2, 0.4, 9], ridges=RIDGES).fit(X, y + X[:, 2] / 4)
    simple = clone(best).set_params(one_standard_error=True).fit(X, y + X[:, 2] / 4)
    table = pd.DataFrame(best.cv_results_)
    scores = table.filter(regex=r"split\d_test_score").iloc[best.best_index_]
    near = table[table["mean_test_score"] >= scores.mean() - scores.sem()]
    assert simple.penalty_ == near["param_penalty"].max() > best.penalty_
    assert simple.best_index_ in near.index


def test_fits_cut_short_are_scored_and_warned_of_once():
    model = sr.SparseLeastSquaresCV([0.02, 0.1], cv=3, relaxation="natural", max_nodes=1)
    with pytest.warns(ConvergenceWarning, match="of 7 fits stopped short") as caught:
        table = model.fit(X, y).cv_results_
    assert [warning.filename for warning in caught] == [__file__]
    assert "node_limit" in table["split0_status"]
    assert table["max_gap"].max() > model.tol
    assert all(table[f"split{split}_test_score"].min() > 0.5 for split in range(3))


@pytest.mark.parametrize("container", [sparse.coo_matrix, np.ndarray.tolist, pl.DataFrame])
def test_containers_give_the_same_scores(container):
    model = sr.SparseLeastSquaresCV(PENALTIES, cv=3)
    expected = clone(model).fit(X, y).cv_results_["mean_test_score"]
    np.testing.assert_allclose(
        model.fit(container(X), list(y)).cv_results_["mean_test_score"], expected
    )


def test_hierarchy_and_named_rules_in_a_pipeline():
    frame = pd.DataFrame(X[:, :3], columns=list("abc"), index=np.arange(90)[::-1])
    model = sr.SparseLeastSquaresCV(6, cv=3, hierarchy="strong", constraints=[sr.Exclude(["c"])])
    pipeline = make_pipeline(PolynomialFeatures(2), model).set_output(transform="pandas")
    terms = set(pipeline.fit(frame, pd.Series(y, frame.index))[-1].summary().terms)
    assert {"a", "b", "a b"} <= terms
    assert not any("c" in term for term in terms)


def test_a_hierarchy_without_products_warns_once():
    with pytest.warns(UserWarning, match="hierarchy") as caught:
        sr.SparseLeastSquaresCV(3, cv=3, hierarchy="strong").fit(X, y)
    assert len(caught) == 1


def test_folds_run_through_joblib_with_a_progress_bar(capsys):
    model = sr.SparseLeastSquaresCV(PENALTIES, ridges=RIDGES, cv=3)
    serial = clone(model).fit(X, y).cv_results_
    assert capsys.readouterr() == ("", "")
    with joblib.parallel_config("threading"):
        model.set_params(n_jobs=2, verbose=1).fit(X, y)
    np.testing.assert_array_equal(model.cv_results_["mean_test_score"], serial["mean_test_score"])
    assert "6/6" in capsys.readouterr().err


def test_verbose_folds_on_a_backend_without_generators(capsys):
    model = sr.SparseLeastSquaresCV(PENALTIES, cv=2)
    serial = clone(model).fit(X, y).cv_results_
    with joblib.parallel_config("multiprocessing"):
        model.set_params(n_jobs=2, verbose=1).fit(X, y)
    np.testing.assert_array_equal(model.cv_results_["mean_test_score"], serial["mean_test_score"])
    assert "2/2" in capsys.readouterr().err


def test_path_uses_the_chosen_ridge():
    model = sr.SparseLeastSquaresCV(PENALTIES, ridges=[10, 0.01], cv=3).fit(X, y)
    assert model.path(X, y, [model.penalty_]).objectives[0] == pytest.approx(model.objective_)


@pytest.mark.parametrize(
    ("params", "fit_params", "message"),
    [
        ({"penalties": 0}, {}, "penalties=0"),
        ({"penalties": 0.1}, {}, "penalties=0.1.*list"),
        ({"ridges": [-1]}, {}, "ridges="),
        ({"cv": 1}, {}, "cv=1"),
        ({"cv": []}, {}, "cv gave no folds"),
        ({"scoring": ["r2"]}, {}, "scoring="),
        ({"scoring": lambda *_: np.nan}, {}, "scoring gave NaN"),
        ({"scoring": lambda *_: {"a": 1}}, {}, "returns one number"),
        ({"one_standard_error": "yes"}, {}, "one_standard_error="),
        ({}, {"group": GROUPS}, "takes only sample_weight and groups"),
        ({"cv": KFold(3)}, {"sample_weight": np.arange(90) >= 30}, "zero for all"),
    ],
)
def test_bad_arguments_leave_the_estimator_unfitted(params, fit_params, message):
    model = sr.SparseLeastSquaresCV(2).set_params(**params)
    with pytest.raises(ValueError, match=message):
        model.fit(X, y, **fit_params)
    assert not hasattr(model, "n_features_in_")


@parametrize_with_checks(
    [
        sr.SparseLeastSquaresCV(2, cv=2, max_features=2),
        sr.SparseLogisticRegressionCV(2, ridges=0.01, cv=2, max_features=2),
        sr.SparsePoissonRegressionCV(2, cv=2, max_features=2),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_three_classes_in_folds_paths_and_summaries():
    labels = np.array(["low", "mid", "top"])[np.digitize(y, [-1, 1])]
    model = sr.SparseLogisticRegressionCV([0.02, 0.5], cv=2, scoring="neg_log_loss", max_features=3)
    grid = {"penalty": [0.02, 0.5], "ridge": [1e-4]}
    plain = sr.SparseLogisticRegression(max_features=3)
    search = GridSearchCV(plain, grid, cv=2, scoring="neg_log_loss")
    assert_agree(model.fit(X, labels), search.fit(X, labels))
    assert str(model.summary()).splitlines()[2].split() == ["term", "low", "mid", "top"]
    path = model.path(X, labels)
    place = np.argmax(path.penalties <= model.penalty_)
    np.testing.assert_allclose(path.coefs[place], model.coef_, rtol=1e-6)
    counts = np.unique(labels, return_counts=True)[1]
    assert path.aic[0] == pytest.approx(-2 * counts @ np.log(counts / len(y)) + 2 * 2)
