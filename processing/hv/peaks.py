"""The peaks of a station's mean H/V, and which of them is its f0."""

import math
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.hv import sesame
from groundhum.processing.hv.sums import in_peak_range, local_maxima
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.hv import HvPeak
from groundhum.processing.spectra.balance import LOWEST_TONE_HZ

# In b log10(f / f0): the smoothing window has fallen to 4% there, so a spectral line has gone,
# while a resonance with any damping has hardly begun to fall.
_LINE_REACH = 2.0
_SLIGHT_LINE, _SURE_LINE = math.log(1.2), math.log(2.5)
# A resonance stands this far above the curve on both sides, and by this many standard errors.
_LEAST_PROMINENCE = math.log(1.25)
_LEAST_SIGNIFICANCE = 4.0


@dataclass(frozen=True)
class StationCurve:
    """Means over windows of ln(H/V) and ln V, and the histograms of `HvSums`."""

    frequency_hz: Floats
    log_hv: Floats
    log_std: Floats
    log_vertical: Floats
    peaks: Integers
    octave_peaks: Integers
    windows: int


def find_peak(plan: Plan, curve: StationCurve, tones_hz: Floats) -> HvPeak:
    """The lowest resonance that is clear by SESAME (2004), else the lowest that is not.

    Without a resonance it is the highest maximum that no machine made, with a note. Every other
    maximum above 2 that stands out from the curve is judged alike, and listed in `others`.
    """
    if curve.windows == 0:
        return HvPeak(note="no window with three usable channels")
    maxima = np.flatnonzero(local_maxima(curve.log_hv) & in_peak_range(plan))
    maxima = maxima[np.argsort(-curve.log_hv[maxima])]
    made = _machine_made(plan, curve, maxima, tones_hz)
    machines = maxima[made & (curve.log_hv[maxima] > math.log(2))]
    machine_hz = float(curve.frequency_hz[machines[0]]) if len(machines) else math.nan

    natural = maxima[~made]
    if len(natural) == 0:
        return HvPeak(machine_hz=machine_hz, note="the curve has no peak")
    tall = np.sort(natural[curve.log_hv[natural] > math.log(2)])
    peaks = [_describe(plan, curve, i, tones_hz) for i in tall if _stands_out(plan, curve, i)]
    resonances = sorted((peak for peak in peaks if not peak.note), key=lambda peak: not peak.clear)
    chosen = resonances[0] if resonances else _describe(plan, curve, natural[0], tones_hz)
    others = tuple(peak for peak in peaks if peak.peak_hz != chosen.peak_hz)
    return replace(chosen, machine_hz=machine_hz, others=others)


def _describe(plan: Plan, curve: StationCurve, index: int, tones_hz: Floats) -> HvPeak:
    frequency_hz, hv = curve.frequency_hz, np.exp(curve.log_hv)
    own_hz = _window_peaks(curve, index, plan.settings.hv.reject_peaks_sigma)
    scattered = len(own_hz) > 1
    std_hz = float(own_hz.std(ddof=1)) if scattered else math.nan
    peak = HvPeak(
        peak_hz=_vertex_hz(curve, index),
        amplitude=float(hv[index]),
        windows_f0_hz=float(np.exp(np.log(own_hz).mean())) if len(own_hz) else math.nan,
        windows_f0_log_std=float(np.log(own_hz).std(ddof=1)) if scattered else math.nan,
        windows_f0_std_hz=std_hz,
        windows_f0_count=len(own_hz),
        reliability=sesame.reliability(
            frequency_hz, curve.log_std, index, plan.window_s, _whole_windows(plan, curve)
        ),
        clarity=sesame.clarity(frequency_hz, hv, curve.log_std, index, std_hz),
    )
    if note := _doubt(plan, curve, index, peak):
        return replace(peak, note=note)
    trough_hz, trough = _trough(plan, curve, index, tones_hz)
    f0_hz = _summit_hz(plan, curve, index)
    return replace(peak, f0_hz=f0_hz, trough_hz=trough_hz, trough_amplitude=trough)


def _doubt(plan: Plan, curve: StationCurve, index: int, peak: HvPeak) -> str:
    """Why a peak is not taken for a resonance. Empty if it is."""
    long_enough, enough_cycles, steady = (test.passed for test in peak.reliability)
    falls_below, falls_above, high_enough = (test.passed for test in peak.clarity[:3])
    if not high_enough:
        return "no peak is above 2"
    if not long_enough:
        return "the window is too short for this peak: lengthen analysis.window_s"
    if not enough_cycles or curve.windows < 5:
        return "too few windows"
    if not steady:
        return "the curve scatters too much around the peak"
    if not (_stands_out(plan, curve, index) and (falls_below or falls_above)):
        return "the peak does not stand out from the curve"
    return ""


def _whole_windows(plan: Plan, curve: StationCurve) -> float:
    """How many windows without overlap would cover the same time."""
    return 1 + (curve.windows - 1) * (1 - plan.settings.analysis.overlap)


