"""H/V curves and their peaks."""

from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures.array import position_axes
from groundhum.dashboard.figures.chart import Axis, Chart, Series, frequency_axis
from groundhum.dashboard.figures.curves import with_validity
from groundhum.dashboard.wording import number
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.hv import F0_TOLERANCE, HvResults
from groundhum.processing.results.record import Results

_RATIO = Axis("H/V", "ratio", log=True)
_MOST_LABELS = 25


def array_hv_chart(results: Results) -> Chart:
    hv = results.hv
    series = [
        Series(name, hv.frequency_hz, curve, "muted", role="context", legend=False)
        for name, curve in zip(results.station_ids, hv.hv, strict=True)
    ]
    series.append(_lognormal("Array mean", hv, hv.array_hv, hv.array_log_std))
    if results.dispersion and hv.ellipticity:
        frequency_hz, curve = results.dispersion.frequency_hz, hv.ellipticity
        points = Series("Rayleigh ellipticity", frequency_hz, curve.value, "rayleigh", "points")
        series += with_validity(replace(points, size=5), curve.reason)
    series.append(_f0_mark(hv.f0_hz, hv.f0_clear, hv, hv.array_hv))
    return _chart(hv, series)


def station_hv_chart(results: Results, station: int) -> Chart:
    hv = results.hv
    peak, curve = hv.peaks[station], hv.hv[station]
    series = [
        Series("NS/V", hv.frequency_hz, hv.north[station], "second", role="guide"),
        Series("EW/V", hv.frequency_hz, hv.east[station], "third", role="guide", dash="dash"),
        _lognormal("H/V", hv, curve, hv.hv_log_std[station]),
        _f0_mark(peak.f0_hz, peak.clear, hv, curve),
        *(
            _mark("Clear peak", other.frequency_hz, hv, curve, "diamond")
            if other.is_clear_resonance
            else _mark("Unclear peak", other.frequency_hz, hv, curve, "diamond-open")
            for other in peak.others
        ),
        _mark("Trough", peak.trough_hz, hv, curve, "triangle-up-open"),
        _mark("Machine", peak.machine_hz, hv, curve, "x"),
    ]
    return _chart(hv, series)


def f0_map(results: Results) -> Chart:
    """Each station's resonance at the array's f0 or, where it has none there, its own f0."""
    peaks = [peak.resonance_near(results.hv.f0_hz) or peak for peak in results.hv.peaks]
    f0_hz = np.array([peak.f0_hz for peak in peaks])
    unclear = np.isfinite(f0_hz) & ~np.array([peak.clear for peak in peaks])
    usual = results.hv.f0_hz if results.hv.f0_hz > 0 else np.nanmedian([*f0_hz, 1e-9])
    ratio = np.log(f0_hz / usual)
    classes = (
        ("Near the median", abs(ratio) <= F0_TOLERANCE, "ink", "circle"),
        ("Lower", ratio < -F0_TOLERANCE, "slower", "triangle-down"),
        ("Higher", ratio > F0_TOLERANCE, "faster", "triangle-up"),
        ("No f₀", np.isnan(ratio), "muted", "circle-open"),
    )
    series = []
    for name, members, colour, symbol in classes:
        stations = np.flatnonzero(members)
        labels = tuple(number(f0_hz[station]) + "?" * int(unclear[station]) for station in stations)
        series.append(
            Series(
                name,
                results.positions_m[stations, 0],
                results.positions_m[stations, 1],
                colour=colour,
                shape="points",
                symbol=symbol,
                size=11 if len(f0_hz) <= _MOST_LABELS else 6,
                notes=tuple(
                    f"{results.station_ids[s]}: {number(f0_hz[s], 'Hz')}, {peaks[s].verdict}"
                    for s in stations
                ),
                labels=labels if len(f0_hz) <= _MOST_LABELS else (),
            )
        )
    return Chart(*position_axes(results.positions_m), tuple(series), frame="map")


def _chart(hv: HvResults, series: list[Series]) -> Chart:
    edges = [edge for item in series for edge in (item.low, item.high) if edge is not None]
    values = np.concatenate([*edges, *(item.y for item in series if item.role == "measured")])
    values = values[values > 0]
    limits = values.min(initial=0.6) / 1.15, values.max(initial=3) * 1.15
    band = hv.frequency_hz[np.isfinite(hv.hv).any(axis=0)]
    x = frequency_axis(band if band.size else hv.frequency_hz)
    return Chart(x, replace(_RATIO, limits=limits), tuple(series))


def _lognormal(name: str, hv: HvResults, curve: Floats, log_std: Floats) -> Series:
    factor = np.exp(log_std)
    return Series(name, hv.frequency_hz, curve, low=curve / factor, high=curve * factor)


def _f0_mark(f0_hz: float, is_clear: bool, hv: HvResults, curve: Floats) -> Series:
    if is_clear:
        return _mark("f₀", f0_hz, hv, curve, "triangle-down")
    return _mark("Unclear f₀", f0_hz, hv, curve, "triangle-down-open")


def _mark(name: str, at_hz: float, hv: HvResults, curve: Floats, symbol: str) -> Series:
    x = np.array([at_hz])
    y = np.interp(x, hv.frequency_hz, curve)
    label = f"{name} {number(at_hz, 'Hz')}"
    return Series(label, x, y, "bad", "points", "guide", symbol=symbol, size=11)
