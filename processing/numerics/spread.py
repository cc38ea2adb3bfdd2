"""Independent pieces of work, such as frequencies, which a caller may share among cores.

A piece may run in a copy of the process, so it must change nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
#: Takes the work, its items, and the fewest that are worth a core. None if it shares nothing.
Sharer = Callable[[Callable[[Any], Any], Sequence[Any], int], list[Any] | None]

# To make a copy and take its answer costs about as much as a few frequencies of a fit.
_FEWEST_SHORT = 8

_sharer: ContextVar[Sharer] = ContextVar("sharer", default=lambda *_: None)


def spread(
    work: Callable[[Item], Result], items: Sequence[Item], fewest: int = _FEWEST_SHORT
) -> list[Result]:
    """`work` of each item, of which `fewest` are worth a core."""
    return _sharer.get()(work, items, fewest) or [work(item) for item in items]


def spread_kernels(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Of a few long items that are mostly in kernels, so that threads serve without a sharer."""
    with ThreadPoolExecutor(len(items), "kernels") as pool:
        return _sharer.get()(work, items, 1) or list(pool.map(work, items))


@contextmanager
def shared_by(sharer: Sharer) -> Iterator[None]:
    """Within the block, and on this thread, `sharer` is offered all such work."""
    token = _sharer.set(sharer)
    try:
        yield
    finally:
        _sharer.reset(token)
