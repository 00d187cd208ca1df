"""The rule that keeps features out."""

from dataclasses import dataclass
from typing import Any

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class Exclude(Constraint):
    """Select none of these features: z_i = 0.

    Under a hierarchy this also rules out the terms that need them.

    Parameters
    ----------
    features : int, str, or list of them
        Column indices or names. Negative indices count from the end.
    """

    features: Any

    def blocks(self, data: RuleData) -> list[Rows]:
        return [data.rows(data.indices(self.features, "Exclude")[:, None], 1, 0)]
