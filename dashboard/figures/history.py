"""Estimates against time."""

from dataclasses import replace

import numpy as np

from groundhum.daemon.view import History
from groundhum.dashboard.figures.chart import (
    DIVERGING,
    SPECTRUM,
    TIME,
    Axis,
    Chart,
    Image,
    Series,
    frequency_axis,
)
from groundhum.dashboard.figures.curves import SYMBOLS, WAVES
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.results.change import DailyCycle, VelocityChange

_MOST_COLUMNS = 360
_MOST_ROWS = 140
_MOST_MARKED = 60


def picture(history: History, frequency_hz: Floats, values: Floats, scale: Axis) -> Chart:
    """`values` (time, frequency) on an even grid of times, so that gaps stay blank."""
    every = -(-len(frequency_hz) // _MOST_ROWS)
    frequency_hz, values = frequency_hz[::every], values[:, ::every]
    row_ns = int((history.end_ns - history.start_ns).max())
    start_ns = int(history.start_ns[0])
    rows = (int(history.start_ns[-1]) - start_ns) // row_ns + 1
    width_ns = -(-rows // _MOST_COLUMNS) * row_ns
    column = ((history.start_ns + history.end_ns) // 2 - start_ns) // width_ns
    taken, first = np.unique(column, return_index=True)
    known = np.isfinite(values)
    counts = np.add.reduceat(known, first, dtype=np.int64)
    sums = np.add.reduceat(np.where(known, values, 0), first)
    # Plotly needs two columns to tell their width.
    grid = np.full((max(column[-1] + 1, 2), len(frequency_hz)), np.nan)
    grid[taken] = sums / np.where(counts, counts, np.nan)
    time_ns = start_ns + np.arange(len(grid)) * width_ns + width_ns // 2
    band = frequency_hz[known.any(axis=0)]
    y = frequency_axis(band[[0, -1]] * [0.9, 1.1] if band.size else frequency_hz)
    image = Image(time_ns, frequency_hz, grid.T, scale, SPECTRUM)
    return Chart(_time_axis(history), y, image=image, height=280)


def departure_picture(history: History, velocity: Floats, usual: Floats) -> Chart:
    percent = 100 * (velocity / usual - 1)
    known = np.abs(percent[np.isfinite(percent)])
    reach = max(float(np.percentile(known, 98)), 1) if known.size else 1
    chart = picture(
        history, history.frequency_hz, percent, Axis("Change", "%", limits=(-reach, reach))
    )
    assert chart.image is not None
    return replace(chart, image=replace(chart.image, colours=DIVERGING))


def change_chart(change: VelocityChange, history: History) -> Chart:
    """The steps within `history`."""
    shown = (change.time_ns >= history.start_ns[0]) & (change.time_ns <= history.end_ns[-1])
    time_ns, order = _broken(change.time_ns[shown])

    def percent(values: Floats) -> Floats:
        return 100 * np.append(values[shown], np.nan)[order]

    value, error = percent(change.both.value), 1.96 * percent(change.both.std)
    threshold = percent(change.threshold)
    known = np.abs(np.concatenate([value - error, value + error]))
    usual_threshold = 100 * np.nanmedian(change.threshold)
    reach = 1.15 * float(known[np.isfinite(known)].max(initial=usual_threshold))
    corners_ns = np.array([change.reference_start_ns, change.reference_end_ns])[[0, 1, 1, 0]]
    corners = reach * np.array([-1, -1, 1, 1])
    series = [Series("Reference", corners_ns, corners, "veil", "area", "guide")]
    for side in (-1, 1):
        series.append(
            Series("Threshold", time_ns, side * threshold, "muted", role="guide", dash="dot")
        )
    for name, wave in WAVES:
        values = percent(getattr(change, wave).value)
        size = 6 if len(time_ns) <= _MOST_MARKED else 3
        series.append(
            Series(name, time_ns, values, wave, "points", symbol=SYMBOLS[wave], size=size)
        )
    series.append(Series("Both", time_ns, value, low=value - error, high=value + error))
    if change.since_ns is not None:
        since_ns = np.full(2, change.since_ns)
        series.append(Series("Change began", since_ns, corners[1:3], "bad", role="guide"))
    y = Axis("Velocity change", "%", limits=(-reach, reach))
    return Chart(_time_axis(history), y, tuple(series), height=320)


def cycle_chart(cycle: DailyCycle) -> Chart:
    series = Series(
        "Love fraction",
        np.arange(24) + 0.5,
        cycle.mean,
        "love",
        "both",
        low=cycle.mean - cycle.std,
        high=cycle.mean + cycle.std,
        symbol=SYMBOLS["love"],
        notes=tuple(f"days: {days}" for days in cycle.days),
    )
    x = Axis("Hour of the day", "UTC", limits=(0, 24), step=6)
    return Chart(x, Axis("Love fraction", "0 to 1", limits=(0, 1)), (series,), height=320)


def _time_axis(history: History) -> Axis:
    return replace(TIME, limits=(int(history.start_ns[0]), int(history.end_ns[-1])))


def _broken(time_ns: Integers) -> tuple[Integers, Integers]:
    """The times with one more in each gap, and their places, which are −1 in the gaps."""
    steps = np.diff(time_ns)
    gaps = np.flatnonzero(steps > steps.min(initial=2**62)) + 1
    return np.insert(time_ns, gaps, time_ns[gaps] - 1), np.insert(np.arange(len(time_ns)), gaps, -1)
