"""miniSEED 2 and 3, in parts of a few dozen kilobytes.

This calls libmseed through pymseed's bindings, since its record objects are slow. A part with
damage, or with stamps that jitter or drift, is read record by record.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pymseed import clibmseed, configure_logging, ffi, sourceid2nslc

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_ids import safe_code, station_id
from groundhum.daemon.files.parts import LAST_NS, Contents, Run, finite_packets, is_rate
from groundhum.daemon.files.plain_records import (
    MESSAGE_BYTES,
    SAME_TIME_NS,
    SAMPLE_TYPES,
    Stretch,
    plain_stretches,
)
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.miniseed import record_flags
from groundhum.daemon.streams.packet import Packet

PART_BYTES = 1 << 16
_LONGEST_RECORD = 10 << 20
RECORD_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_PADDING = re.compile(rb"[\0\s0-9]*\Z|[0-9]{6}[VAST][ *]")
_TEXT_ENCODING, _STEIM_2 = 0, 11
# A short channel code, as libmseed spreads it over band, source and subsource.
_SPREAD_CODE = re.compile(r"[^_]?_[^_]?_[^_]?")


def is_miniseed(head: bytes) -> bool:
    """Whether a record starts near the top of a file, if only after a damaged one."""
    return head.startswith(b"MS\x03") or any(record for _, record in _records(head, 0))


def miniseed_contents(path: Path, given: WaveformSettings, warnings: set[str]) -> Contents:
    file = MiniSeedFile(path)
    return Contents(file, list(file.runs(warnings)))


@dataclass(frozen=True)
class MiniSeedFile:
    path: Path

    def runs(self, damaged: set[str]) -> Iterator[Run]:
        """Reads the headers alone."""
        position = lost = 0
        with self.path.open("rb") as file:
            wanted = 2 * PART_BYTES
            while True:
                file.seek(position)
                data = file.read(wanted)
                is_last = len(data) < wanted or wanted > _LONGEST_RECORD
                spans, length, skipped = _scan(data, is_last)
                if not length and is_last:
                    break
                wanted = 2 * PART_BYTES if length else 4 * wanted
                for source, rate_hz, start_ns, end_ns in spans:
                    yield Run(_stream(source), rate_hz, start_ns, end_ns, position, length)
                position += length
                lost += skipped
        if lost:
            damaged.add(f"{self.path}: skipped {lost} bytes that are not whole miniSEED records")

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        with self.path.open("rb") as file:
            file.seek(offset)
            data = file.read(length)
        stretches = _plain(data, decode=True) or self._record_by_record(data, damaged)
        return [packet for stretch in stretches for packet in _packets(stretch)]

    def _record_by_record(self, data: bytes, damaged: set[str]) -> list[Stretch]:
        stretches: list[Stretch] = []
        latest: dict[bytes, Stretch] = {}
        for start, record in _records(data, clibmseed.MSF_UNPACKDATA):
            if record is None:
                if not _PADDING.match(data, start, start + 64):
                    damaged.add(
                        f"{self.path}: left out miniSEED records that are corrupt, or that lack "
                        "blockette 1000 and are not Steim-compressed"
                    )
                continue
            kind, rate_hz, count = record.sampletype, _rate(record), record.numsamples
            if kind not in SAMPLE_TYPES or not rate_hz or not count:
                continue
            source, start_ns = ffi.string(record.sid), record.starttime
            run, size = latest.get(source), SAMPLE_TYPES[kind].itemsize
            flags = record_flags(data[start : start + record.reclen])
            if (
                run is None
                or (run.rate_hz, run.kind, run.flags) != (rate_hz, kind, flags)
                or abs(start_ns - run.end_ns) > SAME_TIME_NS
            ):
                run = Stretch(source, start_ns, start_ns, rate_hz, kind, bytearray(), flags)
                latest[source] = run
                stretches.append(run)
            run.data += ffi.buffer(record.datasamples, count * size)
            run.end_ns = run.start_ns + round(len(run.data) // size * 1e9 / rate_hz)
        return stretches


def _packets(stretch: Stretch) -> list[Packet]:
    samples = np.frombuffer(stretch.data, SAMPLE_TYPES[stretch.kind])
    return finite_packets(
        _stream(stretch.source), stretch.start_ns, stretch.rate_hz, samples, stretch.flags
    )


def _plain(data: bytes, decode: bool) -> list[Stretch] | None:
    for _, first in _records(data, 0):
        if first is not None and first.encoding != _TEXT_ENCODING:
            return plain_stretches(data, first.reclen, decode)
        break
    return None


def _scan(data: bytes, is_last: bool) -> tuple[list[list[Any]], int, int]:
    """The first part's spans, as [source, rate, start, end], its length and its lost bytes."""
    plain = _plain(data[:PART_BYTES], decode=False)
    if plain and all(s.start_ns > -LAST_NS and s.end_ns < LAST_NS for s in plain):
        length = min(len(data), PART_BYTES)
        return [[s.source, s.rate_hz, s.start_ns, s.end_ns] for s in plain], length, 0
    spans: list[list[Any]] = []
    latest: dict[bytes, list[Any]] = {}
    end = lost = 0
    for start, record in _records(data, 0):
        if record is None:
            continue
        if start > end and not _PADDING.match(data, end, start):
            lost += start - end
        end = start + record.reclen
        if (rate_hz := _rate(record)) and record.samplecnt and record.encoding != _TEXT_ENCODING:
            source, start_ns = ffi.string(record.sid), record.starttime
            end_ns = start_ns + round(record.samplecnt * 1e9 / rate_hz)
            span = latest.get(source)
            if span and span[1] == rate_hz and abs(start_ns - span[3]) * rate_hz < 5e8:
                span[3] = end_ns
            elif start_ns > -LAST_NS and end_ns < LAST_NS:
                latest[source] = [source, rate_hz, start_ns, end_ns]
                spans.append(latest[source])
        if end >= PART_BYTES:
            return spans, end, lost
    if is_last and not end and data:
        # Nothing here is a record. One may still begin in the last bytes, if the file goes on.
        end = len(data) - PART_BYTES if len(data) > _LONGEST_RECORD else len(data)
        lost = 0 if _PADDING.match(data) else end
    return spans, end, lost


