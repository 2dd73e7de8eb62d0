"""How kernels are compiled and cached, and the scaling that keeps recurrences in range."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import CompilerOffError

# A recurrence that starts far below the smallest double carries its value as
# mantissa * SHRINK**scale. While scale > 0 the value is below 1e-40 and counts as zero.
TINY = 2.0**-300
HUGE = 2.0**300
SHRINK = 2.0**-600
GROW = 2.0**600

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def _refuse_to_interpret(*_: object) -> None:
    raise CompilerOffError(
        "spintomo cannot run with numba's compiler switched off. Unset NUMBA_DISABLE_JIT, or set it to 0."
    )


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call and cache on disk: beside the source, or else in the user's cache."""
    if numba.config.DISABLE_JIT:
        return _refuse_to_interpret
    compiled = numba.njit(**_OPTIONS)(function)
    # It runs uncached with no folder to write to, with no source to read, or if numba's private names have changed.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from .cache import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into the kernels that call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def dense(values: ArrayLike, dtype: DTypeLike = np.float64) -> np.ndarray:
    """A contiguous, writable view or copy: numba compiles anew for any other kind of array."""
    array = np.ascontiguousarray(values, dtype=dtype)
    if array.flags.writeable:
        return array
    view = array.view()
    try:
        view.setflags(write=True)
    except ValueError:
        return array.copy()
    return view
