"""Running the search beside the calling thread, which keeps the time and hears Ctrl-C."""

import threading
from collections.abc import Callable

import numpy as np

from .clock import Clock

GRACE = 0.3  # seconds that a task gets to notice `stop` before it is left behind


class Task(threading.Thread):
    """A function on a thread of its own. Its failure sets `stop`, and `finish` raises it."""

    def __init__(self, function: Callable[[], object], stop: np.ndarray) -> None:
        super().__init__(daemon=True, name="sparse_rankone")
        self._function, self._flag = function, stop
        self._error: BaseException | None = None
        self.done = threading.Event()
        self.start()

    def run(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self._function()
        except BaseException as error:
            self._error = error
            self._flag[0] = True
        finally:
            self.done.set()

    def finish(self, timeout: float | None = None) -> None:
        self.done.wait(timeout)
        if self._error is not None:
            raise self._error


def supervise(
    function: Callable[[], object],
    stop: np.ndarray,
    clock: Clock,
    deadline: float,
    watch: Callable[[], None] = lambda: None,
) -> str | None:
    """Run `function` to its end, to `deadline` or to Ctrl-C; return which limit stopped it."""
    reason, task = None, None
    try:
        task = Task(function, stop)
        while not task.done.wait(min(0.002 + clock.elapsed() / 10, 0.05)):
            watch()
            if clock.elapsed() >= deadline:
                reason = "time_limit"
                break
    except KeyboardInterrupt:
        reason = "interrupted"
    finally:
        stop[0] = True
    if task is not None:
        task.finish(GRACE)
    return reason
