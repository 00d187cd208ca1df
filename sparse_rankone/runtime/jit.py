"""How kernels are compiled.

Most of the compile time goes on entry points from Python and on reference counting, so each
function asks only for what it needs.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from .cache import KernelCache
from .compiling import watch

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a callee once for a constant argument and again for a variable. Start a counter
# that is passed on from ZERO, which it does not treat as a constant.
ZERO = cast(int, np.int64(0))


def _compile(function: Function, **options: Any) -> Function:
    # Sums may be reordered, which lets them vectorise. Infinities and NaN keep their meaning.
    options |= {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    if is_jitted(compiled):  # not under NUMBA_DISABLE_JIT
        watch(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached on disk where that is possible."""
    compiled: Any = _compile(function)
    if hasattr(compiled, "_cache"):
        with suppress(RuntimeError, OSError):  # such as with no folder to write to
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def is_cold(kernel: Any) -> bool:
    """Whether a kernel can be cached, but has not been compiled from today's source."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, KernelCache) and not kernel.signatures and cache.is_empty()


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
