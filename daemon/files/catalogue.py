"""Reads the headers of a set of waveform files."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.layout import name_some
from groundhum.config.times import format_time
from groundhum.daemon.files.discovery import find_files
from groundhum.daemon.files.index import Index, IndexBuilder
from groundhum.daemon.files.miniseed import MiniSeedFile, is_miniseed
from groundhum.daemon.files.other_formats import file_contents
from groundhum.daemon.files.parts import Header
from groundhum.daemon.streams.channels import StreamId

# These are passed over without loading ObsPy to ask it.
_DOCUMENT = (
    ".csv .doc .docx .gpx .html .hv .ini .jpeg .jpg .json .kml .kmz .log .max .md .pdf .png .py "
    ".rings .sh .svg .target .toml .tsv .xls .xlsx .xml .yaml .yml"
)
_STRAY_GAP_NS = 30 * 86_400 * 10**9
_STRAY_LENGTH_NS = 120 * 10**9


@dataclass(frozen=True)
class Catalogue:
    """`named` gives the stations in each file that the user named itself."""

    index: Index
    headers: Mapping[StreamId, Header]
    warnings: tuple[str, ...] = ()
    named: Mapping[Path, frozenset[str]] = field(default_factory=dict)
    fingerprint: str = ""


def read_catalogue(
    paths: Iterable[Path | str],
    start_ns: int | None = None,
    end_ns: int | None = None,
    station_file: Path | str | None = None,
) -> Catalogue:
    """`station_file` may lie among the waveforms without being reported as a stray."""
    paths = list(paths)
    files = find_files(paths, start_ns, end_ns)
    if station_file:
        files.pop(Path(station_file).resolve(), None)
    builder, digest = IndexBuilder(), hashlib.sha256()
    headers: dict[StreamId, Header] = {}
    damaged: set[str] = set()
    named, skipped = {}, []
    for path, is_named in files.items():
        try:
            streams = _add_file(path, builder, headers, damaged)
        except (OSError, ValueError, ArithmeticError) as error:
            damaged.add(f"{path}: skipped: {getattr(error, 'strerror', None) or error}")
            continue
        if not streams:
            skipped.append(path.name)
            continue
        status = path.stat()
        digest.update(repr((str(path), status.st_size, status.st_mtime_ns)).encode())
        if is_named:
            named[path] = frozenset(station for station, _, _ in streams)
    index = builder.build()
    if not index.streams:
        when = "" if start_ns is None and end_ns is None else " between --start and --end"
        cause = f" ({min(damaged)})" if damaged else ""
        where = name_some([str(path) for path in paths], 3) or "an empty list of files"
        raise GroundhumError(f"no waveforms in {where}{when}{cause}")
    warnings = sorted(damaged)
    if skipped:
        warnings.append(f"skipped files that hold no waveforms: {name_some(skipped)}")
    return Catalogue(index, headers, tuple(warnings), named, digest.hexdigest())


def _add_file(
    path: Path, builder: IndexBuilder, headers: dict[StreamId, Header], damaged: set[str]
) -> set[StreamId]:
    if not path.is_file():
        return set()
    if is_miniseed(path):
        file = MiniSeedFile(path)
        return builder.add(file, file.runs(damaged))
    is_document = path.suffix.lower() in _DOCUMENT.split() or not path.stat().st_size
    contents = None if is_document else file_contents(path)
    if contents is None:
        return set()
    headers.update(contents.headers)
    return builder.add(contents.recording, contents.runs)


def time_span(index: Index, start_ns: int | None, end_ns: int | None) -> tuple[int, int, list[str]]:
    """The span of the data within the times asked for, and warnings.

    A moment of data a month from the rest carries a false stamp, and does not stretch the span.
    """
    spans = index.spans(_STRAY_GAP_NS)
    is_stray = np.diff(spans)[:, 0] < _STRAY_LENGTH_NS
    is_stray &= not is_stray.all()
    first_ns, last_ns = spans[~is_stray][0, 0].item(), spans[~is_stray][-1, 1].item()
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
    return start, end, warnings
