"""An inversion's result as one figure: profile, data fit and amplification."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundhum.daemon.export.panels import LOVE, RAYLEIGH, frequency_axis
from groundhum.daemon.export.site import in_words
from groundhum.processing.results.site import Site

_BAND, _LINE = "#C9D3DC", "#22303C"
_COLOURS = {"rayleigh": RAYLEIGH, "love": LOVE}


def site_figure(site: Site) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplot_mosaic("pf;pa", width_ratios=(2, 3))
    _profile(panels["p"], site)
    _fit(panels["f"], site)
    _amplification(panels["a"], site)
    classes = f", EC8 {site.ec8_class}, NEHRP {site.nehrp_class}" if site.ec8_class else ""
    figure.suptitle(textwrap.fill(f"Vs30 {in_words(site, 'vs30_m_s')}{classes}", 90))
    return figure


def _profile(axes: Axes, site: Site) -> None:
    band = site.profile
    if band is None or site.best is None:
        _say(axes, "No profile")
        return
    depth_m = band.depth_m
    axes.fill_betweenx(depth_m, band.low_m_s, band.high_m_s, color=_BAND, label="90% of models")
    axes.plot(band.median_m_s, depth_m, color=_LINE, label="Median")
    best = site.best.vs_at(depth_m)
    axes.plot(best, depth_m, "--", color=_LINE, lw=0.9, label="Best model")
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(site.max_depth_m, 0))
    axes.set_xlim(0, 1.05 * max(band.high_m_s.max(), best.max()))
    axes.grid(alpha=0.3)
    axes.legend(loc="best", fontsize=8, edgecolor="none")


def _fit(axes: Axes, site: Site) -> None:
    if not site.fits:
        _say(axes, "No curves")
        return
    for fit in site.fits:
        points, colour = fit.measured, _COLOURS[fit.measured.wave]
        label = points.wave.title() + (f", mode {points.mode}" if points.mode else "")
        axes.fill_between(
            points.frequency_hz, fit.low_m_s, fit.high_m_s, color=colour, alpha=0.2, lw=0
        )
        axes.plot(points.frequency_hz, fit.best_m_s, color=colour, lw=1)
        axes.errorbar(
            points.frequency_hz, points.velocity_m_s, points.std_m_s, color=colour,
            fmt="^" if points.mode else "o", ms=3, lw=0.7, label=label,
        )  # fmt: skip
    frequency_axis(axes, np.sort(np.concatenate([fit.measured.frequency_hz for fit in site.fits])))
    axes.set_ylabel("Phase velocity (m/s)")
    axes.legend(
        title=f"Best fit {site.misfit:.1%} RMS", title_fontsize=8, fontsize=8, edgecolor="none"
    )


def _amplification(axes: Axes, site: Site) -> None:
    band = site.transfer
    if band is None:
        _say(axes, f"Amplification {in_words(site, 'amplification')}")
        return
    axes.fill_between(band.frequency_hz, band.low, band.high, color=_BAND)
    axes.plot(band.frequency_hz, band.median, color=_LINE)
    frequency_axis(axes, band.frequency_hz)
    axes.set(ylabel="SH amplification", ylim=(0, None))
    axes.set_title(f"Resonance {in_words(site, 'resonance_hz')}", fontsize=9)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, textwrap.fill(text, 50), ha="center", va="center", color="#666666")
    axes.set_axis_off()
