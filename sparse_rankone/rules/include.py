"""The rule that keeps features in."""

from dataclasses import dataclass
from typing import Any

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class Include(Constraint):
    """Select every one of these features: z_i = 1.

    Each is paid for and counts towards `max_features`. Under a hierarchy it brings the parents
    it needs.

    Parameters
    ----------
    features : int, str, or list of them
        Column indices or names. Negative indices count from the end.

    Examples
    --------
    >>> Include(["age", "dose"])
    Include(['age', 'dose'])
    """

    features: Any

    def blocks(self, data: RuleData) -> list[Rows]:
        return [data.rows(data.indices(self.features, "Include")[:, None], -1, -1)]
