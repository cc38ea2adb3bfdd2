"""Figures for a report, as PNG or PDF."""

import io
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundhum.config.times import format_time
from groundhum.daemon.export import panels
from groundhum.daemon.export.site import in_words
from groundhum.processing.results.curves import Dispersion, Wavefield
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.results.spac import Autocorrelations

#: The width of text on an A4 page.
_WIDTH_IN = 6.7

#: A relative width, and what draws the panel.
_Panel = tuple[float, Callable[[Axes], None]]


def overview(results: Results, name: str) -> Figure:
    """Everything at a glance, with a panel only for what was measured.

    Margins are fixed: fitting them takes longer than drawing.
    """
    curves, site = results.dispersion, results.site
    if curves is None:
        figure = Figure(figsize=(8, 5))
        panels.hv(figure.add_axes((0.09, 0.11, 0.88, 0.76)), results)
    else:
        top: list[_Panel] = [(2, lambda axes: panels.dispersion(axes, curves, results.wavefield))]
        rest: list[_Panel] = []
        if np.isfinite(curves.love_fraction.value).any():
            rest.append((1, lambda axes: panels.love_fraction(axes, curves)))
        if np.isfinite(results.hv.array_hv).any():
            rest.append((1, lambda axes: panels.hv(axes, results)))
        ground: list[_Panel] = []
        if site is not None and site.profile is not None:
            ground.append((1, lambda axes: _titled_profile(axes, site)))
        layout: _Panel = (1.2, lambda axes: panels.layout(axes, results))
        if not rest:
            figure = _rows([[*top, *ground, layout]])
        elif ground:
            figure = _rows([top + ground, [*rest, layout]])
        else:
            figure = _rows([[*top, layout], rest])
    span = f"{format_time(results.start_ns)} to {format_time(results.end_ns)}"
    title = name or (results.station_ids[0] if len(results.station_ids) == 1 else "")
    figure.suptitle(f"{title}\n{span}, {results.windows} windows".strip(), parse_math=False)
    return figure


def _rows(rows: list[list[_Panel]]) -> Figure:
    heights_in = (4.2, 3.2)[: len(rows)]
    height_in = sum(heights_in) + 0.8 * len(rows) + 0.6
    figure = Figure(figsize=(12, height_in))
    grid = figure.add_gridspec(
        len(rows), 1, left=0.065, right=0.985, bottom=0.55 / height_in, top=1 - 0.85 / height_in,
        hspace=0.22, height_ratios=heights_in,
    )  # fmt: skip
    for index, row in enumerate(rows):
        widths = [width for width, _ in row]
        cells = grid[index].subgridspec(1, len(row), wspace=0.075 * len(row), width_ratios=widths)
        for column, (_, draw) in enumerate(row):
            draw(figure.add_subplot(cells[column]))
    return figure


def _titled_profile(axes: Axes, site: Site) -> None:
    panels.profile(axes, site)
    vs30 = in_words(site, "vs30_m_s") if site.vs30_m_s.known else "not determined"
    axes.set_title(f"Vs30 {vs30}", size=9)


def report_figures(results: Results, name: str) -> Iterator[tuple[str, Figure]]:
    """By name, the figures for which the results hold anything."""
    yield "overview", overview(results, name)
    if np.isfinite(results.hv.array_hv).any():
        yield "hv", _single(lambda axes: panels.hv(axes, results))
    curves, rings, picks = results.dispersion, results.mspac, results.fk
    if curves is not None:
        yield "dispersion", _single(lambda axes: panels.dispersion(axes, curves, results.wavefield))
        if np.isfinite(curves.love_fraction.value).any():
            yield "love_fraction", _single(lambda axes: panels.love_fraction(axes, curves), 3.2)
        yield "array", _single(lambda axes: panels.layout(axes, results), 5.5)
    if curves is not None and picks is not None:
        yield "fk", _single(lambda axes: panels.fk(axes, picks, curves))
    if rings is not None:
        yield "mspac", _single(lambda axes: panels.dispersion(axes, rings, None))
    if results.autocorrelations is not None and len(results.autocorrelations.pairs):
        yield "autocorrelation", _autocorrelations(results.autocorrelations)
    if curves is not None and results.wavefield is not None:
        yield "directions", _directions(results.wavefield, curves)
    if results.site is not None and results.site.profile is not None:
        from groundhum.daemon.export.site_figure import site_figure

        yield "ground", site_figure(results.site)


def picture(figure: Figure, kind: str, dpi: int) -> bytes:
    """`kind` is "png" or "pdf"."""
    content = io.BytesIO()
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    figure.savefig(content, format=kind, dpi=dpi, **quick)
    return content.getvalue()


def _single(draw: Callable[[Axes], None], height_in: float = 4.4) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    draw(figure.add_subplot())
    return figure


def _autocorrelations(rings: Autocorrelations) -> Figure:
    count = len(rings.pairs)
    columns = min(count, 2 if count <= 6 else 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_WIDTH_IN, 0.9 + 1.8 * rows), layout="constrained")
    for index in range(count):
        axes = figure.add_subplot(rows, columns, index + 1)
        panels.ring(axes, rings, index)
        if index % columns:
            axes.set(ylabel="", yticklabels=[])
        if index < count - columns:
            axes.set_xlabel("")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        title="Points are measured, lines fitted",
        frameon=False,
        markerscale=2.5,
    )
    return figure


def _directions(wavefield: Wavefield, curves: Dispersion) -> Figure:
    """Blank where a wave's velocity is not valid, since its directions rest on that."""
    figure = Figure(figsize=(_WIDTH_IN, 5.2), layout="constrained")
    waves = {
        "Rayleigh": np.where(curves.rayleigh.valid[:, None], wavefield.rayleigh_power, np.nan),
        "Love": np.where(curves.love.valid[:, None], wavefield.love_power, np.nan),
    }
    top = max(float(np.nan_to_num(power).max()) for power in waves.values()) or 1.0
    for axes, (wave, power) in zip(figure.subplots(2), waves.items(), strict=True):
        mesh = axes.pcolormesh(
            wavefield.frequency_hz, wavefield.backazimuth_deg, power.T, vmin=0, vmax=top,
            cmap="cividis", shading="nearest", rasterized=True,
        )  # fmt: skip
        panels.frequency_axis(axes, wavefield.frequency_hz)
        axes.set(title=wave, ylabel="Back-azimuth (°)", yticks=range(0, 360, 90))
    figure.axes[0].set_xlabel("")
    figure.colorbar(mesh, ax=figure.axes, label="Share of coherent power")
    return figure
