"""The cvxpy models: their values, and the bounds proven from their multipliers."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from bank import case
from roots import STRATEGIES, paper, root

import sparse_rankone as sr
from sparse_rankone.conic import size
from sparse_rankone.conic.certificate import Certifier
from sparse_rankone.conic.diagonal import diagonal_model
from sparse_rankone.conic.form import CompiledModel
from sparse_rankone.conic.model import ConicModel
from sparse_rankone.conic.solvers import clarabel
from sparse_rankone.conic.solvers.base import Request
from sparse_rankone.kernels.rules import FREE, IN

NO_STOP = np.zeros(1, dtype=bool)


def scaled_problem(example):
    """The problem that a strategy is handed, and the caller's objective for one of its own."""
    seen = []

    class Spy(sr.Natural):
        def check(self, problem):
            seen.append(problem)

    example.fit(relaxation=Spy(), method="round")
    problem = seen[0]
    null = np.average(example.y**2, weights=example.weights)
    if problem.fit_intercept:
        null -= np.average(example.y, weights=example.weights) ** 2
    return problem, null if example.loss == "squared" else 1.0


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_proven_root_is_the_value_that_cvxpy_finds(name):
    problem, unit = scaled_problem(paper("squared", "strong"))
    value = STRATEGIES[name].conic_model(problem, False).relaxation().solve(cp.CLARABEL)
    assert root("squared", "strong", name) == pytest.approx(value * unit, rel=1e-5)


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize("seed", [14, 15, 19, 40, 41, 47, 58])
def test_no_multipliers_give_a_false_bound(seed, name):
    example, random = case(seed), np.random.default_rng(seed)
    problem, unit = scaled_problem(example)
    compiled = CompiledModel(STRATEGIES[name].conic_model(problem, False))
    certifier = Certifier(compiled, NO_STOP)
    dual = clarabel.solve(compiled.form, Request({}, np.inf, NO_STOP)).dual
    supports, values = np.array(list(example.values)), np.array(list(example.values.values()))
    finite = 0
    for noise in (0, 1e-6, 1e-3, 1e-1, 10):
        chosen = supports[random.integers(len(supports))]
        state = np.where(random.random(len(chosen)) < 0.7, FREE, chosen).astype(np.int8)
        shaken = dual * (1 + noise * random.standard_normal(len(dual)))
        value, cost = certifier.prove(state, shaken)
        inside = (supports == (state == IN))[:, state != FREE].all(axis=1)
        bounds = value + supports @ cost.clip(0) + ~supports @ (-cost).clip(0)
        assert (bounds * unit <= values * (1 + 1e-9))[inside].all()
        finite += np.isfinite(value)
    assert finite


def test_an_intercept_collapses_the_rank_one_models():
    options = {"solver": "CLARABEL", "method": "round", "fit_intercept": True}
    example = paper("logistic", "strong")
    separable = example.fit(relaxation="separable", **options).root_bound_
    for name in ("rank1", "facets", "plus-full"):
        assert example.fit(relaxation=STRATEGIES[name], **options).root_bound_ == separable


class Shifted(sr.Relaxation):
    """A user's strategy, with a cvxpy model alone."""

    def __init__(self, share=1.0):
        self.share = share

    def conic_model(self, problem, integer):
        X = problem.X if isinstance(problem.X, np.ndarray) else problem.X.toarray()
        X = X - problem.fit_intercept * (problem.weights @ X)
        least = np.linalg.eigvalsh(X.T @ (problem.weights[:, None] * X))[0]
        return diagonal_model(problem, problem.ridge + self.share * least, integer)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCIP"])
@pytest.mark.parametrize("seed", [0, 6, 12, 18, 24])
def test_a_diagonal_moves_into_the_perspective(seed, solver):
    if solver == "SCIP":
        pytest.importorskip("pyscipopt")
    example = case(seed)
    model = example.fit(relaxation=Shifted(), solver=solver)
    example.check(model)
    assert model.status_ == "optimal"
    separable = example.fit(relaxation="separable", solver="CLARABEL", method="round")
    assert model.root_bound_ >= separable.root_bound_ * (1 - 1e-5)


def test_a_diagonal_is_stronger_unless_it_is_too_large_to_be_used():
    example, options = case(0), {"solver": "CLARABEL", "method": "round"}
    separable = example.fit(relaxation="separable", **options).root_bound_
    assert example.fit(relaxation=Shifted(), **options).root_bound_ > 1.001 * separable
    assert example.fit(relaxation=Shifted(50), **options).root_bound_ == separable


class Handwritten(sr.Relaxation):
    def __init__(self, extra=None):
        self.extra = extra

    def conic_model(self, problem, integer):
        model = ConicModel(problem, integer)
        model.cost += problem.weights @ cp.square(problem.y - model.scores)
        model.add_ridge()
        if self.extra == "boolean":
            model.require(model.z == cp.Variable(problem.n_features, boolean=True))
        elif self.extra == "semidefinite":
            model.require(cp.Variable((3, 3), symmetric=True) >> 0)
        elif self.extra == "invalid":
            model.require(model.x == 0)
        return model


@pytest.mark.parametrize("extra", [None, "invalid"])
def test_a_users_model_is_solved_and_cannot_make_our_tree_lie(extra):
    model = case(0).fit(relaxation=Handwritten(extra), solver="CLARABEL")
    case(0).check(model)
    assert model.status_ == "optimal"


@pytest.mark.parametrize(
    ("strategy", "solver", "message"),
    [
        (Handwritten("boolean"), "CLARABEL", "ConicModel.indicators"),
        (Handwritten("semidefinite"), "CLARABEL", "semidefinite"),
        (Handwritten(), "native", "no native bound"),
        (sr.Relaxation(), "CLARABEL", "no cvxpy model"),
    ],
)
def test_a_strategy_that_does_not_suit_the_solver_is_refused(strategy, solver, message):
    with pytest.raises(ValueError, match=message):
        case(0).fit(relaxation=strategy, solver=solver)


def test_a_model_too_large_for_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(size, "available_memory", lambda: 2**20)
    monkeypatch.setattr(cp, "Variable", None)
    with pytest.raises(MemoryError, match=r'perspective terms.*GiB.*solver="native"'):
        paper("logistic", "strong").fit(relaxation="rank1_plus", solver="CLARABEL")


@pytest.mark.slow
def test_importing_the_package_imports_no_solver():
    names = "{'cvxpy', 'mosek', 'clarabel', 'scs', 'pyscipopt', 'gurobipy'}"
    script = f"import sys, sparse_rankone; print({names} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
