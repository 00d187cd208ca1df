"""The estimators that choose their penalty and ridge by cross-validation."""

import inspect
from typing import Any

from .cv_base import SparseModelCV
from .docstrings import ATTRIBUTES, PARAMETERS, Class
from .least_squares import SparseLeastSquares
from .logistic import SparseLogisticRegression

CV_PARAMETERS = """\
penalties : int or array-like, default=20
    The penalties to try, or how many. A count gives a geometric grid, from about where the first
    feature enters down to the price that AIC puts on a feature.
ridges : float or array-like, default=1e-4
cv : int, splitter, iterable of (train, test) or None, default=None
    As in scikit-learn: five folds by default, stratified for classes.
scoring : str, callable or None, default=None
    As in scikit-learn; None is the estimator's `score`.
one_standard_error : bool, default=False
    Whether to take the largest penalty whose mean score is within one standard error of the best.
{shared}
n_jobs : int or None, default=None
    How many paths joblib runs at once. There is one for each fold and ridge.
verbose : int, default=0
    1 shows a progress bar, and more adds the progress of the final fit."""

CV_ATTRIBUTES = """\
penalty_, ridge_ : float
    The chosen values. The other attributes describe their fit to all the data.
cv_results_ : dict of arrays, with an entry for each candidate
    ``params``, ``param_penalty``, ``param_ridge``, ``mean_test_score``, ``std_test_score``,
    ``rank_test_score`` and ``split0_test_score``, as in GridSearchCV; ``max_gap`` and
    ``mean_size``; and ``split0_gap``, ``split0_status`` and ``split0_size``. So for each split.
best_index_ : int
    The place of the chosen candidate in `cv_results_`.
n_splits_ : int
"""


def _cv_docs(cls: Class) -> Class:
    shared = PARAMETERS[PARAMETERS.index("hierarchy :") : PARAMETERS.index("\nwarm_start :")]
    text = inspect.cleandoc(cls.__doc__ or "")
    text = text.replace("{parameters}", CV_PARAMETERS.replace("{shared}", shared))
    cls.__doc__ = text.replace("{attributes}", CV_ATTRIBUTES + ATTRIBUTES)
    return cls


@_cv_docs
class SparseLeastSquaresCV(SparseModelCV, SparseLeastSquares):
    """`SparseLeastSquares` with its penalty and ridge chosen by cross-validation.

    `time_limit` and `max_nodes` apply to each fit. One that they cut short is scored on the best
    model it found.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    {attributes}
    """

    _plain_class = SparseLeastSquares

    def __init__(
        self,
        penalties: Any = 20,
        *,
        ridges: Any = 1e-4,
        cv: Any = None,
        scoring: Any = None,
        one_standard_error: bool = False,
        hierarchy: str | None = None,
        powers: Any = None,
        nonneg: Any = False,
        max_features: int | None = None,
        constraints: Any = None,
        fit_intercept: bool = True,
        relaxation: Any = "auto",
        method: str = "mip",
        solver: str = "native",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-4,
        time_limit: float | None = 10.0,
        max_nodes: int | None = None,
        n_best: int = 1,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.penalties = penalties
        self.ridges = ridges
        self.cv = cv
        self.scoring = scoring
        self.one_standard_error = one_standard_error
        self.hierarchy = hierarchy
        self.powers = powers
        self.nonneg = nonneg
        self.max_features = max_features
        self.constraints = constraints
        self.fit_intercept = fit_intercept
        self.relaxation = relaxation
        self.method = method
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.time_limit = time_limit
        self.max_nodes = max_nodes
        self.n_best = n_best
        self.n_jobs = n_jobs
        self.verbose = verbose


@_cv_docs
class SparseLogisticRegressionCV(SparseModelCV, SparseLogisticRegression):
    """`SparseLogisticRegression` with its penalty and ridge chosen by cross-validation.

    `time_limit` and `max_nodes` apply to each fit. One that they cut short is scored on the best
    model it found.

    Parameters
    ----------
    {parameters}
    class_weight : dict, "balanced" or None, default=None
        Multiplies the sample weights in the fits, and not in the scores.

    Attributes
    ----------
    classes_, coef_, intercept_
        As in `SparseLogisticRegression`.
    {attributes}
    """

    _plain_class = SparseLogisticRegression

    def __init__(
        self,
        penalties: Any = 20,
        *,
        ridges: Any = 1e-4,
        cv: Any = None,
        scoring: Any = None,
        one_standard_error: bool = False,
        hierarchy: str | None = None,
        powers: Any = None,
        nonneg: Any = False,
        max_features: int | None = None,
        constraints: Any = None,
        fit_intercept: bool = True,
        relaxation: Any = "auto",
        method: str = "mip",
        solver: str = "native",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-4,
        time_limit: float | None = 10.0,
        max_nodes: int | None = None,
        n_best: int = 1,
        n_jobs: int | None = None,
        verbose: int = 0,
        class_weight: Any = None,
    ) -> None:
        self.penalties = penalties
        self.ridges = ridges
        self.cv = cv
        self.scoring = scoring
        self.one_standard_error = one_standard_error
        self.hierarchy = hierarchy
        self.powers = powers
        self.nonneg = nonneg
        self.max_features = max_features
        self.constraints = constraints
        self.fit_intercept = fit_intercept
        self.relaxation = relaxation
        self.method = method
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.time_limit = time_limit
        self.max_nodes = max_nodes
        self.n_best = n_best
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.class_weight = class_weight
