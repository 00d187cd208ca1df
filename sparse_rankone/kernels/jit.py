"""How kernels are compiled.

Most of the compile time goes on entry points from Python and on reference counting, so each
function asks only for what it needs.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a callee once for a constant argument and again for a variable. Start a counter
# that is passed on from ZERO, which it does not treat as a constant.
ZERO = cast(int, np.int64(0))


def _compile(function: Function, **options: Any) -> Function:
    # Sums may be reordered, which lets them vectorise. Infinities and NaN keep their meaning.
    options |= {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached on disk where that is possible."""
    try:
        return _compile(function, cache=True)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return _compile(function)


def inner(function: Function) -> Function:
    """A function that only kernels call. Calling it from Python would crash."""
    return _compile(function, no_cpython_wrapper=True)


def leaf(function: Function) -> Function:
    """An `inner` function that makes no array, and so need not count references."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A `leaf` of a hot loop, for which a call would cost more than its body."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def pasted(function: Function) -> Function:
    """The body of a kernel's loop. It is copied in before compilation, to be optimised once."""
    return _compile(function, inline="always")
