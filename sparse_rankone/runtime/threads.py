"""Running the search beside the calling thread, which keeps the time and hears Ctrl-C."""

import threading
from collections.abc import Callable

import numpy as np

from .blas import single_threaded_blas
from .clock import Clock
from .compiling import Abandoned, check_wanted, unwanted

GLANCE = 0.05  # seconds; the longest single wait, since Ctrl-C does not end a wait everywhere


class Latch:
    """An event that is set once. Ctrl-C in a `threading.Event`'s wait can block it for ever."""

    def __init__(self) -> None:
        self._is_set, self._gate = False, threading.Lock()
        self._gate.acquire()

    def set(self) -> None:
        self._is_set = True
        self._gate.release()

    def wait(self, seconds: float) -> bool:
        if not self._is_set and self._gate.acquire(timeout=seconds):
            self._gate.release()
        return self._is_set


class Task(threading.Thread):
    """A function on a thread of its own. Its failure sets `stop`, and `finish` raises it.

    A task ends only after the tasks that it has started.
    """

    def __init__(
        self, function: Callable[[], object], stop: np.ndarray, start: bool = True
    ) -> None:
        super().__init__(daemon=True, name="sparse_rankone")
        self._function, self._flag = function, stop
        self._error: BaseException | None = None
        self._children: list[Task] = []
        self._parent = threading.current_thread()
        self.begun, self.done = Latch(), Latch()
        self.unwanted: threading.Event = threading.Event()
        if isinstance(self._parent, Task):
            self.unwanted = self._parent.unwanted
        if start:
            self.start()

    def start(self) -> None:
        super().start()
        if isinstance(self._parent, Task):
            self._parent._children.append(self)

    def run(self) -> None:
        self.begun.set()
        try:
            unwanted.set(self.unwanted)
            with single_threaded_blas(), np.errstate(all="ignore"):
                self._function()
        except Abandoned:
            self._flag[0] = True
        except BaseException as error:
            self._error = error
            self._flag[0] = True
        finally:
            for child in self._children:
                child.join()
            self.done.set()

    def abandon(self) -> None:
        """Stop the work, and any compilation for it too."""
        self._flag[0] = True
        self.unwanted.set()

    def wait(self) -> None:
        # Ctrl-C within `join` can mark a running thread as ended, so the long wait is not there.
        while not self.done.wait(GLANCE):
            pass
        self.join()

    def finish(self) -> None:
        self.wait()
        if self._error is not None:
            raise self._error


def supervise(
    function: Callable[[], object],
    stop: np.ndarray,
    clock: Clock,
    deadline: float,
    watch: Callable[[], None] = lambda: None,
) -> str | None:
    """Run `function` to its end, to `deadline` or to Ctrl-C; return which limit stopped it.

    However that goes, its thread has ended by then. Only a second Ctrl-C does not wait for it.
    """
    reason, task = None, Task(function, stop, start=False)
    check_wanted()
    try:
        task.start()
        while not task.done.wait(min(0.002 + clock.elapsed() / 10, GLANCE)):
            check_wanted()
            watch()
            if clock.elapsed() >= deadline:
                reason = "time_limit"
                break
        stop[0] = True
        task.wait()
    except BaseException as error:
        task.abandon()
        if not task.begun.wait(1.0):  # it was the start that failed
            raise
        task.wait()
        if not isinstance(error, KeyboardInterrupt):
            raise
        reason = "interrupted"
    task.finish()
    return reason
