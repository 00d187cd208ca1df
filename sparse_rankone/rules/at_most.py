"""The rule that limits the count within a group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class AtMost(Constraint):
    """Select at most `k` of these features: Σ z_i <= k.

    Parameters
    ----------
    k : int
        Zero or more.
    features : list of int or str
        Column indices or names. One listed twice counts once.
    """

    k: int
    features: Any

    def blocks(self, data: RuleData) -> list[Rows]:
        if isinstance(self.k, bool) or not isinstance(self.k, int | np.integer) or self.k < 0:
            raise ValueError(
                f"constraints: AtMost got k={self.k!r}. Write AtMost(k, features) with an "
                "integer k >= 0."
            )
        return [data.rows(data.indices(self.features, "AtMost")[None, :], 1, self.k)]
