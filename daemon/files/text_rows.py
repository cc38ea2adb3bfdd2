"""Rows of samples in a text file, below whatever header it has."""

import math
import re
import warnings as python_warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from groundhum.config.text import unicode_encoding
from groundhum.config.times import to_ns
from groundhum.processing.numerics.arrays import Floats

_MOST_HEADER_LINES = 500
_MOST_COLUMNS = 1000
_SAMPLED_ROWS = 50
_CHUNK_BYTES = 1 << 18
_DATE_THEN_TIME = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[\"\s,;]{1,4}(?=\d\d:)")
_BLANKED = dict.fromkeys(map(ord, ";|\"'\0\x1a\ufeff"), " ")


@dataclass(frozen=True)
class TextLayout:
    """`header` holds the lines above the first row. `clocks` are the columns of dates or times."""

    encoding: str
    header: tuple[str, ...]
    width: int
    has_decimal_comma: bool
    clocks: tuple[int, ...]


def head_text(head: bytes) -> str:
    return head.decode(unicode_encoding(head), "replace").lstrip("\ufeff")


def find_layout(head: bytes) -> TextLayout | None:
    """From the start of a file. None unless it ends in rows of equally many numbers."""
    lines = re.split(r"\r\n|\r|\n", head_text(head))[:-1]
    last = lines[: _MOST_HEADER_LINES + _SAMPLED_ROWS]
    sample = _joined_stamps("\n".join([line for line in last if line.strip()][-_SAMPLED_ROWS:]))
    # A comma is a decimal mark where something else parts the cells, and it never ends one.
    is_decimal = bool(re.search(r"\S[ \t;|]+\S", sample)) and not re.search(r",[\s\"]", sample)
    is_decimal |= bool(re.search(r'"-?\d+,\d+"', sample))
    rows = [line.split() for line in _plain(sample, is_decimal).split("\n")]
    shapes = Counter(_shape(cells) for cells in rows if len(cells) <= _MOST_COLUMNS)
    shape, count = next(iter(shapes.most_common(1)), (None, 0))
    if shape is None or 2 * count <= len(rows):
        return None
    for number, line in enumerate(last):
        if _shape(_plain(_joined_stamps(line), is_decimal).split()) == shape:
            header = tuple(lines[:number])
            return TextLayout(unicode_encoding(head), header, shape[0], is_decimal, shape[1])
    return None


def read_rows(path: Path, layout: TextLayout, warnings: set[str]) -> Floats:
    """(row, column), with dates in seconds since 1970.

    A row that cannot be read is NaN, so that those after it keep their times.
    """
    with path.open(encoding=layout.encoding, errors="replace") as file:
        for _ in islice(file, len(layout.header)):
            pass
        chunks = [
            _parse("".join(lines), layout)
            for lines in iter(lambda: file.readlines(_CHUNK_BYTES), [])
        ]
    rows = np.concatenate([np.empty((0, layout.width)), *chunks])
    is_lost = np.isnan(rows).all(axis=1)
    # What follows the last sound row is a footer, or a row cut off as the power failed.
    count = len(rows) - int(is_lost[::-1].argmin()) if not is_lost.all() else 0
    if lost := np.flatnonzero(is_lost[:count]).tolist():
        warnings.add(
            f"{path}: left out rows that are not {layout.width} numbers: {len(lost)}, "
            f"from row {lost[0] + 1} of the samples"
        )
    return rows[:count]


def _joined_stamps(text: str) -> str:
    return _DATE_THEN_TIME.sub(r"\1-\2-\3T", text)


def _plain(text: str, has_decimal_comma: bool) -> str:
    """With spaces between the cells, and decimal points."""
    if has_decimal_comma:
        text = text.replace('","', " ")
    return text.translate(_BLANKED | {ord(","): "." if has_decimal_comma else " "})


def _shape(cells: list[str]) -> tuple[int, tuple[int, ...]] | None:
    """A row's width and its columns of times. None unless it is a row of samples."""
    try:
        for cell in cells:
            _value(cell)
    except ValueError:
        return None
    return (len(cells), tuple(n for n, cell in enumerate(cells) if ":" in cell)) if cells else None


def _value(cell: str) -> float:
    if ":" not in cell:
        return float(cell)
    if "-" in cell[1:5]:
        return to_ns(datetime.fromisoformat(cell)) / 1e9
    hours, minutes, seconds = map(float, cell.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _parse(text: str, layout: TextLayout) -> Floats:
    text = _plain(_joined_stamps(text) if layout.clocks else text, layout.has_decimal_comma)
    lines = text.split("\n")
    try:
        with python_warnings.catch_warnings(action="ignore"):
            rows = np.loadtxt(lines, converters=dict.fromkeys(layout.clocks, _value), ndmin=2)
        if rows.shape[1] == layout.width:
            return rows
    except ValueError:
        pass
    return np.array(list(_row_by_row(lines, layout.width))).reshape(-1, layout.width)


def _row_by_row(lines: list[str], width: int) -> Iterator[list[float]]:
    for line in lines:
        if cells := line.partition("#")[0].split(maxsplit=width):
            try:
                yield (
                    [_value(cell) for cell in cells] if len(cells) == width else [math.nan] * width
                )
            except ValueError:
                yield [math.nan] * width
