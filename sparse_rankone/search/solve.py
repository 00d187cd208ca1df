"""The way in: a problem goes to the search that its settings name."""

from ..formulations.base import Relaxation
from ..problem.problem import Problem
from ..problem.result import Result
from ..runtime.blas import single_threaded_blas
from .search import Search
from .settings import Settings


def solve(problem: Problem, strategy: Relaxation | None, settings: Settings) -> Result:
    """Solve `problem`, by the strategy that suits it if `strategy` is None."""
    with single_threaded_blas():
        return make_search(problem, strategy, settings).run()


def make_search(problem: Problem, strategy: Relaxation | None, settings: Settings) -> Search:
    if settings.solver == "native":
        return Search(problem, strategy, settings)
    from .outside import conic_search  # imports cvxpy, which is slow to load

    return conic_search(problem, strategy, settings)
