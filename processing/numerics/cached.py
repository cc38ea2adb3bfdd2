"""A cached property that takes no lock.

That of Python 3.11's `functools` holds one lock for all instances while it computes, so one slow
viewer or hung stage would stop the others. Here two threads may at worst both compute a value.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            raise AttributeError(self._name)
        value: Value = vars(instance).setdefault(self._name, self._compute(instance))
        return value
