"""The rule behind ``relaxation="auto"``. docs/guide.md explains it."""

import numpy as np
from scipy import sparse

from ..bounds.rows import WORKABLE_RIDGE
from ..fitting.tables import table_pays
from ..problem.arrays import gram_pays
from ..problem.problem import Problem
from ..runtime.tolerances import LEAST_RIDGE
from .base import Relaxation
from .diagonal import MAX_ADAPTIVE_FEATURES, MAX_FEATURES, Diagonal
from .natural import Natural
from .rank_one import RankOne
from .rank_one_plus import RankOnePlus
from .separable import Separable

MAX_ROW_ENTRIES = 60  # on fuller rows, rank-one bounds gain too little for their cost
MAX_NONZEROS = 200_000
WEAK_RIDGE = 0.02  # on scaled columns; a stronger one gives a cheaper bound that is as good


def choose_strategy(problem: Problem, method: str) -> Relaxation:
    """The strategy likely to certify the scaled `problem` soonest, or to round it well."""
    X, small = problem.X, problem.n_features <= MAX_ADAPTIVE_FEATURES
    tall = problem.n_samples >= problem.n_features
    if problem.loss.is_quadratic and gram_pays(X) and (small or (tall and method == "mip")):
        return Diagonal()
    if _is_ordinary_table(problem):
        return Diagonal()
    if problem.ridge.min() < LEAST_RIDGE:
        return Natural()
    few_entries = sparse.issparse(X) and X.size <= min(MAX_ROW_ENTRIES * X.shape[0], MAX_NONZEROS)
    if not few_entries or problem.ridge.min() < WORKABLE_RIDGE or problem.loss.several_scores:
        return Separable()
    cuts = None if problem.supports.hierarchy is None else "star"
    return RankOnePlus(cuts) if problem.nonneg.any() or cuts else RankOne()


def _is_ordinary_table(problem: Problem) -> bool:
    """Whether the columns' own curvature is worth more than the ridge, and cheap enough to use."""
    if not (table_pays(problem) and problem.n_features <= MAX_FEATURES):
        return False
    tall = problem.n_samples >= problem.n_features
    return bool(
        problem.ridge.min() < LEAST_RIDGE or (tall and np.median(problem.ridge) < WEAK_RIDGE)
    )
