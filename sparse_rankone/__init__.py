"""Exact sparse linear and logistic models, with a proven gap."""

from .estimators.cv import SparseLeastSquaresCV, SparseLogisticRegressionCV
from .estimators.least_squares import SparseLeastSquares
from .estimators.logistic import SparseLogisticRegression
from .estimators.path import ModelPath
from .estimators.summary import Summary
from .formulations.base import Relaxation
from .formulations.diagonal import Diagonal
from .formulations.natural import Natural
from .formulations.rank_one import RankOne
from .formulations.rank_one_facets import RankOneFacets
from .formulations.rank_one_plus import RankOnePlus
from .formulations.separable import Separable
from .problem.constraints import AtMost, Exclude, Include, Linear, Requires, Together, Uncorrelated
from .search.settings import Solution

__version__ = "0.1.0"

__all__ = [
    "AtMost",
    "Diagonal",
    "Exclude",
    "Include",
    "Linear",
    "ModelPath",
    "Natural",
    "RankOne",
    "RankOneFacets",
    "RankOnePlus",
    "Relaxation",
    "Requires",
    "Separable",
    "Solution",
    "SparseLeastSquares",
    "SparseLeastSquaresCV",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
    "Summary",
    "Together",
    "Uncorrelated",
]

# A pickle records the module of each class. Under these names, it does not depend on our files.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
