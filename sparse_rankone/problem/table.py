"""A problem as a dense table, for the kernels that pass over many columns at once."""

import numpy as np
from scipy import sparse

from ..kernels.table import Table
from ..runtime.tolerances import STEADY_RIDGE


def as_table(
    X: np.ndarray | sparse.csc_array, ridge: np.ndarray, nonneg: np.ndarray, fit_intercept: bool
) -> Table:
    """The columns of a scaled X and then the intercept's, without the faint ridges."""
    columns = np.ones((X.shape[1] + 1, X.shape[0]))
    if isinstance(X, np.ndarray):
        columns[:-1] = X.T
    else:
        X.toarray(out=columns[:-1].T)
    centred = np.where(columns.all(axis=1), float(fit_intercept), 0.0)
    ridge = np.append(ridge * (ridge >= STEADY_RIDGE), 0.0)
    row_size = float(np.sqrt(np.einsum("ij,ij->j", columns, columns).max()))
    return Table(columns, ridge, np.append(nonneg, False), centred, row_size)
