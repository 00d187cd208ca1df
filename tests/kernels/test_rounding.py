"""Sums of many equal terms, against exact ones, and the certificates that rest on them."""

from dataclasses import replace
from fractions import Fraction
from math import fsum

import numpy as np
import pytest
from scipy import sparse
from witnesses import fit_every_support

import sparse_rankone as sr
from sparse_rankone.kernels.moves import neighbourhood
from sparse_rankone.kernels.subset import fit_subset
from sparse_rankone.losses.base import Logistic, Squared
from sparse_rankone.problem import gram
from sparse_rankone.problem.arrays import column_arrays, column_sums, weighted_sum
from sparse_rankone.problem.problem import Problem
from sparse_rankone.rules.supports import SupportSet
from sparse_rankone.runtime.tolerances import GRAM_ERROR, SUM_ERROR

RUNNING, STOPPED = np.zeros(1, dtype=bool), np.ones(1, dtype=bool)
FORMS = [np.asfortranarray, sparse.csc_array]
ROWS = np.array([[1.1, 0.0, 0.3], [0.9, 1.3, 0.0], [0.0, 0.7, 1.7]])
TARGET = np.array([1.0, 1.0, -1.0])


def repeated(form, copies, loss=Squared, fit_intercept=True):
    """Three rows of about unit size, each many times over."""
    X, y, zero = np.repeat(ROWS, copies, axis=0), np.repeat(TARGET, copies), np.zeros(3)
    weights, supports = np.full(len(y), 1 / len(y)), SupportSet.build(3)
    return Problem(loss(), form(X), y, weights, zero, zero + 0.1, zero > 0, fit_intercept, supports)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_a_gram_matrix_is_within_its_stated_error(form, fit_intercept, monkeypatch):
    monkeypatch.setattr(gram, "CHEAP_WORK", 0)
    problem = repeated(form, 30_000, fit_intercept=fit_intercept)
    rows = np.vectorize(Fraction)(np.c_[ROWS, TARGET])
    rows = rows - fit_intercept * rows.sum(axis=0) / 3
    exact = (rows.T @ rows / 3).astype(float)
    rough = gram.gram_of(problem, RUNNING)
    assert np.abs(rough.matrix - exact).max() <= rough.error
    accurate = gram.gram_of(replace(problem, ridge=np.zeros(3)), RUNNING)  # a perfect fit
    assert np.abs(accurate.matrix - exact).max() <= accurate.error < 1.1 * GRAM_ERROR < rough.error


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("loss", [Squared, Logistic])
def test_values_and_gradients_do_not_drift_with_the_rows(form, loss):
    found = []
    for copies in (1, 100_000):
        design, coef = repeated(form, copies, loss).row_design, np.array([0.3, -0.2, 0.1])
        value = fit_subset(design, np.arange(3), coef, True, False, np.empty(0), STOPPED)[0]
        found.append([value, *neighbourhood(design, coef, coef != 0, True, 3)[1]])
    assert found[1] == pytest.approx(found[0], rel=0, abs=SUM_ERROR)


def test_sums_in_numpy_do_not_drift_with_the_rows():
    terms = np.full(1_000_000, 0.1)
    exact = pytest.approx(fsum(terms), rel=SUM_ERROR, abs=0)
    assert weighted_sum(terms, np.ones(len(terms))) == exact
    starts = np.array([0, 0, len(terms), len(terms)])
    assert column_sums(terms, starts).tolist() == [0, exact, 0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("relaxation", [sr.Diagonal(), sr.Natural()])
def test_a_near_exact_fit_on_many_rows_has_a_true_bound(seed, relaxation):
    random = np.random.default_rng(seed)
    X = 1.0 * (random.random((200, 7)) < (0.1, 0.5)[seed % 2])
    y = X[:, :3] @ random.uniform(1, 2, 3) + X[:, 3:] @ random.normal(0, 3e-7, 4)
    y += random.normal(0, 1e-6, len(y))
    signs = np.zeros(7, dtype=bool)
    supports, values, _ = fit_every_support("squared", X, y, np.ones(len(y)), 0.0, signs, True)
    best = values[supports.sum(axis=1) <= 5].min()
    model = sr.SparseLeastSquares(0.0, ridge=0, max_features=5, relaxation=relaxation)
    model.fit(np.repeat(X, 300, axis=0), np.repeat(y, 300))
    assert model.status_ == "optimal"
    assert best * (1 - 2e-4) <= model.lower_bound_ <= best * (1 + 1e-8)


@pytest.mark.parametrize("form", FORMS)
def test_a_stopped_gram_matrix_leaves_the_rows(form):
    problem = repeated(form, 5)
    problem.prepare(STOPPED)
    assert not problem.design.gram.size
    assert repeated(form, 5).design.gram.shape == (4, 4)


def test_a_sparse_matrix_without_entries_does_not_pass_for_dense():
    assert len(column_arrays(sparse.csc_array((4, 3)))[1])
    assert not len(column_arrays(np.zeros((4, 3)))[1])


@pytest.mark.parametrize("ridge", [0.0, 1e-3])
def test_repeating_the_rows_changes_no_certificate_for_three_classes(ridge):
    random = np.random.default_rng(0)
    X, y = 1.0 * (random.random((40, 2)) < 0.5), np.arange(40) % 3
    model = sr.SparseLogisticRegression(1e-3, ridge=ridge, tol=1e-7, relaxation=sr.Separable())
    best = model.fit(X, y).objective_
    model.fit(np.repeat(X, 250, axis=0), np.repeat(y, 250))
    assert model.status_ == "optimal"
    assert model.objective_ == pytest.approx(best, rel=1e-12)
