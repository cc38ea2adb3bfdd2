"""`summary.json`: what was analysed, with which settings, and the figures that sum it up."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.export.site import site_summary
from groundhum.daemon.store.manifest import analysis_settings
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.planning.advice import advise
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.hv import HvPeak
from groundhum.processing.results.record import Results


def summary(results: Results, settings: Settings) -> dict[str, Any]:
    hv = results.hv
    return {
        "version": version("groundhum"),
        "start": format_time(results.start_ns),
        "end": format_time(results.end_ns),
        "windows": results.windows,
        "findings": results.findings,
        "valid": _valid_bands(results),
        "convergence": results.convergence,
        "advice": advise(results, settings),
        "array": _array(results),
        "hv": {
            "f0_hz": hv.f0_hz,
            "f0_clear": hv.f0_clear,
            "f0_stations": len(hv.f0_peaks),
            "f0_log_std": hv.f0_log_std,
            "trough_hz": hv.trough_hz,
            "one_dimensional": hv.one_dimensional,
        },
        "site": site_summary(results.site) or {"vs30_m_s": None},
        "stations": {
            station: _station(results, index) for index, station in enumerate(results.station_ids)
        },
        "settings": analysis_settings(settings),
    }


def valid_band(frequency_hz: Floats, curve: Curve) -> dict[str, Any]:
    """How many points are valid, and the lowest and highest frequency of those."""
    valid_hz = frequency_hz[curve.valid]
    low, high = (valid_hz[0], valid_hz[-1]) if len(valid_hz) else (np.nan, np.nan)
    return {"points": len(valid_hz), "low_hz": low, "high_hz": high}


def _valid_bands(results: Results) -> dict[str, Any] | None:
    dispersion = results.dispersion
    if dispersion is None:
        return None
    return {
        name: valid_band(dispersion.frequency_hz, getattr(dispersion, name))
        for name in ("rayleigh", "love", "love_fraction")
    }


def _array(results: Results) -> dict[str, Any] | None:
    if results.fk is None or results.wavefield is None:
        return None
    limits = results.fk.limits
    return {
        "min_spacing_m": limits.min_spacing_m,
        "max_spacing_m": limits.max_spacing_m,
        "collinear": limits.collinear,
        "k_min_rad_m": limits.k_min,
        "k_max_rad_m": limits.k_max,
        "shortest_wavelength_m": results.wavefield.shortest_wavelength_m,
        "longest_wavelength_m": results.wavefield.longest_wavelength_m,
    }


def _station(results: Results, index: int) -> dict[str, Any]:
    peak = results.hv.peaks[index]
    x_m, y_m = results.positions_m[index]
    return {
        "x_m": x_m,
        "y_m": y_m,
        "windows": dict(zip(WINDOW_STATES, results.quality.windows[index], strict=True)),
        **_peak(peak),
        "machine_hz": peak.machine_hz,
        "f0_clear": peak.is_clear_resonance,
        "peaks": [
            {"frequency_hz": each.frequency_hz, "is_f0": each.f0_hz == peak.f0_hz}
            | {key: value for key, value in _peak(each).items() if key != "f0_hz"}
            for each in peak.every
        ],
    }


def _peak(peak: HvPeak) -> dict[str, Any]:
    own = {key: value for key, value in asdict(peak).items() if key not in ("others", "machine_hz")}
    return own | {"reliable": peak.reliable, "clear": peak.clear, "verdict": peak.verdict}
