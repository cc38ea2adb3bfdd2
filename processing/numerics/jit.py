"""The one place that sets Numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and cache it on disk."""
    compile_ = numba.njit(nogil=True, cache=True, fastmath=_ARITHMETIC, error_model="numpy")
    return cast(Function, compile_(function))


@kernel
def span(first: int, stop: int) -> range:
    """A `range` of unsigned indices. Signed ones may count from the end, and do not vectorise."""
    return range(np.uint64(first), np.uint64(stop))