def _standard_error(plan: Plan, curve: StationCurve, index: int) -> float:
    return float(curve.log_std[index] / math.sqrt(_whole_windows(plan, curve)))


def _stands_out(plan: Plan, curve: StationCurve, index: int) -> bool:
    """The curve falls far enough on both sides before it ends or rises higher."""
    top = curve.log_hv[index]
    fall = max(_LEAST_PROMINENCE, _LEAST_SIGNIFICANCE * _standard_error(plan, curve, index))
    return all(
        np.any(side[np.logical_and.accumulate(side <= top)] < top - fall)
        for side in (curve.log_hv[index::-1], curve.log_hv[index:])
    )


def _summit_hz(plan: Plan, curve: StationCurve, index: int) -> float:
    """The centre of the part of a peak that is not significantly below its top.

    On a broad peak the very top wanders by several per cent with the choice of windows.
    """
    height = curve.log_hv - curve.log_hv[index] + 2 * _standard_error(plan, curve, index)
    stretch = np.cumsum(~(height > 0))
    summit = (height > 0) & (stretch == stretch[index])
    if summit.sum() < 4:
        return _vertex_hz(curve, index)
    return float(np.exp(np.average(np.log(curve.frequency_hz[summit]), weights=height[summit])))


def _vertex_hz(curve: StationCurve, index: int) -> float:
    """Where the parabola through an extreme and its neighbours turns."""
    before, at, after = curve.log_hv[index - 1 : index + 2]
    steps = (before - after) / (2 * (before - 2 * at + after))
    ratio = curve.frequency_hz[1] / curve.frequency_hz[0]
    return float(curve.frequency_hz[index] * ratio**steps)


def _window_peaks(curve: StationCurve, index: int, reject_sigma: float | None) -> Floats:
    """The windows' own peaks within an octave: those further off belong to another resonance.

    Where most windows have their highest peak elsewhere, it is their highest near this one.
    """
    near = np.abs(np.log2(curve.frequency_hz / curve.frequency_hz[index])) < 1
    is_overtopped = 2 * curve.peaks[near].sum() <= curve.windows and curve.octave_peaks.any()
    counts = curve.octave_peaks if is_overtopped else curve.peaks
    own = np.log(np.repeat(curve.frequency_hz[near], counts[near]))
    while reject_sigma and len(own) > 2:
        kept = np.abs(own - own.mean()) <= reject_sigma * own.std(ddof=1) + 1e-9
        if kept.all():
            break
        own = own[kept]
    return np.exp(own)


def _machine_made(plan: Plan, curve: StationCurve, maxima: Integers, tones_hz: Floats) -> Flags:
    """A machine's peak is a line in the horizontal spectrum, no wider than the smoothing.

    A slight line must be a listed tone or show in the vertical too, where a resonance has a hole.
    """
    horizontal = _line_height(plan, curve, curve.log_hv + curve.log_vertical, maxima)
    vertical = _line_height(plan, curve, curve.log_vertical, maxima)
    confirmed = _near_tone(plan, curve.frequency_hz[maxima], tones_hz) | (vertical > _SLIGHT_LINE)
    is_line = (horizontal > _SURE_LINE) | ((horizontal > _SLIGHT_LINE) & confirmed)
    return is_line & (curve.frequency_hz[maxima] >= LOWEST_TONE_HZ)


def _line_height(plan: Plan, curve: StationCurve, log_spectrum: Floats, at: Integers) -> Floats:
    position = np.log10(curve.frequency_hz)
    # Under heavy smoothing a resonance would look like a line if the reach grew with it.
    reach = _LINE_REACH / max(plan.settings.hv.smoothing, 40)
    sides = [np.interp(position[at] + step, position, log_spectrum) for step in (-reach, reach)]
    return log_spectrum[at] - np.fmax(*sides)


def _near_tone(plan: Plan, frequency_hz: Floats, tones_hz: Floats) -> Flags:
    distance = np.abs(np.log10(frequency_hz[:, None] / tones_hz)) * plan.settings.hv.smoothing
    return np.asarray((distance < _LINE_REACH / 2).any(axis=1))


def _trough(plan: Plan, curve: StationCurve, peak: int, tones_hz: Floats) -> tuple[float, float]:
    """The first deep minimum from f0 to 4 f0 that is no line in the vertical spectrum."""
    frequency_hz = curve.frequency_hz
    above = (frequency_hz > frequency_hz[peak]) & (frequency_hz < 4 * frequency_hz[peak])
    minima = np.flatnonzero(local_maxima(-curve.log_hv) & above)
    line = _line_height(plan, curve, curve.log_vertical, minima)
    tone = _near_tone(plan, frequency_hz[minima], tones_hz)
    minima = minima[~(line > np.where(tone, _SLIGHT_LINE, _SURE_LINE))]
    if len(minima) == 0:
        return math.nan, math.nan
    depth = curve.log_hv[minima]
    first = minima[depth < depth.min() + _LEAST_PROMINENCE][0]
    return _vertex_hz(curve, first), float(np.exp(curve.log_hv[first]))
