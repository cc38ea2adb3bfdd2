"""The result files as text, the same in a folder and over HTTP."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.export.summary import summary
from groundhum.daemon.output.cells import csv_text, json_text
from groundhum.daemon.view import History
from groundhum.processing.results.curves import MOTIONS, Curve, Dispersion, Reason
from groundhum.processing.results.record import Results
from groundhum.processing.results.spac import RING_COMPONENTS

Rows = Iterable[Iterable[Any]]


def render(name: str, results: Results, settings: Settings) -> str:
    """The file of that name in `FILES`. A table without values has its header alone."""
    if name == "summary.json":
        return json_text(summary(results, settings))
    header, rows = _TABLES[name]
    return csv_text(header.split(), rows(results))


def history_table(history: History) -> str:
    """A row for each estimate and frequency."""
    curves = history.rayleigh, history.love, history.love_fraction
    columns = [part for curve in curves for part in (curve.value, curve.std, curve.valid)]
    spans = zip(history.start_ns.tolist(), history.end_ns.tolist(), strict=True)
    return csv_text(
        f"start end {_CURVES}".split(),
        (
            (start, end, *cells)
            for row, (start, end) in enumerate(map(format_time, span) for span in spans)
            for cells in zip(history.frequency_hz, *(part[row] for part in columns), strict=True)
        ),
    )


def _reasons(curves: Mapping[str, Curve], point: int) -> str:
    """Such as "rayleigh: aliased; love: too little energy"; empty where all are valid."""
    return "; ".join(
        f"{name}: {Reason(curve.reason[point]).words}"
        for name, curve in curves.items()
        if curve.reason[point] != Reason.VALID
    )


def _curve_columns(curves: Mapping[str, Curve]) -> tuple[list[Any], list[str]]:
    columns = [part for c in curves.values() for part in (c.value, c.std, c.valid)]
    return columns, [_reasons(curves, point) for point in range(len(columns[0]))]


def _dispersion(dispersion: Dispersion | None) -> Rows:
    if dispersion is None:
        return []
    fraction = dispersion.love_fraction
    columns, why = _curve_columns(
        {"rayleigh": dispersion.rayleigh, "love": dispersion.love, "love fraction": fraction}
    )
    alpha = 1 - fraction.value
    return zip(dispersion.frequency_hz, *columns, alpha, dispersion.misfit, why, strict=True)


def _higher_modes(results: Results) -> Rows:
    field = results.wavefield
    if field is None:
        return []
    columns, why = _curve_columns({"rayleigh": field.rayleigh_higher, "love": field.love_higher})
    return zip(field.frequency_hz, *columns, why, strict=True)


def _modes(results: Results) -> Rows:
    field = results.wavefield
    return (
        (
            *(mode.wave, mode.number, hz, mode.measured.value[f], mode.measured.std[f]),
            *(mode.measured.valid[f], mode.share[f]),
            *(mode.median_m_s[f], mode.low_m_s[f], mode.high_m_s[f]),
            Reason(mode.measured.reason[f]).words,
        )
        for mode in (field.modes if field else ())
        for f, hz in enumerate(field.frequency_hz if field else ())
        if np.isfinite(mode.median_m_s[f])
    )


def _waves(results: Results) -> Rows:
    if results.wavefield is None or (waves := results.wavefield.waves) is None:
        return []
    hz = results.wavefield.frequency_hz
    columns = waves.velocity_m_s, waves.std_m_s, waves.share, waves.backazimuth_deg
    return (
        (hz[f], MOTIONS[motion], *(column[f, motion, n] for column in columns))
        for f, motion, n in np.argwhere(np.isfinite(waves.velocity_m_s))
    )


def _directions(results: Results) -> Rows:
    field, curves = results.wavefield, results.dispersion
    if field is None or curves is None:
        return []
    rayleigh, love = curves.rayleigh.valid, curves.love.valid
    return (
        (hz, degrees, field.rayleigh_power[f, b], rayleigh[f], field.love_power[f, b], love[f])
        for (f, hz), (b, degrees) in product(
            enumerate(field.frequency_hz), enumerate(field.backazimuth_deg)
        )
    )


def _autocorrelation(results: Results) -> Rows:
    rings = results.autocorrelations
    if rings is None:
        return []
    return (
        (
            *(rings.frequency_hz[f], ring, rings.inner_m[ring], rings.outer_m[ring]),
            RING_COMPONENTS[c],
            *(part[f, ring, c] for part in (rings.mean, rings.std, rings.fitted, rings.windows)),
        )
        for f, ring, c in np.ndindex(rings.mean.shape)
    )


def _fk(results: Results) -> Rows:
    fk = results.fk
    if fk is None:
        return []
    return (
        (
            *(curve.method, curve.component, hz, curve.velocity_m_s[f]),
            *(curve.velocity_mad_m_s[f], curve.backazimuth_deg[f]),
            curve.reason[f] == Reason.VALID,
            curve.semblance[f],
            curve.histograms and curve.histograms.median_m_s[f],
            curve.region and curve.region.low_m_s[f],
            curve.region and curve.region.high_m_s[f],
            None if curve.ellipticity is None else curve.ellipticity[f],
            Reason(curve.reason[f]).words,
        )
        for curve in fk.curves
        for f, hz in enumerate(fk.frequency_hz)
    )


def _fk_stacks(results: Results) -> Rows:
    if results.fk is None or (stacks := results.fk.stacks) is None:
        return []
    velocities = stacks.stacked_maps_m_s, stacks.averaged_maxima_m_s, stacks.best_fifth_m_s
    return zip(results.fk.frequency_hz, *velocities, strict=True)


def _hv(results: Results) -> Rows:
    hv = results.hv
    return (
        (station, *values)
        for station, *curves in zip(
            results.station_ids, hv.hv, hv.hv_log_std, hv.north, hv.east, strict=True
        )
        for values in np.column_stack([hv.frequency_hz, *curves]).tolist()
    )


def _ellipticity(results: Results) -> Rows:
    curve = results.hv.ellipticity
    if curve is None or results.dispersion is None:
        return []
    why = [Reason(reason).words for reason in curve.reason]
    return zip(
        results.dispersion.frequency_hz, curve.value, curve.std, curve.valid, why, strict=True
    )


_VELOCITIES = (
    "frequency_hz rayleigh_m_s rayleigh_std_m_s rayleigh_valid love_m_s love_std_m_s love_valid"
)
_CURVES = f"{_VELOCITIES} love_fraction love_fraction_std love_fraction_valid"
_DISPERSION = f"{_CURVES} alpha misfit reason"
_TABLES: dict[str, tuple[str, Callable[[Results], Rows]]] = {
    "dispersion.csv": (_DISPERSION, lambda results: _dispersion(results.dispersion)),
    "mspac.csv": (_DISPERSION, lambda results: _dispersion(results.mspac)),
    "autocorrelation.csv": (
        "frequency_hz ring inner_m outer_m component mean std fitted windows",
        _autocorrelation,
    ),
    "fk.csv": (
        "method component frequency_hz velocity_m_s velocity_mad_m_s backazimuth_deg valid "
        "semblance median_m_s region_low_m_s region_high_m_s ellipticity reason",
        _fk,
    ),
    "fk_stacks.csv": (
        "frequency_hz stacked_maps_m_s averaged_maxima_m_s best_fifth_m_s",
        _fk_stacks,
    ),
    "hv.csv": ("station frequency_hz hv hv_log_std north_v east_v", _hv),
    "higher_modes.csv": (f"{_VELOCITIES} reason", _higher_modes),
    "modes.csv": (
        "wave mode frequency_hz velocity_m_s std_m_s valid share "
        "model_median_m_s model_p05_m_s model_p95_m_s reason",
        _modes,
    ),
    "waves.csv": ("frequency_hz motion velocity_m_s std_m_s share backazimuth_deg", _waves),
    "directions.csv": (
        "frequency_hz backazimuth_deg rayleigh_power rayleigh_valid love_power love_valid",
        _directions,
    ),
    "ellipticity.csv": ("frequency_hz ellipticity ellipticity_std valid reason", _ellipticity),
}
FILES = (*_TABLES, "summary.json")
