"""Large relaxations are solved in child processes.

Neither Clarabel nor SCS can be interrupted while it sets up or factorises, but a process can be
ended at any time.
"""

import pickle
import subprocess
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from ...runtime.children import has_interpreter, start_python
from ..form import Form
from . import calls
from .base import Answer, Request, interrupting, logger
from .statuses import outcome

MAX_IN_PLACE = 20_000  # nonzeros of a form; up to here, even a dense factor takes but a moment
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def solve_relaxation(solver: str, form: Form, options: dict[str, Any], request: Request) -> Answer:
    data = {"A": sparse.csc_matrix(form.matrix), "b": form.limits, "c": form.cost}
    cones = {
        "z": form.n_equalities,
        "l": form.n_linear - form.n_equalities,
        "q": form.second_order,
        "ep": form.n_exponential,
    }
    reply = None
    if request.processes is not None and form.matrix.nnz > MAX_IN_PLACE:
        reply = request.processes.call((solver, data, cones, options), request)
    if reply is None and request.stop[0]:
        return Answer("stopped")
    status, point, dual = reply or calls.CALLS[solver](data, cones, options, request.stop)
    return Answer(outcome(solver, status), point, dual)


class Processes:
    """The children of one fit, at most one for each thread. `close` ends them."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen] = []
        self._usable = has_interpreter()

    def call(self, task: tuple, request: Request) -> calls.Reply | None:
        """A child's reply; None if `stop` ended it, or if no child can be started."""
        try:
            child = self._idle.pop()
        except IndexError:
            if (started := self._start(request)) is None:
                return None
            child = started
        reply = _exchange(child, task, request.stop)
        if reply is None:
            if request.stop[0]:
                return None
            raise RuntimeError(f"Its process ended with the code {child.returncode}.")
        self._idle.append(child)
        if isinstance(reply, str):
            raise RuntimeError(reply)
        return reply

    def close(self) -> None:
        while self._idle:
            _end(self._idle.pop())

    def _start(self, request: Request) -> subprocess.Popen | None:
        if not self._usable or request.stop[0]:
            return None
        with suppress(OSError):
            child = start_python(
                "import runpy; runpy.run_path(sys.argv[1], run_name='__main__')",
                calls.__file__,
                variables=ONE_THREAD,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=1 if request.verbose else subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the parent to hear
            )
            if _exchange(child, (), request.stop) == calls.READY:
                return child
        if not request.stop[0]:
            self._usable = False
            logger.warning(
                "No process could be started for the solver, so it may overrun time_limit."
            )
        return None


def _exchange(child: subprocess.Popen, task: tuple, stop: np.ndarray) -> calls.Reply | str | None:
    """Send a task and wait for the reply. A child that gives none is ended."""
    assert child.stdin is not None
    assert child.stdout is not None
    reply = None
    try:
        with interrupting(stop, child.kill), suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(task, child.stdin)
            child.stdin.flush()
            reply = pickle.load(child.stdout)
    finally:
        if reply is None:
            _end(child)
    return reply


def _end(child: subprocess.Popen) -> None:
    child.kill()
    child.wait()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):  # what was not yet sent has nowhere to go
            pipe.close()
