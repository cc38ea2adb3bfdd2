"""Single plots, each drawn on Matplotlib axes that it is given."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from groundhum.daemon.export.station_names import name_stations
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve, Dispersion, Wavefield
from groundhum.processing.results.fk import FkResults
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.results.spac import RING_COMPONENTS, Autocorrelations

# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
RAYLEIGH, LOVE, OTHER = "#0072B2", "#D55E00", "#CC79A7"
WAVE_COLOURS = {"rayleigh": RAYLEIGH, "love": LOVE}
BAND, LINE = "#C9D3DC", "#22303C"
_GREY, _GRID = "#666666", "#E6E6E6"
_MOST_LABELS = 30
_HIGHER_MARKERS = "^sv"


def dispersion(axes: Axes, curves: Dispersion, wavefield: Wavefield | None) -> None:
    frequency_hz = curves.frequency_hz
    _curve(axes, frequency_hz, curves.rayleigh, RAYLEIGH, "Rayleigh")
    _curve(axes, frequency_hz, curves.love, LOVE, "Love")
    shown = [curves.rayleigh, curves.love]
    if wavefield is not None:
        for wave, mode, curve in wavefield.higher_modes:
            shown.append(curve)
            points = frequency_hz[curve.valid], curve.value[curve.valid]
            marker = _HIGHER_MARKERS[(mode - 1) % len(_HIGHER_MARKERS)]
            name = f"{wave.capitalize()}, mode {mode}"
            axes.plot(*points, marker, color=WAVE_COLOURS[wave], ms=3.5, label=name)
        limits = wavefield.shortest_wavelength_m, wavefield.longest_wavelength_m
        for wavelength_m, label in zip(limits, ("Array limits", None), strict=True):
            axes.plot(
                frequency_hz, wavelength_m * frequency_hz, "--", color=_GREY, lw=0.8, label=label
            )
    _velocity_axes(axes, frequency_hz, shown)
    axes.plot([], [], "o", color=_GREY, mfc="none", ms=3, alpha=0.5, label="Not valid")
    _legend(axes)


def love_fraction(axes: Axes, curves: Dispersion) -> None:
    if not np.isfinite(curves.love_fraction.value).any():
        nothing(axes, "No Love fraction: no coherent horizontal motion")
        return
    _curve(axes, curves.frequency_hz, curves.love_fraction, LOVE, None)
    frequency_axis(axes, curves.frequency_hz)
    axes.set(ylim=(0, 1), ylabel="Love share of horizontal power")


def fk(axes: Axes, picks: FkResults, curves: Dispersion) -> None:
    """The valid picks on the components that hold one wave type, over the pair fit."""
    markers = {"cvfk": "o", "cvfk2": "v", "capon": "s", "music": "D", "music2": "x", "rtbf": "+"}
    colours = {"vertical": RAYLEIGH, "radial": OTHER, "transverse": LOVE}
    waves = {"Rayleigh": (curves.rayleigh, RAYLEIGH), "Love": (curves.love, LOVE)}
    for name, (curve, colour) in waves.items():
        if curve.valid.any():
            valid = np.where(curve.valid, curve.value, np.nan)
            axes.plot(curves.frequency_hz, valid, color=colour, lw=1, label=f"{name}, pair fit")
    for pick in picks.curves:
        if pick.component in colours and pick.valid.any():
            axes.plot(
                picks.frequency_hz[pick.valid],
                pick.velocity_m_s[pick.valid],
                markers[pick.method],
                color=colours[pick.component],
                mfc="none",
                mew=0.7,
                ms=4,
                label=f"{pick.method} {pick.component}",
            )
    _velocity_axes(axes, curves.frequency_hz, [curves.rayleigh, curves.love])
    _legend(axes)


def hv(axes: Axes, results: Results) -> None:
    ratios = results.hv
    frequency_hz = ratios.frequency_hz
    measured = np.isfinite(ratios.array_hv)
    if not measured.any():
        nothing(axes, "No H/V: no station has three components")
        return
    if len(results.station_ids) > 1:
        # One line broken by NaN draws far faster than a line for each station.
        broken = np.pad(ratios.hv, ((0, 0), (0, 1)), constant_values=np.nan)
        across_hz = np.tile(np.append(frequency_hz, np.nan), len(broken))
        axes.plot(across_hz, broken.ravel(), color="#AAAAAA", lw=0.6, label="Stations")
        reach = ratios.hv
    else:
        reach = ratios.array_hv * np.exp(np.nan_to_num(ratios.hv_log_std) * [[-1], [1]])
        axes.fill_between(
            frequency_hz, *reach, color="#DDDDDD", lw=0, label="± 1 standard deviation"
        )
    axes.plot(frequency_hz, ratios.array_hv, color="black", lw=1.4, label="Mean")
    if np.isfinite(ratios.f0_hz):
        axes.axvline(
            ratios.f0_hz,
            color=OTHER,
            lw=1.2,
            ls="-" if ratios.f0_clear else ":",
            label=ratios.f0_words,
        )
    frequency_axis(axes, frequency_hz[measured])
    top = min(np.nanmax(reach), 2 * np.nanmax(ratios.array_hv))
    axes.set(ylim=(0, 1.35 * top), ylabel="H/V")
    _legend(axes)


def layout(axes: Axes, results: Results) -> None:
    """Positions about the array's centre. Stations with a finding stand out."""
    is_placed = np.isfinite(results.positions_m).all(axis=1)
    names = np.array(results.station_ids)[is_placed]
    positions_m = results.positions_m[is_placed] - results.positions_m[is_placed].mean(axis=0)
    noted = np.isin(names, [finding.station for finding in results.findings])
    earlier = np.array([bool(results.setups) and "@" in name for name in names])
    axes.plot(*positions_m[~noted & ~earlier].T, "^", color="black", ms=6)
    if earlier.any():
        axes.plot(
            *positions_m[earlier].T, "^", color=_GREY, mfc="none", ms=5, label="Earlier set-ups"
        )
    if noted.any():
        axes.plot(*positions_m[noted].T, "X", color=LOVE, ms=7, label="With a finding")
    if earlier.any() or noted.any():
        axes.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=2,
            fontsize=8,
            frameon=False,
            borderaxespad=0,
        )
    is_named = noted | (~earlier & (np.sum(~earlier) <= _MOST_LABELS))
    name_stations(
        axes, positions_m, np.where(is_named, [n.rpartition(".")[2] for n in names], "").tolist()
    )
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.locator_params(nbins=5)
    axes.grid(color=_GRID)


