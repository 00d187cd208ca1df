"""Single fits that a search by criterion needs: on all columns, and on supports that tie."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..fitting.refit import solver_for
from ..kernels.subset import MAX_BLOCK
from ..problem.problem import Problem
from ..problem.result import Solution
from ..problem.scaling import Scaling, standardise
from ..runtime.clock import Clock
from ..runtime.threads import supervise
from ..runtime.tolerances import CARRY_ERROR
from ..search.finish import restore

LOOSE = 1e-6  # a fit's bound so far below its value, relatively, is worth a slower fit
IN_SPAN = 1e-7  # a scaled column's distance from a span, or its slope, that passes for zero
DIGITS = 9  # to which two terms explain the same share, whatever their units


class Refits:
    """Fits of a problem that has no penalty. `names` gives the names of its terms."""

    def __init__(self, problem: Problem, clock: Clock, names: Callable[[], list[str]]) -> None:
        self.problem, self.clock, self._names = problem, clock, names

    @cached_property
    def _scaled(self) -> tuple[Problem, Scaling]:
        return standardise(self.problem)

    def least_loss(self, columns: np.ndarray, deadline: float) -> float | None:
        """A floor under the mean loss of every model within `columns`, if one can be had."""
        problem, count = self.problem, np.count_nonzero(columns)
        if count > MAX_BLOCK or (count > 4 * problem.n_samples and not problem.nonneg.any()):
            return None
        (scaled, scaling), stop, floors = self._scaled, np.zeros(1, dtype=bool), []

        def fit() -> None:
            scaled.prepare(stop)
            solver = solver_for(scaled, stop)
            full = solver.fit(columns)
            full = solver.polish(full) if full.lower < (1 - LOOSE) * full.objective else full
            if not stop[0]:
                floors.append(full.lower * scaling.unit * (1 - CARRY_ERROR))

        self._run(fit, stop, deadline)
        return floors[0] if floors else None

    def preferred(self, solution: Solution, most_loss: float, deadline: float) -> Solution:
        """Of the models that span the same scores with as many columns, a definite one.

        Dependent columns make such ties. Terms that explain more on their own are preferred, and
        then earlier names, so that neither the order of the columns nor their units decide.
        """
        stop, chosen = np.zeros(1, dtype=bool), [solution]
        if not len(spare := self._spare_terms(solution)):
            return solution

        def exchange() -> None:
            terms = self.problem.supports.terms
            ranks = self._ranks(np.union1d(spare, terms[solution.support]))
            for term in sorted(spare, key=ranks.__getitem__):
                if not stop[0]:
                    chosen[0] = self._exchanged(chosen[0], term, ranks, most_loss, stop)

        self._run(exchange, stop, deadline)
        return chosen[0]

    def _run(self, work: Callable[[], None], stop: np.ndarray, deadline: float) -> None:
        if supervise(work, stop, self.clock, deadline) == "interrupted":
            raise KeyboardInterrupt

    def _spare_terms(self, solution: Solution) -> np.ndarray:
        """Terms outside the model whose slopes are all zero, as they are for those in its span."""
        problem, terms = self.problem, self.problem.supports.terms
        slope = problem.loss.slope(problem.y, problem.scores(solution.coef) + solution.intercept)
        slope = slope.reshape(problem.n_samples, -1)
        size = np.sqrt(problem.weights @ slope**2).max()
        pull = np.abs(self._scaled[0].X.T @ (problem.weights[:, None] * slope)).max(axis=1)
        idle = (pull < IN_SPAN * size) & ~solution.support & solution.support.any()
        return np.flatnonzero(np.bincount(terms, ~idle) == 0)

    def _columns(self, mask: np.ndarray) -> np.ndarray:
        """Scaled, centred if there is an intercept, and weighted."""
        scaled = self._scaled[0]
        X = scaled.X[:, np.flatnonzero(mask)]
        X = X if isinstance(X, np.ndarray) else X.toarray()
        X = X - scaled.fit_intercept * (scaled.weights @ X)
        return np.asarray(X * np.sqrt(scaled.weights)[:, None])

    def _ranks(self, wanted: np.ndarray) -> dict[int, tuple[float, str, int]]:
        """For each of these terms, a key by which the preferred ones sort first."""
        problem, names, ranks = self.problem, self._names(), {}
        constant = problem.loss.best_constant(problem.y, problem.weights) * problem.fit_intercept
        scores = problem.scores(np.zeros((problem.n_features, *np.shape(constant)))) + constant
        slope = problem.loss.slope(problem.y, scores).reshape(problem.n_samples, -1)
        slope = slope * np.sqrt(problem.weights)[:, None]
        for term in wanted.tolist():
            X = self._columns(problem.supports.terms == term)
            explained = X @ np.linalg.lstsq(X, slope, rcond=IN_SPAN)[0]
            share = float(np.sum(explained**2) / np.sum(slope**2))
            ranks[term] = -round(share, DIGITS), names[term], term
        return ranks

    def _exchanged(
        self, solution: Solution, term: int, ranks: dict, most_loss: float, stop: np.ndarray
    ) -> Solution:
        """The model with `term` in place of a less preferred one, if it can replace any."""
        (scaled, scaling), supports = self._scaled, self.problem.supports
        terms, support = supports.terms, solution.support
        inside, incoming = self._columns(support), self._columns(terms == term)
        if not incoming.any():
            return solution
        parts = np.linalg.lstsq(inside, incoming, rcond=IN_SPAN)[0]
        if np.linalg.norm(inside @ parts - incoming) > IN_SPAN:
            return solution
        involved = np.unique(terms[support][np.abs(parts).max(axis=1) > IN_SPAN]).tolist()
        for other in sorted(involved, key=ranks.__getitem__, reverse=True):
            trial = (support | (terms == term)) & (terms != other)
            if (
                ranks[other] > ranks[term]
                and trial.sum() == support.sum()
                and supports.allows(trial)
            ):
                solver = solver_for(scaled, stop)
                found = restore(solver.polish(solver.fit(trial)), scaled, scaling, self.problem)
                if found.objective <= most_loss and not stop[0]:
                    return found
        return solution
