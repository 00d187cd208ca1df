"""The estimators as users hold them: in pipelines, in searches, stored, and extended."""

import copy
import os
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from bank import ESTIMATORS, Case, case
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, PolynomialFeatures, StandardScaler

import sparse_rankone as sr
from sparse_rankone.bounds.base import NodeBound
from sparse_rankone.kernels.rules import IN

random = np.random.default_rng(0)
X = random.standard_normal((120, 3)) * (random.random((120, 3)) < 0.8)
Y = 2 * X[:, 0] * X[:, 1] + X[:, 2] + 0.5 * random.standard_normal(120)
TARGETS = {"squared": Y, "logistic": np.sign(Y)}

each_loss = pytest.mark.parametrize("loss", ESTIMATORS)


@pytest.mark.parametrize(("loss", "hierarchy"), [("logistic", "strong"), ("squared", "weak")])
@pytest.mark.parametrize(
    ("hold", "steps"),
    [
        (np.asarray, [StandardScaler(), PolynomialFeatures(2)]),
        (np.asarray, [PolynomialFeatures(2, include_bias=False), StandardScaler()]),
        (np.asarray, [PolynomialFeatures(3, interaction_only=True)]),
        (sparse.csr_array, [MaxAbsScaler(), PolynomialFeatures(2, include_bias=False)]),
        (pd.DataFrame, [StandardScaler(), PolynomialFeatures(2, interaction_only=True)]),
    ],
)
def test_a_plain_pipeline_finds_the_hierarchy_and_the_optimum(hold, steps, loss, hierarchy):
    data, y = hold(X), TARGETS[loss]
    params = {"hierarchy": hierarchy, "nonneg": True}
    pipeline = clone(make_pipeline(*steps, ESTIMATORS[loss](**params, time_limit=None)))
    if hold is pd.DataFrame:
        data.columns = ["dose", "body mass", "âge"]
        pipeline.set_output(transform="pandas")
    model = pipeline.fit(data, y)[-1]
    powers = pipeline["polynomialfeatures"].powers_
    expanded = sparse.csr_array(pipeline[:-1].transform(data)).toarray()
    assert_array_equal(model.powers_, powers)
    assert model.status_ == "optimal"
    assert powers[model.support_].sum(axis=1).max() > 1
    Case(loss, expanded, y, {**params, "powers": powers}).check(model)


def test_rules_and_signs_by_name():
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    rules = [sr.Include("a b"), sr.Exclude(["b^2"])]
    model = sr.SparseLeastSquares(hierarchy="strong", nonneg=["c"], constraints=rules)
    pipeline = make_pipeline(PolynomialFeatures(2), model).set_output(transform="pandas")
    pipeline.fit(frame, -X[:, 2] + X[:, 1] ** 2)
    chosen = set(model.feature_names_in_[model.support_])
    assert {"a", "b", "a b"} <= chosen
    assert "b^2" not in chosen
    assert model.coef_[3] == 0


@pytest.mark.filterwarnings("ignore:.*hierarchy:UserWarning")  # degree 1 has no products
@pytest.mark.slow
def test_grid_search_in_parallel_processes():
    pipeline = make_pipeline(
        StandardScaler(),
        PolynomialFeatures(),
        sr.SparseLogisticRegression(hierarchy="strong", n_jobs=2, time_limit=None),
    )
    grid = {
        "polynomialfeatures__degree": [1, 2],
        "sparselogisticregression__penalty": [0.01, 1.0],
        "sparselogisticregression__ridge": [1e-3, 0.1],
        "sparselogisticregression__relaxation": ["natural", sr.Separable()],
    }
    options = {"cv": 2, "scoring": "neg_log_loss", "error_score": "raise"}
    alone = GridSearchCV(pipeline, grid, **options).fit(X, Y > 0)
    shared = GridSearchCV(pipeline, grid, n_jobs=2, **options).fit(X, Y > 0)
    get_reusable_executor().shutdown()
    assert_allclose(*(search.cv_results_["mean_test_score"] for search in (alone, shared)))
    assert shared.best_params_["polynomialfeatures__degree"] == 2
    assert shared.best_params_["sparselogisticregression__penalty"] == 0.01


