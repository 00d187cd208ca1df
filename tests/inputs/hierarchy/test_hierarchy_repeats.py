"""Hierarchies with repeated or missing terms, against enumeration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from bank import Case
from enumeration import enumerate_supports
from scipy import sparse
from sklearn.preprocessing import PolynomialFeatures
from strategies import scaled_problem

import sparse_rankone as sr
from sparse_rankone.bounds.cuts import entry_cuts, row_cuts


def obeys(z, powers, hierarchy):
    """Any copy of a parent will do, and one that X lacks is not asked for."""
    for row in powers[z & (powers.sum(axis=1) > 1)]:
        lowered = row - np.eye(len(row), dtype=int)[row > 0]
        copies = [(powers == parent).all(axis=1) for parent in lowered]
        present = [z[mask].any() for mask in copies if mask.any()]
        if present and not (all if hierarchy == "strong" else any)(present):
            return False
    return True


@pytest.mark.filterwarnings("ignore:powers lacks", "ignore:hierarchy has no effect")
@pytest.mark.parametrize("hierarchy", ["strong", "weak"])
@pytest.mark.parametrize("seed", range(12))
def test_rules_and_cuts_hold_on_any_terms(seed, hierarchy):
    random = np.random.default_rng(seed)
    terms = PolynomialFeatures(2 + seed % 2, interaction_only=seed % 4 < 2).fit(np.ones((1, 3)))
    powers = terms.powers_[[1, 2, 3, *random.integers(4 * (seed % 3 > 0), len(terms.powers_), 5)]]
    X = 1.0 * (random.random((40, 8)) < np.linspace(0.05, 0.9, 40)[:, None])
    params = {"hierarchy": hierarchy, "powers": powers, "fit_intercept": False}
    problem = scaled_problem(Case("squared", X, np.arange(40) % 3.0, params))
    every = np.array(list(product([False, True], repeat=8)))
    is_allowed = [obeys(z, powers, hierarchy) for z in every]
    assert [problem.supports.allows(z) for z in every] == is_allowed
    allowed, features = every[is_allowed] * 1.0, sparse.csc_array(problem.X).tocoo().col
    for family, kind in product([row_cuts, entry_cuts], ["pairwise", "star", "full"]):
        cuts = family(problem, kind)
        assert ((cuts.covers @ allowed[:, features].T > 0) <= cuts.sides @ allowed.T).all()


@pytest.mark.filterwarnings("ignore:powers lacks")
def test_either_copy_of_a_parent_serves_in_fits_paths_and_cross_validation():
    a, b, c, noise = np.random.default_rng(0).standard_normal((4, 40))
    X = pd.DataFrame({"a": a, "b": b, "c": c, "a b": a * b, "b a": a * b, "a b c": a * b * c})
    y, options = 3 * a * b * c + 0.1 * noise, {"hierarchy": "strong"}
    options["constraints"] = sr.Exclude("a b")
    model = sr.SparseLeastSquares(**options).fit(X, y)
    rule = lambda z: not z[3] and obeys(z, model.powers_, "strong")  # noqa: E731
    best = min(enumerate_supports("squared", X.to_numpy(), y, rule=rule).values())
    assert model.objective_ == pytest.approx(best, rel=1e-4)
    assert model.summary().terms.tolist() == ["a", "b", "b a", "a b c"]
    assert model.support_.tolist() in model.path(X, y).supports.tolist()
    search = sr.SparseLeastSquaresCV(penalties=[100, 0.01], cv=2, **options).fit(X, y)
    np.testing.assert_array_equal(search.support_, model.support_)


def test_an_expansion_without_its_inputs_can_be_cross_validated():
    terms = PolynomialFeatures((2, 3), include_bias=False)
    X = terms.fit_transform(np.random.default_rng(0).standard_normal((40, 2)))
    search = sr.SparseLeastSquaresCV(penalties=[100, 0.01], cv=2, hierarchy="strong")
    assert np.flatnonzero(search.fit(X, X[:, 3]).support_).tolist() == [0, 3]
    np.testing.assert_array_equal(search.powers_, terms.powers_)
