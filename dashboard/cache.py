"""Work that many viewers ask for at once is done once."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass
class _Entry(Generic[Value]):
    making: threading.Lock = field(default_factory=threading.Lock)
    made: tuple[Hashable, Value] | None = None


class Cache(Generic[Value]):
    """Keeps the `size` keys last used. A slow value holds up only those who ask for it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries: OrderedDict[Hashable, _Entry[Value]] = OrderedDict()
        self._guard = threading.Lock()

    def get(self, key: Hashable, revision: Hashable, make: Callable[[], Value]) -> Value:
        """A new revision's value takes the place of the old one's."""
        with self._guard:
            entry = self._entries.setdefault(key, _Entry())
            self._entries.move_to_end(key)
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)
        with entry.making:
            if entry.made is None or entry.made[0] != revision:
                entry.made = revision, make()
            return entry.made[1]
