"""Single plots, each drawn on Matplotlib axes that it is given."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve, Dispersion, Wavefield
from groundhum.processing.results.fk import FkResults
from groundhum.processing.results.record import Results
from groundhum.processing.results.spac import RING_COMPONENTS, Autocorrelations

# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
RAYLEIGH, LOVE, OTHER = "#0072B2", "#D55E00", "#CC79A7"
_GREY, _GRID = "#666666", "#E6E6E6"
_MOST_LABELS = 30


def dispersion(axes: Axes, curves: Dispersion, wavefield: Wavefield | None) -> None:
    frequency_hz = curves.frequency_hz
    _curve(axes, frequency_hz, curves.rayleigh, RAYLEIGH, "Rayleigh")
    _curve(axes, frequency_hz, curves.love, LOVE, "Love")
    shown = [curves.rayleigh, curves.love]
    if wavefield is not None:
        for name, curve, colour in (
            ("Rayleigh", wavefield.rayleigh_higher, RAYLEIGH),
            ("Love", wavefield.love_higher, LOVE),
        ):
            if curve.valid.any():
                shown.append(curve)
                points = frequency_hz[curve.valid], curve.value[curve.valid]
                axes.plot(*points, "^", color=colour, ms=3.5, label=f"{name}, higher mode")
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
        _nothing(axes, "No Love fraction: no coherent horizontal motion")
        return
    _curve(axes, curves.frequency_hz, curves.love_fraction, LOVE, None)
    frequency_axis(axes, curves.frequency_hz)
    axes.set(ylim=(0, 1), ylabel="Love share of horizontal power")


def fk(axes: Axes, picks: FkResults, curves: Dispersion) -> None:
    """The valid picks on the components that hold one wave type, over the best estimate."""
    markers = {"cvfk": "o", "cvfk2": "v", "capon": "s", "music": "D", "music2": "x", "rtbf": "+"}
    colours = {"vertical": RAYLEIGH, "radial": OTHER, "transverse": LOVE}
    waves = {"Rayleigh": (curves.rayleigh, RAYLEIGH), "Love": (curves.love, LOVE)}
    for name, (curve, colour) in waves.items():
        if curve.valid.any():
            valid = np.where(curve.valid, curve.value, np.nan)
            axes.plot(
                curves.frequency_hz, valid, color=colour, lw=1, label=f"{name}, best estimate"
            )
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
        _nothing(axes, "No H/V: no station has three components")
        return
    if len(results.station_ids) > 1:
        # One line broken by NaN draws far faster than a line for each station.
        broken = np.pad(ratios.hv, ((0, 0), (0, 1)), constant_values=np.nan)
        across_hz = np.tile(np.append(frequency_hz, np.nan), len(broken))
        axes.plot(across_hz, broken.ravel(), color="#AAAAAA", lw=0.6, label="Stations")
        reach = ratios.hv
    else:
        reach = ratios.array_hv * np.exp(np.nan_to_num(ratios.hv_log_std) * [[-1], [1]])
        axes.fill_between(frequency_hz, *reach, color="#DDDDDD", lw=0, label="± 1 deviation")
    axes.plot(frequency_hz, ratios.array_hv, color="black", lw=1.4, label="Mean")
    if np.isfinite(ratios.f0_hz):
        axes.axvline(ratios.f0_hz, color=OTHER, lw=1.2, label=f"f0 = {ratios.f0_hz:.3g} Hz")
    frequency_axis(axes, frequency_hz[measured])
    top = min(np.nanmax(reach), 2 * np.nanmax(ratios.array_hv))
    axes.set(ylim=(0, 1.1 * top), ylabel="H/V")
    _legend(axes)


def layout(axes: Axes, results: Results) -> None:
    """Positions about the array's centre. Stations with a finding stand out."""
    positions_m = results.positions_m - results.positions_m.mean(axis=0)
    noted = np.isin(results.station_ids, [finding.station for finding in results.findings])
    axes.plot(*positions_m[~noted].T, "^", color="black", ms=6)
    if noted.any():
        axes.plot(*positions_m[noted].T, "X", color=LOVE, ms=7, label="With a finding")
        _legend(axes)
    codes = [station.rpartition(".")[2] for station in results.station_ids]
    for code, position, marked in zip(codes, positions_m, noted, strict=True):
        if marked or len(codes) <= _MOST_LABELS:
            axes.annotate(
                code,
                position,
                (0, 5),
                textcoords="offset points",
                ha="center",
                size=7,
                parse_math=False,
            )
    reach_m = 1.25 * max(float(np.abs(positions_m).max()), 1)
    axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.locator_params(nbins=5)
    axes.grid(color=_GRID)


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
        axes.legend(loc="upper right", fontsize=8, ncols=1 + count // 9, edgecolor="none")


def _nothing(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", color=_GREY, transform=axes.transAxes)
    axes.set_axis_off()
