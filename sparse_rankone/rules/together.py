"""The rule that a group enters or leaves whole."""

from dataclasses import dataclass
from typing import Any

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class Together(Constraint):
    """Select all of these features or none, as for the dummies of one category: z_i = z_j.

    Parameters
    ----------
    features : list of int or str
        Column indices or names. Each selected one is paid for.
    """

    features: Any

    def blocks(self, data: RuleData) -> list[Rows]:
        group = data.indices(self.features, "Together")
        return [data.implications(group[:1], group[1:]), data.implications(group[1:], group[:1])]
