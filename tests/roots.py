"""The paper's problem at a small size, and its root bound under each formulation."""

from functools import cache

import numpy as np
from bank import Case

import sparse_rankone as sr
from sparse_rankone.datasets import make_sparse_quadratic

STRATEGIES = {
    "natural": sr.Natural(),
    "separable": sr.Separable(),
    "rank1": sr.RankOne(),
    "rank1-pairwise": sr.RankOne("pairwise"),
    "rank1-full": sr.RankOne("full"),
    "facets": sr.RankOneFacets(),
    "plus": sr.RankOnePlus(),
    "plus-pairwise": sr.RankOnePlus("pairwise"),
    "plus-full": sr.RankOnePlus("full"),
}
PAPERS = [("logistic", "strong"), ("squared", "strong"), ("logistic", "weak"), ("squared", "weak")]


@cache
def paper(loss, hierarchy):
    X, y, powers = make_sparse_quadratic(40, 8, 0.25, random_state=0)
    params = {"penalty": 0.01, "ridge": 1e-3, "nonneg": True, "fit_intercept": False}
    y = np.where(y > 0, 1.0, -1.0)
    return Case(loss, X, y, {**params, "hierarchy": hierarchy, "powers": powers})


@cache
def root(loss, hierarchy, name, solver="CLARABEL"):
    options = {"relaxation": STRATEGIES[name], "solver": solver, "method": "round", "tol": 0}
    return paper(loss, hierarchy).fit(**options).root_bound_
