"""Numbers, times, colours and text as Plotly takes them."""

import base64
import html
from typing import Any

import numpy as np

from groundhum.dashboard.figures.chart import Axis, Values

Json = dict[str, Any]


def iso_times(time_ns: Values) -> list[str]:
    """To the millisecond, without a zone. Plotly would shift plain numbers to local time."""
    return np.datetime_as_string(time_ns.astype(np.int64).astype("M8[ns]"), unit="ms").tolist()


def css_colour(name: str) -> str:
    return f"var(--{name})"


def literal(text: str) -> str:
    """Plotly reads tags and links in every label."""
    return html.escape(text, quote=False)


def typed_array(values: Values) -> Json:
    """Plotly's typed array. Positions may be UTM-sized, and then need all their digits."""
    large = np.abs(values[np.isfinite(values)]).max(initial=0) > 1e5
    array = np.ascontiguousarray(values, "<f8" if large else "<f4")
    return {
        "dtype": array.dtype.str[1:],
        "shape": ",".join(map(str, array.shape)),
        "bdata": base64.b64encode(array.data).decode(),
    }


def coordinates(axis: Axis, values: Values) -> Json | list[str]:
    return iso_times(values) if axis.time else typed_array(values)
