"""The layout, what it resolves, and what its stations record."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from groundhum.config.stations import COMPONENTS
from groundhum.daemon.view import Availability, Trace
from groundhum.dashboard.figures.chart import (
    SPECTRUM,
    TIME,
    Axis,
    Chart,
    Image,
    Series,
    frequency_axis,
)
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.response import array_limits, response_map
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results
from groundhum.processing.results.spac import Autocorrelations

_FAULTS = {
    "transient": ("ink", "circle"),
    "settling": ("third", "triangle-down"),
    "clipped": ("bad", "x"),
    "flat": ("bad", "square-open"),
    "calibration": ("third", "square-open"),
    "mistimed": ("bad", "triangle-down"),
}
_LEAST_MARKED = 10
_MOST_COLUMNS = 120
_WAVEFORM_COLUMNS = 400


def position_axes(positions_m: Floats) -> tuple[Axis, Axis]:
    """A square around the stations, with room for their labels."""
    low, high = positions_m.min(axis=0), positions_m.max(axis=0)
    half = 0.68 * max((high - low).max(), 1)
    east, north = ((centre - half, centre + half) for centre in (low + high) / 2)
    return Axis("East", "m", limits=east), Axis("North", "m", limits=north)


def circle(name: str, radius: float, colour: str, dash: str = "solid") -> Series:
    angle = np.linspace(0, 2 * np.pi, 91)
    x, y = radius * np.sin(angle), radius * np.cos(angle)
    return Series(name, x, y, colour, role="guide", dash=dash)


def coarray_chart(geometry: Geometry, rings: Autocorrelations | None) -> Chart:
    series = []
    for radii in zip(rings.inner_m, rings.outer_m, strict=True) if rings else ():
        inner, outer = (circle("", radius, "") for radius in radii)
        x, y = np.r_[inner.x, outer.x[::-1]], np.r_[inner.y, outer.y[::-1]]
        series += [
            Series("Rings", x, y, "ring", "area", "guide"),
            *(
                Series("Ring edge", c.x, c.y, "good", role="context", legend=False)
                for c in (inner, outer)
            ),
        ]
    offsets_m = np.concatenate([geometry.offsets_m, -geometry.offsets_m])
    size = float(np.clip(60 / len(geometry.positions_m), 1.5, 5))
    series.append(
        Series("Station pairs", offsets_m[:, 0], offsets_m[:, 1], shape="points", size=size)
    )
    limits = -1.08 * geometry.aperture_m, 1.08 * geometry.aperture_m
    x_axis, y_axis = (Axis(f"{side} offset", "m", limits=limits) for side in ("East", "North"))
    return Chart(x_axis, y_axis, tuple(series), frame="map")


@lru_cache(maxsize=2)
def response_chart(geometry: Geometry) -> Chart:
    limits = array_limits(geometry)
    reach = 1.5 * max(limits.k_max, limits.k_min)
    axis, power = response_map(geometry, reach, 121)
    series = (
        circle("k min / 2", limits.k_min / 2, "bad"),
        circle("k max", limits.k_max, "bad", "dash"),
    )
    x, y = (Axis(f"{s} wavenumber", "rad/m", limits=(-reach, reach)) for s in ("East", "North"))
    image = Image(axis, axis, power, Axis("Power", "of the peak", limits=(0, 1)), SPECTRUM)
    return Chart(x, y, series, image, "map")


def waveform_chart(traces: Sequence[Trace], names: tuple[str, ...]) -> Chart:
    """These stations' traces, each on its own scale, as the extremes of short stretches."""
    series = []
    start_ns = min(trace.start_ns for trace in traces)
    for trace in (trace for trace in traces if trace.station in names):
        samples = np.asarray(trace.samples, float)
        if not np.isfinite(samples).any():
            continue
        samples = samples - np.nanmean(samples)
        width = max(len(samples) // _WAVEFORM_COLUMNS, 1)
        first = len(samples) % width
        stretches = samples[first:].reshape(-1, width)
        y = np.column_stack([stretches.min(axis=1), stretches.max(axis=1)]).ravel()
        x = (first + np.arange(len(y)) * width / 2) / trace.rate_hz
        x += (trace.start_ns - start_ns) / 1e9
        y = names.index(trace.station) - 0.48 * y / (np.nanmax(np.abs(samples)) or 1)
        series.append(Series(trace.station, x, y, role="context", legend=False))
    length_s = max((float(item.x[-1]) for item in series), default=1)
    x_axis = Axis("Time", "s", limits=(0, length_s))
    return Chart(x_axis, _station_axis(names), tuple(series), height=_height(len(names)))


def spectra_chart(results: Results, component: str) -> Chart:
    frequency_hz = results.quality.frequency_hz
    power = results.quality.power_density[:, COMPONENTS.index(component)]
    level_db = 10 * np.log10(np.where(power > 0, power, np.nan))
    faulty = {finding.station for finding in results.findings}
    series = [
        Series(name, frequency_hz, level, "bad", role="guide")
        if name in faulty
        else Series(name, frequency_hz, level, "muted", role="context", legend=False)
        for name, level in zip(results.station_ids, level_db, strict=True)
    ]
    median = np.ma.median(np.ma.masked_invalid(level_db), axis=0).filled(np.nan)
    series.append(Series("Median", frequency_hz, median))
    tones_hz = results.quality.tones_hz
    at_tones = np.interp(tones_hz, frequency_hz, median)
    series.append(Series("Machine tones", tones_hz, at_tones, "warning", "points", size=9))
    known = level_db[np.isfinite(level_db)]
    limits = (np.percentile(known, 2) - 3, known.max() + 3) if known.size else None
    y = Axis("Power density", "dB", limits=limits)
    return Chart(frequency_axis(frequency_hz), y, tuple(series), height=_height(len(power)))


def availability_chart(
    availability: Availability, names: tuple[str, ...], block_ns: int, span_ns: tuple[int, int]
) -> Chart:
    """The share of windows used, marked with the commonest fault. A gap just stays blank."""
    start_ns = span_ns[0] // block_ns * block_ns
    blocks = max(-((start_ns - span_ns[1]) // block_ns), 2)
    width_ns = -(-blocks // _MOST_COLUMNS) * block_ns
    columns = -(-blocks * block_ns // width_ns)
    counts = np.zeros((columns, len(names), len(WINDOW_STATES)))
    column = (availability.start_ns - start_ns) // width_ns
    inside = (column >= 0) & (column < columns)
    taken, first = np.unique(column[inside], return_index=True)
    if len(taken):
        counts[taken] = np.add.reduceat(availability.windows[inside], first, dtype=np.int64)
    time_ns = start_ns + np.arange(columns) * width_ns + width_ns // 2
    percent = 100 * counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    series = []
    for state, (colour, symbol) in _FAULTS.items():
        share = percent[..., WINDOW_STATES.index(state)]
        times, rows = np.nonzero((share >= _LEAST_MARKED) & (share == percent[..., 2:].max(axis=2)))
        notes = tuple(f"{names[r]}: {share[t, r]:.0f}%" for t, r in zip(times, rows, strict=True))
        marks = Series(state.capitalize(), time_ns[times], rows, colour, "points", notes=notes)
        series.append(replace(marks, symbol=symbol, size=7 if len(names) * columns < 1000 else 4))
    scale = Axis("Windows used", "%", limits=(0, 100))
    image = Image(time_ns, np.arange(len(names)), percent[..., 0].T, scale, ("paper", "used"))
    x = replace(TIME, limits=(start_ns, max(span_ns[1], start_ns + block_ns)))
    return Chart(x, _station_axis(names), tuple(series), image, height=_height(len(names)))


def _station_axis(names: tuple[str, ...]) -> Axis:
    return Axis("Station", limits=(-0.5, len(names) - 0.5), downwards=True, names=names)


def _height(stations: int) -> int:
    return int(np.clip(110 + 22 * stations, 280, 620))
