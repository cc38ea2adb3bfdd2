"""An inversion's result as one figure: profile, data fit and amplification."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundhum.daemon.export.panels import (
    BAND,
    LINE,
    WAVE_COLOURS,
    frequency_axis,
    nothing,
    profile,
)
from groundhum.daemon.export.site import classes_in_words, in_words
from groundhum.processing.results.site import Site


def site_figure(site: Site) -> Figure:
    figure = Figure(figsize=(9, 6))
    margins = {
        "left": 0.08,
        "right": 0.98,
        "bottom": 0.09,
        "top": 0.87,
        "wspace": 0.22,
        "hspace": 0.42,
    }
    panels = figure.subplot_mosaic("pf;pa", width_ratios=(2, 3), gridspec_kw=margins)
    profile(panels["p"], site)
    _fit(panels["f"], site)
    _amplification(panels["a"], site)
    classes = f"\nClass {classes_in_words(site)}" if site.ec8_class else ""
    figure.suptitle(textwrap.fill(f"Vs30 {in_words(site, 'vs30_m_s')}", 90) + classes)
    return figure


def _fit(axes: Axes, site: Site) -> None:
    if not site.fits:
        nothing(axes, "No curves")
        return
    for fit in site.fits:
        points, colour = fit.measured, WAVE_COLOURS[fit.measured.wave]
        label = None if points.mode else points.wave.title()
        axes.fill_between(
            points.frequency_hz, fit.low_m_s, fit.high_m_s, color=colour, alpha=0.2, lw=0
        )
        axes.plot(points.frequency_hz, fit.best_m_s, color=colour, lw=1)
        axes.errorbar(
            points.frequency_hz, points.velocity_m_s, points.std_m_s, color=colour,
            fmt="^" if points.mode else "o", ms=3, lw=0.7, label=label,
        )  # fmt: skip
    if any(fit.measured.mode for fit in site.fits):
        axes.plot([], [], "^", color=LINE, ms=3, label="Higher modes")
    frequency_axis(axes, np.sort(np.concatenate([fit.measured.frequency_hz for fit in site.fits])))
    axes.set_ylabel("Phase velocity (m/s)")
    axes.legend(
        title=f"Best fit {site.misfit:.1%} RMS", title_fontsize=8, fontsize=8, edgecolor="none"
    )


def _amplification(axes: Axes, site: Site) -> None:
    band = site.transfer
    if band is None:
        nothing(axes, f"Amplification {in_words(site, 'amplification')}")
        return
    axes.fill_between(band.frequency_hz, band.low, band.high, color=BAND)
    axes.plot(band.frequency_hz, band.median, color=LINE)
    frequency_axis(axes, band.frequency_hz)
    axes.set(ylabel="SH amplification", ylim=(0, None))
    axes.set_title(f"Resonance {in_words(site, 'resonance_hz')}", fontsize=9)
