"""Refusing a conic model that memory cannot hold, before it is built."""

import numpy as np

from ..problem.problem import Problem
from ..runtime.memory import available_memory

# Peak memory of cvxpy and Clarabel together, rounded up.
BYTES_PER_PERSPECTIVE = 6_000  # and twice that for one of exponential cones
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
        BYTES_PER_PERSPECTIVE * (1 + problem.loss.exponential_cones) * perspectives
        + BYTES_PER_PERSPECTIVE * problem.n_features
        + BYTES_PER_NONZERO * nonzeros
        + BYTES_PER_FILL * min(min(problem.X.shape) ** 2, 20 * nonzeros)
    )
    available = available_memory()
    if needed > available:
        raise MemoryError(
            f"The conic model would have {perspectives + problem.n_features:,} perspective terms "
            f"and {nonzeros:,} coefficients, and need about {needed / 2**30:.3g} GiB where "
            f'{available / 2**30:.3g} GiB are available. Use solver="native", which builds no '
            'such model, or a smaller relaxation such as "separable".'
        )
