"""When the rows of a station file hold, and the set-ups that follow from that."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.columns import PERIOD_WORDS, words
from groundhum.config.station_files.listing import Entry
from groundhum.config.tables import Row
from groundhum.config.text import quote
from groundhum.config.times import format_time, parse_table_times

#: Start and end in ns; None where the period is open.
Period = tuple[int | None, int | None]

_FILLERS = {"time", "date", "datetime", "utc", "gmt", "z", "iso", "recording", "record"}
_OTHER_ZONE = re.compile(r"local|lt|[a-z]{1,2}[sd]t|[cew]et")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?", re.I)
_EMPTY = {"", "-", "--", "na", "n/a", "nan", "nat", "none", "null", "open"}
# A GNSS receiver stays on a point for seconds to minutes; no recording is of use below this.
_SHORTEST_RECORDING_NS = 300 * 10**9


def read_periods(
    header: Row, rows: Sequence[Row], places: Sequence[str], file: str
) -> tuple[list[Period], list[str]]:
    """The period of each row of a table, and warnings."""
    headings = [set(words(heading)) for heading in header.cells]
    day = next((c for c, heading in enumerate(headings) if heading - {"utc"} == {"date"}), None)
    edges: list[list[int | None]] = []
    notes = []
    for names in PERIOD_WORDS:
        columns = [
            column
            for column, heading in enumerate(headings)
            if heading & names and all(map(_OTHER_ZONE.fullmatch, heading - names - _FILLERS))
        ]
        label = quote(header.cell(columns[0])) if columns else ""
        cells = [_time_cell(row, columns, day) for row in rows]
        if any(cells) and all(_CLOCK.fullmatch(cell) for cell in cells if cell):
            notes.append(f"{file}: {label} is not used, as its times have no date")
            cells = [""] * len(rows)
        is_local = any(
            headings[c] - names - _FILLERS or re.search(r"[+-] ?0?[1-9]", header.cell(c))
            for c in columns
        )
        labels = [f"{place}: {label}" for place in places]
        edges.append(
            parse_table_times(cells, labels, is_local, may_be_never=names is PERIOD_WORDS[1])
        )
    periods = list(zip(*edges, strict=True))
    if _are_survey_times(periods):
        notes.append(f"{file}: start and end are not used: they look like the times of the survey")
        return [(None, None)] * len(rows), notes
    for place, (start_ns, end_ns) in zip(places, periods, strict=True):
        if start_ns is not None and end_ns is not None and end_ns <= start_ns:
            raise GroundhumError(
                f"{place}: the end, {format_time(end_ns)}, is not after the start, "
                f"{format_time(start_ns)}"
            )
    return periods, notes


def _time_cell(row: Row, columns: Sequence[int], day: int | None) -> str:
    """The date and the time of day may stand in columns of their own."""
    parts = [row.cell(column) for column in columns if row.cell(column).lower() not in _EMPTY]
    if len(parts) == 1 and day is not None and _CLOCK.fullmatch(parts[0]):
        parts.append(row.cell(day))
    if len(parts) > 1:
        parts = [part.removesuffix("T00:00:00") for part in parts]
    return " ".join(sorted(parts, key=lambda part: bool(_CLOCK.fullmatch(part)))).strip()


def _are_survey_times(periods: Sequence[Period]) -> bool:
    """Whether the periods are brief and one after another, as a rover's exports have them."""
    closed = sorted((a, b) for a, b in periods if a is not None and b is not None)
    return (
        len(closed) == len(periods) > 1
        and all(0 <= end - start < _SHORTEST_RECORDING_NS for start, end in closed)
        and all(first[1] <= second[0] for first, second in pairwise(closed))
    )


def join_stays(entries: Sequence[Entry]) -> tuple[list[Entry], bool]:
    """One station's entries in order of time and without overlap, and whether an end was assumed.

    A list of channels repeats a position, which does no harm. An entry without an end lasts until
    the next one starts.
    """
    stays: list[Entry] = []
    is_assumed = False
    for entry in sorted(entries, key=lambda entry: entry.span):
        last = stays[-1] if stays else None
        if last is None or last.span[1] < entry.span[0]:
            stays.append(entry)
        elif (last.x, last.y) == (entry.x, entry.y):
            stays[-1] = replace(last, end_ns=max(last, entry, key=lambda e: e.span[1]).end_ns)
        elif last.span[1] == entry.span[0]:
            stays.append(entry)
        elif last.end_ns is None and last.span[0] < entry.span[0]:
            stays[-1:] = replace(last, end_ns=entry.start_ns), entry
            is_assumed = True
        else:
            raise _overlap(last, entry)
    return stays, is_assumed


def _overlap(first: Entry, second: Entry) -> GroundhumError:
    problem = f"{second.where}: {second.id} has another position in {first.where}"
    if first.span == second.span == (-math.inf, math.inf):
        return GroundhumError(
            f'{problem}. Keep one. If it moved, add the columns "start" and "end"; '
            "if they are stations of two networks, write their names as NET.STA."
        )
    since = "" if second.start_ns is None else f" from {format_time(second.start_ns)}"
    return GroundhumError(
        f"{problem}, and their periods overlap{since}. End one before the other starts."
    )


def cut_setups(entries: Sequence[Entry]) -> Iterator[tuple[Period, list[Entry]]]:
    """Each period between one start or end and the next, with the entries that hold in it."""
    times = sorted({time for e in entries for time in (e.start_ns, e.end_ns) if time is not None})
    spans = [entry.span for entry in entries]
    for start_ns, end_ns in pairwise([None, *times, None]):
        moment = -math.inf if start_ns is None else start_ns
        held = [e for e, (start, end) in zip(entries, spans, strict=True) if start <= moment < end]
        if held:
            yield (start_ns, end_ns), held
