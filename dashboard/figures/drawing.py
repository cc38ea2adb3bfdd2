"""A chart as Plotly's JSON. Plotly's Python package is too slow to import for every report."""

import math

import numpy as np

from groundhum.dashboard.figures.chart import Axis, Chart, Image, Series, Values
from groundhum.dashboard.figures.encoding import Json, coordinates, css_colour, literal, typed_array
from groundhum.dashboard.figures.scales import (
    MOST_NAMES,
    axis_layout,
    axis_limits,
    extent,
    round_values,
)

_FONT = 'Inter, system-ui, "Segoe UI", Roboto, sans-serif'
_OPACITY = {"measured": 1, "guide": 1, "invalid": 0.5, "context": 0.45}
_WIDTH = {"measured": 2, "guide": 1.3, "invalid": 1, "context": 1}
_LEGEND = {
    "orientation": "h",
    "x": 0,
    "y": 1.01,
    "yanchor": "bottom",
    "tracegroupgap": 0,
    "font": {"size": 11},
}
_SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}
_LABEL_PX = 11
# Of a chart's height, what the points of a map span between the legend, the axes and the margins.
_MAP_SHARE = 0.55


def drawing(chart: Chart) -> Json:
    """Colours are left as "var(--name)" for assets/figures.js to fill in."""
    image = chart.image
    traces = _image(chart, image) if image and not np.isnan(image.values).all() else []
    listed: set[str] = set()
    for series in chart.series:
        if not np.isfinite(series.x + series.y).any():
            continue
        group = series.group or series.name
        trace = _petals(series) if chart.frame == "rose" else _trace(chart, series)
        if series.low is not None and series.shape != "points":
            traces.append(_band(chart, series) | {"legendgroup": group})
        shown = series.legend and group not in listed
        traces.append(trace | {"legendgroup": group, "showlegend": shown})
        if shown:
            listed.add(group)
    layout = {
        "height": chart.height,
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "font": {"family": _FONT, "size": 12, "color": css_colour("ink")},
        "paper_bgcolor": css_colour("paper"),
        "plot_bgcolor": css_colour("paper"),
        "showlegend": bool(listed),
        "legend": _LEGEND,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": css_colour("paper"), "font": {"color": css_colour("ink")}},
        # A zoom is kept for as long as the axes mean the same.
        "uirevision": f"{chart.x.title} {chart.y.title}",
    }
    if not traces:
        middle = {"x": 0.5, "y": 0.5, "xref": "paper", "yref": "paper", "showarrow": False}
        layout["annotations"] = [middle | {"text": "No values in this period"}]
    return {"data": traces, "layout": layout | _frame(chart)}


def _reading(axis: Axis, variable: str) -> str:
    form = "|%Y-%m-%d %H:%M:%S" if axis.time else ":.4~g"
    return f"{axis.label}: %{{{variable}{form}}} {axis.unit}"


def _trace(chart: Chart, series: Series) -> Json:
    colour = css_colour(series.colour)
    hover = ["<b>%{fullData.name}</b>", _reading(chart.x, "x")]
    hover += [] if chart.y.names else [_reading(chart.y, "y")]
    hover += ["%{hovertext}"] if series.notes else []
    mode = {"points": "markers", "both": "lines+markers"}.get(series.shape, "lines")
    trace: Json = {
        "type": "scatter",
        "name": literal(series.name),
        "x": coordinates(chart.x, series.x),
        "y": coordinates(chart.y, series.y),
        "mode": mode + ("+text" if series.labels else ""),
        "opacity": _OPACITY[series.role],
        "line": {"color": colour, "width": _WIDTH[series.role], "dash": series.dash},
        "marker": {"color": colour, "size": series.size, "symbol": series.symbol},
        "hovertext": [literal(note) for note in series.notes],
        "hovertemplate": "<br>".join(hover) + "<extra></extra>",
    }
    if series.labels:
        sides = _label_sides(chart, series)
        labels = [literal(label) * bool(s) for label, s in zip(series.labels, sides, strict=True)]
        sides = [side or "top center" for side in sides]
        trace |= {"text": labels, "textposition": sides, "textfont": {"size": _LABEL_PX}}
    if series.shape == "area":
        trace |= {"fill": "toself", "fillcolor": colour, "line": {"width": 0}}
        trace |= {"hoverinfo": "skip", "hovertemplate": None}
    if series.shape == "points" and series.low is not None and series.high is not None:
        bars = {"array": series.high - series.y, "arrayminus": series.y - series.low}
        trace["error_y"] = {key: typed_array(value) for key, value in bars.items()}
        trace["error_y"] |= {"color": colour, "thickness": 1, "width": 0}
    return trace


