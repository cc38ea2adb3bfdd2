"""Frequency-wavenumber picks, slowness maps, and where the energy comes from."""

from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures import curves
from groundhum.dashboard.figures.array import circle
from groundhum.dashboard.figures.chart import (
    SHADES,
    VELOCITY,
    Axis,
    Chart,
    Image,
    Series,
    frequency_axis,
)
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Dispersion, Wavefield
from groundhum.processing.results.fk import FkCurve, FkResults, Histograms, SlownessMap, Stacks

#: The wave that each component sees. North and east see both.
WAVE_OF = {"vertical": "rayleigh", "radial": "rayleigh", "transverse": "love"}

_METHODS = {
    "cvfk": ("CVFK", "circle", "ink"),
    "cvfk2": ("CVFK2", "square", "muted"),
    "capon": ("Capon", "triangle-up", "second"),
    "music": ("MUSIC", "cross", "third"),
    "music2": ("MUSIC2", "x", "slower"),
    "rtbf": ("RTBF", "star", "warning"),
}
_BACKAZIMUTH = Axis("Back-azimuth", "°", limits=(0, 360), step=90)


def label(curve: FkCurve) -> str:
    return f"{_METHODS[curve.method][0]} {curve.component}"


def methods_chart(fk: FkResults, dispersion: Dispersion, name: str, wave: str) -> Chart:
    """One wave's picks by every method, over the pair fit's curve."""
    spac, _ = curves.velocity_series(
        f"{name}, pair fit", wave, dispersion.frequency_hz, getattr(dispersion, wave)
    )
    series: list[Series] = []
    for curve in fk.curves:
        repeated = (curve.method, curve.component) == ("rtbf", "radial")
        if WAVE_OF.get(curve.component) == wave and not repeated:
            _, symbol, colour = _METHODS[curve.method]
            symbol = "hourglass" if curve.component == "radial" else symbol
            picks = Series(label(curve), fk.frequency_hz, curve.velocity_m_s, colour, "points")
            series += curves.with_validity(replace(picks, symbol=symbol), curve.reason)
    x, y = curves.valid_frequency_axis(dispersion), curves.velocity_axis(dispersion)
    return Chart(x, y, (*series, replace(spac, shape="line")), height=400)


def velocity_histogram(fk: FkResults, curve: FkCurve, histograms: Histograms) -> Chart:
    velocity, deviation = curve.velocity_m_s, curve.velocity_mad_m_s
    colour = WAVE_OF.get(curve.component, "ink")
    median = Series("Main mode ± MAD", fk.frequency_hz, velocity, colour, "points", size=5)
    median = replace(
        median, low=np.maximum(velocity - deviation, velocity / 4), high=velocity + deviation
    )
    series = (
        *curves.with_validity(median, curve.reason),
        Series("Median of all", fk.frequency_hz, histograms.median_m_s, role="guide", dash="dot"),
    )
    y = replace(VELOCITY, limits=(fk.velocity_m_s[0], fk.velocity_m_s[-1]))
    image = _shares(fk, fk.velocity_m_s, histograms.velocity, "Windows")
    return Chart(frequency_axis(fk.frequency_hz), y, series, image)


def direction_histogram(fk: FkResults, curve: FkCurve, histograms: Histograms) -> Chart:
    colour = WAVE_OF.get(curve.component, "ink")
    picks = Series("Pick", fk.frequency_hz, curve.backazimuth_deg, colour, "points", size=5)
    image = _shares(fk, fk.backazimuth_deg, histograms.backazimuth, "Windows")
    series = curves.with_validity(picks, curve.reason)
    return Chart(frequency_axis(fk.frequency_hz), _BACKAZIMUTH, series, image)


def stack_chart(fk: FkResults, stacks: Stacks) -> Chart:
    schemes = (
        ("Stacked maps", stacks.stacked_maps_m_s, "circle"),
        ("Averaged maxima", stacks.averaged_maxima_m_s, "square"),
        ("Best 20%", stacks.best_fifth_m_s, "cross"),
    )
    vertical = fk.curve("cvfk")
    series: list[Series] = []
    for name, velocity, symbol in schemes:
        points = Series(
            name, fk.frequency_hz, velocity, "rayleigh", "points", symbol=symbol, size=5
        )
        series += curves.with_validity(points, vertical.reason) if vertical else [points]
    y = replace(VELOCITY, limits=(fk.velocity_m_s[0], fk.velocity_m_s[-1]))
    # Squared, the ridges stand out from the side lobes' floor.
    image = _shares(fk, fk.velocity_m_s, stacks.azimuthal**2, "Semblance²")
    return Chart(frequency_axis(fk.frequency_hz), y, tuple(series), image)


def slowness_chart(maps: SlownessMap, index: int, dispersion: Dispersion) -> Chart:
    reach = 1000 * float(maps.limit_s_m[index])
    axis = np.linspace(-reach, reach, maps.power.shape[-1])
    series = tuple(
        circle(f"{name}, pair fit", 1000 / curve.value[index], wave, dash)
        for (name, wave), dash in zip(curves.WAVES, ("solid", "dash"), strict=True)
        if (curve := getattr(dispersion, wave)).valid[index]
    )
    x, y = (Axis(f"{s} slowness", "s/km", limits=(-reach, reach)) for s in ("East", "North"))
    scale = Axis("Power", "of the peak")
    return Chart(
        x, y, series, Image(axis, axis, maps.power[index] / 255, scale, SHADES), "map", 380
    )


def rose_chart(wavefield: Wavefield, index: int) -> Chart:
    series = tuple(
        Series(
            name, wavefield.backazimuth_deg, 100 * getattr(wavefield, f"{wave}_power")[index], wave
        )
        for name, wave in curves.WAVES
    )
    return Chart(_BACKAZIMUTH, Axis("Share of the power", "%"), series, frame="rose", height=380)


def direction_chart(wavefield: Wavefield, dispersion: Dispersion, wave: str) -> Chart:
    """Only where the wave's velocity is valid: elsewhere its directions mean nothing."""
    valid = getattr(dispersion, wave).valid
    percent = np.where(valid, 100 * getattr(wavefield, f"{wave}_power").T, np.nan)
    top = float(np.nanpercentile(percent, 99)) if np.isfinite(percent).any() else 1
    scale = Axis("Share of the power", "%", limits=(0, max(top, 1)))
    image = Image(
        wavefield.frequency_hz, wavefield.backazimuth_deg, percent, scale, ("paper", wave)
    )
    return Chart(curves.valid_frequency_axis(dispersion), _BACKAZIMUTH, image=image, height=290)


def _shares(fk: FkResults, grid: Floats, values: Floats, name: str) -> Image:
    masked = np.ma.masked_invalid(values.astype(float))
    shares = (masked / masked.max(axis=1, keepdims=True)).filled(np.nan)
    return Image(fk.frequency_hz, grid, shares.T, Axis(name, "of the peak", limits=(0, 1)), SHADES)
