"""A drawing of a layout and of what it resolves."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from groundhum.daemon.export.station_names import name_stations
from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import aliasing_curves, array_limits, response_map
from groundhum.processing.array.rings import choose_rings
from groundhum.processing.results.fk import ArrayLimits

_MOST_LABELS = 40
_LOW, _HIGH = "tab:blue", "tab:red"


def layout_figure(plan: Plan) -> Figure:
    limits = array_limits(plan.geometry)
    figure = Figure(figsize=(11, 10), layout="constrained")
    (stations, pairs), (response, band) = figure.subplots(2, 2)
    _stations(stations, plan)
    _co_array(pairs, plan)
    _response(response, plan, limits)
    _band(band, plan, limits)
    figure.suptitle(plan.settings.array.name, parse_math=False)
    return figure


def _stations(axes: Axes, plan: Plan) -> None:
    positions = plan.geometry.centred_m
    axes.plot(*positions.T, "^", color="black")
    is_named = len(positions) <= _MOST_LABELS
    codes = [name.rpartition(".")[2] if is_named else "" for name in plan.station_ids]
    name_stations(axes, positions, codes)
    axes.set(title="Stations", xlabel="East of the centre (m)", ylabel="North of the centre (m)")


def _co_array(axes: Axes, plan: Plan) -> None:
    offsets = np.concatenate([plan.geometry.offsets_m, -plan.geometry.offsets_m])
    size = float(np.clip(120 / math.sqrt(len(offsets)), 0.5, 14))
    axes.scatter(offsets[:, 0], offsets[:, 1], s=size, color="black", linewidths=0, zorder=3)
    turn = np.linspace(0, 2 * math.pi, 181)
    for number, ring in enumerate(choose_rings(plan.geometry, plan.settings.mspac.rings_m)):
        radii = np.repeat([ring.outer_m, ring.inner_m], len(turn))
        angles = np.concatenate([turn, turn[::-1]])
        axes.fill(
            radii * np.sin(angles), radii * np.cos(angles), f"C{number}", alpha=0.3, ec="none"
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title="Co-array and rings", xlabel="East offset (m)", ylabel="North offset (m)")


def _response(axes: Axes, plan: Plan, limits: ArrayLimits) -> None:
    reach = 1.5 * max(limits.k_max, limits.k_min)
    _, power = response_map(plan.geometry, reach)
    extent = (-reach, reach, -reach, reach)
    image = axes.imshow(power, origin="lower", extent=extent, vmin=0, vmax=1, cmap="Greys")
    for radius, colour, name in (
        (limits.k_min / 2, _LOW, "k_min / 2"),
        (limits.k_max, _HIGH, "k_max"),
    ):
        axes.add_patch(
            Circle((0, 0), radius, fill=False, color=colour, label=f"{name} = {radius:.3g}")
        )
    axes.figure.colorbar(image, ax=axes, shrink=0.8, label="Relative power")
    axes.legend(loc="upper right", fontsize=8)
    axes.set(title="Array response", xlabel="k east (rad/m)", ylabel="k north (rad/m)")


def _band(axes: Axes, plan: Plan, limits: ArrayLimits) -> None:
    frequency_hz = plan.frequency_hz[[0, -1]]
    shortest, longest = limits.shortest_wavelength_m, limits.longest_wavelength_m
    axes.fill_between(frequency_hz, shortest * frequency_hz, longest * frequency_hz, color="0.9")
    axes.loglog(
        frequency_hz, longest * frequency_hz, _LOW, label=f"longest wavelength, {longest:.0f} m"
    )
    axes.loglog(
        frequency_hz, shortest * frequency_hz, _HIGH, label=f"shortest wavelength, {shortest:.1f} m"
    )
    curves = aliasing_curves(limits, frequency_hz)
    for curve, style, name in zip(
        curves, (":", "--", "-."), ("least", "mean", "greatest"), strict=True
    ):
        axes.loglog(
            frequency_hz, curve, style, color="0.3", lw=1, label=f"aliasing, {name} spacing"
        )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    analysis = plan.settings.analysis
    axes.legend(loc="lower right", fontsize=8)
    axes.set(
        title="Resolved band: depths of about {:.1f} to {:.0f} m".format(*limits.depth_range_m),
        xlabel="Frequency (Hz)",
        ylabel="Phase velocity (m/s)",
        xlim=frequency_hz,
        ylim=(analysis.min_velocity_m_s, analysis.max_velocity_m_s),
    )
