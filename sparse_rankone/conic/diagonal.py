"""Least squares with a chosen diagonal of its curvature in the perspective.

With the intercept eliminated, loss plus ridge is x'Gx - 2c·x + e. If G - diag(shrink) = R'R, that
is |Rx - r|² + Σ_i shrink_i x_i² + (e - |r|²) with R'r = c: a problem of the same kind, with one
row for each feature and `shrink` for its ridge.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from ..problem.problem import Problem
from .model import ConicModel
from .size import check_size

KEPT_BACK = 1e-4  # the share of `shrink` left in G, so that R is well enough conditioned


def diagonal_model(problem: Problem, shrink: np.ndarray, integer: bool) -> ConicModel:
    """The model with the perspective of `shrink`·x², of which the ridge is a part.

    It is the separable model if what `shrink` leaves is not positive definite.
    """
    check_size(problem, problem.n_features, problem.n_features**2)
    try:
        problem, constant = _moved_into_ridge(problem, shrink * (1 - KEPT_BACK))
    except linalg.LinAlgError:
        constant = 0.0
    model = ConicModel(problem, integer)
    model.constant = constant
    model.add_loss()
    model.add_ridge()
    return model


def _moved_into_ridge(problem: Problem, shrink: np.ndarray) -> tuple[Problem, float]:
    """A problem and a constant whose sum is below the objective by rounding at most."""
    X, y, weights, size = problem.X, problem.y, problem.weights, problem.n_features
    gram = X.T @ (sparse.diags_array(weights) @ X)
    gram = gram.toarray() if sparse.issparse(gram) else gram
    rounding = 4 * np.finfo(float).eps * size * (gram.diagonal() + problem.ridge)
    if problem.fit_intercept:
        mean, y = weights @ X, y - weights @ y
        gram = gram - np.outer(mean, mean)
    factor = linalg.cholesky(gram + np.diag(problem.ridge - shrink - rounding))
    target = linalg.solve_triangular(factor, X.T @ (weights * y), trans="T")
    constant = float(weights @ y**2 * (1 - 1e-13) - target @ target * (1 + 1e-13))
    root = np.sqrt(size)
    square = replace(
        problem,
        X=np.asfortranarray(root * factor),
        y=root * target,
        weights=np.full(size, 1 / size),
        ridge=shrink,
        fit_intercept=False,
    )
    return square, constant
