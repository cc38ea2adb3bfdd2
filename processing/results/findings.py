"""What the array has found out about itself."""

from dataclasses import dataclass

from groundhum.processing.arrays import Floats, Integers, axes

#: Why a station was left out of a window. Stores hold the positions: only append.
WINDOW_STATES = ("used", "gap", "flat", "clipped", "transient", "settling")


@dataclass(frozen=True)
class Finding:
    """A fault or a notable fact. `station` is empty where it concerns the whole array.

    `value` is its size in `unit`; `fix` is the TOML that corrects it, where a setting can.
    """

    station: str
    kind: str
    value: float
    unit: str
    message: str
    fix: str = ""
    left_out: bool = False


@dataclass(frozen=True)
class Quality:
    """Each station's windows by state, and its mean spectra in counts²/Hz or (m/s)²/Hz."""

    windows: Integers = axes("station", "window_state")
    frequency_hz: Floats = axes("frequency", units="Hz")
    power_density: Floats = axes("station", "component", "frequency")
    tones_hz: Floats = axes("tone", units="Hz")
