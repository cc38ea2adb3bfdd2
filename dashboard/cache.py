"""Work that many viewers ask for at once is done once."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Keeps the `size` values last used. One is made at a time, which leaves ingest its share."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, tuple[Hashable, Value]] = OrderedDict()
        self._making = threading.Lock()
        self._guard = threading.Lock()

    def get(self, key: Hashable, revision: Hashable, make: Callable[[], Value]) -> Value:
        """A new revision's value takes the place of the old one's."""
        if found := self._find(key, revision):
            return found[1]
        with self._making:
            found = self._find(key, revision) or (revision, make())
            with self._guard:
                self._values[key] = found
                self._values.move_to_end(key)
                if len(self._values) > self._size:
                    self._values.popitem(last=False)
            return found[1]

    def _find(self, key: Hashable, revision: Hashable) -> tuple[Hashable, Value] | None:
        with self._guard:
            found = self._values.get(key)
            if found is None or found[0] != revision:
                return None
            self._values.move_to_end(key)
            return found
