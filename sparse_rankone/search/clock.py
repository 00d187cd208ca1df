"""The time that counts against `time_limit`, which leaves compilation out."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

logger = logging.getLogger("sparse_rankone")


class _Compilation(event.Listener):
    """Adds up the time that numba spends compiling or loading, and announces our first compile."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0
        self._announced = False

    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._depth else 0.0)

    def enter(self) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def leave(self) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._since
            self._depth = max(self._depth - 1, 0)

    def on_start(self, happening: Any) -> None:
        if happening.kind != "numba:compile":
            self.enter()
        elif happening.data["dispatcher"].py_func.__module__.startswith("sparse_rankone."):
            if not self._announced:
                logger.warning(
                    "sparse_rankone is compiling its kernels, which takes up to half a minute. "
                    "Later runs load them from a cache."
                )
            self._announced = True

    def on_end(self, happening: Any) -> None:
        if happening.kind != "numba:compile":
            self.leave()


_compilation = _Compilation()
event.register("numba:compile", _compilation)
event.register("numba:compiler_lock", _compilation)


@contextmanager
def compiling() -> Iterator[None]:
    """Stop every `Clock`, while waiting for a compilation elsewhere."""
    _compilation.enter()
    try:
        yield
    finally:
        _compilation.leave()


class Clock:
    def __init__(self) -> None:
        self._origin = time.perf_counter() - _compilation.seconds()

    def elapsed(self) -> float:
        return max(time.perf_counter() - _compilation.seconds() - self._origin, 0.0)
