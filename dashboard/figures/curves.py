"""Dispersion curves and the Love fraction, with their validity."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.daemon.view import Truth
from groundhum.dashboard.figures.chart import (
    SHADES,
    VELOCITY,
    Axis,
    Chart,
    Image,
    Series,
    frequency_axis,
)
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Curve, Dispersion, Reason, Wavefield

#: Each wave's name, and its name as a field of the records and as a colour.
WAVES = (("Rayleigh", "rayleigh"), ("Love", "love"))
SYMBOLS = {"rayleigh": "circle", "love": "diamond"}
#: The colour and symbol of the vertical, radial and tangential component.
COMPONENT_STYLES = (("ink", "circle"), ("second", "square"), ("third", "triangle-up"))

_HIGHER_SYMBOLS = ("triangle-up", "square", "triangle-down")
_INTERVAL_STDS = 1.96


@dataclass(frozen=True)
class Plane:
    """The axes on which a dispersion curve is drawn."""

    slowness: bool = False
    wavelength: bool = False

    def place(self, series: Series) -> Series:
        """Moves a series of phase velocity against frequency to these axes."""
        if self.wavelength:
            series = replace(series, x=series.y / series.x)
        if self.slowness:
            low, high = (None if e is None else 1000 / e for e in (series.high, series.low))
            series = replace(series, y=1000 / series.y, low=low, high=high)
        return series


def mode_symbol(wave: str, mode: int) -> str:
    return _HIGHER_SYMBOLS[(mode - 1) % len(_HIGHER_SYMBOLS)] if mode else SYMBOLS[wave]


def has_data(curve: Curve) -> bool:
    """False for Love waves where the array has no horizontals."""
    return bool((curve.reason != Reason.NO_DATA).any())


def with_validity(measured: Series, reason: Integers) -> tuple[Series, Series]:
    """A series as its valid part, and the rest as faint points that tell their reason."""
    valid = reason == Reason.VALID
    return (
        replace(measured, y=np.where(valid, measured.y, np.nan)),
        Series(
            f"{measured.name}, not valid",
            measured.x,
            np.where(valid, np.nan, measured.y),
            measured.colour,
            "points",
            "invalid",
            symbol=measured.symbol.removesuffix("-open") + "-open",
            size=5,
            notes=tuple(Reason(code).words for code in reason),
            group=measured.group or measured.name,
            legend=False,
        ),
    )


def velocity_series(name: str, wave: str, frequency_hz: Floats, curve: Curve) -> tuple[Series, ...]:
    """The curve with its 95% band, which is taken in the logarithm and so stays positive."""
    factor = np.exp(np.minimum(_INTERVAL_STDS * curve.std / curve.value, 3))
    low, high = curve.value / factor, curve.value * factor
    series = Series(name, frequency_hz, curve.value, wave, "both", low=low, high=high, size=5)
    return with_validity(replace(series, symbol=SYMBOLS[wave]), curve.reason)


def fraction_series(name: str, frequency_hz: Floats, curve: Curve) -> tuple[Series, ...]:
    low, high = (np.clip(curve.value + side * _INTERVAL_STDS * curve.std, 0, 1) for side in (-1, 1))
    series = Series(name, frequency_hz, curve.value, "love", "both", low=low, high=high, size=5)
    return with_validity(replace(series, symbol=SYMBOLS["love"]), curve.reason)


def truth_series(frequency_hz: Floats, values: Floats) -> Series:
    return Series("Simulated truth", frequency_hz, values, role="guide", dash="dash")


def velocity_axis(dispersion: Dispersion) -> Axis:
    """Around the valid points, or over the whole search while there are none."""
    valid = np.concatenate([c.value[c.valid] for c in (dispersion.rayleigh, dispersion.love)])
    searched = dispersion.sections.velocity_m_s
    limits = (valid.min() / 1.35, valid.max() * 1.35) if valid.size else searched[[0, -1]]
    return replace(VELOCITY, limits=(limits[0], limits[1]))


def valid_frequency_axis(dispersion: Dispersion) -> Axis:
    """Somewhat beyond the valid points, or the whole band while there are none."""
    whole = dispersion.frequency_hz
    band = whole[dispersion.rayleigh.valid | dispersion.love.valid]
    if not band.size:
        return frequency_axis(whole)
    return frequency_axis(np.clip(band[[0, -1]] * [0.6, 1.6], whole[0], whole[-1]))


def dispersion_chart(
    dispersion: Dispersion, wavefield: Wavefield | None, truth: Truth | None, plane: Plane
) -> Chart:
    frequency_hz = dispersion.frequency_hz
    series = _unresolved(frequency_hz, wavefield) if wavefield else []
    for name, wave in WAVES:
        series += velocity_series(name, wave, frequency_hz, getattr(dispersion, wave))
    for wave, mode, curve in wavefield.higher_modes if wavefield else ():
        valid, _ = velocity_series(f"{wave.capitalize()}, mode {mode}", wave, frequency_hz, curve)
        series.append(replace(valid, shape="points", symbol=mode_symbol(wave, mode), size=7))
    if truth:
        series += [truth_series(truth.frequency_hz, getattr(truth, f"{w}_m_s")) for _, w in WAVES]
    series = [plane.place(item) for item in series]

    x, y = valid_frequency_axis(dispersion), velocity_axis(dispersion)
    assert y.limits is not None
    slowest, fastest = y.limits
    measured = np.concatenate([item.y for item in series if item.role == "measured"])
    if np.isfinite(measured).any():
        fastest = max(fastest, 1.1 * np.nanmax(1000 / measured if plane.slowness else measured))
    if plane.wavelength:
        whole = None if np.isfinite(measured).any() else (1, fastest / frequency_hz[0])
        x = Axis("Wavelength", "m", log=True, limits=whole)
    y = replace(y, limits=(slowest, fastest))
    if plane.slowness:
        y = Axis("Slowness", "s/km", log=True, limits=(1000 / fastest, 1000 / slowest))
    return Chart(x, y, tuple(series), height=400)


def fraction_chart(dispersion: Dispersion, truth: Truth | None) -> Chart:
    series = fraction_series("Love fraction", dispersion.frequency_hz, dispersion.love_fraction)
    if truth:
        series += (truth_series(truth.frequency_hz, truth.love_fraction),)
    y = Axis("Love fraction", "0 to 1", limits=(-0.02, 1.02))
    return Chart(valid_frequency_axis(dispersion), y, series, height=400)


def precision_chart(dispersion: Dispersion, wanted: float) -> Chart:
    frequency_hz = dispersion.frequency_hz
    series = [Series("Wanted", frequency_hz[[0, -1]], np.full(2, 100 * wanted), role="guide")]
    top = 150 * wanted
    for name, wave in WAVES:
        curve = getattr(dispersion, wave)
        percent = 100 * curve.std / curve.value
        line = Series(name, frequency_hz, percent, wave, "both", symbol=SYMBOLS[wave], size=5)
        series += with_validity(line, curve.reason)
        top = max(top, 1.1 * percent[curve.valid].max(initial=0))
    y = Axis("Standard deviation", "%", limits=(0, top))
    return Chart(valid_frequency_axis(dispersion), y, tuple(series), height=260)


def misfit_image(frequency_hz: Floats, grid: Floats, misfit: Floats) -> Image:
    """0 at each frequency's best and 1 at its worst, in the logarithm, which shows side minima."""
    level = np.ma.log(np.ma.masked_invalid(misfit))
    level -= level.min(axis=1, keepdims=True)
    scaled = (level / level.max(axis=1, keepdims=True)).filled(np.nan)
    scale = Axis("Misfit", "0 is best", limits=(0, 1))
    return Image(frequency_hz, grid, scaled.T, scale, SHADES[::-1])


def valid_band(frequency_hz: Floats, valid: Flags) -> str:
    """Such as "2.5 to 12 Hz", or "" without valid points."""
    band = frequency_hz[valid]
    return f"{band[0]:.3g} to {band[-1]:.3g} Hz" if band.size else ""


def _unresolved(frequency_hz: Floats, wavefield: Wavefield) -> list[Series]:
    """The planes' parts beyond the longest and the shortest wavelength. On log axes, two strips."""
    edges_hz = np.array([frequency_hz[0] / 30, frequency_hz[-1] * 30])[[0, 1, 1, 0]]
    limits = (wavefield.longest_wavelength_m, 300), (wavefield.shortest_wavelength_m, 1 / 300)
    return [
        Series(
            "Beyond the array's limits",
            edges_hz,
            edges_hz * wavelength_m * np.array([1, 1, beyond, beyond]),
            "veil",
            "area",
            "guide",
        )
        for wavelength_m, beyond in limits
    ]
