"""Reading the table of a cross-validation."""

from typing import Any

import numpy as np


def standard_errors(table: dict[str, Any], n_splits: int) -> np.ndarray:
    """The standard error of each candidate's mean score."""
    return np.asarray(table["std_test_score"] / np.sqrt(max(n_splits - 1, 1)))
