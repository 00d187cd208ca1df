"""What a search is asked to do, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

ROUNDING = 1e-10  # an objective and a bound this close, relatively, agree


@dataclass(frozen=True)
class Settings:
    method: str = "mip"
    solver: str = "native"
    solver_options: dict[str, Any] = field(default_factory=dict)
    tol: float = 1e-4
    time_limit: float | None = None
    max_nodes: int | None = None
    n_best: int = 1
    n_threads: int = 1
    cluster: Any = None  # the Dask `Cluster` whose workers search the native tree
    verbose: int = 0
    starts: tuple[np.ndarray, ...] = ()  # supports to try first, where the rules allow them
    known_bound: float = 0.0  # proven elsewhere, in the caller's units
    known_objective: float = np.inf  # of a model elsewhere; only better ones are then sought
    memory_budget: int = 400 * 2**20  # bytes of open nodes

    def after(self, seconds: float) -> "Settings":
        """These settings, with so many seconds of the time limit already spent."""
        limit = self.time_limit
        return self if limit is None else replace(self, time_limit=max(limit - seconds, 0.0))


@dataclass(frozen=True, eq=False)
class Solution:
    """One allowed model.

    Attributes
    ----------
    support : ndarray of bool, of shape (n_features,)
    coef, intercept
        Shaped as the estimator's `coef_` and `intercept_`.
    objective : float
    """

    support: np.ndarray
    coef: np.ndarray
    intercept: np.ndarray | float
    objective: float


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a search, in the caller's units."""

    solutions: list[Solution]  # best first
    lower_bound: float
    root_bound: float
    gap: float
    status: str
    n_nodes: int
    strategy: Any
    history: np.ndarray  # rows of seconds, nodes, objective and bound


def relative_gap(objective: float, bound: float, noise: float) -> float:
    """(objective - bound) / objective, or 0 where they differ by `noise` or by rounding."""
    difference = objective - bound
    return 0.0 if difference <= ROUNDING * objective + noise else difference / objective
