"""A program written against the docs of version 0.1.0. It must never need a change."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import sparse_rankone
from sparse_rankone import AtMost, Relaxation, Solution, SparseLeastSquares, hulls, plotting
from sparse_rankone.bounds.base import NodeBound
from sparse_rankone.conic.model import ConicModel
from sparse_rankone.datasets import make_sparse_quadratic
from sparse_rankone.kernels.nodes import Batch, Goal

NAMES = {
    sparse_rankone: "AtMost Diagonal Exclude Include Linear ModelPath Natural RankOne "
    "RankOneFacets RankOnePlus Relaxation Requires Separable Solution "
    "SparseLeastSquares SparseLeastSquaresCV SparseLogisticRegression "
    "SparseLogisticRegressionCV Summary Together Uncorrelated",
    plotting: "CVDisplay CoefficientDisplay InteractionDisplay PathDisplay SearchDisplay",
    hulls: "Cardinality ConvexFunction CustomFunction IndicatorSet Listed LogisticLoss "
    "Polytope Quadratic StrongHierarchy WeakHierarchy lifted_delta lifted_omega "
    "rank_one_hull separable_hull",
}


class FitOfAllLeft(NodeBound):
    def __init__(self, problem):
        self.problem, self.start = problem, np.zeros(0)

    def solve(self, batch, goal):
        assert isinstance(batch, Batch)
        assert isinstance(goal, Goal)
        problem, root = self.problem, np.sqrt(self.problem.weights)
        for node, state in enumerate(batch.states):
            A = np.column_stack([problem.X[:, state != 0], np.ones(problem.n_samples)])
            score = A @ np.linalg.lstsq(A * root[:, None], problem.y * root, rcond=None)[0]
            loss = problem.weights @ problem.loss.value(problem.y, score)
            batch.values[node] = loss + problem.penalty @ (state == 1) - 1e-12
            batch.z[node] = np.where(state < 0, 0.5, state)


class Mine(Relaxation):
    def check(self, problem):
        assert problem.loss.name == "squared"
        assert problem.fit_intercept
        assert problem.ridge.shape == problem.nonneg.shape == (problem.n_features,)
        assert problem.supports.matrix.shape == (len(problem.supports.limits), problem.n_features)

    def native_bound(self, problem, stop):
        return FitOfAllLeft(problem)

    def conic_model(self, problem, integer):
        model = ConicModel(problem, integer)
        model.cost += problem.weights @ cp.square(problem.y - model.scores)
        model.add_ridge()
        return model


def test_the_released_names_are_where_they_were():
    for module, names in NAMES.items():
        assert [name for name in names.split() if not hasattr(module, name)] == []
    X, y, powers = make_sparse_quadratic(30, 3, density=0.5, random_state=0)
    assert X.shape == (len(y), len(powers))


@pytest.mark.parametrize("solver", ["native", "CLARABEL"])
def test_a_released_strategy_finds_the_same_model(solver):
    random = np.random.default_rng(0)
    X = random.normal(size=(30, 4))
    y = X @ [1, 0.8, 0, -1] + 0.3 * random.normal(size=30)
    params = {"constraints": [AtMost(1, [0, 1])], "time_limit": None}
    expected = SparseLeastSquares(0.05, **params).fit(X, y)
    model = SparseLeastSquares(0.05, relaxation=Mine(), solver=solver, **params).fit(X, y)
    model = pickle.loads(pickle.dumps(model))
    assert model.status_ == "optimal"
    assert isinstance(model.solutions_[0], Solution)
    assert model.predict(X) == pytest.approx(expected.predict(X))
