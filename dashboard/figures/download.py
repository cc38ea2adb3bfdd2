"""A chart's numbers as CSV."""

import math
from collections.abc import Iterator

import numpy as np

from groundhum.daemon.output.cells import csv_text
from groundhum.dashboard.figures.chart import Axis, Chart, Image, Series, Values
from groundhum.dashboard.figures.encoding import iso_times

Cell = str | float


def chart_csv(chart: Chart) -> str:
    """One row for each point of a series and each cell of the image."""
    header = ["series", chart.x.title, chart.y.title, "low", "high", "note"]
    rows = [row for series in chart.series for row in _series_rows(chart, series)]
    if chart.image:
        header.append(chart.image.scale.title)
        rows = [[*row, ""] for row in rows] + list(_image_rows(chart, chart.image))
    return csv_text(header, rows)


def _cells(axis: Axis, values: Values) -> list[Cell]:
    if axis.time:
        return [f"{time}Z" for time in iso_times(values)]
    if axis.names and np.issubdtype(values.dtype, np.integer):
        return [axis.names[place] for place in values]
    return values.astype(float).tolist()


def _series_rows(chart: Chart, series: Series) -> Iterator[list[Cell]]:
    if series.shape == "area":
        return
    x, y = _cells(chart.x, series.x), _cells(chart.y, series.y)
    for point in np.flatnonzero(np.isfinite(series.x + series.y)):
        band = [math.nan if e is None else float(e[point]) for e in (series.low, series.high)]
        note = series.notes[point] if series.notes else ""
        yield [series.name, x[point], y[point], *band, note]


def _image_rows(chart: Chart, image: Image) -> Iterator[list[Cell]]:
    x, y = _cells(chart.x, image.x), _cells(chart.y, image.y)
    rows, columns = np.nonzero(np.isfinite(image.values))
    cells = image.values[rows, columns].tolist()
    for row, column, cell in zip(rows, columns, cells, strict=True):
        yield [image.scale.label, x[column], y[row], "", "", "", cell]
