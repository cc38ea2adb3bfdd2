"""H/V curves, their peaks and the SESAME (2004) criteria."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from groundhum.processing.numerics.arrays import Floats, Integers, axes
from groundhum.processing.results.curves import Curve

#: f0 goes as velocity over thickness, so this is how far either may vary, as a natural logarithm,
#: under an array that is taken to stand on flat layers.
F0_TOLERANCE = 0.1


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
    """A peak of one station's curve. Numbers are NaN, and the criteria empty, where there is none.

    `peak_hz` and `amplitude` are the mean curve's peak, on which the criteria are judged.
    `f0_hz` is the centre of its summit if it is a credible resonance; if not, `note` says why.
    `windows_f0_hz` is the lognormal median of the peaks of `windows_f0_count` single windows.
    `machine_hz` is the highest peak that a machine made. It is never taken for f0.

    The peak that stands for a station is its lowest clear resonance, else its lowest unclear one,
    or a lower one that the array shares: read `clear` beside `f0_hz`. It carries the station's
    remaining peaks in `others`.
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
    others: tuple["HvPeak", ...] = ()

    @property
    def reliable(self) -> bool:
        """All three reliability criteria hold."""
        return sum(criterion.passed for criterion in self.reliability) == 3

    @property
    def clear(self) -> bool:
        """At least five of the six clarity criteria hold."""
        return sum(criterion.passed for criterion in self.clarity) >= 5

    @property
    def is_clear_resonance(self) -> bool:
        return math.isfinite(self.f0_hz) and self.clear

    @property
    def frequency_hz(self) -> float:
        """The frequency to quote, whether or not the peak is a resonance."""
        return self.f0_hz if math.isfinite(self.f0_hz) else self.peak_hz

    @property
    def every(self) -> tuple["HvPeak", ...]:
        """This peak and the others, in order of frequency."""
        peaks = (peak for peak in (self, *self.others) if math.isfinite(peak.peak_hz))
        return tuple(sorted(peaks, key=lambda peak: peak.peak_hz))

    @property
    def verdict(self) -> str:
        """Such as "clear" or "unclear: fails clarity i, iv"."""
        if not math.isfinite(self.f0_hz):
            return f"not taken for a resonance: {self.note}"
        failed = (test.name.removeprefix("clarity ") for test in self.clarity if not test.passed)
        return "clear" if self.clear else f"unclear: fails clarity {', '.join(failed)}"

    def resonance_near(self, frequency_hz: float) -> "HvPeak | None":
        """The station's resonance that agrees with a frequency, if it has one."""
        near = (p for p in self.every if abs(math.log(p.f0_hz / frequency_hz)) <= F0_TOLERANCE)
        return next(near, None)


@dataclass(frozen=True)
class HvResults:
    """Geometric means over windows, NaN where there are none. A `log_std` is of natural logarithms.

    `north` and `east` are NS/V and EW/V. `array_hv` and `array_log_std` are taken across stations.
    `f0_hz` is the median of a resonance that most stations with data share, NaN if there is none:
    read `f0_clear` beside it. `trough_hz` belongs to that resonance. `one_dimensional` says whether
    the stations agree as flat layers would make them; None with fewer than three resonances.
    `ellipticity` is the Rayleigh waves' own H/V, on the frequencies of the dispersion curves; None
    without an array.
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

    @property
    def f0_peaks(self) -> tuple[HvPeak, ...]:
        """The peak of each station that has one at `f0_hz`."""
        return resonances_near(self.peaks, self.f0_hz)

    @property
    def f0_clear(self) -> bool:
        """Most stations with data have a peak at `f0_hz` that is clear by SESAME's criteria."""
        return 2 * sum(peak.clear for peak in self.f0_peaks) > int((self.windows > 0).sum())

    @property
    def clear_f0_hz(self) -> float:
        """f0 for a use that cannot carry a verdict: NaN unless it is clear."""
        return self.f0_hz if self.f0_clear else math.nan

    @property
    def f0_words(self) -> str:
        if not math.isfinite(self.f0_hz):
            return "no f0"
        return f"f0 {self.f0_hz:.3g} Hz ({'clear' if self.f0_clear else 'unclear'})"


def resonances_near(stations: Iterable[HvPeak], frequency_hz: float) -> tuple[HvPeak, ...]:
    return tuple(filter(None, (peak.resonance_near(frequency_hz) for peak in stations)))
