"""A seeded search for false certificates on untidy data. docs/testing.md has the long run."""

import math
import os

import hypothesis
import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st
from recipes import CHANGES, CHOICES, STOPS, Drawn

HUNDREDS = range(math.ceil(int(os.environ.get("SPARSE_RANKONE_CASES", "100")) / 100))
SEEDS = st.integers(0, 2**32)
LOSSES = 16 * ["squared", "logistic"] + ["multinomial"]  # the last is ten times as slow
CHOSEN = st.fixed_dictionaries(
    {name: st.sampled_from(values) for name, values in (CHOICES | {"loss": LOSSES}).items()}
)


def hold_against_enumeration(seed, chosen, change, stop):
    """Three fits by three strategies: in full, on equivalent data, and stopped early."""
    problem = Drawn(seed, **chosen)
    assume(problem.values)
    strategies = problem.strategies()
    first, second, third = (strategies[(seed // 4 + k) % len(strategies)] for k in range(3))
    outcomes = [
        problem.fit(relaxation=first),
        problem.fit(change, relaxation=second),
        problem.fit(relaxation=third, **stop),
    ]
    for outcome in outcomes:
        problem.check(outcome, outcomes)


def seeded(number, count):
    """Hypothesis's first example is always the same, so it is not counted."""
    options = settings(
        max_examples=count + 1,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking takes minutes, and a smaller seed is no simpler
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: hypothesis.seed(number)(options(test))


@pytest.mark.parametrize("hundred", HUNDREDS)
def test_drawn_cases(hundred):
    @seeded(hundred, 100)
    @given(SEEDS, CHOSEN, st.sampled_from(CHANGES), st.sampled_from(STOPS))
    def run(seed, chosen, change, stop):
        hold_against_enumeration(seed, chosen, change, stop)

    run()


@pytest.mark.parametrize("number", HUNDREDS[::10])
def test_outside_solvers(number):
    @seeded(number, 30)
    @given(SEEDS, CHOSEN, st.sampled_from(["CLARABEL", "SCS", "SCIP"]))
    def run(seed, chosen, solver):
        assume(chosen["loss"] != "multinomial")
        problem = Drawn(seed, **chosen | ({"loss": "squared"} if solver == "SCIP" else {}))
        assume(problem.values)
        strategies = problem.strategies()
        problem.check(problem.fit(relaxation=strategies[seed % len(strategies)], solver=solver))

    run()


FOUND = {
    "a loss below the rounding of the Gram matrix": Drawn(
        1038, density=0.5, columns="constant", noise=1e-5, y_shift=1e8, fit_intercept=False
    ),
    "classes partly separated by columns far from zero": Drawn(
        1160, loss="logistic", rows=12, density=0.5, shift=1e4, noise=0.01, penalty="each",
        fit_intercept=False, hierarchy="weak", rule="groups", tol=0.05,
    ),
    "a gain behind the curvature of fitted rows": Drawn(
        142, loss="multinomial", rows=2, density=0.2, columns="close pair", scale="mixed",
        noise=1e-5, weights="counts", penalty=1e-6, fit_intercept=False, rule="groups",
    ),
    "signs on columns that agree to eight digits": Drawn(
        3463, rows=4, columns="correlated", shift="mixed", noise=1e-5, y_shift=1e8, nonneg=True,
        fit_intercept=False,
    ),
    "annealing on columns that are all zero": Drawn(
        1215, loss="logistic", rows=2, density=0.2, hierarchy="weak", n_best=3
    ),
    "runners-up behind a perfect fit": Drawn(
        1612, loss="logistic", rows=6, scale="mixed", noise="constant", penalty="each",
        nonneg=True, n_best=3,
    ),
    "three classes with a ridge too small to help": Drawn(
        2120, loss="multinomial", rows=6, columns="correlated", scale="mixed", noise=1e-5,
        weights="counts", penalty=1e-6, ridge=1e-10, fit_intercept=False, hierarchy="strong",
        n_best=3, tol=1e-7,
    ),
    "rises left over from a diagonal bound below zero": Drawn(
        10554, rows=12, density=0.5, shift="mixed", y_shift=1e8, penalty=0.0, nonneg=True,
        fit_intercept=False, hierarchy="strong", rule="forced", max_features=3,
    ),
    "a tolerance about as large as the rounding of y": Drawn(
        10893, rows=4, columns="flags", scale="mixed", shift="mixed", noise=1e-5, y_shift=1e8,
        penalty=0.0, ridge=1e-4, rule="forced", max_features=3, tol=0.05,
    ),
    "an intercept stranded by a wild step": Drawn(
        12099, loss="logistic", rows=4, density=0.5, columns="correlated", scale="mixed", noise=0.0,
        penalty=1e-6, ridge=1e-4, rule="linear", n_best=3, form="sparse",
    ),
    "signs on partly separated classes": Drawn(
        83710960, loss="logistic", rows=12, density=0.5, columns="sum", shift=1e4, noise=0.0,
        penalty=0.1, nonneg="some", fit_intercept=False, rule="requires", max_features=3, n_best=3,
        tol=0.05,
    ),
    "tiny slopes that are not rounding": Drawn(
        26277, loss="logistic", rows=2, columns="correlated", scale=1e8, shift=1e4, noise=0.01,
        ridge=1e-4, nonneg="some", fit_intercept=False, n_best=3, tol=0.05,
    ),
    "three classes partly separated beside an outlier": Drawn(
        146, loss="multinomial", rows=12, density=0.2, columns="outlier", shift=1e4,
        noise="constant", weights="uneven", penalty=0.0, rule="linear", max_features=2, n_best=3,
        tol=0.05,
    ),
    "three classes partly separated by dummies far from zero": Drawn(
        715917, loss="multinomial", density=0.5, columns="dummies", scale=1e-4, shift=1e4,
        noise="constant", fit_intercept=False, hierarchy="strong", rule="linear",
    ),
    "a signed dummy that the others explain": Drawn(
        2**31, loss="logistic", density=0.2, columns="dummies", scale=1e8, noise=0.01, penalty=0.1,
        nonneg="some", tol=1e-7,
    ),
    "three classes separated but for rows of zeros": Drawn(
        541, loss="multinomial", rows=6, density=0.5, columns="correlated", scale=1e-8, noise=1e-5,
        penalty=0.0, fit_intercept=False, rule="groups", form="sparse",
    ),
    "a confidently wrong row of little weight": Drawn(
        100000, loss="logistic", density=0.5, columns="zero", scale=1e8, noise=0.01,
        weights="uneven", penalty=1e-6, ridge=1e-4, nonneg="some", fit_intercept=False,
        max_features=3, n_best=3, tol=1e-7, form="sparse",
    ),
    "three classes whose last gain is lost in rounding": Drawn(
        255, loss="multinomial", density=0.5, columns="opposite", scale=1e-4, shift=1e2, noise=0.01,
        weights="uneven", penalty="each", nonneg="some", hierarchy="weak", form="sparse",
    ),
    "a cost of dropping that is rounding alone": Drawn(
        74331724, rows=6, columns="opposite", scale=1e8, shift="mixed", noise=1e-5, y_shift=1e8,
        weights="uneven", ridge=0.05, fit_intercept=False, tol=1e-7, form="sparse",
    ),
    "an outlier far beyond fitted, under a faint ridge": Drawn(
        12055, loss="logistic", columns="outlier", scale=1e8, noise=1e-5, weights="uneven",
        penalty="each", ridge=0.05, nonneg=True, max_features=3, n_best=3, form="sparse",
    ),
    "separated classes held only by a faint ridge": Drawn(
        0, loss="logistic", rows=12, density=0.5, columns="correlated", scale=1e8, shift=1e4,
        weights="counts", penalty=0.0, ridge=0.05, nonneg="some", hierarchy="weak", rule="linear",
        tol=0.05,
    ),
}  # fmt: skip
BEYOND_PRECISION = {
    "signed rows without a ridge behind a perfect fit": Drawn(
        20196, rows=6, columns="close pair", scale=1e4, shift="mixed", noise=0.0, nonneg="some",
        fit_intercept=False, n_best=3,
    ),
    "a runner-up spoilt by the caller's units": Drawn(
        1581, rows=4, density=0.5, columns="closer pair", scale="mixed", shift=1e8,
        hierarchy="strong", rule="linear", n_best=3, tol=1e-7,
    ),
    "an objective flattered by the rounding of the intercept": Drawn(
        164, loss="logistic", density=0.5, columns="close pair", shift=1e8, noise=0.01,
        penalty="each", nonneg="some", rule="linear", form="sparse",
    ),
    "a gain behind fitted rows, in columns that agree to ten digits": Drawn(
        1778, loss="logistic", density=0.2, columns="closer pair", fit_intercept=False,
        hierarchy="weak", rule="linear", n_best=3, tol=0.05,
    ),
    "columns that differ only in tiny rows": Drawn(
        2**32, loss="logistic", density=0.2, columns="close pair", scale=1e8, noise="constant",
        penalty="each", nonneg="some", fit_intercept=False, hierarchy="weak", rule="requires",
        tol=0.05, form="sparse",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FOUND)
def test_cases_that_the_search_found(name):
    problem = FOUND[name]
    for relaxation in problem.strategies():
        for change in (None, "rows"):
            outcome = problem.fit(change, relaxation=relaxation)
            problem.check(outcome)
            assert outcome.model.status_ == "optimal", relaxation


@pytest.mark.parametrize("loss", CHOICES["loss"])
def test_a_bound_slightly_too_strong_is_caught(loss):
    problem = Drawn(0, loss=loss, penalty=0.0, ridge=0.05, fit_intercept=False, n_best=3)
    for relaxation in problem.strategies():
        problem.check(problem.fit(relaxation=relaxation))
        with pytest.raises(AssertionError, match="false bound"):
            problem.check(problem.fit(boost=1.001, relaxation=relaxation))


@pytest.mark.parametrize("name", BEYOND_PRECISION)
def test_cases_that_need_not_end_as_optimal(name):
    problem = BEYOND_PRECISION[name]
    for relaxation in problem.strategies():
        for change in (None, "columns"):
            problem.check(problem.fit(change, relaxation=relaxation))
