"""A survey's set-ups: where they stood, when, and what each found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures.array import position_axes
from groundhum.dashboard.figures.chart import TIME, Axis, Chart, Series
from groundhum.dashboard.figures.curves import (
    WAVES,
    Plane,
    valid_frequency_axis,
    velocity_axis,
    velocity_series,
)
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.record import Results

# Neither wave's colour is among them. With the symbols they tell twenty set-ups apart.
_COLOURS = ("second", "third", "warning", "spectrum-2", "bad")
_SYMBOLS = ("square", "triangle-up", "x", "triangle-down")
_MOST_IN_LEGEND = 8


def map_chart(setups: Sequence[Results]) -> Chart:
    """Of those that have positions."""
    series = [
        replace(
            style, x=setup.positions_m[:, 0], y=setup.positions_m[:, 1], notes=setup.station_ids
        )
        for style, setup in _styled(setups)
        if setup.placed
    ]
    positions_m = np.concatenate([np.column_stack([each.x, each.y]) for each in series])
    return Chart(*position_axes(positions_m), tuple(series), frame="map")


def timeline_chart(setups: Sequence[Results]) -> Chart:
    bars = []
    for row, (style, setup) in enumerate(_styled(setups)):
        x = np.array([setup.start_ns, setup.end_ns])[[0, 1, 1, 0]]
        y = row + np.array([-0.3, -0.3, 0.3, 0.3])
        colour = style.colour if setup.placed else "veil"
        bars.append(Series(style.name, x, y, colour, "area", legend=False))
    names = tuple(str(number) for number in range(1, len(setups) + 1))
    rows = Axis("Set-up", limits=(-0.5, len(names) - 0.5), downwards=True, names=names)
    limits = min(setup.start_ns for setup in setups), max(setup.end_ns for setup in setups)
    height = int(np.clip(100 + 30 * len(names), 160, 480))
    return Chart(replace(TIME, limits=limits), rows, tuple(bars), height=height)


def own_curves(setups: Sequence[Results], plane: Plane) -> tuple[Series, ...]:
    """Each one's valid velocities, as open marks to lie under the site's curves."""
    series = []
    for style, setup in _styled(setups):
        for name, wave in WAVES if setup.dispersion else ():
            assert setup.dispersion is not None
            curve, frequency_hz = getattr(setup.dispersion, wave), setup.dispersion.frequency_hz
            own = replace(style, x=frequency_hz, y=np.where(curve.valid, curve.value, np.nan))
            own = replace(own, name=style.name, symbol=f"{style.symbol}-open", group=style.name)
            series.append(plane.place(replace(own, notes=(name,) * len(frequency_hz))))
    return tuple(series)


def curves_chart(dispersion: Dispersion, setups: Sequence[Results]) -> Chart:
    site = tuple(
        velocity_series(name, wave, dispersion.frequency_hz, getattr(dispersion, wave))[0]
        for name, wave in WAVES
    )
    series = own_curves(setups, Plane()) + site
    return Chart(valid_frequency_axis(dispersion), velocity_axis(dispersion), series)


def _styled(setups: Sequence[Results]) -> Iterator[tuple[Series, Results]]:
    empty = np.empty(0)
    for number, setup in enumerate(setups):
        colour, symbol = _COLOURS[number % len(_COLOURS)], _SYMBOLS[number % len(_SYMBOLS)]
        style = Series(
            f"Set-up {number + 1}", empty, empty, colour, "points", symbol=symbol, size=10
        )
        yield replace(style, legend=len(setups) <= _MOST_IN_LEGEND), setup
