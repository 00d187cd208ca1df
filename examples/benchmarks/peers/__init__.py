"""The solvers of the benchmark, and which problems each can state.

Each has a module here with `solve(case, settings, clock) -> Answer`, which is imported only in
the child process that runs it. No code of a peer is in this folder; they are only called.
"""

from collections.abc import Callable
from dataclasses import dataclass

from .case import Case

OURS = "ours"
# Beyond this many entries of X, writing SCIP's model out takes gigabytes.
SCIP_MAX_ENTRIES = 5_000_000


@dataclass(frozen=True)
class Solver:
    label: str
    package: str
    states: Callable[[Case], bool]
    exact: bool = True
    boxed: bool = False  # its proof holds only where max|coef| <= big M
    max_entries: float = float("inf")


def _penalised(case: Case) -> bool:
    return not case.hierarchy and case.max_features is None and case.penalty > 0


def _plain_squares(case: Case) -> bool:
    return case.loss == "squared" and not case.nonneg and not case.hierarchy


SOLVERS = {
    OURS: Solver("sparse_rankone", "sparse-rankone", lambda case: True),
    "el0ps": Solver("el0ps", "el0ps", _penalised),
    "l0bnb": Solver(
        "L0BnB", "l0bnb", lambda case: _plain_squares(case) and _penalised(case), boxed=True
    ),
    "okridge": Solver(
        "OKRidge",
        "okridge",
        lambda case: _plain_squares(case) and case.penalty == 0 and case.max_features is not None,
    ),
    "scip": Solver(
        "SCIP big-M", "pyscipopt", lambda case: True, boxed=True, max_entries=SCIP_MAX_ENTRIES
    ),
    "abess": Solver(
        "abess", "abess", lambda case: not case.nonneg and not case.hierarchy, exact=False
    ),
}
