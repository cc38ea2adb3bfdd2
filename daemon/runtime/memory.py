"""Keeping the resident memory near what is in use. Does nothing without glibc."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# Left alone, glibc raises this to 32 MB, and a large array's sums then leave holes in the heap.
_OWN_MAPPING_BYTES = 8 << 20
_LIBC = ctypes.CDLL(None)


def share_one_heap() -> None:
    """Call it before threads start. Each would otherwise keep its own peak in a heap of its own."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)
        _LIBC.mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 2 * _OWN_MAPPING_BYTES)


def give_back_memory() -> None:
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