def _records(data: bytes, flags: int) -> Iterator[tuple[int, Any]]:
    """Each record's offset and libmseed's struct, which the next overwrites; None where damaged."""
    configure_logging()
    holder, buffer = ffi.new("MS3Record **"), ffi.from_buffer(data)
    message = ffi.new("char[]", MESSAGE_BYTES)
    parse, pop_message, null = clibmseed.msr3_parse, clibmseed.ms_rlog_pop, ffi.NULL
    # Without blockette 1000 a record reaches to the next header, or to the end of the data.
    flags |= clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
    unpack = clibmseed.MSF_UNPACKDATA

    def passes_its_check() -> bool:
        """libmseed only warns of a Steim frame that fails it, and returns wrong samples."""
        passes = True
        while pop_message(null, message, MESSAGE_BYTES, 0) > 0:
            passes &= b"integrity" not in ffi.string(message)
        return passes

    def is_unstated_steim_2(at: int) -> bool:
        """libmseed tries only Steim-1 on a record that states no encoding."""
        if parse(buffer + at, size - at, holder, flags & ~unpack, 0) or holder[0].encoding >= 0:
            return False
        holder[0].encoding = _STEIM_2
        return bool(clibmseed.msr3_unpack_data(holder[0], 0) == holder[0].samplecnt)

    offset, size = 0, len(data)
    try:
        while offset < size:
            is_sound = (parse(buffer + offset, size - offset, holder, flags, 0) == 0) & (
                passes_its_check()
            )
            if not is_sound and flags & unpack:
                is_sound = is_unstated_steim_2(offset) & passes_its_check()
            if is_sound:
                record = holder[0]
                yield offset, record
                offset += record.reclen
            else:
                yield offset, None
                following = RECORD_START.search(data, offset + 1)
                offset = following.start() if following else size
    finally:
        clibmseed.msr3_free(holder)


def _rate(record: Any) -> float:
    """0 where there is none. A negative value in the header is a period."""
    value = record.samprate
    rate_hz = -1 / value if value < 0 else value
    return rate_hz if is_rate(rate_hz) else 0.0


@lru_cache(maxsize=4096)
def _stream(source: bytes) -> StreamId:
    text = source.decode("ascii", errors="replace")
    try:
        network, station, location, channel = (safe_code(c or "") for c in sourceid2nslc(text))
    except ValueError:
        return safe_code(text), "", ""
    if _SPREAD_CODE.fullmatch(channel):
        channel = channel.replace("_", "")
    return station_id(network, station), location, channel
