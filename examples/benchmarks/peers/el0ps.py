"""el0ps's branch and bound at its defaults, with the ridge as its penalty and no big M.

It sums the loss and halves squares, so its objective is N times ours, or N / 2 times.
"""

import sys
from functools import partial

import numpy as np

from .exchange import Answer


def solve(case, settings, clock):
    # el0ps would start MPI, which one process does not need and many machines do not have.
    sys.modules["mpi4py"] = None
    import pybnb

    pybnb.Solver = partial(pybnb.solver.Solver, comm=None)
    from el0ps.compilation import compiled_clone
    from el0ps.datafit import Leastsquares, Logistic
    from el0ps.penalty import L2norm, PositiveL2norm
    from el0ps.solver import BnbSolver, Status

    class SolverWithBound(BnbSolver):
        def package_results(self, problem, results):
            self.final_bound = results.bound  # which el0ps's own result leaves out
            return super().package_results(problem, results)

    logistic = case.loss == "logistic"
    scale = len(case.y) if logistic else len(case.y) / 2
    loss = compiled_clone((Logistic if logistic else Leastsquares)(case.y))
    ridge = compiled_clone((PositiveL2norm if case.nonneg else L2norm)(scale * case.ridge))
    # It never returns if a column is all zeros; no model gains from one, so they are left out.
    kept = case.X.any(axis=0)
    X = np.asfortranarray(case.X[:, kept])
    solver = SolverWithBound(relative_gap=settings.tol, time_limit=settings.time_limit)
    with clock():
        result = solver.solve(loss, ridge, X, scale * case.penalty)
    coef = np.zeros(len(kept))
    coef[kept] = result.x
    return Answer(
        coef,
        bound=solver.final_bound / scale,
        certified=result.status == Status.OPTIMAL,
        nodes=result.iter_count,
    )
