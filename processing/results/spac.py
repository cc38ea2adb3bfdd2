"""Ring-averaged spatial autocorrelations and their fit."""

from dataclasses import dataclass

from groundhum.processing.numerics.arrays import Floats, Integers, axes

#: The order of the `ring_component` axis. Radial and tangential refer to each pair's own axis.
RING_COMPONENTS = ("vertical", "radial", "tangential")


@dataclass(frozen=True)
class Autocorrelations:
    """NaN where a ring had no window. A layout along one line has no rings.

    A pair belongs to each ring with inner_m ≤ distance ≤ outer_m. `largest_gap_deg` is the widest
    range of azimuths without a pair. `std` is the scatter between windows, not the mean's error.
    """

    frequency_hz: Floats = axes("frequency", units="Hz")
    inner_m: Floats = axes("ring", units="m")
    outer_m: Floats = axes("ring", units="m")
    pairs: Integers = axes("ring")
    largest_gap_deg: Floats = axes("ring", units="degree")
    mean: Floats = axes("frequency", "ring", "ring_component")
    std: Floats = axes("frequency", "ring", "ring_component")
    fitted: Floats = axes("frequency", "ring", "ring_component")
    windows: Integers = axes("frequency", "ring", "ring_component")
