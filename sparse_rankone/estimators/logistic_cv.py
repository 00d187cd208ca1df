"""Sparse logistic regression with its penalty and ridge chosen by cross-validation."""

from typing import Any

from .cv_base import SparseModelCV
from .docstrings import cv_docs
from .logistic import SparseLogisticRegression


@cv_docs
class SparseLogisticRegressionCV(SparseModelCV, SparseLogisticRegression):
    """`SparseLogisticRegression` with its penalty and ridge chosen by cross-validation.

    Every fold gets a model for each candidate by local search. On a small problem, or with
    ``time_limit=None``, all of them are then proven. Otherwise a fixed amount of work goes to the
    proofs that could change the choice, and the other models have the status "rounded".
    `time_limit` and `max_nodes` apply to each search, and `total_time_limit` to them all.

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
        formula: str | None = None,
        offset: int | str | None = None,
        standardize: bool = False,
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
        total_time_limit: float | None = None,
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
        self.formula = formula
        self.offset = offset
        self.standardize = standardize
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
        self.total_time_limit = total_time_limit
        self.max_nodes = max_nodes
        self.n_best = n_best
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.class_weight = class_weight
