"""What physics asks of a fundamental mode across frequency.

Smoothness makes no point valid. These rules only take validity away: from points that the mode
cannot have reached, and from stretches in which no point rules out the aliases.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Reason

# What uneven ground adds to the difference of neighbouring points, in ln velocity.
_SLACK = 0.04
# d ln c / d ln f = 1 − c/U, and the group velocity U stays above a sixth of c.
_STEEPEST_FALL = 5.0
_LONGEST_GAP = np.log(1.35)
_FEWEST_POINTS = 3
_STRONG = 0.4
_RISING_POINTS, _ALIAS_RISE = 6, 0.25
_FEWEST_ANCHORS = 2


@dataclass(frozen=True)
class Trace:
    """(frequency,) each.

    anchors       no other wavenumber fits as well
    short         under two spacings long, so that aliases are possible
    higher_share  of a resolved higher mode in the power of both; 0 where there is none
    """

    log_frequency: Floats
    log_velocity: Floats
    deviation: Floats
    anchors: Flags
    short: Flags
    higher_share: Floats


def apply_continuity(
    trace: Trace, reason: Integers, steepest_rise: float, shortest_m: float
) -> None:
    """Change `reason` in place."""
    _drop_rising(trace, reason, steepest_rise)
    _drop_unproven_bounds(trace, reason)
    drop_faster(trace, reason, steepest_rise, shortest_m)
    _drop_unproven(trace, reason)
    _drop_dips(trace, reason, steepest_rise)
    _drop_before_falls(trace, reason)
    _drop_below_strong_modes(trace, reason)
    _drop_unproven(trace, reason)


def _tolerance(trace: Trace, a: int | Integers, b: int | Integers) -> Floats:
    return _SLACK + 2 * np.hypot(trace.deviation[a], trace.deviation[b])


def _runs(trace: Trace, reason: Integers) -> list[list[int]]:
    """Valid points, in chains that one mode can follow."""
    runs: list[list[int]] = []
    for point in np.flatnonzero(reason == Reason.VALID).tolist():
        for run in reversed(runs):
            step = trace.log_frequency[point] - trace.log_frequency[run[-1]]
            change = trace.log_velocity[point] - trace.log_velocity[run[-1]]
            # A stretch may fall steeply, but not out of a flat one.
            before = run[max(len(run) - 3, 0)]
            span = trace.log_frequency[run[-1]] - trace.log_frequency[before]
            slope = (
                (trace.log_velocity[run[-1]] - trace.log_velocity[before]) / span if span else -2
            )
            fall = min(1.5 + 1.5 * max(-slope, 0), _STEEPEST_FALL)
            tolerance = _tolerance(trace, run[-1], point)
            near = point - run[-1] <= 3 or (step < _LONGEST_GAP and not trace.short[point])
            if near and -fall * step - tolerance < change < 0.4 * step + tolerance:
                run.append(point)
                break
        else:
            runs.append([point])
    return runs


def _drop_rising(trace: Trace, reason: Integers, steepest_rise: float) -> None:
    """An alias or a leak keeps its wavenumber as the frequency grows, so its velocity rises."""
    for run in _runs(trace, reason):
        # Where aliases are possible and no longer wave leads in, a few points are enough.
        alone = trace.short[run].all()
        length = max(min(len(run), _RISING_POINTS), _FEWEST_POINTS) if alone else _RISING_POINTS
        for start in range(len(run) - length + 1):
            stretch = run[start : start + length]
            if trace.log_velocity[stretch[-1]] <= trace.log_velocity[stretch[0]]:
                continue
            steps = np.diff(trace.log_frequency[stretch])
            changes = np.diff(trace.log_velocity[stretch])
            excess = changes.sum() - (steepest_rise + _ALIAS_RISE) * steps.sum()
            steady = np.mean(changes > steepest_rise * steps) > 0.7
            if (
                steady
                and steps.max() < 2.5 * steps.min()
                and excess > _tolerance(trace, stretch[0], stretch[-1]) - _SLACK
            ):
                reason[stretch] = Reason.ALIASED


def _drop_unproven(trace: Trace, reason: Integers) -> None:
    for run in _runs(trace, reason):
        _drop_if_unproven(trace, reason, run)


def _drop_unproven_bounds(trace: Trace, reason: Integers) -> None:
    """Long runs that cannot be aliases stay for now, to limit what follows them."""
    for run in _runs(trace, reason):
        if np.count_nonzero(~trace.short[run]) < _RISING_POINTS:
            _drop_if_unproven(trace, reason, run)


def _drop_if_unproven(trace: Trace, reason: Integers, run: list[int]) -> None:
    if len(run) < min(_FEWEST_POINTS, len(reason)) or trace.anchors[run].sum() < _FEWEST_ANCHORS:
        reason[run] = np.where(trace.short[run], Reason.ALIASED, Reason.LOW_COHERENCE)


def drop_faster(
    trace: Trace, reason: Integers, steepest_rise: float, shortest_m: float = 0
) -> None:
    """A point well above the curve so far is a higher mode, or past the array's limit an alias.

    The curve must be seen to rise: a long gap allows it no more than a short one, and one in which
    a higher mode has shown itself allows it nothing.
    """
    points = np.arange(len(reason))
    tolerance = np.nan_to_num(_tolerance(trace, points, points[:, None]), nan=1)
    accepted: list[int] = []
    # How high the curve can be at the last accepted point, to judge by each accepted one.
    highest, faster = np.empty(0), 0
    for point in points.tolist():
        step = trace.log_frequency[point] - trace.log_frequency[accepted[-1]] if accepted else 0
        reach = highest + steepest_rise * min(step, _LONGEST_GAP) * (faster < 2)
        if len(accepted) >= _FEWEST_POINTS:
            # The second lowest, so that one slow outlier condemns nothing.
            bound, fastest = np.sort([reach + tolerance[point].take(accepted), reach])[:, 1]
            wavelength_m = math.exp(fastest - trace.log_frequency[point])
            if wavelength_m < shortest_m and reason[point] != Reason.NO_DATA:
                reason[point] = Reason.ALIASED
            elif reason[point] == Reason.VALID and trace.log_velocity[point] > bound:
                reason[point] = Reason.HIGHER_MODE
                faster += 1
        if reason[point] == Reason.VALID:
            accepted.append(point)
            highest, faster = np.append(reach, trace.log_velocity[point]), 0


def _drop_dips(trace: Trace, reason: Integers, steepest_rise: float) -> None:
    """A point from which the curve cannot have risen to either of the next two is too slow."""
    valid = np.flatnonzero(reason == Reason.VALID)
    point, later = valid[:-2], np.array([valid[1:-1], valid[2:]])
    step = np.minimum(trace.log_frequency[later] - trace.log_frequency[point], _LONGEST_GAP)
    bounds = trace.log_velocity[point] + steepest_rise * step + _tolerance(trace, later, point)
    reason[point[(trace.log_velocity[later] > bounds).all(axis=0)]] = Reason.METHODS_DISAGREE


def _drop_below_strong_modes(trace: Trace, reason: Integers) -> None:
    """A higher mode that is strong where it is first resolved was there, unseen, below that."""
    first = np.flatnonzero((trace.higher_share > 0) & (reason == Reason.VALID))[:_FEWEST_POINTS]
    if len(first) == _FEWEST_POINTS and np.sort(trace.higher_share[first])[1] > _STRONG:
        depth = trace.log_frequency[first[0]] - trace.log_frequency
        reason[(depth > 0) & (depth < np.log(1.99)) & (reason == Reason.VALID)] = Reason.HIGHER_MODE


def _drop_before_falls(trace: Trace, reason: Integers) -> None:
    """Where the curve falls faster than a mode can, what came before was a higher one.

    Or what follows is an alias: it stands only if it is at least half as long as what came before.
    """
    valid = np.flatnonzero(reason == Reason.VALID)
    for position, point in enumerate(valid[:-2]):
        later = valid[position + 1 :]
        step = trace.log_frequency[later] - trace.log_frequency[point]
        bounds = trace.log_velocity[later] + _STEEPEST_FALL * step + _tolerance(trace, later, point)
        if trace.log_velocity[point] > np.sort(bounds)[1]:
            reason[point] = Reason.HIGHER_MODE
    condemned = valid[reason[valid] != Reason.VALID]
    if len(condemned) >= _FEWEST_POINTS:
        later = valid[valid > condemned[-1]]
        if 3 * len(later) < len(valid):
            reason[later] = Reason.ALIASED
