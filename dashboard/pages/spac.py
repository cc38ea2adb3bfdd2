"""The modes, the misfit around the measured curves, and ring autocorrelations with their fits."""

from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures import curves
from groundhum.dashboard.figures.chart import (
    VELOCITY,
    Axis,
    Chart,
    Series,
    frequency_axis,
)
from groundhum.dashboard.markup import tag
from groundhum.dashboard.pages import modes
from groundhum.dashboard.pages.page import Card, choice, notice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import count, number
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.spac import RING_COMPONENTS, Autocorrelations

_ESTIMATORS = {"pairs": "Pair fit", "rings": "Ring estimator"}


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    if results is None or results.dispersion is None:
        return [without_results(selection)]
    estimator = choice(selection, "estimator", "Estimator", _ESTIMATORS)
    dispersion = results.mspac if estimator.value == "rings" and results.mspac else None
    sections = _sections(dispersion or results.dispersion)
    if results.wavefield and dispersion is None:
        sections = [*modes.cards(results.dispersion, results.wavefield), *sections]
    rings = results.autocorrelations
    if rings is None or not len(rings.inner_m):
        return [*sections, notice("No rings", "This layout's pairs cover too few directions.")]
    first = next(n for n, card in enumerate(sections) if card.name == "misfit-rayleigh")
    sections[first] = replace(sections[first], controls=(estimator,))
    return sections + [_ring(rings, ring) for ring in range(len(rings.inner_m))]


def _sections(dispersion: Dispersion) -> list[Card]:
    frequency_hz, sections = dispersion.frequency_hz, dispersion.sections
    x = frequency_axis(frequency_hz)
    y = replace(VELOCITY, limits=(sections.velocity_m_s[0], sections.velocity_m_s[-1]))
    caption = "The least misfit at each {}, scaled at each frequency, and the measured curve."
    shown = []
    for name, wave in curves.WAVES:
        image = curves.misfit_image(frequency_hz, sections.velocity_m_s, getattr(sections, wave))
        series = curves.velocity_series(name, wave, frequency_hz, getattr(dispersion, wave))
        chart = Chart(x, y, series, image)
        shown.append(Card(f"misfit-{wave}", f"{name} misfit", chart, caption.format("velocity"), 4))
    alpha = replace(dispersion.love_fraction, value=1 - dispersion.love_fraction.value)
    series = curves.fraction_series("α, the Rayleigh share", frequency_hz, alpha)
    chart = Chart(
        x,
        Axis("α", "0 to 1", limits=(0, 1)),
        tuple(replace(item, colour="rayleigh") for item in series),
        curves.misfit_image(frequency_hz, sections.alpha_grid, sections.alpha),
    )
    shown.append(Card("misfit-alpha", "α misfit", chart, caption.format("α"), 4))
    if not curves.has_data(dispersion.love):
        return [replace(shown[0], width=12)]
    return shown


def _ring(rings: Autocorrelations, ring: int) -> Card:
    series = []
    for slot, (name, (colour, symbol)) in enumerate(
        zip(RING_COMPONENTS, curves.COMPONENT_STYLES, strict=True)
    ):
        name = name.capitalize()
        mean, fitted = rings.mean[:, ring, slot], rings.fitted[:, ring, slot]
        error = rings.std[:, ring, slot] / np.sqrt(np.maximum(rings.windows[:, ring, slot], 1))
        points = Series(name, rings.frequency_hz, mean, colour, "points", symbol=symbol, size=4)
        series += [
            replace(points, low=mean - error, high=mean + error),
            Series(f"{name}, fitted", rings.frequency_hz, fitted, colour, role="guide", group=name),
        ]
    y = Axis("Autocorrelation", "−1 to 1", limits=(-0.8, 1.05))
    chart = Chart(frequency_axis(rings.frequency_hz), y, tuple(series), height=290)
    title = f"Ring {ring + 1}: {number(rings.inner_m[ring])} to {number(rings.outer_m[ring], 'm')}"
    if not rings.windows[:, ring].any():
        text = "Too many of this ring's stations were missing or left out."
        return Card(f"ring-{ring + 1}", title, tag("p.line", text), width=4)
    caption = (
        f"{count(rings.pairs[ring], 'pair')}, widest gap {rings.largest_gap_deg[ring]:.0f}°. "
        "Points are measured, lines fitted."
    )
    return Card(f"ring-{ring + 1}", title, chart, caption, width=4)
