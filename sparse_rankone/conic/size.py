"""Refusing a conic model that memory cannot hold, before it is built."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..problem.problem import Problem

# Peak memory of cvxpy and Clarabel together, rounded up.
BYTES_PER_PERSPECTIVE = {"squared": 6_000, "logistic": 12_000}
BYTES_PER_NONZERO = 300
BYTES_PER_FILL = 24  # the factor holds a dense block as wide as the shorter side of X


def count_nonzeros(problem: Problem) -> int:
    X = problem.X
    return int(np.count_nonzero(X) if isinstance(X, np.ndarray) else X.nnz)


def check_size(problem: Problem, perspectives: int, coefficients: int = 0) -> None:
    """Raise MemoryError unless this many perspectives of the loss fit in memory.

    `coefficients` counts the model's nonzeros beyond those of X and of the rules.
    """
    nonzeros = count_nonzeros(problem) + problem.supports.matrix.nnz + coefficients
    needed = (
        BYTES_PER_PERSPECTIVE[problem.loss.name] * perspectives
        + BYTES_PER_PERSPECTIVE["squared"] * problem.n_features
        + BYTES_PER_NONZERO * nonzeros
        + BYTES_PER_FILL * min(min(problem.X.shape) ** 2, 20 * nonzeros)
    )
    available = memory_limit()
    if needed > available:
        raise MemoryError(
            f"The conic model would have {perspectives + problem.n_features:,} perspective terms "
            f"and {nonzeros:,} coefficients, and need about {needed / 2**30:.3g} GiB where "
            f'{available / 2**30:.3g} GiB are available. Use solver="native", which builds no '
            'such model, or a smaller relaxation such as "separable".'
        )


def memory_limit() -> float:
    """The least of the machine's memory, a container's limit and the process's, in bytes."""
    limits = [np.inf]
    if sys.platform != "win32":
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits += [resource.getrlimit(resource.RLIMIT_AS)[0]]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)
