"""The argument `constraints`, as rows of A z <= b."""

from typing import Any

import numpy as np
from scipy import sparse

from .base import Constraint, RuleData
from .exact_rows import Rows


def constraint_rows(
    constraints: Any,
    X: np.ndarray | sparse.csc_array,
    weights: np.ndarray,
    names: np.ndarray | None,
) -> Rows:
    """The matrix A and limits b of A z <= b for None, one rule or a list of rules."""
    if constraints is None:
        constraints = []
    data = RuleData(X, weights, names)
    blocks = [(sparse.csr_array((0, data.n_features)), np.zeros(0))]
    for rule in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if not isinstance(rule, Constraint):
            raise ValueError(
                f"constraints got {rule!r}, which is not a rule. Pass a list of Include, Exclude, "
                "Together, AtMost, Requires, Uncorrelated or Linear objects, such as [Include(0)]."
            )
        blocks += rule.blocks(data)
    matrix = sparse.csr_array(sparse.vstack([block for block, _ in blocks], format="csr"))
    matrix.eliminate_zeros()
    return matrix, np.concatenate([limits for _, limits in blocks])
