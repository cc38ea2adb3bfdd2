"""The measured spectrum under the ground's modes, and the coherencies with their fit."""

from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures import curves
from groundhum.dashboard.figures.chart import VELOCITY, Axis, Chart, Series
from groundhum.dashboard.pages.page import Card
from groundhum.dashboard.wording import number
from groundhum.processing.results.curves import Coherencies, Dispersion, Mode, Wavefield
from groundhum.processing.results.spac import RING_COMPONENTS


def cards(dispersion: Dispersion, wavefield: Wavefield) -> list[Card]:
    waves = [each for each in curves.WAVES if curves.has_data(getattr(dispersion, each[1]))]
    shown = [
        Card(
            f"modes-{wave}",
            f"{name} modes",
            _spectrum(dispersion, wave, modes),
            "Shading is how well one wave of that velocity fits the pairs. Lines are the modes of "
            "the ground that explains them, with 90% of its models. Points are valid measurements.",
            12 // len(waves),
        )
        for name, wave in waves
        if (modes := [mode for mode in wavefield.modes if mode.wave == wave])
    ]
    if pairs := wavefield.coherencies:
        shown += [_coherencies(pairs, band) for band in range(len(pairs.frequency_hz))]
    return shown


def _spectrum(dispersion: Dispersion, wave: str, modes: list[Mode]) -> Chart:
    hz, sections, series = dispersion.frequency_hz, dispersion.sections, []
    for mode in modes:
        name, symbol = f"Mode {mode.number}", curves.mode_symbol(wave, mode.number)
        valid = np.where(mode.measured.valid, mode.measured.value, np.nan)
        line = Series(f"{name}, models", hz, mode.median_m_s, role="guide", group=name)
        series += [
            Series(name, hz, valid, wave, "points", symbol=symbol),
            replace(line, low=mode.low_m_s, high=mode.high_m_s, legend=False),
        ]
    slowest, fastest = curves.velocity_axis(dispersion).limits or (0, 0)
    y = replace(VELOCITY, limits=(slowest, min(1.5 * fastest, sections.velocity_m_s[-1])))
    image = curves.misfit_image(hz, sections.velocity_m_s, getattr(sections, wave))
    return Chart(curves.valid_frequency_axis(dispersion), y, tuple(series), image, height=400)


def _coherencies(pairs: Coherencies, band: int) -> Card:
    series = []
    for slot, (name, style) in enumerate(
        zip(RING_COMPONENTS, curves.COMPONENT_STYLES, strict=True)
    ):
        distance_m, (colour, symbol) = pairs.distance_m[band, slot], style
        if (used := np.isfinite(distance_m)).any():
            name, measured = name.capitalize(), pairs.measured[band, slot, used]
            points = Series(
                name, distance_m[used], measured, colour, "points", symbol=symbol, size=4
            )
            fitted = replace(
                points, y=pairs.fitted[band, slot, used], symbol=f"{symbol}-open", size=7
            )
            series += [points, replace(fitted, name=f"{name}, fitted", group=name, legend=False)]
    y = Axis("Coherency, real part", "−1 to 1", limits=(-1.05, 1.05))
    left = np.sqrt(np.nanmean((pairs.measured[band] - pairs.fitted[band]) ** 2))
    return Card(
        f"coherencies-{band + 1}",
        f"Coherencies at {number(pairs.frequency_hz[band], 'Hz')}",
        Chart(Axis("Distance", "m"), y, tuple(series), height=290),
        f"Solid marks are pairs, open ones the ground's modes: {left:.2f} apart (RMS).",
        width=4,
    )
