"""Array types, and the named axes and units that records declare for their arrays."""

from dataclasses import field
from typing import Any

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
