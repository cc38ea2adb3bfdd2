"""H/V curves, their peaks and the SESAME (2004) criteria."""

import math
from dataclasses import dataclass

from groundhum.processing.numerics.arrays import Floats, Integers, axes
from groundhum.processing.results.curves import Curve


@dataclass(frozen=True)
class Criterion:
    """One SESAME test, such as "clarity iii": `text` says how `value` must compare with `limit`."""

    name: str
    text: str
    value: float
    limit: float
    passed: bool


@dataclass(frozen=True)
class HvPeak:
    """One station's peak. Numbers are NaN, and the criteria empty, where there is none.

    `peak_hz` and `amplitude` are the mean curve's peak, on which the criteria are judged.
    `f0_hz` is the centre of its summit if it is a credible resonance; if not, `note` says why.
    `windows_f0_hz` is the lognormal median of the peaks of `windows_f0_count` single windows.
    `machine_hz` is the highest peak that a machine made. It is never taken for f0.
    """

    f0_hz: float = math.nan
    peak_hz: float = math.nan
    amplitude: float = math.nan
    trough_hz: float = math.nan
    trough_amplitude: float = math.nan
    windows_f0_hz: float = math.nan
    windows_f0_log_std: float = math.nan
    windows_f0_std_hz: float = math.nan
    windows_f0_count: int = 0
    machine_hz: float = math.nan
    reliability: tuple[Criterion, ...] = ()
    clarity: tuple[Criterion, ...] = ()
    note: str = ""

    @property
    def reliable(self) -> bool:
        """All three reliability criteria hold."""
        return sum(criterion.passed for criterion in self.reliability) == 3

    @property
    def clear(self) -> bool:
        """At least five of the six clarity criteria hold."""
        return sum(criterion.passed for criterion in self.clarity) >= 5


@dataclass(frozen=True)
class HvResults:
    """Geometric means over windows, NaN where there are none. Deviations are of natural logarithms.

    `north` and `east` are NS/V and EW/V. `array_hv` and `array_log_std` are taken across stations.
    `f0_hz` is the median of the stations' f0, NaN unless half of those with data have one, and
    `trough_hz` likewise. `one_dimensional` says whether the stations' f0 agree as flat layers would
    make them; None with fewer than three. `ellipticity` is the Rayleigh waves' own H/V, on the
    frequencies of the dispersion curves; None without an array.
    """

    frequency_hz: Floats = axes("hv_frequency", units="Hz")
    hv: Floats = axes("station", "hv_frequency")
    hv_log_std: Floats = axes("station", "hv_frequency")
    north: Floats = axes("station", "hv_frequency")
    east: Floats = axes("station", "hv_frequency")
    windows: Integers = axes("station")
    peaks: tuple[HvPeak, ...] = axes()
    array_hv: Floats = axes("hv_frequency")
    array_log_std: Floats = axes("hv_frequency")
    f0_hz: float = axes(units="Hz")
    f0_log_std: float = axes()
    trough_hz: float = axes(units="Hz")
    one_dimensional: bool | None = axes()
    ellipticity: Curve | None = axes()
