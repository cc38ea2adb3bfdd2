"""The rolling buffer as the daemon writes it."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from groundhum.config.limits import MAX_RATE_HZ
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.config.times import format_time
from groundhum.daemon.buffer.clock import NEAR_NS, DataClock
from groundhum.daemon.buffer.digitisers import ClockState, Report, clock_state
from groundhum.daemon.buffer.layout import Page
from groundhum.daemon.buffer.page_writer import PageWriter
from groundhum.daemon.buffer.selection import Selection
from groundhum.daemon.buffer.source import PageSource
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.runs import Run, add, by_minute
from groundhum.daemon.streams.spans import MINUTE, SECOND, Span, exclude, include, merged

# Samples that follow a gap count towards a channel's end once data time is this near.
_TRUSTED_AHEAD_NS = 10 * SECOND

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BufferState:
    """Counts are since the buffer was opened.

    `bad_stamps` counts packets refused for their time, and `held_packets` those waiting to be
    confirmed. `lost_minutes` counts pages given up for want of room.
    """

    size_bytes: int
    damaged_files: int
    write_error: str
    bad_stamps: int
    held_packets: int
    lost_minutes: int


@dataclass(frozen=True)
class Reach:
    """What is held of one channel."""

    station: int
    start_ns: int
    end_ns: int
    gaps: tuple[Span, ...]


class Buffer(PageSource):
    """Thread-safe. One process at a time may open a folder this way."""

    def __init__(
        self,
        folder: Path,
        stations: Iterable[Station],
        settings: Settings,
        wall_clock: Callable[[], int] = time.time_ns,
    ) -> None:
        super().__init__(tuple(stations), settings.array.channels)
        self.folder, self.flush_s = folder, settings.buffer.flush_s
        self._clock = DataClock(len(self.stations), wall_clock)
        self._writer = writer = PageWriter(folder, settings, self._clock)
        self._lock, self._ledger, self._pages = writer.lock, writer.ledger, writer.pages
        self._news = threading.Event()
        self._heard: list[float | None] = [None] * len(self.stations)
        self._selection = Selection(self.stations, self._patterns)
        for stream in self._ledger.coverage:
            self._selection.offer(stream)
        writer.untaken = merged(self._ledger.unfinished)
        for minute, revision in self._pages.stored.values():
            if revision > self._ledger.taken_revision:
                include(writer.untaken, minute * MINUTE, (minute + 1) * MINUTE)
        if writer.untaken:
            self._news.set()

    def write(self, packet: Packet) -> bool:
        """Whether the packet added samples. The buffer keeps its array, which must not change."""
        if not len(packet.samples) or not 1 <= packet.rate_hz <= MAX_RATE_HZ:
            return False
        stream = (packet.station, packet.location, packet.channel)
        with self._lock:
            row = self._selection.row(stream, packet)
            if row is None:
                return False
            coverage, before = self._ledger.coverage.get(stream), self._clock.time_ns
            own_end = coverage.end_ns if coverage else None
            entries = self._clock.admit(row, packet, own_end, self._writer.oldest_wanted_ns)
            if before and self._clock.time_ns and abs(self._clock.time_ns - before) > NEAR_NS:
                self._follow_jump(before, self._clock.time_ns)
            revision, unsaved = self._ledger.revision, len(self._pages.unsaved)
            for entry in entries:
                self._store(*entry)
            added = self._ledger.revision > revision
            crowded = len(self._pages.unsaved) > unsaved and self._writer.is_crowded()
        if crowded:
            self._writer.flush()
        return added

    def flush(self) -> None:
        """Make what was written durable, evict, and verify some pages. A full disk is no error."""
        self._writer.flush()
        self._writer.check_pages()

    def close(self) -> None:
        self._writer.flush()

    def wait(self, timeout_s: float) -> bool:
        """Whether there are changes to take, after waiting for some."""
        return self._news.wait(timeout_s)

    def take_changes(self) -> list[Span]:
        """Where samples were added since the last call, or since the last durable checkpoint."""
        with self._lock:
            changes, self._writer.untaken = self._writer.untaken, []
            self._news.clear()
            self._ledger.taken_revision = self._ledger.revision
            for span in changes:
                include(self._ledger.unfinished, *span)
        return changes

    def checkpoint(self, unfinished: Iterable[Span]) -> None:
        """Note that every change taken so far is in durable results, except in these spans."""
        spans = merged(unfinished)
        with self._lock:
            finished, self._ledger.unfinished = self._ledger.unfinished, spans
            for span in spans:
                exclude(finished, *span)
            if finished and self._writer.full_since is not None:
                self._writer.full_since = time.monotonic()

    def unarchived(self, archive_id: str) -> dict[int, int]:
        """The minutes of which that archive may lack something, each with its revision."""
        with self._lock:
            if archive_id != self._ledger.archive_id:
                self._writer.unarchived.begin_anew(archive_id, self._pages.revisions())
            return dict(self._writer.unarchived.revisions)

    def note_archived(self, revisions: dict[int, int]) -> None:
        """Call once these are durable in the archive, and now and then to say that it works."""
        with self._lock:
            self._writer.unarchived.note_archived(revisions)

    def note_archive_failure(self) -> None:
        """Minutes are no longer kept beyond the buffer's bounds for the archive."""
        with self._lock:
            self._writer.unarchived.note_failure()

    def archive_backlog(self) -> tuple[int, int]:
        """How many minutes wait for the archive, and how many were evicted while waiting."""
        with self._lock:
            return len(self._writer.unarchived.revisions), self._writer.unarchived.lost_minutes

    @property
    def is_full(self) -> bool:
        return self._writer.is_full

    def has_room(self) -> bool:
        """False while the buffer is full of data that the engine or the archive still needs."""
        if self._writer.is_full:
            self._writer.flush()
        return not self._writer.is_full

    @property
    def data_time_ns(self) -> int | None:
        return self._clock.time_ns

    @property
    def evicted_ns(self) -> int:
        """Data before this time are gone."""
        return self._ledger.evicted_ns

    @property
    def oldest_wanted_ns(self) -> int:
        """Older data would be refused."""
        return self._writer.oldest_wanted_ns

    def station_number(self, name: str) -> int | None:
        """Which of `stations` a name in the data means."""
        with self._lock:
            return self._selection.station_number(name)

    def ends(self) -> tuple[int | None, ...]:
        """For each row, `3 * station + component`, when its next sample is due."""
        ends: list[int | None] = [None] * (3 * len(self.stations))
        with self._lock:
            trusted_ns = (self._clock.time_ns or 0) + _TRUSTED_AHEAD_NS
            for stream, row in self._selection.rows.items():
                if coverage := self._ledger.coverage.get(stream):
                    ends[row] = coverage.steady_end(trusted_ns)
        return tuple(ends)

    def reaches(self) -> list[Reach]:
        """Each channel in use that has an end, with its gaps before that end."""
        ends, reaches = self.ends(), []
        with self._lock:
            for stream, row in self._selection.rows.items():
                if (end_ns := ends[row]) and (coverage := self._ledger.coverage.get(stream)):
                    gaps = tuple(gap for gap in coverage.gaps if gap[1] <= end_ns)
                    reaches.append(Reach(row // 3, coverage.start_ns, end_ns, gaps))
        return reaches

    def clocks(self) -> tuple[ClockState, ...]:
        """For each station, what its digitiser says in the newest records."""
        reports: list[list[Report]] = [[] for _ in self.stations]
        with self._lock:
            for stream, row in self._selection.rows.items():
                if report := self._ledger.reports.get(stream):
                    reports[row // 3].append(report)
            return tuple(map(clock_state, reports))

    def ages_s(self) -> tuple[float | None, ...]:
        """For each station, the time since it last added samples, on the monotonic clock."""
        now = time.monotonic()
        return tuple(None if heard is None else max(now - heard, 0.0) for heard in self._heard)

    def state(self) -> BufferState:
        with self._lock:
            return BufferState(
                size_bytes=self._pages.size_bytes,
                damaged_files=self._pages.damaged,
                write_error=self._writer.write_error,
                bad_stamps=self._clock.refused,
                held_packets=self._clock.held,
                lost_minutes=self._writer.lost_minutes,
            )

    def _minutes(self) -> list[int]:
        with self._lock:
            return self._pages.minutes()

    def _page(self, minute: int) -> Page:
        with self._lock:
            page = self._pages.get(minute)
            return {stream: list(runs) for stream, runs in page.streams.items()} if page else {}

    def _store(self, row: int, packet: Packet) -> None:
        stream, ledger = (packet.station, packet.location, packet.channel), self._ledger
        whole = Run(packet.start_ns, packet.rate_hz, packet.samples, packet.flags)
        for minute, run in by_minute(whole):
            if minute * MINUTE < ledger.evicted_ns:
                continue
            page = self._pages.get_or_create(minute)
            for part in add(page.streams.setdefault(stream, []), run):
                page.revision = ledger.revision = ledger.revision + 1
                page.size += part.samples.nbytes
                self._writer.note_unsaved(minute)
                self._writer.unarchived.note_changed(minute, page.revision)
                include(self._writer.untaken, part.start_ns, part.end_ns)
                self._heard[row // 3] = time.monotonic()
                if not self._news.is_set():
                    self._news.set()
            ledger.cover(stream, run)

    def _follow_jump(self, before_ns: int, now_ns: int) -> None:
        _log.warning("data time moved from %s to %s", format_time(before_ns), format_time(now_ns))
        if now_ns < before_ns:
            limit_ns = now_ns + NEAR_NS
            for minute in self._pages.minutes():
                if minute * MINUTE > limit_ns:
                    self._pages.evict(minute)
                    self._writer.unarchived.revisions.pop(minute, None)
            self._ledger.forget_after(limit_ns)
            exclude(self._writer.untaken, limit_ns, 2**63)