def profile(axes: Axes, site: Site) -> None:
    band = site.profile
    if band is None or site.best is None:
        nothing(axes, "No profile")
        return
    depth_m = band.depth_m
    axes.fill_betweenx(depth_m, band.low_m_s, band.high_m_s, color=BAND, label="90% of models")
    axes.plot(band.median_m_s, depth_m, color=LINE, label="Median")
    best = site.best.vs_at(depth_m)
    axes.plot(best, depth_m, "--", color=LINE, lw=0.9, label="Best model")
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(site.max_depth_m, 0))
    axes.set_xlim(0, 1.05 * max(band.high_m_s.max(), best.max()))
    axes.grid(alpha=0.3)
    axes.legend(loc="best", fontsize=8, edgecolor="none")


def ring(axes: Axes, rings: Autocorrelations, index: int) -> None:
    for component, colour in enumerate((RAYLEIGH, OTHER, LOVE)):
        mean, fitted = rings.mean[:, index, component], rings.fitted[:, index, component]
        if np.isfinite(mean).any():
            label = RING_COMPONENTS[component].capitalize()
            axes.plot(rings.frequency_hz, mean, "o", color=colour, ms=2, label=label)
            axes.plot(rings.frequency_hz, fitted, color=colour, lw=0.8)
    frequency_axis(axes, rings.frequency_hz)
    axes.set(ylim=(-0.75, 1.05), ylabel="Autocorrelation")
    span = f"{rings.inner_m[index]:.1f} to {rings.outer_m[index]:.1f} m"
    axes.set_title(f"{span}, {rings.pairs[index]} pairs", size=9)


def _curve(axes: Axes, frequency_hz: Floats, curve: Curve, colour: str, label: str | None) -> None:
    if not np.isfinite(curve.value).any():
        return
    valid = np.where(curve.valid, curve.value, np.nan)
    axes.fill_between(
        frequency_hz, valid - curve.std, valid + curve.std, color=colour, alpha=0.25, lw=0
    )
    axes.plot(frequency_hz, valid, "o-", color=colour, ms=3, lw=1.2, label=label)
    others = frequency_hz[~curve.valid], curve.value[~curve.valid]
    axes.plot(*others, "o", color=colour, mfc="none", ms=3, alpha=0.3)


def _velocity_axes(axes: Axes, frequency_hz: Floats, curves: list[Curve]) -> None:
    values = np.concatenate([curve.value[curve.valid] for curve in curves])
    low, high = (values.min() / 1.5, values.max() * 2) if len(values) else (60, 4000)
    axes.set(yscale="log", ylim=(low, high), ylabel="Phase velocity (m/s)")
    _log_ticks(axes.yaxis, low, high)
    frequency_axis(axes, frequency_hz)


def frequency_axis(axes: Axes, frequency_hz: Floats) -> None:
    low, high = frequency_hz[0] / 1.03, frequency_hz[-1] * 1.03
    axes.set(xscale="log", xlim=(low, high), xlabel="Frequency (Hz)")
    _log_ticks(axes.xaxis, low, high)
    axes.grid(color=_GRID)
    axes.set_axisbelow(True)


def _log_ticks(axis: Axis, low: float, high: float) -> None:
    """Round numbers, written out."""
    steps = (1, 2, 5) if high / low > 12 else (1, 1.5, 2, 3, 5, 7)
    ticks = np.outer(10.0 ** np.arange(-2, 5), steps).ravel()
    axis.set_major_locator(FixedLocator(ticks[(ticks >= low) & (ticks <= high)].tolist()))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _legend(axes: Axes) -> None:
    count = len(axes.get_legend_handles_labels()[0])
    if count:
        axes.legend(loc="upper right", fontsize=8, ncols=1 + count // 13, edgecolor="none")


def nothing(axes: Axes, why: str) -> None:
    axes.text(
        0.5,
        0.5,
        textwrap.fill(why, 50),
        ha="center",
        va="center",
        color=_GREY,
        transform=axes.transAxes,
    )
    axes.set_axis_off()
