"""Bounding the nodes of our tree with a conic solver, whose word is never taken."""

from collections.abc import Callable, Sequence

import numpy as np

from ..bounds.base import NodeBound
from ..bounds.natural import NaturalBound
from ..kernels.nodes import Batch, Goal
from ..kernels.rules import FREE, IN, OUT
from ..problem.problem import Problem
from ..runtime.tolerances import ABSOLUTE_MARGIN, TINY
from .certificate import Certifier
from .form import CompiledModel
from .solvers.base import Answer, Request, Solve, attempt

# How far a proven bound may lie below the solver's objective, relatively, without another try.
CLOSE_AT_ROOT = 1e-4  # relative; a proof this near the solver's claim needs no further try
CLOSE_AT_NODE = 1e-2  # below the root, branching is cheaper than another try

Try = tuple[Solve, Callable[[], Request]]


class ConicBound(NodeBound):
    """Makes `tries` in turn until one is proven; the natural bound stands in if none is."""

    def __init__(
        self, problem: Problem, compiled: CompiledModel, tries: Sequence[Try], stop: np.ndarray
    ) -> None:
        self.problem, self.compiled, self.tries = problem, compiled, tries
        self.certifier = Certifier(compiled, stop)
        self.natural = NaturalBound(problem, stop)
        self.start = self.natural.start
        model = compiled.model
        self.unlinked = (model.problem.ridge == 0) | (not model.perspective_ridge)

    def solve(self, batch: Batch, goal: Goal) -> None:
        for index in range(len(batch.values)):
            node = Batch._make(field[index : index + 1] for field in batch)
            if not self._solve_node(node, goal) and not goal.stop[0]:
                self._fall_back(node, goal)

    def _solve_node(self, node: Batch, goal: Goal) -> bool:
        """Keep the best proof that the tries give, and return whether it is good enough."""
        state, compiled = node.states[0], self.compiled
        values = np.full(len(compiled.form.cost), np.nan)
        values[compiled.z[state != FREE]] = state[state != FREE] == IN
        values[compiled.x[state == OUT]] = 0.0
        form, rows = compiled.form.substituted(values)
        for solve, make_request in self.tries:
            request = make_request()._replace(precise=goal.precise)
            if goal.stop[0] or request.seconds <= 0:
                break
            answer = attempt(solve, form, request)
            if answer.point is None or answer.dual is None:
                continue
            self._keep_if_better(node, answer, values, rows[: form.n_linear])
            claimed = form.cost @ answer.point + form.offset
            allowed = (CLOSE_AT_ROOT if goal.precise else CLOSE_AT_NODE) * abs(
                claimed
            ) + ABSOLUTE_MARGIN
            if node.values[0] >= goal.cutoff or abs(claimed - node.values[0]) <= allowed < np.inf:
                return True
            if answer.outcome == "solved" and not goal.precise:
                break
        return False

    def _keep_if_better(
        self, node: Batch, answer: Answer, values: np.ndarray, rows: np.ndarray
    ) -> None:
        assert answer.dual is not None
        dual, point = np.zeros(self.compiled.form.n_linear), values.copy()
        dual[rows], point[np.isnan(values)] = answer.dual[: len(rows)], answer.point
        proof = self.certifier.prove(node.states[0], dual)
        if proof.value > node.values[0]:
            node.values[0] = proof.value
            node.rise_in[0] = np.maximum(proof.reduced_cost, 0.0)
            node.rise_out[0] = np.maximum(-proof.reduced_cost, 0.0)
            node.z[0] = self._relaxed_support(np.nan_to_num(point))

    def _relaxed_support(self, point: np.ndarray) -> np.ndarray:
        """z, raised by the size of the coefficient where the model does not tie the two."""
        square = point[self.compiled.x].clip(-1e50, 1e50) ** 2
        use = square / (square + np.maximum(self.problem.penalty, square.mean()) + TINY)
        return np.clip(point[self.compiled.z], use * self.unlinked, 1.0)

    def _fall_back(self, node: Batch, goal: Goal) -> None:
        natural = Batch._make(field.copy() for field in node)
        natural.values[:], natural.rise_in[:], natural.rise_out[:] = -np.inf, 0.0, 0.0
        self.natural.solve(natural, goal)
        if natural.values[0] >= node.values[0]:
            for field, better in zip(node, natural, strict=True):
                field[:] = better
