"""Asking a server again for what the buffer lacks, on a connection of its own.

Whatever left the gap, be it an outage, a corrupt record, a damaged page or a full disk, this is how
it is filled. The live connection is not disturbed.
"""

import logging
import time

from groundhum.daemon.seedlink.backfill import OVERLAP_NS, Gap, Schedule, find_gaps
from groundhum.daemon.seedlink.connection import Connection, LinkError, describe
from groundhum.daemon.seedlink.feed import Feed, SilenceError
from groundhum.daemon.seedlink.link import Link, retry_pause
from groundhum.daemon.streams.spans import SECOND

_LOOK_S = 1.0
# A server answers a request for old data at once or not at all.
_SILENCE_S = 10.0
# A station that stays behind would otherwise keep later gaps waiting.
_LONGEST_S = 600.0
# Channels are not in step, and a server may end the transfer at the first to pass the end.
_MARGIN_NS = 30 * SECOND

_log = logging.getLogger(__name__)


class GapFiller:
    def __init__(self, feed: Feed, link: Link) -> None:
        self._feed, self._link = feed, link
        self._schedule = Schedule()

    def run(self) -> None:
        feed, link, failures = self._feed, self._link, 0
        while not feed.stopping.wait(retry_pause(failures, _LONGEST_S) if failures else _LOOK_S):
            if not (link.connected and link.takes_time) or feed.buffer.state().write_error:
                continue
            batch = self._schedule.due(self._gaps(), time.monotonic())
            if not batch:
                continue
            before, new_records = self._missing_ns(batch), feed.new_records
            try:
                with feed.connect() as connection:
                    self._fetch(connection, batch)
            except SilenceError:
                pass
            except (LinkError, OSError) as error:
                _log.debug("%s: asking for gaps failed: %s", feed.address, describe(error))
                failures += 1
                continue
            failures = 0
            # Where the request got somewhere, the rest is asked for at once.
            if feed.new_records == new_records or self._missing_ns(batch) >= before - SECOND:
                self._schedule.asked(batch, time.monotonic())

    def _gaps(self) -> list[Gap]:
        feed, buffer = self._feed, self._feed.buffer
        wanted = (max(buffer.oldest_wanted_ns, feed.start_ns or 0), self._link.resumed_ns)
        return find_gaps(buffer.reaches(), feed.stations, wanted, feed.start_ns is not None)

    def _missing_ns(self, batch: list[Gap]) -> int:
        return sum(gap.shared_ns(asked) for gap in self._gaps() for asked in batch)

    def _fetch(self, connection: Connection, batch: list[Gap]) -> None:
        feed, buffer = self._feed, self._feed.buffer
        until: dict[int | None, int] = {}
        for station in sorted({gap.station for gap in batch}):
            own = [gap for gap in batch if gap.station == station]
            span = (own[0].start_ns - OVERLAP_NS, own[-1].end_ns + _MARGIN_NS)
            if connection.request(buffer.stations[station].id, span) == "accepted":
                until[station] = span[1]
        if not until:
            return
        began = looked = time.monotonic()
        for packets in feed.transfer(connection, min(_SILENCE_S, feed.settings.timeout_s)):
            for _, packet in packets:
                number = buffer.station_number(packet.station)
                if packet.start_ns > until.get(number, packet.start_ns):
                    del until[number]
            if not until or time.monotonic() > began + _LONGEST_S:
                return
            if time.monotonic() > looked + _LOOK_S:
                looked = time.monotonic()
                if not self._missing_ns(batch):
                    return
