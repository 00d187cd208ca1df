"""Convex hulls of functions of variables with indicators, as lists of cvxpy constraints.

Theorems and lemmas are numbered as in Shafiee and Kılınç-Karzan, "Constrained Optimization of
Rank-One Functions with Indicator Variables".
"""

from .custom import CustomFunction
from .families import Cardinality, StrongHierarchy, WeakHierarchy
from .functions import ConvexFunction, LogisticLoss, Quadratic
from .general import Listed, Polytope
from .indicators import IndicatorSet
from .lifted import lifted_delta, lifted_omega
from .theorems import rank_one_hull, separable_hull

__all__ = [
    "Cardinality",
    "ConvexFunction",
    "CustomFunction",
    "IndicatorSet",
    "Listed",
    "LogisticLoss",
    "Polytope",
    "Quadratic",
    "StrongHierarchy",
    "WeakHierarchy",
    "lifted_delta",
    "lifted_omega",
    "rank_one_hull",
    "separable_hull",
]
