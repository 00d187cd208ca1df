"""Valid inequalities that tie the row indicators w to a hierarchy."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Cuts(NamedTuple):
    """Inequalities ``covers @ w <= sides @ z``, each within one row of X.

    w has one element per nonzero of X, in the order of ``csc_array(X).data``. A cut is valid when
    its side is nonnegative on every allowed support, and at least one on those that hold the
    feature of a covered entry. For the single w_j of rank₁, a cut covers its whole row and reads
    ``w[rows] <= sides @ z``.
    """

    rows: np.ndarray  # (n_cuts,) the row of X that each cut belongs to
    covers: sparse.csr_array  # (n_cuts, nnz), of ones
    sides: sparse.csr_array  # (n_cuts, n_features)
