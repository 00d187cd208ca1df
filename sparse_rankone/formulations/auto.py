"""The rule behind ``relaxation="auto"``. docs/guide.md explains it."""

from scipy import sparse

from ..bounds.rows import WORKABLE_RIDGE
from ..problem.arrays import gram_pays
from ..problem.problem import Problem
from ..runtime.tolerances import LEAST_RIDGE
from .base import Relaxation
from .diagonal import MAX_ADAPTIVE_FEATURES, Diagonal
from .natural import Natural
from .rank_one import RankOne
from .rank_one_plus import RankOnePlus
from .separable import Separable

MAX_ROW_ENTRIES = 60  # on fuller rows, rank-one bounds gain too little for their cost
MAX_NONZEROS = 200_000


def choose_strategy(problem: Problem, method: str) -> Relaxation:
    """The strategy likely to certify the scaled `problem` soonest, or to round it well."""
    X, small = problem.X, problem.n_features <= MAX_ADAPTIVE_FEATURES
    tall = problem.n_samples >= problem.n_features
    if problem.loss.is_quadratic and gram_pays(X) and (small or (tall and method == "mip")):
        return Diagonal()
    if problem.ridge.min() < LEAST_RIDGE:
        return Natural()
    few_entries = sparse.issparse(X) and X.size <= min(MAX_ROW_ENTRIES * X.shape[0], MAX_NONZEROS)
    if not few_entries or problem.ridge.min() < WORKABLE_RIDGE or problem.loss.several_scores:
        return Separable()
    cuts = None if problem.supports.hierarchy is None else "star"
    return RankOnePlus(cuts) if problem.nonneg.any() or cuts else RankOne()
