"""The rule against selecting correlated features."""

from dataclasses import dataclass

import numpy as np

from .base import Constraint, RuleData
from .correlations import correlated_pairs
from .exact_rows import Rows

MAX_CORRELATED_PAIRS = 5_000_000  # each is a row, which the search holds in several layouts


@dataclass(eq=False, repr=False)
class Uncorrelated(Constraint):
    """Never select two features whose correlation is above `threshold` in absolute value.

    The correlation is Pearson's, on the training data and with its weights. A constant column is
    correlated with nothing. Under a hierarchy the rule also covers a term and its own parent.

    Parameters
    ----------
    threshold : float
        From 0 to 1. A correlation equal to it is allowed.
    """

    threshold: float

    def blocks(self, data: RuleData) -> list[Rows]:
        threshold = self.threshold
        is_number = isinstance(threshold, int | float | np.integer | np.floating)
        if isinstance(threshold, bool) or not is_number or not 0 <= threshold <= 1:
            raise ValueError(
                f"constraints: Uncorrelated got threshold={threshold!r}. Pass a number from 0 to 1."
            )
        batches, count = [], 0
        for pairs in correlated_pairs(data.X, data.weights, float(threshold)):
            batches.append(np.column_stack(pairs))
            count += len(batches[-1])
            if count > MAX_CORRELATED_PAIRS:
                raise ValueError(
                    f"constraints: {self!r} forbids more than {MAX_CORRELATED_PAIRS:,} pairs of "
                    "features, too many to hold. Raise the threshold, or drop columns first."
                )
        columns = np.concatenate(batches)
        # One order for dense and sparse X, so that the search breaks ties alike on both.
        return [data.rows(columns[np.lexsort(columns.T[::-1])], 1, 1)]
