"""The range and the ticks of an axis."""

import math

import numpy as np

from groundhum.dashboard.figures.chart import Axis, Chart, Values
from groundhum.dashboard.figures.encoding import (
    Json,
    css_colour,
    iso_times,
    literal,
)

_LADDERS = (
    (1,),
    (1, 2, 5),
    (1, 1.5, 2, 3, 4, 5, 7),
    *(np.arange(1, 10, s) for s in (0.5, 0.2, 0.1)),
)
_MARGIN = 0.06
MOST_NAMES = 25


def axis_limits(chart: Chart, name: str) -> tuple[float, float] | None:
    axis = getattr(chart, name)
    if axis.limits or axis.time:
        return axis.limits
    measured = [getattr(series, name) for series in chart.series if series.role == "measured"]
    if limits := extent(np.concatenate([[], *measured]), axis.log, _MARGIN):
        return limits
    return extent(getattr(chart.image, name), axis.log, margin=0) if chart.image else None


def extent(values: Values, log: bool, margin: float) -> tuple[float, float] | None:
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not values.size:
        return None
    low, high = np.log([values.min(), values.max()]) if log else (values.min(), values.max())
    room = margin * (high - low) or (0 if high > low else 0.1)
    low, high = low - room, high + room
    return (math.exp(low), math.exp(high)) if log else (float(low), float(high))


def round_values(low: float, high: float, least: int) -> list[float]:
    """Ticks for a logarithmic scale: the roundest that give so many."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in _LADDERS:
        values = [d * 10.0**power for power in decades for d in digits]
        values = [value for value in values if low <= value <= high]
        if len(values) >= least:
            break
    return values


def axis_layout(axis: Axis, limits: tuple[float, float] | None) -> Json:
    layout: Json = {
        "type": "date" if axis.time else "log" if axis.log else "linear",
        "title": {"text": literal(axis.title), "standoff": 8, "font": {"size": 12}},
        "automargin": True,
        "autorange": "reversed" if axis.downwards else True,
        "gridcolor": css_colour("grid"),
        "linecolor": css_colour("rule"),
        "tickcolor": css_colour("rule"),
        "showline": True,
        "mirror": True,
        "zeroline": False,
        "ticks": "outside",
        "ticklen": 4,
        "exponentformat": "none",
    }
    if limits:
        ends = np.array(limits[::-1] if axis.downwards else limits)
        ends = np.log10(ends) if axis.log else ends
        layout |= {"autorange": False, "range": iso_times(ends) if axis.time else ends.tolist()}
    if axis.log:
        layout["minorloglabels"] = "complete"
    if axis.log and limits:
        layout["tickvals"] = round_values(*limits, least=4)
    if axis.step:
        layout |= {"tick0": 0, "dtick": axis.step}
    if axis.names:
        every = math.ceil(len(axis.names) / MOST_NAMES)
        layout |= {"tickvals": list(range(0, len(axis.names), every)), "showgrid": False}
        layout |= {"ticktext": [literal(name) for name in axis.names[::every]]}
    return layout
