"""Relative velocity change against a reference period, and the daily cycle of the Love fraction."""

import math
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from groundhum.config.sections.change import ChangeSettings
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.change import (
    ChangeSeries,
    CurveHistory,
    DailyCycle,
    VelocityChange,
)
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.findings import Finding

HOUR_NS = 3_600_000_000_000
#: A change lasts once this many steps in a row show it.
LASTING_STEPS = 3
MIN_REFERENCE_STEPS = 4

_MIN_POINTS = 3
_MAD_TO_STD = 1.4826
_OUTLIER_STDS = 3.0
# No point is trusted beyond this, however steady it happened to be in the reference.
_LEAST_SCATTER = 1e-3
# How often one steady step may pass the threshold on a given side.
_STEP_FALSE_RATE = 0.005


@dataclass(frozen=True)
class _Steps:
    """Log velocities as (step, wave, frequency). Steps without data are left out."""

    start_ns: Integers
    length_ns: int
    log_velocity: Floats


def history_step(settings: ChangeSettings) -> Literal["10min", "hour"]:
    """Which of a deployment's histories to give `velocity_change`."""
    return "hour" if settings.lasting_hours >= LASTING_STEPS else "10min"


def velocity_change(
    history: CurveHistory, settings: ChangeSettings, reference_ns: tuple[int, int] | None = None
) -> VelocityChange | None:
    """The change over the whole history, or None while the reference holds too little.

    `reference_ns` replaces the settings' period. That one grows with a young history, and stops
    short of its full length where a lasting change begins inside it.
    """
    if not len(history.start_ns):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Medians of points never valid.
        steps = _steps(history, round(settings.lasting_hours * HOUR_NS / LASTING_STEPS))
        if reference_ns is None:
            reference = _default_reference(steps, settings)
        else:
            reference = _within(steps, *reference_ns)
        return _compare(steps, reference, settings.min_change)


def change_findings(change: VelocityChange | None) -> tuple[Finding, ...]:
    """The `velocity_change` finding, if a significant change holds now."""
    if change is None or change.since_ns is None:
        return ()
    percent = 100 * change.latest
    message = (
        f"Phase velocities are {abs(percent):.1f} ± {100 * change.latest_std:.1f}% "
        f"{'lower' if percent < 0 else 'higher'} than from {_utc(change.reference_start_ns)} to "
        f"{_utc(change.reference_end_ns)}, and have been since {_utc(change.since_ns)} UTC. "
        "If no station was moved or lost its timing, the ground has changed. "
        "To take this as the new normal, move the reference period."
    )
    fix = f"[change]\nreference_start = {_utc(int(change.time_ns[-1])).replace(' ', 'T')}:00Z"
    return (Finding("", "velocity_change", percent, "%", message, fix),)


