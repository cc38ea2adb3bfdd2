"""The cheapest path across frequency through a scan (Viterbi)."""

import numpy as np

from groundhum.processing.arrays import Floats, Integers
from groundhum.processing.dispersion.scan import LOG_STEP

#: Log likelihood from which a frequency has a full vote. None has more, so that a tone or one
#: clean band cannot drag its neighbours along.
FULL_EVIDENCE = 20.0
# A jump to another branch costs as much as this many frequencies that fit nothing.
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
    moves = np.arange(-2, 10)
    came_from = np.zeros(evidence.shape, dtype=np.int64)
    total = cost[0]
    for f in range(1, len(frequency_hz)):
        step = np.log(frequency_hz[f] / frequency_hz[f - 1])
        if f == 1:
            moves = np.arange(-2, int(7 * step / LOG_STEP) + 3)
        sources = np.clip(states[:, None] - moves, 0, states[-1])
        options = total[sources] + _turning_cost(step - moves * LOG_STEP, step)
        smooth = options.min(axis=1)
        jumps = smooth > total.min() + _JUMP
        came_from[f] = np.where(jumps, total.argmin(), sources[states, options.argmin(axis=1)])
        total = np.minimum(smooth, total.min() + _JUMP) + cost[f]

    path = np.empty(len(frequency_hz), dtype=np.int64)
    path[-1] = total.argmin()
    for f in range(len(frequency_hz) - 1, 0, -1):
        path[f - 1] = came_from[f, path[f]]
    return path


def _turning_cost(log_change: Floats, log_step: float) -> Floats:
    """Of a change in ln velocity over one step in ln frequency."""
    rise = np.maximum(log_change - _FREE_RISE * log_step, 0)
    fall = np.maximum(-log_change - _FREE_FALL * log_step, 0)
    return 6 * rise + 1.5 * fall + 0.2 * np.abs(log_change)
