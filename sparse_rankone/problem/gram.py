"""The weighted second moments of [X y], with a limit on the error of each.

A plain product errs in proportion to the length of its sums, and the loss of a near-exact fit is
smaller than that. Then each number is split into a multiple of GRAM_GRID and a small rest. The
products of the multiples add up exactly, in any order, and those with a rest are too small for
their rounding to matter. That takes three times as long.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, sparse

from ..runtime.blocks import dense
from ..runtime.tolerances import (
    COLUMN_SIZE,
    EPSILON,
    FACTOR_ROOM,
    GRAM_ERROR,
    GRAM_GRID,
    ROUGH_GRAM_ROOM,
)

BLOCK = 2048  # rows in one product
CHEAP_WORK = 5e6  # multiplications; up to here, accuracy costs less than asking if it is needed


class Data(Protocol):
    """What the moments read of a problem."""

    @property
    def X(self) -> np.ndarray | sparse.csc_array: ...
    @property
    def y(self) -> np.ndarray: ...
    @property
    def weights(self) -> np.ndarray: ...
    @property
    def penalty(self) -> np.ndarray: ...
    @property
    def ridge(self) -> np.ndarray: ...
    @property
    def fit_intercept(self) -> bool: ...


class Gram(NamedTuple):
    """The moments of a scaled problem, about the means if it has an intercept."""

    matrix: np.ndarray  # (d + 1, d + 1); empty if the work was stopped
    error: float  # of any entry

    def lowered(self, ridge: np.ndarray) -> np.ndarray:
        """The matrix plus the ridge, less a multiple of I that covers all rounding.

        No eigenvalue of the error exceeds the order times its largest entry.
        """
        allowance = self.error * (len(self.matrix) + FACTOR_ROOM)
        return self.matrix + np.diag(np.append(ridge, 0.0) - allowance)


NO_GRAM = Gram(np.empty((0, 0)), 0.0)


def gram_of(problem: Data, stop: np.ndarray) -> Gram:
    """A Gram matrix that is as accurate as the problem needs."""
    if problem.X.size * problem.X.shape[1] > CHEAP_WORK:
        rough = _moments(problem, False, stop)
        if stop[0] or _objective_exceeds(problem, rough, ROUGH_GRAM_ROOM * rough.error):
            return rough
    return accurate_gram(problem, stop)


def accurate_gram(problem: Data, stop: np.ndarray) -> Gram:
    """A Gram matrix whose error does not grow with the rows, up to millions of them."""
    return _moments(problem, True, stop)


def _objective_exceeds(problem: Data, gram: Gram, level: float) -> bool:
    """Whether every model's objective is above about `level`. This only affects speed."""
    if problem.penalty.min() > level:
        return True
    shift = np.append(problem.ridge + gram.error * len(gram.matrix), -level)
    return not linalg.lapack.dpotrf(gram.matrix + np.diag(shift))[1]


def _moments(problem: Data, split: bool, stop: np.ndarray) -> Gram:
    size = problem.X.shape[1] + 2
    total, rest = np.zeros((size, size)), np.zeros((size, size) if split else 0)
    longest = n_blocks = 0
    for block in _blocks(problem):
        if stop[0]:
            return NO_GRAM
        if split:
            coarse, fine = _split(block)
            total += _product(coarse, coarse)
            rest += _product(fine, coarse + block)
        else:
            total += _product(block, block)
        longest, n_blocks = max(longest, block.shape[0]), n_blocks + 1
    error = (longest + n_blocks) * EPSILON / 2 * COLUMN_SIZE**2
    if split:  # a'a - c'c is the symmetric part of (a - c)'(a + c)
        total += (rest + rest.T) / 2
        error *= GRAM_GRID * np.sqrt(len(problem.y))
    matrix = total[:-1, :-1].copy()
    if problem.fit_intercept:  # the weights' own sum divides, so it need not be exactly one
        means = total[-1, :-1] / np.sqrt(total[-1, -1])
        matrix -= np.outer(means, means)
        error *= (1 + np.abs(means).max()) ** 2
    return Gram(matrix, float(GRAM_ERROR + error))


def _blocks(problem: Data) -> Iterator[np.ndarray | sparse.csr_array]:
    """The rows of [X y 1] times the roots of their weights, some at a time."""
    X, root = problem.X, np.sqrt(problem.weights)
    last = np.column_stack([problem.y * root, root])
    if isinstance(X, np.ndarray):
        for first in range(0, len(X), BLOCK):
            rows = slice(first, first + BLOCK)
            block = np.empty((len(root[rows]), X.shape[1] + 2), order="F")
            np.multiply(X[rows], root[rows, None], out=block[:, :-2])
            block[:, -2:] = last[rows]
            yield block
        return
    X = sparse.csc_array((X.data * root[X.indices], X.indices, X.indptr), X.shape)
    X = sparse.hstack([X, sparse.csc_array(last)], format="csc").tocsr()
    step = max(BLOCK, X.shape[1] ** 2 * len(root) // X.nnz)  # enough to pay for a dense product
    for first in range(0, len(root), step):
        yield X if step >= len(root) else X[first : first + step]


def _split(
    block: np.ndarray | sparse.csr_array,
) -> tuple[np.ndarray | sparse.csr_array, np.ndarray | sparse.csr_array]:
    """The nearest multiples of GRAM_GRID, and exactly what they leave."""
    steps = block * (1 / GRAM_GRID)
    coarse = (np.rint(steps) if isinstance(steps, np.ndarray) else steps.rint()) * GRAM_GRID
    return coarse, block - coarse


def _product(
    left: np.ndarray | sparse.csr_array, right: np.ndarray | sparse.csr_array
) -> np.ndarray:
    return dense(left.T @ right)
