"""H/V of each station and of the array, from sums over windows."""

import math

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.hv.peaks import StationCurve, find_peak
from groundhum.processing.hv.smoothing import smoother
from groundhum.processing.hv.sums import HvSums
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.results.hv import HvResults

# f0 goes as velocity over thickness, so this is how far either may vary under the array.
_FLAT_LAYERS_LOG_STD = 0.1


def hv_results(
    plan: Plan, sums: HvSums, tones_hz: Floats, dispersion: Dispersion | None
) -> HvResults:
    """Lognormal statistics, peaks and, given the Love fraction, the Rayleigh ellipticity."""
    frequency_hz = smoother(plan).frequency_hz
    count = np.where(sums.windows > 0, sums.windows, np.nan)
    log_hv = sums.hv / count
    squares = np.maximum(sums.hv_squared - sums.hv * log_hv, 0)
    log_std = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
    windows = sums.windows.max(axis=1)
    peaks = tuple(
        find_peak(plan, StationCurve(frequency_hz, *station), np.asarray(tones_hz))
        for station in zip(log_hv, log_std, sums.vertical / count, sums.peaks, windows, strict=True)
    )

    log_f0 = np.log([peak.f0_hz for peak in peaks])
    f0_log_std = float(_across_stations(log_f0)[1])
    comparable = np.isfinite(log_f0).sum() >= MIN_ARRAY_STATIONS
    array_log_hv, array_log_std = _across_stations(log_hv)
    recording = int(np.count_nonzero(windows))
    return HvResults(
        frequency_hz=frequency_hz,
        hv=np.exp(log_hv),
        hv_log_std=log_std,
        north=np.exp(sums.north / count),
        east=np.exp(sums.east / count),
        windows=windows,
        peaks=peaks,
        array_hv=np.exp(array_log_hv),
        array_log_std=array_log_std,
        f0_hz=_common([peak.f0_hz for peak in peaks], recording),
        f0_log_std=f0_log_std,
        trough_hz=_common([peak.trough_hz for peak in peaks], recording),
        one_dimensional=f0_log_std <= _FLAT_LAYERS_LOG_STD if comparable else None,
        ellipticity=_ellipticity(frequency_hz, sums.energy / count, dispersion)
        if dispersion
        else None,
    )


def _across_stations(values: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation over the first axis, without its NaN."""
    count = np.isfinite(values).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)
    squares = np.nansum((values - mean) ** 2, axis=0)
    return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def _common(frequencies_hz: list[float], stations: int) -> float:
    """The median, if half of the stations have a value. It is always one station's own."""
    found = sorted(value for value in frequencies_hz if math.isfinite(value))
    return found[(len(found) - 1) // 2] if found and 2 * len(found) >= stations else math.nan


def _ellipticity(frequency_hz: Floats, log_energy: Floats, dispersion: Dispersion) -> Curve:
    """√(α (N² + E²) / Z²): Love waves hold 1 − α of the horizontal power and none of the vertical.

    The median over stations, so that one with a wrong gain on a channel does not count.
    """
    median = np.ma.median(np.ma.masked_invalid(log_energy), axis=0).filled(np.nan)
    at, position = np.log(dispersion.frequency_hz), np.log(frequency_hz)
    log_ratio, spread = (
        np.interp(at, position, values, left=np.nan, right=np.nan)
        for values in (median, _across_stations(log_energy)[1])
    )
    fraction = dispersion.love_fraction
    alpha = np.where(fraction.value < 1, 1 - fraction.value, np.nan)
    value = np.exp(log_ratio) * np.sqrt(alpha)
    relative_std = np.hypot(spread, fraction.std / (2 * alpha))
    reason = np.select(
        [~fraction.valid, np.isnan(log_ratio), ~(relative_std < 0.25)],
        [fraction.reason, Reason.NO_DATA, Reason.UNCERTAIN],
        Reason.VALID,
    )
    return Curve(value, value * relative_std, reason.astype(fraction.reason.dtype))
