"""The cheapest path across frequency through a scan (Viterbi)."""

import numpy as np

from groundhum.processing.dispersion.scan import LOG_STEP
from groundhum.processing.numerics.arrays import Floats, Integers

#: Log likelihood from which a frequency has a full vote. None has more, so that a tone or one
#: clean band cannot drag its neighbours along.
FULL_EVIDENCE = 20.0
# A jump up to another branch costs as much as this many frequencies that fit nothing.
_JUMP = 1.5
# Slopes d ln c / d ln f. A low-velocity layer lets a curve rise gently; aliases rise at 1 or more.
_FREE_RISE, _FREE_FALL = 0.3, 1.5


def track(evidence: Floats, frequency_hz: Floats) -> Integers:
    """(frequency,) index of the wavenumber that the curve passes through."""
    searched = np.isfinite(evidence)
    evidence = np.nan_to_num(evidence)
    best = evidence.max(axis=1, keepdims=True)
    cost = (best - evidence) / np.maximum(best, FULL_EVIDENCE)
    cost[~searched & searched.any(axis=1, keepdims=True)] = 2 * _JUMP

    states = np.arange(evidence.shape[1])
    # The frequencies are evenly spaced in their logarithm. Rows are where to, columns where from.
    step = np.log(frequency_hz[1] / frequency_hz[0])
    turning = _turning_cost(step - (states[:, None] - states) * LOG_STEP, step).astype(np.float32)
    came_from = np.zeros(evidence.shape, dtype=np.int64)
    total = cost[0]
    for f in range(1, len(frequency_hz)):
        options = turning + total.astype(np.float32)
        came_from[f] = options.argmin(axis=1)
        total = options[states, came_from[f]] + cost[f]

    path = np.empty(len(frequency_hz), dtype=np.int64)
    path[-1] = total.argmin()
    for f in range(len(frequency_hz) - 1, 0, -1):
        path[f - 1] = came_from[f, path[f]]
    return path


def _turning_cost(log_change: Floats, log_step: float) -> Floats:
    """Of a change in ln velocity over one step in ln frequency."""
    rise = np.maximum(log_change - _FREE_RISE * log_step, 0)
    fall = np.maximum(-log_change - _FREE_FALL * log_step, 0)
    # Modes lie within a factor of two, so a larger fall costs more and more. A rise of any size is
    # where the waves leave the array's range, and the curve is lost anyway.
    return np.minimum(6 * rise, _JUMP) + 1.5 * fall + 4 * fall**2 + 0.2 * np.abs(log_change)
