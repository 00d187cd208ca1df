"""Gaps of each run, against the best that any run knows about its instance."""

from collections import defaultdict

import numpy as np

from .measure import Outcome
from .plan import Plan, Run, Size

ROUNDING = 1e-9  # relative error allowed between two computations of one objective
TOL = 1e-4  # the estimator's default, at which an instance counts as solved


class Results:
    def __init__(self, plan: Plan, outcomes: dict[Run, Outcome]) -> None:
        self.plan, self.outcomes = plan, outcomes
        by_instance = defaultdict(list)
        for run, outcome in outcomes.items():
            by_instance[run.size, run.seed].append(outcome)
        self.best = {key: min(o.objective for o in found) for key, found in by_instance.items()}
        self.bound = {key: max(o.lower_bound for o in found) for key, found in by_instance.items()}
        for run, outcome in outcomes.items():
            if outcome.lower_bound > self.best[run.size, run.seed] * (1 + ROUNDING):
                raise ValueError(f"{run} claims a bound above the objective of a known model.")

    def solved(self, size: Size, seed: int) -> bool:
        return self.bound[size, seed] >= self.best[size, seed] * (1 - TOL - ROUNDING)

    def values(self, quantity: str, runs: list[Run]) -> np.ndarray:
        """A gap in percent, or a field of `Outcome`, for each of `runs`."""
        return np.array([self._value(quantity, run) for run in runs], dtype=float)

    def stopped(self, runs: list[Run]) -> int:
        """How many of `runs` ran out of time or memory."""
        return sum(self.outcomes[run].status in ("time_limit", "memory_limit") for run in runs)

    def _value(self, quantity: str, run: Run) -> float:
        outcome, instance = self.outcomes[run], (run.size, run.seed)
        match quantity:
            case "root_gap":
                return _gap(self.best[instance], outcome.root_bound)
            case "least_root_gap":  # the optimum is no lower than the best bound
                return _gap(self.bound[instance], outcome.root_bound)
            case "true_gap":
                return _gap(self.best[instance], outcome.lower_bound)
            case "reported_gap":
                return 100 * outcome.gap
        return getattr(outcome, quantity)


def _gap(optimum: float, bound: float) -> float:
    return 100 * (1 - bound / optimum) if optimum > bound else 0.0
