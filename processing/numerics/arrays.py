"""Array types, and records of arrays: their named axes and units, and their sums."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def axes(*names: str, units: str = "") -> Any:
    """Declare a dataclass field's dimensions and units, which the results store writes out.

    On a field that holds a record, `units` passes to that record's arrays marked "inherit".
    """
    return field(metadata={"axes": names, "units": units})


@dataclass(frozen=True)
class Sums:
    """Base of records whose fields are all arrays, numbers or other sums."""

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))
