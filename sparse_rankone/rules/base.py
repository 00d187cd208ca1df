"""What a rule on the selection is: rows of A z <= b.

z_i is 1 if feature i is selected. A rule only stores its arguments, as an estimator does; they
are checked against the data in `fit`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from .exact_rows import Rows
from .features import feature_indices


@dataclass(frozen=True, eq=False)
class RuleData:
    """What a rule may depend on."""

    X: np.ndarray | sparse.csc_array
    weights: np.ndarray
    names: np.ndarray | None

    @property
    def n_features(self) -> int:
        return int(self.X.shape[1])

    def indices(self, features: Any, argument: str) -> np.ndarray:
        return feature_indices(features, self.n_features, self.names, f"constraints: {argument}")

    def rows(self, columns: np.ndarray, coefficients: Any, limit: float) -> Rows:
        """The rule Σ_k coefficients[k] z[columns[r, k]] <= limit, for each row r of `columns`."""
        count, width = columns.shape
        values = np.broadcast_to(np.asarray(coefficients, dtype=float), columns.shape).ravel()
        places = np.repeat(np.arange(count), width), columns.ravel()
        matrix = sparse.csr_array((values, places), shape=(count, self.n_features))
        return matrix, np.full(count, float(limit))

    def implications(self, premises: np.ndarray, conclusions: np.ndarray) -> Rows:
        """z_i <= z_j for every premise i and conclusion j."""
        grid = np.meshgrid(premises, conclusions, indexing="ij")
        return self.rows(np.stack(grid, axis=-1).reshape(-1, 2), [1, -1], 0)


@dataclass(eq=False, repr=False)
class Constraint(ABC):
    """Base of the rules that `constraints=` takes."""

    @abstractmethod
    def blocks(self, data: RuleData) -> list[Rows]:
        """The rule as blocks of rows of A z <= b."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))

    def __repr__(self) -> str:
        shown = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is not None:
                shown.append(repr(value))
            elif value is not None:
                shown.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


def _same(first: Any, second: Any) -> bool:
    """Equality by value, of arguments that may be lists, arrays or sparse matrices."""
    if sparse.issparse(first) and sparse.issparse(second):
        return first.shape == second.shape and (first.tocsr() != second.tocsr()).nnz == 0
    arrays = [
        np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=object)
        for value in (first, second)
    ]
    return bool(np.array_equal(arrays[0], arrays[1]))
