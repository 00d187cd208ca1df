"""Any linear rules on the selection."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class Linear(Constraint):
    """Any linear rules on the selection: A z <= b.

    Negate a row and its limit for >=, and give both directions for equality. Integers and
    short decimals count as written, so 0.1 + 0.2 <= 0.3 holds and 1e15 hides no 1 beside it.

    Parameters
    ----------
    A : array-like or sparse matrix of shape (n_rules, n_features), or (n_features,) for one rule
    b : float or array-like of shape (n_rules,)

    Examples
    --------
    Three features cost 5, 2 and 1 to measure, and the budget is 6:

    >>> Linear([5, 2, 1], 6)
    Linear([5, 2, 1], 6)
    """

    A: Any
    b: Any

    def blocks(self, data: RuleData) -> list[Rows]:
        matrix = self.A if sparse.issparse(self.A) else _numbers(self.A, "A")
        if matrix.ndim not in (1, 2) or matrix.shape[-1] != data.n_features:
            raise ValueError(
                f"constraints: A of Linear has shape {matrix.shape}, but X has {data.n_features} "
                "features. Give A one row for each rule and one column for each feature."
            )
        entries = sparse.coo_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
        values, limits = _numbers(entries.data, "A"), _numbers(self.b, "b")
        count = entries.shape[0]
        if limits.shape not in ((), (count,)):
            raise ValueError(
                f"constraints: b of Linear has shape {limits.shape}, but A has {count} rows. "
                "Pass one limit for each row."
            )
        matrix = sparse.csr_array((values, (entries.row, entries.col)), shape=entries.shape)
        return [(matrix, np.full(count, limits))]


def _numbers(values: Any, argument: str) -> np.ndarray:
    message = f"constraints: {argument} of Linear must be an array of finite real numbers."
    try:
        if np.iscomplexobj(values):
            raise ValueError("It is complex.")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{message} {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{message} Replace its NaN or infinite entries.")
    return array