def test_grid_search_over_the_parameters_of_a_strategy():
    model = sr.SparseLeastSquares(hierarchy="strong", relaxation=sr.RankOnePlus())
    search = GridSearchCV(model, {"relaxation__cuts": ["pairwise", "full"]}, cv=2)
    search.fit(PolynomialFeatures(2).fit_transform(X), Y)
    assert search.best_estimator_.relaxation_.cuts == search.best_params_["relaxation__cuts"]
    assert np.ptp(search.cv_results_["mean_test_score"]) < 1e-9
    assert model.relaxation.cuts is None


@each_loss
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("relaxation", ["auto", "natural", "separable", "rank1_plus"])
def test_sparse_data_is_never_made_dense(relaxation, loss):
    shape, random = (30_000, 500), np.random.default_rng(0)
    data = sparse.random_array(shape, density=1e-4, format="csr", random_state=random)
    y = np.resize([1.0, -1.0], shape[0])
    model = ESTIMATORS[loss](8e-5, relaxation=relaxation, max_nodes=3)
    model.fit(data[:400, :100], y[:400])  # loads the kernels
    tracemalloc.start()
    try:
        model.fit(data, y).predict(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * shape[0] * shape[1] / 10


@pytest.mark.slow
def test_a_native_fit_loads_no_outside_solver():
    script = (
        "import sys, sparse_rankone\n"
        "sparse_rankone.SparseLeastSquares().fit([[0, 1], [1, 0], [2, 2]], [0, 1, 2])\n"
        "print(sorted({'cvxpy', 'mosek', 'clarabel', 'pyscipopt', 'formulaic'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.strip() == "[]"


@each_loss
def test_a_stored_model_predicts_the_same_and_holds_no_data(loss):
    data, y = np.tile(X, (100, 1)), np.tile(TARGETS[loss], 100)
    model = ESTIMATORS[loss](constraints=[sr.Include([0])]).fit(data, y)
    stored = pickle.dumps(model)
    assert len(stored) < y.nbytes / 2
    for other in (pickle.loads(stored), copy.deepcopy(model), clone(model).fit(data, y)):
        assert_array_equal(other.predict(X), model.predict(X))
        assert other.objective_ == model.objective_


def test_fits_in_several_threads_at_once():
    cases = [case(seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(Case.fit, cases))
    for source, model in zip(cases, models, strict=True):
        source.check(model)
        assert model.status_ == "optimal"


class PriceBound(NodeBound):
    start = np.zeros(1)

    def __init__(self, penalty):
        self.penalty = penalty

    def solve(self, batch, goal):
        batch.values[:] = (batch.states == IN) @ self.penalty


class PriceOnly(sr.Relaxation):
    def native_bound(self, problem, stop):
        return PriceBound(problem.penalty)


@pytest.mark.parametrize("seed", range(6))
def test_a_strategy_of_ones_own(seed):
    model = case(seed).fit(relaxation=PriceOnly())
    case(seed).check(model)
    assert model.status_ == "optimal"
    assert isinstance(model.relaxation_, PriceOnly)


@each_loss
def test_progress_is_printed_only_if_asked(loss, capsys):
    model = ESTIMATORS[loss]().fit(X, TARGETS[loss])
    assert capsys.readouterr().out == ""
    assert model.history_[-1, 1:].tolist() == [model.n_nodes_, model.objective_, model.lower_bound_]
    model.set_params(verbose=1).fit(X, TARGETS[loss])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["seconds", "nodes", "objective", "bound", "gap"]
    assert lines[-1].endswith("optimal")


THREADS = """
import joblib, numpy as np, threadpoolctl, sparse_rankone as sr
from sklearn.model_selection import GridSearchCV
from sparse_rankone.search.tree import Tree

def blas():
    return max(p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas")

work, seen, before = Tree.work, set(), blas()
Tree.work = lambda tree: (seen.add((tree.settings.n_threads, blas())), work(tree))
X = np.random.default_rng(0).standard_normal((60, 9))
model = sr.SparseLeastSquares(n_jobs=2).fit(X[:, 1:], X[:, 0])
print(seen)
seen.clear()
with joblib.parallel_config("threading"):
    GridSearchCV(model, {"penalty": [0.01, 0.001]}, n_jobs=2, refit=False).fit(X[:, 1:], X[:, 0])
print(seen, blas() == before)
"""


def test_fits_in_a_parallel_search_keep_to_one_thread_and_leave_blas_as_it_was():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    output = subprocess.check_output([sys.executable, "-c", THREADS], env=environment, text=True)
    assert output.splitlines() == ["{(2, 1)}", "{(1, 1)} True"]
