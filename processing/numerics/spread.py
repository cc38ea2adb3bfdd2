"""Independent pieces of work, such as frequencies, which a caller may share among cores."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Sharer = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

_sharer: ContextVar[Sharer | None] = ContextVar("sharer", default=None)


def spread(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` of each item. It may run in a copy of the process, so it must change nothing."""
    sharer = _sharer.get()
    return sharer(work, items) if sharer else [work(item) for item in items]


@contextmanager
def shared_by(sharer: Sharer) -> Iterator[None]:
    """Within the block, and on this thread, `sharer` stands for `spread`."""
    token = _sharer.set(sharer)
    try:
        yield
    finally:
        _sharer.reset(token)
