"""Checks of the arguments that the hulls share."""

from numbers import Integral
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse


def affine_vector(name: str, value: Any, size: int | None = None) -> cp.Expression:
    """`value` as an affine expression of one dimension. A scalar becomes one entry."""
    if not isinstance(value, cp.Expression):
        value = cp.Constant(finite_array(name, value))
    if value.ndim > 1:
        raise ValueError(f"{name} must be a vector, but has shape {value.shape}. Flatten it.")
    if size is not None and value.size != size:
        raise ValueError(f"{name} must have length {size}, but has length {value.size}.")
    if not value.is_affine():
        raise ValueError(f"{name} must be affine. Pass a new variable, and constrain that.")
    return value if value.ndim else cp.reshape(value, (1,), order="C")


def finite_array(name: str, value: Any) -> np.ndarray:
    """A float copy of `value`."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers, not {value!r}.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite. Remove its NaN and infinite entries.")
    return array


def integer(name: str, value: Any, least: int) -> int:
    """`value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}.")
    return int(value)


def inequalities(A: Any, b: Any, columns: int | None = None) -> tuple[sparse.csr_array, np.ndarray]:
    """The two sides of ``A v <= b``, for a vector v of length `columns`."""
    if sparse.issparse(A):
        A = sparse.csr_array(A, dtype=float, copy=True)
        finite_array("A", A.data)
    else:
        A = finite_array("A", A)
    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(f"A must be a matrix with a row per inequality, but has shape {A.shape}.")
    if columns is not None and A.shape[1] != columns:
        raise ValueError(f"A must have {columns} columns, one per variable, but has {A.shape[1]}.")
    b = np.atleast_1d(finite_array("b", b))
    if b.shape != (A.shape[0],):
        raise ValueError(
            f"b must have shape ({A.shape[0]},), an entry per row of A, not {b.shape}."
        )
    return sparse.csr_array(A), b


def sign_mask(nonneg: Any, size: int) -> np.ndarray:
    """The Boolean mask that a bool, a mask or a list of indices stands for."""
    given = np.asarray(nonneg)
    if given.dtype == bool and given.shape in ((), (size,)):
        return np.broadcast_to(given, size).copy()
    are_indices = given.ndim == 1 and (given.dtype.kind in "iu" or given.size == 0)
    if not are_indices or np.any((given < 0) | (given >= size)):
        raise ValueError(
            f"nonneg must be a bool, a Boolean mask of length {size}, or a list of indices from "
            f"0 to {size - 1}, not {nonneg!r}."
        )
    if len(np.unique(given)) < len(given):
        raise ValueError("nonneg repeats an index. If it is meant as a mask, give it dtype bool.")
    return np.isin(np.arange(size), given)
