"""Asking a server again for what the buffer lacks, on a connection of its own.

Whatever left the gap, be it an outage, a corrupt record, a damaged page or a full disk, this is how
it is filled. The live connection is not disturbed.

A gap is first asked for as a time window. Servers end one at the first later record in their ring,
which hides a backlog that a station sent after its live data. That is found by reading on to the
end of the ring.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress

from groundhum.config.times import format_time
from groundhum.daemon.seedlink.backfill import OVERLAP_NS, Gap, Mark, Schedule, find_gaps
from groundhum.daemon.seedlink.connection import Connection, LinkError, describe
from groundhum.daemon.seedlink.feed import Feed, SilenceError
from groundhum.daemon.seedlink.link import Link, retry_pause
from groundhum.daemon.status import duration
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import HOUR, SECOND

_LOOK_S = 1.0
# A server answers a request for old data at once or not at all.
_SILENCE_S = 10.0
# A station that stays behind would otherwise keep later gaps waiting.
_LONGEST_S = 600.0
# Channels are not in step, and a server may end the transfer at the first to pass the end.
_MARGIN_NS = 30 * SECOND
# Reading on repeats all that the station has sent since. A gap that was this old when the link was
# made has had all its turns.
_OLDEST_BACKLOG_NS = 6 * HOUR
_WARNING_PAUSE_S = 600.0

_log = logging.getLogger(__name__)


class GapFiller:
    def __init__(self, feed: Feed, link: Link) -> None:
        self._feed, self._link = feed, link
        self._schedule = Schedule()
        #: For each station, from what time its records have been read on, and up to which one.
        self._read: dict[int, tuple[int, Mark]] = {}
        self._next_warning_s: dict[int | None, float] = {}

    def run(self) -> None:
        feed, link, failures = self._feed, self._link, 0
        while not feed.stopping.wait(retry_pause(failures, _LONGEST_S) if failures else _LOOK_S):
            if not (link.connected and link.takes_time) or feed.buffer.state().write_error:
                continue
            try:
                if batch := self._schedule.due(self._gaps(), time.monotonic()):
                    self._fill(batch)
                failures = 0
            except (LinkError, OSError) as error:
                failures += 1
                if failures > 1 and link.connected:
                    self._warn(None, f"a second connection, for gaps, fails: {describe(error)}")

    def _fill(self, batch: list[Gap]) -> None:
        feed, link = self._feed, self._link
        before, new_records = self._missing_ns(batch), feed.new_records
        with feed.connect() as connection:
            reached_back = self._fetch_windows(connection, batch)
        for station, gap in self._oldest_holes(batch).items():
            # SeisComP's seedlink without stream_check finds a record by number only.
            if station not in reached_back and (mark := link.mark_near(station, gap.start_ns)):
                self._read_on(gap, batch, mark)
                if station in self._read:
                    continue
            if gap.end_ns > link.resumed_ns - _OLDEST_BACKLOG_NS and link.may_have_missed(gap):
                self._read_on(gap, batch, None)
        # Where the request got somewhere, the rest is asked for at once.
        if feed.new_records > new_records and self._missing_ns(batch) < before - SECOND:
            return
        untried = [gap for gap in batch if self._schedule.is_untried(gap)]
        self._schedule.asked(batch, time.monotonic())
        if holes := self._oldest_holes(untried):
            self._tell_of(list(holes.values()), bool(reached_back))

    def _gaps(self) -> list[Gap]:
        feed, link, buffer = self._feed, self._link, self._feed.buffer
        wanted = (max(buffer.oldest_wanted_ns, feed.start_ns or 0), link.resumed_ns)
        stations = link.served if link.uni_station else feed.stations
        return find_gaps(buffer.reaches(), stations, wanted, feed.start_ns is not None)

    def _missing_ns(self, batch: list[Gap]) -> int:
        return sum(gap.shared_ns(asked) for gap in self._gaps() for asked in batch)

    def _end_ns(self, station: int) -> int:
        return max(end or 0 for end in self._feed.buffer.ends()[3 * station : 3 * station + 3])

    def _oldest_holes(self, batch: list[Gap]) -> dict[int, Gap]:
        """What is left of these gaps, at the stations from which this server has later data."""
        served = self._link.served
        return {
            gap.station: gap
            for gap in reversed(self._gaps())
            if gap.station in served
            and any(map(gap.shared_ns, batch))
            and gap.end_ns < self._end_ns(gap.station)
        }

    def _fetch_windows(self, connection: Connection, batch: list[Gap]) -> set[int]:
        """Returns the stations of which the server sent something from before their gaps' end."""
        ends: dict[int | None, int] = {}
        for station in sorted({gap.station for gap in batch}):
            own = [gap for gap in batch if gap.station == station]
            span = (own[0].start_ns - OVERLAP_NS, own[-1].end_ns + _MARGIN_NS)
            if connection.request(self._name(station), span) == "accepted":
                ends[station] = own[-1].end_ns
            if connection.uni_station:
                break
        reached_back, unfinished = set(), set(ends)
        for records in self._transfer(connection, batch) if ends else ():
            for _, packet in records:
                number = self._feed.buffer.station_number(packet.station)
                if number is None or number not in ends:
                    continue
                if packet.start_ns < ends[number] - OVERLAP_NS:
                    reached_back.add(number)
                elif packet.start_ns > ends[number] + _MARGIN_NS:
                    unfinished.discard(number)
            if not unfinished:
                break
        return reached_back

    def _read_on(self, gap: Gap, batch: list[Gap], mark: Mark | None) -> None:
        """Read a station's records to the newest: from `mark`, or else from the gap's start.

        Later turns carry on from the last record read, so that none is fetched again and again.
        """
        station, since_ns = gap.station, gap.start_ns
        read = self._read.pop(station, None)
        if read and read[0] <= since_ns < read[1].start_ns + _MARGIN_NS:
            since_ns, mark = read
        newest_ns, strangers = self._end_ns(station), 0
        own = [asked for asked in batch if asked.station == station]
        with self._feed.connect() as connection:
            # Servers disagree on whether a transfer begins at a number or after it.
            start = ((), max(mark.sequence - 1, 0)) if mark else ((since_ns - OVERLAP_NS,), None)
            if connection.request(self._name(station), *start) != "accepted":
                return
            caught_up, wait_until = False, 0.0
            for records in self._transfer(connection, own):
                for sequence, packet in records:
                    here = Mark(sequence, packet.start_ns)
                    if mark and here != mark:
                        # The server has lost that record, or has numbered its records anew.
                        if (strangers := strangers + 1) > 1:
                            return
                        continue
                    mark, self._read[station] = None, (since_ns, here)
                    if any(g.start_ns <= packet.start_ns < g.end_ns for g in own):
                        wait_until = time.monotonic() + _SILENCE_S
                    if not caught_up and packet.end_ns >= newest_ns:
                        caught_up, wait_until = True, max(wait_until, time.monotonic() + _LOOK_S)
                if caught_up and time.monotonic() > wait_until:
                    return

    def _name(self, station: int) -> str | None:
        return None if self._link.uni_station else self._feed.name_of(station)

    def _transfer(
        self, connection: Connection, gaps: list[Gap]
    ) -> Iterator[list[tuple[int, Packet]]]:
        """As `Feed.transfer`, until the gaps are filled or the server has no more."""
        began = looked = time.monotonic()
        with suppress(SilenceError):
            for records in self._feed.transfer(
                connection, min(_SILENCE_S, self._feed.settings.timeout_s)
            ):
                yield records
                if time.monotonic() > looked + _LOOK_S:
                    looked = time.monotonic()
                    if looked > began + _LONGEST_S or not self._missing_ns(gaps):
                        return

    def _tell_of(self, holes: list[Gap], reached_back: bool) -> None:
        gap = min(holes)
        others = f", and {len(holes) - 1} more stations have gaps" if len(holes) > 1 else ""
        cause = (
            "The server has not got the data. They are asked for again over the next hours."
            if reached_back
            else "The server accepts requests by time, but sends no backlog: it holds nothing that "
            "old, or it is SeisComP's seedlink with stream_check off."
        )
        self._warn(
            gap.station,
            f"{self._feed.buffer.stations[gap.station].id} has a gap of "
            f"{duration((gap.end_ns - gap.start_ns) / 1e9)} from {format_time(gap.start_ns)}"
            f"{others}. {cause}",
        )

    def _warn(self, station: int | None, message: str) -> None:
        if time.monotonic() >= self._next_warning_s.get(station, 0):
            self._next_warning_s[station] = time.monotonic() + _WARNING_PAUSE_S
            _log.warning("%s: %s", self._feed.address, message)
