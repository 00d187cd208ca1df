"""What a relaxation strategy is."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from ..bounds.base import NodeBound
from ..problem.problem import Problem

if TYPE_CHECKING:
    from ..conic.model import ConicModel


class Relaxation(BaseEstimator):
    """Base class of relaxation strategies.

    A strategy keeps only its parameters, so it can be cloned and searched over. It is handed the
    problem after scaling, with a ridge for each feature. A subclass provides `native_bound` for
    ``solver="native"``, `conic_model` for the other solvers, or both.
    """

    def check(self, problem: Problem) -> None:
        """Raise ValueError if the parameters are wrong, or the strategy does not apply."""

    def native_bound(self, problem: Problem, stop: np.ndarray) -> NodeBound:
        """The bound for our own tree. Long preparations end early once ``stop[0]`` is set."""
        raise ValueError(
            f"relaxation={self!r} has no native bound. Define its native_bound method, or name "
            'an outside solver such as solver="CLARABEL".'
        )

    def conic_model(self, problem: Problem, integer: bool) -> "ConicModel":
        """The formulation in cvxpy: mixed-integer if `integer`, else its relaxation.

        Start from ``ConicModel(problem, integer)``, and add the loss and the ridge to it.
        """
        raise ValueError(
            f"relaxation={self!r} has no cvxpy model. Define its conic_model method, or use "
            'solver="native".'
        )
