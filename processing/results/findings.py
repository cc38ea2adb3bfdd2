"""What the array has found out about itself."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers, axes

#: Why a station was left out of a window. Stores hold the positions: only append.
WINDOW_STATES = (
    "used",
    "gap",
    "flat",
    "clipped",
    "transient",
    "settling",
    "calibration",
    "mistimed",
)
#: A station's channels are used, or left out, in these groups.
GROUPS = ("vertical", "horizontals")


def with_all_states(windows: Integers) -> Integers:
    """Counts (..., window state) that an earlier release stored, with zeros for later states."""
    missing = len(WINDOW_STATES) - windows.shape[-1]
    if missing <= 0:
        return windows
    return np.pad(windows, [(0, 0)] * (windows.ndim - 1) + [(0, missing)])


@dataclass(frozen=True)
class Finding:
    """A fault or a notable fact. `station` is empty where it concerns the whole array.

    `value` is its size in `unit`; `fix` is the TOML that corrects it, where a setting can.
    Of a station that is `left_out`, the one of `GROUPS` that is `spared` stays in use.
    """

    station: str
    kind: str
    value: float
    unit: str
    message: str
    fix: str = ""
    left_out: bool = False
    spared: str = ""

    def concerns(self, station: str) -> bool:
        """One that is `left_out` and names no station takes out all of them."""
        return self.station == station or (self.left_out and not self.station)


@dataclass(frozen=True)
class Quality:
    """Each station's windows by state, and its mean spectra in counts²/Hz or (m/s)²/Hz."""

    windows: Integers = axes("station", "window_state")
    frequency_hz: Floats = axes("frequency", units="Hz")
    power_density: Floats = axes("station", "component", "frequency")
    tones_hz: Floats = axes("tone", units="Hz")

    def __post_init__(self) -> None:
        object.__setattr__(self, "windows", with_all_states(self.windows))
