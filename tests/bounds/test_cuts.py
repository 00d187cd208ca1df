"""Each family of cuts, on every support that a hierarchy allows."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from bank import Case
from enumeration import obeys_hierarchy
from scipy import sparse
from sklearn.preprocessing import PolynomialFeatures
from strategies import scaled_problem

from sparse_rankone.bounds.cuts import entry_cuts, row_cuts

LAYOUTS = {
    "quadratic": (3, 2, False, False),
    "with bias": (3, 2, False, True),
    "pairs of four": (4, 2, True, False),
    "cubic": (2, 3, False, False),
    "triples": (4, 3, True, False),
}


@cache
def expansion(layout, hierarchy):
    n_inputs, degree, interaction_only, bias = LAYOUTS[layout]
    terms = PolynomialFeatures(degree, interaction_only=interaction_only, include_bias=bias)
    X = terms.fit_transform(list(product([0.0, 1.5], repeat=n_inputs)))
    every = product([False, True], repeat=X.shape[1])
    allowed = [z for z in every if obeys_hierarchy(z, terms.powers_, hierarchy)]
    return X, terms.powers_, np.array(allowed, dtype=float)


@cache
def problem_and_supports(layout, hierarchy, pattern):
    X, powers, allowed = expansion(layout, hierarchy)
    if pattern == "arbitrary":  # as after a scaler: a product may be nonzero where a factor is not
        random = np.random.default_rng(0)
        X = 1.0 * (random.random((40, X.shape[1])) < np.linspace(0.05, 0.9, 40)[:, None])
    params = {"hierarchy": hierarchy, "powers": powers, "fit_intercept": False}
    return scaled_problem(Case("squared", X, np.arange(len(X)) % 3.0, params)), allowed


@pytest.mark.parametrize("pattern", ["products", "arbitrary"])
@pytest.mark.parametrize("hierarchy", ["strong", "weak"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("family", [row_cuts, entry_cuts])
def test_no_cut_removes_an_allowed_support(family, layout, hierarchy, pattern):
    problem, allowed = problem_and_supports(layout, hierarchy, pattern)
    X = sparse.csc_array(problem.X)
    feature_of_entry = np.repeat(np.arange(X.shape[1]), np.diff(X.indptr))
    assert len(family(problem, None).rows) == 0
    assert len(family(problem, "full").rows) > 0
    for kind in ("pairwise", "star", "full"):
        cuts = family(problem, kind)
        cut, entry = cuts.covers.nonzero()
        assert (cuts.covers.data == 1).all()
        assert (X.indices[entry] == cuts.rows[cut]).all()
        if family is row_cuts:
            assert (cuts.covers.sum(axis=1) == (X != 0).sum(axis=1)[cuts.rows]).all()
        # A row's w sums to at most one, and may sit wholly on any entry whose feature is selected.
        largest_left = cuts.covers @ allowed[:, feature_of_entry].T > 0
        assert (largest_left <= cuts.sides @ allowed.T).all(), kind
