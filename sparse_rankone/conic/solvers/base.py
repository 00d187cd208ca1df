"""What is asked of an outside solver, and what it answers."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...runtime.blocks import Stopped
from ..form import Form
from .calls import Reply

logger = logging.getLogger("sparse_rankone")


class UnusableSolverError(ValueError):
    """The solver is missing, unlicensed or wrongly set up, so that trying again cannot help."""


class Integers(NamedTuple):
    """What makes a form mixed-integer. All but `start` hold indices of its variables."""

    binary: np.ndarray
    x: np.ndarray  # x[i] is zero where z[i] is
    z: np.ndarray
    start: np.ndarray  # a good value of z


class Remote(Protocol):
    """Where a task can be sent to be solved."""

    def call(self, task: tuple, request: "Request") -> Reply | None: ...


class Request(NamedTuple):
    options: dict[str, Any]  # the caller's, which override ours
    seconds: float  # may be infinite
    stop: np.ndarray
    threads: int = 1
    verbose: bool = False
    precise: bool = True  # of a relaxation: solve it closely
    attempt: int = 0  # of a relaxation: how many tries have fallen short
    integers: Integers | None = None
    gap: float = 0.0
    max_nodes: int | None = None
    processes: Remote | None = None  # where a large relaxation is solved


class Answer(NamedTuple):
    """What a solver claims. None of it is trusted as it stands."""

    outcome: str  # a value of statuses.OUTCOMES
    point: np.ndarray | None = None
    dual: np.ndarray | None = None  # of the linear rows at least; >= 0 for inequalities
    bound: float = -np.inf  # of a mixed-integer solve, with the objective's constant
    nodes: int = 0


Solve = Callable[[Form, Request], Answer]


def attempt(solve: Solve, form: Form, request: Request) -> Answer:
    """Call a solver. Its failure is an outcome, so that the fit goes on."""
    try:
        return solve(form, request)
    except Stopped:
        return Answer("stopped")
    except (UnusableSolverError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel is not an Exception
        logger.warning("An outside solver failed: %r", error)
        return Answer("failed")


def load(solver: str, package: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise UnusableSolverError(
            f'solver="{solver}" needs the package {package}, which cannot be imported. Run '
            f'`pip install {package}`, or use solver="native".'
        ) from error


def unlicensed(solver: str, reason: object) -> UnusableSolverError:
    return UnusableSolverError(
        f'solver="{solver}" has no licence for this model. Install one, or use solver="native", '
        f"which needs none. The reason: {reason}"
    )


def set_options(solver: str, options: dict[str, Any], put: Callable[[str, Any], object]) -> None:
    for name, value in options.items():
        try:
            put(name, value)
        except Exception as error:
            raise UnusableSolverError(
                f"solver_options has {name!r}: {value!r}, which {solver} refuses ({error}). Use "
                "the names and values of that solver's own parameters."
            ) from error


@contextmanager
def interrupting(stop: np.ndarray, interrupt: Callable[[], object]) -> Iterator[None]:
    """While the block runs, pass `stop` on to a solver that has let go of the GIL."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            if stop[0]:
                with suppress(Exception):  # some stages of a solve refuse; the next call is heard
                    interrupt()

    watcher = threading.Thread(target=watch, daemon=True, name="sparse_rankone")
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
