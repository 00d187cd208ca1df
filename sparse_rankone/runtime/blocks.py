"""Products and factors of tall matrices, a block of rows at a time, so that `stop` is heard."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse

Columns: TypeAlias = np.ndarray | sparse.csc_array

BLOCK_WORK = 1e9  # multiplications of dense arithmetic between two looks at `stop`
SPARSE_COST = 20  # of a multiplication in a sparse product, in dense ones


class Stopped(Exception):
    """A step was abandoned. Whoever catches this keeps only what was known before the step."""


def dense(X: np.ndarray | sparse.csc_array | sparse.csr_array) -> np.ndarray:
    """X itself, or a dense copy if it is sparse."""
    return X if isinstance(X, np.ndarray) else np.asarray(X.toarray())


def heed(stop: np.ndarray) -> None:
    if stop[0]:
        raise Stopped


def row_blocks(shape: tuple[int, ...], stop: np.ndarray) -> Iterator[slice]:
    """Slices of the rows, each small in memory and quick to multiply. Raises `Stopped`."""
    n_rows, width = shape[0], max(shape[1], 1)
    step = max(min(2**19 // width, int(BLOCK_WORK) // width**2), 64)
    for row in range(0, n_rows, step):
        heed(stop)
        yield slice(row, row + step)


def weighted_gram(X: Columns, weights: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Xᵀ diag(weights) X. Raises `Stopped`."""
    gram = np.zeros((X.shape[1], X.shape[1]))
    if isinstance(X, np.ndarray):
        for rows in row_blocks(X.shape, stop):
            gram += (X[rows].T * weights[rows]) @ X[rows]
        return gram
    by_row = sparse.csr_array(X)
    work = SPARSE_COST * np.sum(np.diff(by_row.indptr).astype(float) ** 2)
    step = max(int(len(weights) / (1 + work / BLOCK_WORK)) + 1, 64)
    for row in range(0, len(weights), step):
        heed(stop)
        block = by_row[row : row + step]
        gram += (block.T.multiply(weights[row : row + step]) @ block).toarray()
    return gram


def triangle(first: np.ndarray, blocks: Iterable[np.ndarray]) -> np.ndarray:
    """R of the QR factorisation of all these rows."""
    for block in blocks:
        first = np.asarray(np.linalg.qr(np.vstack([block, first]), mode="r"))
    return first
