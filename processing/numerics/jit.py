"""The one place that sets Numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from groundhum.processing.numerics.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}

#: The cache of each kernel imported so far.
CACHES: list[CodeCache] = []


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and cache it on disk."""
    options = {"fastmath": _ARITHMETIC, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(nogil=True, **options)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        compiled._cache = CodeCache(compiled)
        CACHES.append(compiled._cache)
    return cast(Function, compiled)


@kernel
def span(first: int, stop: int) -> range:
    """A `range` of unsigned indices. Signed ones may count from the end, and do not vectorise."""
    return range(np.uint64(first), np.uint64(stop))
