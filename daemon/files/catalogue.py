"""Reads the headers of a set of waveform files."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_files.layout import name_some
from groundhum.config.times import format_time
from groundhum.daemon.files.discovery import find_files
from groundhum.daemon.files.formats import formats_read, is_document, read_files
from groundhum.daemon.files.index import Index, IndexBuilder
from groundhum.daemon.files.parts import Header
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.spans import DAY, MINUTE
from groundhum.processing.numerics.arrays import Integers

# No survey pauses for a month. Two years on, even a permanent station is worth a second look.
_LONG_PAUSE_NS = 30 * DAY
_YEARS_APART_NS = 2 * 365 * DAY
_STRAY_LENGTH_NS = 2 * MINUTE
_FEWEST_SHORT_RECORDS = 4


@dataclass(frozen=True)
class Catalogue:
    """The streams of some files.

    named  the stations in each file that the user named itself.
    moved  for a station that two files place apart, the names of those files.
    given  what the settings supply where the files say nothing.
    """

    index: Index
    headers: Mapping[StreamId, Header]
    warnings: tuple[str, ...] = ()
    named: Mapping[Path, frozenset[str]] = field(default_factory=dict)
    fingerprint: str = ""
    moved: Mapping[str, str] = field(default_factory=dict)
    given: WaveformSettings = field(default_factory=WaveformSettings)


def read_catalogue(
    paths: Iterable[Path | str],
    start_ns: int | None = None,
    end_ns: int | None = None,
    station_file: Path | str | None = None,
    given: WaveformSettings | None = None,
) -> Catalogue:
    """`station_file` may lie among the waveforms without being reported as a stray."""
    paths, given = list(paths), given or WaveformSettings()
    files = find_files(paths, start_ns, end_ns)
    if station_file:
        files.pop(Path(station_file).resolve(), None)
    builder, digest = IndexBuilder(), hashlib.sha256()
    if supplied := given.model_dump(exclude_defaults=True):
        digest.update(repr(supplied).encode())
    headers: dict[StreamId, Header] = {}
    notes: set[str] = set()
    named, moved, skipped = {}, {}, []
    for path, contents in read_files(files, given, notes):
        streams = builder.add(contents.recording, contents.runs) if contents else set()
        if contents is None or not streams:
            skipped.append(path)
            continue
        for stream, header in contents.headers.items():
            if headers.get(stream, header).position_m != header.position_m:
                moved[stream[0]] = f"{headers[stream].where} and {header.where}"
            headers[stream] = header
        status = path.stat()
        digest.update(repr((str(path), status.st_size, status.st_mtime_ns)).encode())
        if files[path]:
            named[path] = frozenset(station for station, _, _ in streams)
    index, warnings = builder.build(), sorted(notes)
    unknown = [path for path in skipped if not is_document(path)]
    if not index.streams:
        when = "" if start_ns is None and end_ns is None else " between --start and --end"
        where = name_some([str(path) for path in paths], 3) or "an empty list of files"
        cause = f": {warnings[0]}" if warnings else _unknown(unknown or skipped)
        raise GroundhumError(f"no waveforms in {where}{when}{cause}")
    if skipped:
        names = name_some([path.name for path in skipped])
        asked_for = _unknown([path for path in unknown if files[path]])
        warnings.append(f"skipped files that hold no waveforms: {names}{asked_for}")
    return Catalogue(index, headers, tuple(warnings), named, digest.hexdigest(), moved, given)


def _unknown(paths: list[Path]) -> str:
    names = name_some([path.name for path in paths], 3)
    return f". Empty, or in an unknown format: {names}. {formats_read()}" if paths else ""


def time_span(index: Index, start_ns: int | None, end_ns: int | None) -> tuple[int, int, list[str]]:
    """The span of the data within the times asked for, and warnings.

    A moment of data a month from the rest carries a false stamp, and does not stretch the span.
    Unless a time is asked for, records that lie years apart are not pooled.
    """
    spans = index.spans(_LONG_PAUSE_NS)
    is_stray = np.diff(spans)[:, 0] < _STRAY_LENGTH_NS
    is_stray &= not is_stray.all()
    periods: Integers = spans[~is_stray]
    pauses: list[str] = []
    if start_ns is None and end_ns is None and len(periods) > 1:
        periods, pauses = _periods_to_pool(index, periods)
    first_ns, last_ns = periods[0, 0].item(), periods[-1, 1].item()
    warnings = [
        f"left out a few records stamped {format_time(time_ns)}, far from all others"
        for time_ns in spans[is_stray, 0].tolist()[:3]
        if not first_ns <= time_ns < last_ns
    ]
    start = first_ns if start_ns is None else max(start_ns, first_ns)
    end = last_ns if end_ns is None else min(end_ns, last_ns)
    if start_ns is not None and end_ns is not None and start_ns >= end_ns:
        raise GroundhumError("--end must be later than --start")
    if start >= end or not index.select(index.streams, start, end).streams:
        raise GroundhumError(
            "no data between --start and --end: the recordings run from "
            f"{format_time(first_ns)} to {format_time(last_ns)}"
        )
    return start, end, warnings + pauses


def _periods_to_pool(index: Index, periods: Integers) -> tuple[Integers, list[str]]:
    """Of (period, 2) spans, the run with most data that no pause of years breaks, and warnings."""

    def during(group: Integers) -> Index:
        return index.select(index.streams, group[0, 0], group[-1, 1])

    def seconds(group: Integers) -> float:
        return sum(stream.duration_s for stream in during(group).streams.values())

    breaks = np.flatnonzero(periods[1:, 0] - periods[:-1, 1] >= _YEARS_APART_NS) + 1
    groups = np.split(periods, breaks)
    kept = max(reversed(groups), key=seconds)
    warnings = [
        f"left out the records of {name_some(sorted({s[0] for s in during(group).streams}), 4)} "
        f"from {format_time(group[0, 0].item())}, years from the others. If that time is right, "
        "--start and --end choose them, or pool both."
        for group in groups
        if group is not kept
    ]
    if len(kept) > 1:
        starts = name_some([format_time(time_ns) for time_ns in kept[:, 0].tolist()], 4)
        warnings.append(
            f"pooling records that lie over a month apart, from {starts}. If the sensors were "
            "moved between them, choose one with --start and --end."
        )
    return kept, warnings


def window_for_records(index: Index, window_s: float) -> float:
    """`window_s`, or half the length of records that are too short to hold it at most times.

    Engineering seismographs write many records of about 30 s. Windows start at fixed times, so
    one that is as long as a record fits few of them.
    """
    lengths_s = np.sort(np.diff(index.spans())[:, 0]) / 1e9
    usual_s = lengths_s[np.searchsorted(np.cumsum(lengths_s), lengths_s.sum() / 2)]
    is_short = len(lengths_s) >= _FEWEST_SHORT_RECORDS and 4 <= usual_s < 2 * window_s
    return float(usual_s // 2) if is_short else window_s
