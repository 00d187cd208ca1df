"""The time that counts against `time_limit`, which leaves compilation out."""

import logging
import threading
import time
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

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compile":
            ours = happening.data["dispatcher"].py_func.__module__.startswith("sparse_rankone.")
            if ours and not self._announced:
                self._announced = True
                logger.warning(
                    "sparse_rankone is compiling its kernels, which takes up to half a minute. "
                    "Later runs load them from a cache."
                )
            return
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, happening: Any) -> None:
        with self._lock:
            if happening.kind != "numba:compile" and self._depth:
                self._depth -= 1
                if not self._depth:
                    self._total += time.perf_counter() - self._since


_compilation = _Compilation()
event.register("numba:compile", _compilation)
event.register("numba:compiler_lock", _compilation)


class Clock:
    def __init__(self) -> None:
        self._origin = time.perf_counter() - _compilation.seconds()

    def elapsed(self) -> float:
        return max(time.perf_counter() - _compilation.seconds() - self._origin, 0.0)
