"""The rule that a feature needs others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .base import Constraint, RuleData
from .exact_rows import Rows


@dataclass(eq=False, repr=False)
class Requires(Constraint):
    """Select `feature` only along with all of some features, or at least one of some others.

    Parameters
    ----------
    feature : int, str, or list of them
        Column index or name. For a list, the rule holds for each.
    all_of : int, str, or list of them, optional
        z_feature <= z_i for each of these.
    any_of : int, str, or list of them, optional
        z_feature <= Σ z_i over these. If both are given, both must hold.

    Examples
    --------
    >>> Requires("dose", any_of=["weight", "height"])
    Requires('dose', any_of=['weight', 'height'])
    """

    feature: Any
    all_of: Any = None
    any_of: Any = None

    def blocks(self, data: RuleData) -> list[Rows]:
        if self.all_of is None and self.any_of is None:
            raise ValueError(f"constraints: {self!r} requires nothing. Give it all_of or any_of.")
        dependents = data.indices(self.feature, "Requires")
        blocks = []
        if self.all_of is not None:
            needed = data.indices(self.all_of, "all_of of Requires")
            blocks.append(data.implications(dependents, needed))
        if self.any_of is not None:
            options = data.indices(self.any_of, "any_of of Requires")
            if not len(options):
                raise ValueError(
                    "constraints: any_of of Requires is empty, so it can never be met. List some "
                    "features, leave any_of out, or use Exclude."
                )
            columns = np.column_stack([dependents, np.tile(options, (len(dependents), 1))])
            blocks.append(data.rows(columns, [1] + [-1] * len(options), 0))
        return blocks
