"""The course of a search: recorded always, and printed if asked."""

import numpy as np

from ..problem.result import relative_gap

LEAST_PAUSE = 1e-3  # seconds between two records
HEADER = f"{'seconds':>9} {'nodes':>10} {'objective':>13} {'bound':>13} {'gap':>9}"


class Progress:
    def __init__(self, verbose: int) -> None:
        self._verbose = verbose
        self._rows: list[tuple[float, int, float, float]] = []
        self._next_record = self._next_print = 0.0
        if verbose:
            print(HEADER, flush=True)

    def update(self, seconds: float, nodes: int, objective: float, bound: float) -> None:
        if seconds >= self._next_record:
            self._next_record = (
                1.02 * seconds + LEAST_PAUSE
            )  # a few hundred rows, however long the search
            self._rows.append((seconds, nodes, objective, bound))
        if self._verbose and seconds >= self._next_print:
            self._next_print = seconds + 1 / self._verbose
            print(_line(seconds, nodes, objective, bound), flush=True)

    def finish(
        self, seconds: float, nodes: int, objective: float, bound: float, status: str
    ) -> np.ndarray:
        if self._verbose:
            print(_line(seconds, nodes, objective, bound), status, flush=True)
        return np.array([*self._rows, (seconds, nodes, objective, bound)])


def _line(seconds: float, nodes: int, objective: float, bound: float) -> str:
    gap = relative_gap(objective, bound, 0.0)
    return f"{seconds:9.2f} {nodes:10,} {objective:13.7g} {bound:13.7g} {gap:9.3%}"