def daily_cycle(history: CurveHistory) -> DailyCycle:
    """The Love fraction by hour of the day, averaged over the band.

    Each point enters as its departure from its frequency's mean, so a valid band that widens by
    day does not pass for a cycle.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Means of hours never seen.
        fraction = _valid(history.love_fraction)
        usual = np.nanmean(fraction, axis=0)
        rows = np.nanmean(fraction - usual, axis=1) + np.nanmean(fraction)
        known = np.isfinite(rows)
        hours = (history.start_ns + (history.end_ns - history.start_ns) // 2)[known] // HOUR_NS
        hours, which = np.unique(hours, return_inverse=True)
        hourly = np.bincount(which, rows[known]) / np.bincount(which)
        groups = [hourly[hours % 24 == hour] for hour in range(24)]
        return DailyCycle(
            mean=np.array([group.mean() for group in groups]),
            std=np.array([group.std(ddof=1) for group in groups]),
            days=np.array([len(group) for group in groups]),
        )


def _valid(curve: Curve) -> Floats:
    return np.where(curve.valid, curve.value, np.nan)


def _steps(history: CurveHistory, length_ns: int) -> _Steps:
    """Each step's median of its rows. A step counts once half of it is covered."""
    durations = history.end_ns - history.start_ns
    row_ns = int(durations.max())
    length_ns = max(round(length_ns / row_ns), 1) * row_ns
    numbers, first, which = np.unique(
        (history.start_ns + durations // 2) // length_ns, return_index=True, return_inverse=True
    )
    velocity = np.stack([_valid(history.rayleigh), _valid(history.love)], axis=1)
    place = np.arange(len(which)) - first[which]
    rows = np.full((place.max() + 1, len(numbers), *velocity.shape[1:]), np.nan)
    rows[place, which] = np.log(velocity)
    medians = _median(rows)
    # A point that is valid only now and then sits at the edge of the band, where it is biased.
    medians[2 * np.isfinite(rows).sum(axis=0) < np.bincount(which)[:, None, None]] = np.nan
    usable = np.isfinite(medians).sum(axis=(1, 2)) >= _MIN_POINTS
    usable &= np.bincount(which, durations) >= length_ns / 2
    return _Steps(numbers[usable] * length_ns, length_ns, medians[usable])


def _median(values: Floats) -> Floats:
    """`nanmedian` along the first axis, which NumPy's takes ten times as long over."""
    ordered = np.sort(values, axis=0)
    count = np.isfinite(values).sum(axis=0, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis=0)
    return (lower + np.take_along_axis(ordered, count // 2, axis=0))[0] / 2


def _within(steps: _Steps, start_ns: int, end_ns: int) -> Flags:
    middle = steps.start_ns + steps.length_ns // 2
    return (middle >= start_ns) & (middle < end_ns)


def _default_reference(steps: _Steps, settings: ChangeSettings) -> Flags:
    number = np.arange(len(steps.start_ns))
    start = settings.reference_start
    # A start that falls in a gap, or has left the history, moves to the next step there is.
    later = number[_within(steps, round(start.timestamp() * 1e9) if start else 0, 2**63 - 1)]
    if not len(later):
        return number < 0
    first, start_ns = later[0], int(steps.start_ns[later[0]])
    wanted = _within(steps, start_ns, start_ns + round(settings.reference_hours * HOUR_NS)).sum()
    shortest = first + MIN_REFERENCE_STEPS
    last = min(max(first + wanted, shortest), len(number) - LASTING_STEPS)
    for stop in range(shortest, last, max((last - shortest) // 48, 1)):
        part = slice(first, stop + LASTING_STEPS)
        early = _Steps(steps.start_ns[part], steps.length_ns, steps.log_velocity[part])
        change = _compare(early, number[part] < stop, settings.min_change)
        if change and change.since_ns is not None:
            last = stop
            break
    return (number >= first) & (number < last)


def _compare(steps: _Steps, reference: Flags, min_change: float) -> VelocityChange | None:
    from scipy.special import stdtrit

    if reference.sum() < MIN_REFERENCE_STEPS:
        return None
    departure, scatter = _departures(steps.log_velocity, reference)
    rayleigh, love = (_series(departure[:, wave], scatter[wave], reference) for wave in (0, 1))
    both = _series(departure.reshape(len(reference), -1), scatter.ravel(), reference)
    known = np.isfinite(both.value)
    count = int((known & reference).sum())
    if count < MIN_REFERENCE_STEPS:
        return None
    # Student's t: a short reference knows its own scatter poorly.
    threshold = np.maximum(stdtrit(count - 1, 1 - _STEP_FALSE_RATE) * both.std, min_change)
    reference_steps = np.flatnonzero(reference)
    tested = np.flatnonzero(known & (np.arange(len(known)) > reference_steps[-1]))
    onset = _onset(both.value[tested] / threshold[tested])
    recent = np.flatnonzero(known)[-LASTING_STEPS:]
    return VelocityChange(
        time_ns=steps.start_ns + steps.length_ns // 2,
        rayleigh=rayleigh,
        love=love,
        both=both,
        threshold=threshold,
        reference_start_ns=int(steps.start_ns[reference_steps[0]]),
        reference_end_ns=int(steps.start_ns[reference_steps[-1]]) + steps.length_ns,
        latest=float(both.value[recent].mean()),
        # Neighbouring steps share their sources, so their mean is no surer than one of them.
        latest_std=float(both.std[recent].mean()),
        since_ns=None if onset is None else int(steps.start_ns[tested[onset]]),
    )


def _departures(log_velocity: Floats, reference: Flags) -> tuple[Floats, Floats]:
    """Each point's distance from its reference, and its scatter there (wave, frequency)."""
    held = log_velocity[reference]
    usual = _median(held)
    count = np.isfinite(held).sum(axis=0)
    usual[2 * count <= len(held)] = np.nan
    variance = np.nanmean((held - usual) ** 2, axis=0)
    # A few steps say little of one point's scatter: add a few steps' worth of the typical one.
    pooled = count * variance + MIN_REFERENCE_STEPS * np.nanmedian(variance)
    scatter = np.sqrt(pooled / (count + MIN_REFERENCE_STEPS - 1))
    return log_velocity - usual, np.maximum(scatter, _LEAST_SCATTER)


def _series(departure: Floats, scatter: Floats, reference: Flags) -> ChangeSeries:
    """The weighted mean over (step, point), with outliers pulled in, and its uncertainty."""
    present = np.isfinite(departure)
    weight = np.where(present, scatter**-2, 0)
    total = np.where(present.sum(axis=1) >= _MIN_POINTS, weight.sum(axis=1), np.nan)
    centre = _median(departure.T)[:, None]
    distance = (departure - centre) / scatter
    spread = np.maximum(_MAD_TO_STD * _median(np.abs(distance).T), 1)
    reach = _OUTLIER_STDS * spread[:, None]
    value = (
        np.nansum(weight * (centre + scatter * np.clip(distance, -reach, reach)), axis=1) / total
    )
    # What independent points would give, larger in steps whose points disagree.
    own_variance = spread**2 / total
    # Source directions shift all points together. Only the history's own scatter shows that.
    held = reference & np.isfinite(value)
    shared = max(np.var(value[held], ddof=1) - np.mean(own_variance[held]), 0)
    value -= np.mean(value[held])
    std = np.sqrt((own_variance + shared) * (1 + 1 / max(held.sum(), 1)))
    return ChangeSeries(np.expm1(value), std)


def _onset(excess: Floats) -> int | None:
    """Where the change that holds at the end began. `excess` is in units of the threshold.

    A change ends only once it has fallen to half the threshold, so that a finding does not flicker.
    """
    onset, sign = None, 0.0
    values = excess.tolist()
    for first in range(len(values) - LASTING_STEPS + 1):
        run = values[first : first + LASTING_STEPS]
        if onset is not None and sign * sum(run) < LASTING_STEPS / 2:
            onset = None
        if onset is None and (min(run) > 1 or max(run) < -1):
            onset, sign = first, math.copysign(1, run[0])
    return onset


def _utc(time_ns: int) -> str:
    return f"{datetime.fromtimestamp(time_ns // 10**9, UTC):%Y-%m-%d %H:%M}"
