"""Which solver refits a problem's supports."""

import numpy as np

from ..problem.problem import Problem
from .multinomial import MultinomialSolver
from .subsets import SubsetSolver


def solver_for(problem: Problem, stop: np.ndarray) -> SubsetSolver:
    kind = MultinomialSolver if problem.loss.several_scores else SubsetSolver
    return kind(problem, stop)
