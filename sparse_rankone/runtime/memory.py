"""How much more memory this process can get."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil

RESERVED = 200 * 2**20  # address space for threads and compiled code, most of it never touched


def available_memory() -> float:
    """In bytes: the least of what the machine, a container and `ulimit -v` leave."""
    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available, _container_limit() - used.rss]
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            room.append(cap - used.vms - RESERVED)
    return float(max(min(room), 0))


@cache
def _container_limit() -> float:
    """The least limit on this process's control group and those above it."""
    root, limits = Path("/sys/fs/cgroup"), [np.inf]
    groups = [Path()]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            if controller in ("", "memory"):
                own = Path(name.lstrip("/"))
                groups += [own, *own.parents]
    for group in groups:
        for file in (
            root / group / "memory.max",
            root / "memory" / group / "memory.limit_in_bytes",
        ):
            with suppress(OSError, ValueError):
                limits.append(int(file.read_text()))
    return min(limits)
