"""Least squares with a chosen diagonal of its curvature in the perspective.

With the intercept eliminated, loss plus ridge is x'Gx - 2c·x + e. If G - diag(shrink) = R'R, that
is |Rx - r|² + Σ_i shrink_i x_i² + (e - |r|²) with R'r = c: a problem of the same kind, with one
row for each feature and `shrink` for its ridge.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..problem.gram import accurate_gram
from ..problem.problem import Problem
from ..runtime.tolerances import CONIC_ROUNDING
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
    gram = accurate_gram(problem, np.zeros(1, dtype=bool)).lowered(problem.ridge)
    size = problem.n_features
    factor = linalg.cholesky(gram[:size, :size] - np.diag(shrink))
    target = linalg.solve_triangular(factor, gram[size, :size], trans="T")
    constant = float(gram[size, size] - target @ target * (1 + CONIC_ROUNDING))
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
