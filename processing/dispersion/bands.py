"""Frequency bands: what their width does to wavenumbers, and how far several of them agree."""

import math
from collections.abc import Sequence

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.branches import Guess
from groundhum.processing.numerics.arrays import Floats, Integers

# The taper spreads each bin over its neighbours, by this many bins (RMS).
_TAPER_BINS = 0.6
_STEEPEST_SPECTRUM = 15.0


#: Fewer give no scatter to judge by.
FEWEST_BANDS = 5
#: The `score` from which the bands count as agreed.
SIGNIFICANCE = 3.0


def frequency_spread(plan: Plan) -> Floats:
    """(frequency,) RMS, relative to each band's centre."""
    in_bins = _TAPER_BINS / (plan.frequency_hz * plan.window_s)
    return np.hypot(plan.settings.analysis.bandwidth / np.sqrt(3), in_bins)


def _slope(plan: Plan, values: Floats, reach: int) -> Floats:
    """d ln(values) / d ln f, between the points `reach` to either side."""
    log_step = np.log(plan.frequency_hz[1] / plan.frequency_hz[0])
    padded = np.pad(np.log(values), reach, mode="edge")
    return (padded[2 * reach :] - padded[: -2 * reach]) / (2 * reach * log_step)


def _wavenumber_spread(plan: Plan, tracked: Floats) -> Floats:
    return frequency_spread(plan) * np.clip(_slope(plan, tracked, 2), 1, 5)


def guesses(plan: Plan, tracked: Floats) -> list[Guess]:
    return [Guess(*pair) for pair in zip(tracked, _wavenumber_spread(plan, tracked), strict=True)]


def off_centre(plan: Plan, tracked: Floats, power: Floats) -> Floats:
    """(frequency,) how far each band's mean ln wavenumber lies above that at its centre.

    Where the `power` rises with frequency, the upper side of a band outweighs the lower.
    """
    rise = np.nan_to_num(_slope(plan, np.where(power > 0, power, np.nan), 1))
    rise = np.clip(rise, -_STEEPEST_SPECTRUM, _STEEPEST_SPECTRUM)
    return rise * frequency_spread(plan) * _wavenumber_spread(plan, tracked)


def around(values: Floats, reach: int, fill: float) -> Floats:
    """(frequency, 2 reach + 1): each band's value among its neighbours'."""
    padded = np.pad(values, reach, constant_values=fill)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)


def spread_out(bands: Sequence[int] | Integers, most: int) -> Integers:
    """An even choice, since neighbours repeat each other."""
    return np.array(bands)[np.unique(np.linspace(0, len(bands) - 1, most).round().astype(int))]


def score(values: Floats) -> float:
    """The mean of one value for each band, in its own deviations."""
    return float(values.mean() * math.sqrt(len(values)) / (values.std(ddof=1) + 1e-9))