def _label_sides(chart: Chart, series: Series) -> list[str]:
    """Each label's side with the fewest points under it; "" where all would cover another label."""
    points = np.concatenate([item.x + 1j * item.y for item in chart.series])
    points = points[np.isfinite(points)]
    pixels = _MAP_SHARE * chart.height / (max(np.ptp(points.real), np.ptp(points.imag)) or 1)
    taken: list[tuple[complex, complex]] = []
    sides = []
    for label, place in zip(series.labels, pixels * (series.x + 1j * series.y), strict=True):
        half = _LABEL_PX * (0.65 * len(label) + 1j) / 2
        reach = half + series.size * (1 + 1j) / 2
        free = []
        for side, (east, north) in _SIDES.items():
            middle = place + complex(east * reach.real, north * reach.imag)
            if not any(_is_within(middle - at, half + size) for at, size in taken):
                free.append((_is_within(middle - pixels * points, 0.9 * reach).sum(), side, middle))
        _, side, middle = min(free, key=lambda each: each[0], default=(0, "", np.nan))
        taken.append((middle, half))
        sides.append(side)
    return sides


def _is_within(apart: Values | complex, half: complex) -> Values:
    apart = np.asarray(apart)
    return (abs(apart.real) < half.real) & (abs(apart.imag) < half.imag)


def _band(chart: Chart, series: Series) -> Json:
    """One polygon for each unbroken run. It spreads along x where the y axis is a depth."""
    assert series.low is not None
    assert series.high is not None
    along = series.y if chart.y.downwards else series.x
    known = np.flatnonzero(np.isfinite(series.x + series.y + series.low + series.high))
    runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run)]
    places, edges = [along[:0]], [series.low[:0]]
    for run in runs:
        places += [along[run], along[run[::-1]], along[run[:1]]]
        edges += [series.low[run], series.high[run[::-1]], np.array([np.nan])]
    x, y = np.concatenate(places), np.concatenate(edges)
    if chart.y.downwards:
        x, y = y, x
    return {
        "type": "scatter",
        "x": coordinates(chart.x, x),
        "y": coordinates(chart.y, y),
        "mode": "lines",
        "line": {"width": 0},
        "fill": "toself",
        "fillcolor": css_colour(series.colour),
        "opacity": 0.2,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _petals(series: Series) -> Json:
    return {
        "type": "scatterpolar",
        "name": literal(series.name),
        "theta": typed_array(np.append(series.x, series.x[0])),
        "r": typed_array(np.append(series.y, series.y[0])),
        "mode": "lines",
        "fill": "toself",
        "fillcolor": css_colour(f"{series.colour}-veil"),
        "line": {"color": css_colour(series.colour), "width": 2},
        "hoveron": "points",
        "hovertemplate": "%{fullData.name} from %{theta:.0f}: %{r:.1f}%<extra></extra>",
    }


def _image(chart: Chart, image: Image) -> list[Json]:
    scale = image.scale
    colours = [css_colour(name) for name in image.colours]
    values = (
        np.log10(np.where(image.values > 0, image.values, np.nan)) if scale.log else image.values
    )
    hover = [_reading(chart.x, "x")] + ([] if chart.y.names else [_reading(chart.y, "y")])
    trace: Json = {
        "type": "heatmap",
        "x": coordinates(chart.x, image.x),
        "y": coordinates(chart.y, image.y),
        "z": typed_array(values),
        "hoverongaps": False,
        "ygap": 1 if 0 < len(chart.y.names) <= MOST_NAMES else 0,
    }
    bar: Json = {
        "title": {"text": scale.title, "side": "right", "font": {"size": 12}},
        "thickness": 10,
        "xpad": 4,
    }
    bar |= {"outlinewidth": 0, "x": 1.0, "ypad": 0}
    low, high = scale.limits or extent(image.values, scale.log, margin=0) or (1, 2)
    if scale.log:
        ticks = round_values(low, high, least=3)
        bar |= {"tickvals": np.log10(ticks).tolist(), "ticktext": [f"{t:g}" for t in ticks]}
        trace["customdata"] = typed_array(image.values)
        low, high = math.log10(low), math.log10(high)
    hover.append(_reading(scale, "customdata" if scale.log else "z"))
    trace |= {"colorscale": [[n / (len(colours) - 1), c] for n, c in enumerate(colours)]}
    trace |= {"zmin": float(low), "zmax": float(high), "colorbar": bar}
    return [trace | {"hovertemplate": "<br>".join(hover) + "<extra></extra>"}]


def _frame(chart: Chart) -> Json:
    if chart.frame == "rose":
        lines = {"gridcolor": css_colour("grid"), "linecolor": css_colour("rule")}
        compass = {"tickvals": list(range(0, 360, 90)), "ticktext": list("NESW")}
        polar = {
            "bgcolor": css_colour("paper"),
            "angularaxis": lines | compass | {"rotation": 90, "direction": "clockwise"},
            "radialaxis": lines
            | {"ticksuffix": chart.y.unit, "nticks": 3, "angle": 45, "tickangle": 45},
        }
        legend = _LEGEND | {"y": 1.08}
        return {"polar": polar, "legend": legend, "margin": {"l": 28, "r": 28, "t": 28, "b": 28}}
    x, y = (axis_layout(getattr(chart, name), axis_limits(chart, name)) for name in "xy")
    if chart.frame == "map":
        x |= {"constrain": "domain"}
        y |= {"scaleanchor": "x", "constrain": "domain"}
    return {"xaxis": x, "yaxis": y}
