"""The diagonal relaxation for least squares: the perspective of more than the ridge.

With the intercept eliminated, loss plus ridge is x'Gx - 2c·x + e. For any diagonal D >= 0 that
leaves G - D positive semidefinite,

    minimise  x'(G - D)x - 2c·x + e + Σ_i D_i x_i² / z_i + penalty·z   over z in relax(Z)

is a relaxation, and D = ridge gives the separable one. It needs no ridge. As features are fixed, a
larger D becomes possible, so on up to a few hundred columns the best one is sought at each node.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..bounds.base import NodeBound
from ..bounds.diagonal import DiagonalBound, fixed_diagonal
from ..bounds.perspective import PerspectiveBound, ridge_bound
from ..problem.problem import Problem
from ..runtime.tolerances import LEAST_RIDGE
from .base import Relaxation

if TYPE_CHECKING:
    from ..conic.model import ConicModel

MAX_ADAPTIVE_FEATURES = 250


class Diagonal(Relaxation):
    """The perspective relaxation of a diagonal moved out of the Gram matrix; least squares only.

    Where X is too wide for a Gram matrix, the diagonal is the ridge.
    """

    def check(self, problem: Problem) -> None:
        if not problem.loss.is_quadratic:
            raise ValueError(
                f"relaxation={self!r} applies to least squares only, whose curvature is constant. "
                'Use relaxation="auto".'
            )

    def native_bound(self, problem: Problem, stop: np.ndarray) -> NodeBound:
        if len(problem.design.gram) and problem.n_features <= MAX_ADAPTIVE_FEATURES:
            return DiagonalBound(problem, stop)
        shrink = _shrink(problem, stop)
        if shrink.min() < LEAST_RIDGE:
            return ridge_bound(problem, stop)
        return PerspectiveBound(problem, problem.design, shrink)

    def conic_model(self, problem: Problem, integer: bool) -> "ConicModel":
        from ..conic.diagonal import diagonal_model

        return diagonal_model(problem, _shrink(problem, np.zeros(1, dtype=bool)), integer)


def _shrink(problem: Problem, stop: np.ndarray) -> np.ndarray:
    return fixed_diagonal(problem, stop) if len(problem.design.gram) else problem.ridge
