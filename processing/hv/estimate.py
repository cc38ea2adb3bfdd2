"""H/V of each station and of the array, from sums over windows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.hv.peaks import StationCurve, find_peak
from groundhum.processing.hv.smoothing import smoother
from groundhum.processing.hv.sums import HvSums
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.results.hv import F0_TOLERANCE, HvPeak, HvResults, resonances_near


def hv_results(
    plan: Plan, sums: HvSums, tones_hz: Floats, dispersion: Dispersion | None
) -> HvResults:
    """Lognormal statistics, peaks and, given the Love fraction, the Rayleigh ellipticity.

    Over a station's n windows, H/V = exp(Σ ln(H/V) / n), and `hv_log_std` is the sample standard
    deviation of ln(H/V). Both are (station, hv_frequency), and have no unit.
    """
    frequency_hz = smoother(plan).frequency_hz
    count = np.where(sums.windows > 0, sums.windows, np.nan)
    log_hv = sums.hv / count
    squares = np.maximum(sums.hv_squared - sums.hv * log_hv, 0)
    log_std = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
    windows = sums.windows.max(axis=1)
    histograms = sums.peaks, np.broadcast_to(sums.octave_peaks, sums.peaks.shape)
    peaks = tuple(
        find_peak(plan, StationCurve(frequency_hz, *station), np.asarray(tones_hz))
        for station in zip(
            log_hv, log_std, sums.vertical / count, *histograms, windows, strict=True
        )
    )

    curves = np.array([log_hv, log_std, sums.north / count, sums.east / count])
    ellipticity = (
        _ellipticity(frequency_hz, sums.energy / count, dispersion) if dispersion else None
    )
    return _across_the_site(frequency_hz, curves, windows, peaks, ellipticity)


def joined_hv(parts: Sequence[tuple[HvResults, Sequence[int]]]) -> HvResults:
    """The given stations of several set-ups, one after another, on the first one's frequencies."""
    frequency_hz = parts[0][0].frequency_hz
    rows = [(hv, row) for hv, chosen in parts for row in chosen]

    def curves_of(hv: HvResults, row: int) -> list[Floats]:
        own = np.log(hv.hv[row]), hv.hv_log_std[row], np.log(hv.north[row]), np.log(hv.east[row])
        at, known = np.log(frequency_hz), np.log(hv.frequency_hz)
        return [np.interp(at, known, curve, left=np.nan, right=np.nan) for curve in own]

    curves = np.stack([curves_of(*row) for row in rows], axis=1)
    windows = np.array([hv.windows[row] for hv, row in rows])
    return _across_the_site(
        frequency_hz, curves, windows, [hv.peaks[row] for hv, row in rows], None
    )


def _across_the_site(
    frequency_hz: Floats,
    curves: Floats,
    windows: Integers,
    peaks: Sequence[HvPeak],
    ellipticity: Curve | None,
) -> HvResults:
    """`curves` is (4, station, hv_frequency): ln H/V, its standard deviation, ln NS/V, ln EW/V."""
    log_hv, log_std, log_north, log_east = curves
    recording = int(np.count_nonzero(windows))
    f0_hz = _shared_resonance_hz(peaks, recording)
    peaks = tuple(_with_shared_f0(peak, f0_hz) for peak in peaks)
    log_f0 = np.log([(peak.resonance_near(f0_hz) or peak).f0_hz for peak in peaks])
    f0_log_std = float(_across_stations(log_f0)[1])
    comparable = np.isfinite(log_f0).sum() >= MIN_ARRAY_STATIONS
    array_log_hv, array_log_std = _across_stations(log_hv)
    return HvResults(
        frequency_hz=frequency_hz,
        hv=np.exp(log_hv),
        hv_log_std=log_std,
        north=np.exp(log_north),
        east=np.exp(log_east),
        windows=windows,
        peaks=peaks,
        array_hv=np.exp(array_log_hv),
        array_log_std=array_log_std,
        f0_hz=f0_hz,
        f0_log_std=f0_log_std,
        trough_hz=_common([peak.trough_hz for peak in resonances_near(peaks, f0_hz)], recording),
        one_dimensional=f0_log_std <= F0_TOLERANCE if comparable else None,
        ellipticity=ellipticity,
    )


def _shared_resonance_hz(peaks: Sequence[HvPeak], recording: int) -> float:
    """The lowest resonance that is clear at most stations, else the lowest that most have.

    A candidate is the median of the resonances near some station's. It must itself have more than
    half of the `recording` stations within `F0_TOLERANCE`.
    """
    seeds = {each.f0_hz for peak in peaks for each in peak.every if math.isfinite(each.f0_hz)}
    medians = {_common([p.f0_hz for p in resonances_near(peaks, hz)], recording) for hz in seeds}
    groups = {hz: resonances_near(peaks, hz) for hz in medians if math.isfinite(hz)}
    shared = {hz: group for hz, group in groups.items() if 2 * len(group) > recording}
    clear = {hz: g for hz, g in shared.items() if 2 * sum(p.clear for p in g) > recording}
    candidates = clear or shared
    if not candidates:
        return math.nan
    # Candidates this close are one resonance, seen from either side of its scatter.
    same = [hz for hz in candidates if math.log(hz / min(candidates)) <= 2 * F0_TOLERANCE]
    most = max(len(candidates[hz]) for hz in same)
    return _common([hz for hz in same if len(candidates[hz]) == most], 0)


def _with_shared_f0(peak: HvPeak, f0_hz: float) -> HvPeak:
    """The array's resonance is a station's f0, clear or not, where its own choice lies higher.

    A clear peak that few stations have comes from the soil under the sensor, not from the site.
    """
    shared = peak.resonance_near(f0_hz)
    if shared is None or shared.f0_hz >= peak.f0_hz:
        return peak
    alone = (replace(each, others=(), machine_hz=math.nan) for each in peak.every)
    others = tuple(each for each in alone if each.peak_hz != shared.peak_hz)
    return replace(shared, machine_hz=peak.machine_hz, others=others)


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
