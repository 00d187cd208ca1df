"""sparse_rankone, from a cold start and with no big M. All of `fit` is timed.

It is given its data by column, as el0ps and L0BnB are.
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sparse_rankone import SparseLeastSquares, SparseLogisticRegression

from .exchange import Answer


def solve(case, settings, clock):
    estimator = SparseLogisticRegression if case.loss == "logistic" else SparseLeastSquares
    model = estimator(
        relaxation="auto", tol=settings.tol, time_limit=settings.time_limit, **case.params
    )
    X = np.asfortranarray(case.X)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), clock():
        model.fit(X, case.y)
    return Answer(
        model.coef_.ravel(),
        bound=model.lower_bound_,
        certified=model.status_ == "optimal",
        nodes=model.n_nodes_,
        support=model.support_,
    )
