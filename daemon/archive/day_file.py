"""One channel's miniSEED file of one day, which holds each sample once and in order of time.

What a file holds is read from the file itself, so no record of it can be out of date after a kill.
"""

import heapq
import io
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pymseed import MiniSEEDError, MS3Record

from groundhum.daemon.files.miniseed import PART_BYTES, MiniSeedFile
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.miniseed import RECORD_BYTES, pack
from groundhum.daemon.streams.runs import Run, add, by_minute, joined

# Late data go in by writing the file anew. A slow backlog must not wear out a memory card, so that
# happens at this mean rate at most: every 200 s for a full day at 100 Hz.
_REWRITE_BYTES_PER_S = 100_000


class _Part(NamedTuple):
    """Records in a stretch of the file, and the time that they span."""

    offset: int
    length: int
    start_ns: int
    end_ns: int


class DayFile:
    """A file that is not `own` is only ever appended to. Methods raise OSError."""

    def __init__(self, path: Path, stream: StreamId, own: bool) -> None:
        self._path, self._stream, self._own = path, stream, own
        self._parts: list[_Part] = []
        #: The size that `_parts` describes.
        self._size = 0
        self._rewritten_s = float("-inf")

    def store(self, runs: Sequence[Run], hurry: bool = False) -> bool:
        """Durably add what the file lacks of `runs`, each of which lies within a minute.

        False, with nothing written, where late data have to wait for their turn.
        """
        if self._size != size_of(self._path):
            self._index()
        new = joined(self._missing(runs))
        if not new:
            return True
        records = b"".join(record for run in new for record in pack(run.as_packet(self._stream)))
        if not (self._own and self._parts and self._is_late(new[0])):
            self._append(records, new[0].start_ns, max(run.end_ns for run in new))
        elif hurry or time.monotonic() > self._rewritten_s + self._size / _REWRITE_BYTES_PER_S:
            self._insert(records)
        else:
            return False
        return True

    def _is_late(self, run: Run) -> bool:
        return run.position(max(part.end_ns for part in self._parts)) > 0.5

    def _index(self) -> None:
        self._parts, self._size = [], 0
        if not self._path.exists():
            return
        runs = MiniSeedFile(self._path).runs(set())
        parts = [_Part(run.offset, run.length, run.start_ns, run.end_ns) for run in runs]
        size = size_of(self._path)
        whole = max((part.offset + part.length for part in parts), default=0)
        if size > whole and not self._own:
            raise OSError(f"{self._path} is not groundhum's, and does not end in a whole record")
        with self._path.open("r+b") as file:
            # A kill leaves records that are not synced yet, and a power cut a torn one.
            if size > whole:
                file.truncate(whole)
            os.fsync(file.fileno())
        self._parts, self._size = parts, whole

    def _missing(self, runs: Sequence[Run]) -> list[Run]:
        """By the buffer's rule: a second value for one instant is kept too."""
        file = MiniSeedFile(self._path)
        read = lru_cache(maxsize=4)(lambda offset, length: file.read(offset, length, set()))
        end_ns = max((part.end_ns for part in self._parts), default=0)
        missing = []
        for run in runs:
            if run.position(end_ns) <= 0.5:
                missing.append(run)
                continue
            first_ns, last_ns = run.start_ns, run.end_ns
            near = {p[:2] for p in self._parts if p.start_ns < last_ns and p.end_ns > first_ns}
            packets = (packet for place in near for packet in read(*place))
            held = [
                part
                for p in packets
                if p.start_ns < last_ns and p.end_ns > first_ns
                for _, part in by_minute(Run(p.start_ns, p.rate_hz, p.samples))
                if part.start_ns < last_ns and part.end_ns > first_ns
            ]
            missing += add(sorted(held, key=attrgetter("start_ns")), run)
        return sorted(missing, key=attrgetter("start_ns"))

    def _append(self, records: bytes, start_ns: int, end_ns: int) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(records)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            # Half a record would spoil the file for as long as the disk is full.
            with suppress(OSError):
                if self._own:
                    os.truncate(self._path, self._size)
            raise
        if not self._size:
            sync_folder(self._path.parent)
        part = _Part(self._size, len(records), start_ns, end_ns)
        if self._parts and self._parts[-1].length < PART_BYTES:
            last = self._parts.pop()
            times = min(last.start_ns, start_ns), max(last.end_ns, end_ns)
            part = _Part(last.offset, last.length + len(records), *times)
        self._parts.append(part)
        self._size += len(records)

    def _insert(self, records: bytes) -> None:
        """Other programs search a day file by bisection, so it has to stay in order."""
        partial = self._path.with_name(f".{self._path.name}.partial")
        try:
            with self._path.open("rb") as old, partial.open("wb") as file:
                new = sorted(_stamped(io.BytesIO(records)), key=itemgetter(0))
                both = heapq.merge(_stamped(old), new, key=itemgetter(0))
                file.writelines(record for _, record in both)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._path)
        finally:
            partial.unlink(missing_ok=True)
        sync_folder(self._path.parent)
        self._rewritten_s = time.monotonic()
        self._index()


def _stamped(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Our own records, each with its start. A damaged one keeps its place."""
    header, start_ns, data = MS3Record(), 0, b""
    while data := data + file.read(RECORD_BYTES - len(data)):
        length = len(data)
        with suppress(MiniSEEDError):
            header.parse_into(data)
            start_ns, length = header.starttime, header.reclen
        yield start_ns, data[:length]
        data = data[length:]


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
