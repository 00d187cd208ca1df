"""The time that counts against `time_limit`, which leaves the compilation of our kernels out."""

import time

from .compiling import seconds_compiling


class Clock:
    def __init__(self) -> None:
        self._origin = time.perf_counter() - seconds_compiling()

    def elapsed(self) -> float:
        return max(time.perf_counter() - seconds_compiling() - self._origin, 0.0)
