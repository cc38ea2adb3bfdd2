"""From the measurements at each frequency to curves: deviations, and a reason for each point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.continuity import Trace, apply_continuity, drop_faster
from groundhum.processing.dispersion.points import Error, Point, WavePoint
from groundhum.processing.dispersion.scan import LOG_STEP, Scan
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.results.findings import Quality

#: No velocity with a larger relative deviation is valid, and no Love fraction with a larger one.
MOST_VELOCITY_DEVIATION = 0.06
MOST_FRACTION_DEVIATION = 0.05

#: A wave must hold this share of its channels' power, and this many deviations of it.
LEAST_SHARE, _LEAST_SIGNIFICANCE = 0.06, 4.0
_LEAST_COHERENT_SHARE = 0.3
# Log likelihood by which an anchor beats every other wavenumber: odds of 400 to 1.
_DECISIVE = 6.0
# A mean coherency of all pairs that only long waves give, or on a lattice their short aliases.
_MOVING_TOGETHER = 0.35

# Errors that no fit shows: averaging over the band, and at long wavelengths near sources, whose
# effect grows with the square of wavelength over aperture.
_FLOOR, _NEAR_FIELD = 0.002, 0.003
_FRACTION_FLOOR = 0.008

# Until a wavelength fits into the array, two modes merge into one branch.
_MODES_RESOLVED_PHASE = 2 * np.pi
_LEAD_FLOOR, _LEAD_SIGNIFICANCE = 0.01, 3.0
_MIXTURE_REACH = np.log(2) / 4

# H/V from which a peak means that the vertical has all but lost the fundamental mode.
_HOLE_HV, _HOLE_SHARE_OF_PEAK = 4.0, 0.8
# A band this far below one nearby holds what leaks from there.
_LEAKAGE = 1e-4


@dataclass(frozen=True)
class Assessed:
    """A curve, with the part of each relative deviation that more data reduces."""

    curve: Curve
    sampling: Floats


@dataclass(frozen=True)
class Evidence:
    """(frequency,) each: `known` is what rules a point out before any fit, else VALID."""

    frequency_hz: Floats
    wavenumbers: Floats
    scan: Scan
    tracked: Floats
    off_centre: Floats
    known: Integers
    mean_coherency: Floats


def _neighbourhood(values: Floats, reach: int, fill: float) -> Floats:
    padded = np.pad(values, reach, constant_values=fill)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)


def lacking_energy(quality: Quality, used: Flags) -> Flags:
    """(frequency, 2): the vertical's hole at the H/V peak, and bands that hold only leakage."""
    log_power = np.log(quality.power_density[used])
    counted = np.isfinite(log_power)
    mean = np.where(counted, log_power, 0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    power = np.where(counted.any(axis=0), np.exp(mean), 0)
    vertical, horizontal = power[0], (power[1] + power[2]) / 2
    log_step = np.log(quality.frequency_hz[1] / quality.frequency_hz[0])
    near, half_octave = (max(round(np.log(span) / log_step), 1) for span in (1.2, 1.41))
    lacking = np.column_stack(
        [p < _LEAKAGE * _neighbourhood(p, near, 0).max(axis=1) for p in (vertical, horizontal)]
    )
    hv = np.sqrt(horizontal / np.where(vertical > 0, vertical, np.inf))
    around = _neighbourhood(hv, half_octave, 0)
    # A ratio that is high all around is the sensors' doing, or the Love waves'.
    is_peak = hv > 1.3 * _neighbourhood(hv, half_octave, np.inf).min(axis=1)
    lacking[:, 0] |= is_peak & (hv > _HOLE_HV) & (hv > _HOLE_SHARE_OF_PEAK * around.max(axis=1))
    return lacking


def deviations(errors: Sequence[Error | None]) -> tuple[Floats, Floats]:
    """Each point's deviation and its sampling part, widened where blocks scatter more than that.

    A few blocks give a rough variance, so its ratio to the fit's is pooled over neighbours.
    """
    fit, sampling, blocks = np.array(
        [(np.nan,) * 3 if e is None else (e.fit, e.sampling, e.blocks) for e in errors]
    ).T
    ratios = _neighbourhood(np.minimum((blocks / sampling) ** 2, 400), 3, np.nan)
    pooled = np.nansum(ratios, axis=1) / np.maximum(np.isfinite(ratios).sum(axis=1), 1)
    sampling = sampling * np.sqrt(np.maximum(pooled, 1))
    return np.maximum(fit, sampling), sampling


def assess_wave(
    points: Sequence[WavePoint | None], evidence: Evidence, limits: Limits, steepest_rise: float
) -> Assessed:
    wavenumber, doubt = np.array(
        [(np.nan, 0) if point is None else (point.wavenumber, point.doubt) for point in points]
    ).T
    wavelength_m = 2 * np.pi / wavenumber * np.exp(evidence.off_centre)
    deviation, sampling = deviations([point.error if point else None for point in points])
    near_field = _NEAR_FIELD * (wavelength_m / limits.aperture_m) ** 2
    mixture = _mixture_doubt(points, evidence.frequency_hz)
    # The correction for a lopsided band rests on slopes, which are rough where they are steep.
    parts = deviation, doubt, mixture, near_field, evidence.off_centre
    deviation = np.sqrt(np.square(parts).sum(axis=0) + _FLOOR**2)

    reason = evidence.known.copy()
    anchors = np.zeros(len(points), dtype=bool)
    for f, point in enumerate(points):
        if reason[f] != Reason.VALID:
            continue
        if point is None:
            reason[f] = _outside(2 * np.pi / evidence.tracked[f], limits) or Reason.LOW_COHERENCE
            continue
        here, rival = _scan_support(evidence, f, point)
        anchors[f] = here > rival + _DECISIVE
        reason[f] = _outside(wavelength_m[f], limits) or _judge(point, deviation[f], here, rival)
        if reason[f] == Reason.UNCERTAIN and mixture[f] > deviation[f] / 2:
            reason[f] = Reason.HIGHER_MODE
        if reason[f] == Reason.VALID and wavelength_m[f] < 2 * limits.spacing_m:
            # Under one spacing, no neighbour can vouch for a point.
            unproven = wavelength_m[f] < limits.spacing_m and not anchors[f]
            if unproven or evidence.mean_coherency[f] > _MOVING_TOGETHER:
                reason[f] = Reason.ALIASED

    velocity = wavelength_m * evidence.frequency_hz
    short = wavelength_m < 2 * limits.spacing_m
    higher = np.array([point.higher_share if point else 0 for point in points])
    trace = Trace(
        np.log(evidence.frequency_hz), np.log(velocity), deviation, anchors, short, higher
    )
    apply_continuity(trace, reason, steepest_rise, limits.shortest_m)
    return Assessed(Curve(velocity, velocity * deviation, reason.astype(np.uint8)), sampling)


def _mixture_doubt(points: Sequence[WavePoint | None], frequency_hz: Floats) -> Floats:
    """A deviation of ln wavenumber from modes that the verticals see as one, near such a sign.

    Where the horizontals see a slower Rayleigh wave, the verticals' is too fast by that lead at
    least. The lead passes through zero where the modes' ellipticities cross, but the mixture stays.
    """
    lead, deviation, unresolved = np.array(
        [
            (*p.lead, p.higher is None and p.wavenumber * p.aperture_m < _MODES_RESOLVED_PHASE)
            if p
            else (0, np.inf, False)
            for p in points
        ]
    ).T
    weights = _neighbourhood(unresolved / np.hypot(deviation, _LEAD_FLOOR) ** 2, 1, 0)
    total = weights.sum(axis=1) + 1e-9
    pooled = (weights * _neighbourhood(lead, 1, 0)).sum(axis=1) / total
    proven = np.where(pooled * np.sqrt(total) > _LEAD_SIGNIFICANCE, pooled, 0)
    reach = round(_MIXTURE_REACH / np.log(frequency_hz[1] / frequency_hz[0]))
    return unresolved * _neighbourhood(proven, reach, 0).max(axis=1)


def _outside(wavelength_m: float, limits: Limits) -> Reason:
    if wavelength_m > limits.longest_m:
        return Reason.BEYOND_RESOLUTION
    return Reason.ALIASED if wavelength_m < limits.shortest_m else Reason.VALID


def _scan_support(evidence: Evidence, f: int, point: WavePoint) -> tuple[float, float]:
    """The scan's evidence at the fitted wavenumber, and the best at any that is no known branch."""
    row = np.fmax(evidence.scan.evidence[f], 0)
    distance = np.abs(np.log(evidence.wavenumbers / point.wavenumber))
    # The peak's own flanks reach to the array's resolution, which is wide at long wavelengths.
    reach = min(max(0.2, 2.5 / (point.wavenumber * point.aperture_m)), 0.7)
    others = distance > reach
    if point.higher is not None:
        others &= evidence.wavenumbers > point.wavenumber
    near = distance < max(0.1, 2 * LOG_STEP)
    return float(row[near].max(initial=0)), float(row[others].max(initial=0))


def _judge(point: WavePoint, deviation: float, here: float, rival: float) -> Reason:
    if point.share < LEAST_SHARE:
        return Reason.LOW_ENERGY
    if point.share < _LEAST_SIGNIFICANCE * point.share_deviation:
        return Reason.LOW_COHERENCE
    if point.oblique:
        return Reason.BEYOND_RESOLUTION
    if point.mixed:
        return Reason.HIGHER_MODE
    if not point.agreed or rival > 2 * here + 2 * _DECISIVE:
        return Reason.METHODS_DISAGREE
    return Reason.UNCERTAIN if deviation > MOST_VELOCITY_DEVIATION else Reason.VALID


def higher_mode(
    points: Sequence[WavePoint | None], fundamental: Curve, hz: Floats, steepest_rise: float
) -> Curve:
    """The resolved faster branch, valid where it is precise and its neighbours continue it.

    After a jump up it is a still higher mode, and no longer valid.
    """
    wavenumber, deviation, aperture_m = np.array(
        [(*p.higher, p.aperture_m) if p and p.higher else (np.nan,) * 3 for p in points]
    ).T
    velocity = 2 * np.pi * hz / wavenumber
    deviation = np.hypot(deviation, 0.02)
    reason = np.full(len(hz), Reason.VALID, dtype=np.uint8)
    reason[~(deviation < 1.2 * MOST_VELOCITY_DEVIATION)] = Reason.UNCERTAIN
    reason[wavenumber * aperture_m < np.pi] = Reason.BEYOND_RESOLUTION
    reason = np.where(reason == Reason.VALID, fundamental.reason, reason)
    good = np.where(reason == Reason.VALID, np.log(velocity), np.nan)
    company = (np.abs(_neighbourhood(good, 2, np.nan) - good[:, None]) < 0.12).sum(axis=1)
    reason[(reason == Reason.VALID) & (company < 3)] = Reason.UNCERTAIN
    unset = np.zeros(len(hz), dtype=bool)
    trace = Trace(np.log(hz), np.log(velocity), deviation, unset, unset, np.zeros(len(hz)))
    drop_faster(trace, reason, steepest_rise)
    reason[np.isnan(velocity)] = Reason.LOW_ENERGY
    return Curve(velocity, velocity * deviation, reason)


def assess_fraction(points: Sequence[Point | None], rayleigh: Curve, love: Curve) -> Curve:
    """Valid where both waves are accounted for: measured, or shown to be absent."""
    fractions = [point.fraction if point else None for point in points]
    value = np.array([fraction[0] if fraction else np.nan for fraction in fractions])
    deviation, _ = deviations([fraction[1] if fraction else None for fraction in fractions])
    deviation = np.hypot(deviation, _FRACTION_FLOOR)
    reason = love.reason.copy()
    for f, point in enumerate(points):
        if point is None or love.reason[f] in (Reason.MACHINE_TONE, Reason.TOO_FEW_WINDOWS):
            continue
        coherent = point.coherent_share
        reasons = [Reason(rayleigh.reason[f]), Reason(love.reason[f])]
        shares = np.array([1 - value[f], value[f]]) * coherent
        # A wave that the fit missed counts as noise. The misfit says how much of that may be one.
        suspect = np.sqrt(1 - 1 / point.fit.excess_misfit)
        for wave in range(2):
            absent = shares[wave] < 2 * LEAST_SHARE and coherent > 0.8
            if reasons[wave] != Reason.VALID and reasons[1 - wave] == Reason.VALID and absent:
                reasons[wave], suspect = Reason.VALID, 1.0
        doubts = suspect * (1 - coherent) / 5, point.unassigned_share / 2
        deviation[f] = np.hypot(deviation[f], np.hypot(*doubts))
        reason[f] = reasons[1] or reasons[0]
        if reason[f] == Reason.VALID and coherent < _LEAST_COHERENT_SHARE:
            reason[f] = Reason.LOW_COHERENCE
        if reason[f] == Reason.VALID and deviation[f] > MOST_FRACTION_DEVIATION:
            reason[f] = Reason.UNCERTAIN
    return Curve(value, deviation, reason)
