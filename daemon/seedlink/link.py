"""The live connection to one server, made anew for as long as the daemon runs."""

import logging
import random
import time
from collections import deque
from collections.abc import Sequence

from groundhum.config.times import format_time
from groundhum.daemon.seedlink.backfill import Gap, Mark, resume_time
from groundhum.daemon.seedlink.connection import Connection, LinkError, describe
from groundhum.daemon.seedlink.feed import Feed, SilenceError
from groundhum.daemon.status import LinkStatus
from groundhum.daemon.streams.spans import DAY, MINUTE

#: A station that was refused or has fallen silent is asked for again this often.
RENEW_S = 600.0

_FIRST_RETRY_S = 0.5
_CONNECTIONS_REMEMBERED = 20
# A station's last records, of all its channels in use, are stamped within this time.
_RECORD_NS = 5 * MINUTE

_log = logging.getLogger(__name__)


def retry_pause(failures: int, longest_s: float) -> float:
    """Doubles with each failure. The jitter keeps a fleet from returning all at once."""
    return min(_FIRST_RETRY_S * 2 ** min(failures, 20), longest_s) * random.uniform(0.5, 1)


def network_advice(refused: Sequence[str]) -> str:
    """What to add to a message about refused stations."""
    if all("." in name for name in refused):
        return ""
    return '. It may need the network code: set network = "XX" under [array]'


def selector_warning(selector: str) -> str:
    return (
        f'the server refuses the selector "{selector}", so it sends other channels than were '
        'meant. Most servers take the form "HH?" or "00HH?".'
    )


class Link:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self.connected = False
        #: Whether the server takes requests by time, and where this connection began.
        self.takes_time, self.resumed_ns = True, 0
        self._error, self._reconnects = "not connected yet", 0
        self.uni_station = False
        #: What is wrong with the link although it is up.
        self.warnings: tuple[str, ...] = ()
        #: Each station's last record from this server: so far, and when earlier connections ended.
        self._marks: dict[int, Mark] = {}
        self._earlier_marks: deque[dict[int, Mark]] = deque(maxlen=_CONNECTIONS_REMEMBERED)
        self._since_ns: dict[int, int] = {}
        self._records_at_silence: int | None = None
        self._said: set[str] = set()

    @property
    def _is_mute(self) -> bool:
        """A server that fell silent does not count as up for greeting, but for sending a record."""
        return self._feed.records == self._records_at_silence

    @property
    def served(self) -> set[int]:
        """The stations that this server has sent."""
        return set(self._marks.copy())

    def may_have_missed(self, gap: Gap) -> bool:
        """A connection that starts at a time drops the older records that arrive later."""
        return gap.start_ns < self._since_ns.get(gap.station, 0) or self._feed.bad_records > 0

    def mark_near(self, station: int, time_ns: int) -> Mark | None:
        """The station's last record on an earlier connection that ended at about that time."""
        marks = (marks.get(station) for marks in self._earlier_marks.copy())
        return next((m for m in marks if m and abs(m.start_ns - time_ns) < _RECORD_NS), None)

    def status(self) -> LinkStatus:
        feed, connected = self._feed, self.connected and not self._is_mute
        error = "" if connected else self._error
        return LinkStatus(
            feed.address, connected, error, self._reconnects, feed.records, feed.bad_records
        )

    def run(self) -> None:
        feed, failures = self._feed, 0
        while not feed.stopping.is_set():
            new_records = feed.new_records
            try:
                feed.learn_names()
                with feed.connect() as connection:
                    self._subscribe(connection)
                    self._follow(connection)
            except Exception as error:
                if feed.stopping.is_set():
                    break
                if feed.new_records > new_records:
                    self._said.clear()
                worked = feed.new_records > new_records or isinstance(error, SilenceError)
                failures = 0 if worked else failures + 1
                self._report(error)
                feed.stopping.wait(retry_pause(failures, feed.settings.retry_s))
        self._error, self.connected = "stopped", False

    def _subscribe(self, connection: Connection) -> None:
        feed, marks = self._feed, self._marks
        ends: dict[int, list[int]] = {station: [] for station in feed.stations}
        for reach in feed.buffer.reaches():
            ends.get(reach.station, []).append(reach.end_ns)
        served = [station for station in ends if station in marks and ends[station]] or ends
        resume_ns = resume_time([end for station in served for end in ends[station]], feed.start_ns)
        # Silence may mean that the buffer's time is wrong, so that no next sample will ever come.
        if self._is_mute and (resume_ns or 0) > time.time_ns() + DAY:
            resume_ns = None

        starts: dict[str, tuple[list[int], int | None]] = {}
        for station in feed.stations:
            starts[feed.name_of(station)] = [], None
            self._since_ns[station] = 0
            if resume_ns is not None:
                self._since_ns[station] = max(resume_ns, resume_time(ends[station], None) or 0)
                following = marks[station].sequence + 1 if station in marks else None
                starts[feed.name_of(station)] = [self._since_ns[station]], following
        answers = connection.subscribe(starts)
        refused = [name for name, answer in answers.items() if answer == "refused"]
        if len(refused) == len(answers):
            feed.forget_names()
            raise LinkError(f"the server refuses every station{network_advice(refused)}")
        self.takes_time, self.resumed_ns = "untimed" not in answers.values(), resume_ns or 0
        self.uni_station = connection.uni_station
        if marks and marks not in self._earlier_marks:
            self._earlier_marks.append(dict(marks))
        self.connected = True

        since = format_time(resume_ns) if resume_ns and self.takes_time else "now"
        mode = " in uni-station mode" if self.uni_station else ""
        self._say(
            logging.INFO, f"connected with SeedLink {connection.protocol}{mode}, from {since}"
        )
        if refused:
            advice = network_advice(refused)
            self._say(logging.WARNING, f"the server refuses {', '.join(refused)}{advice}")
        if not self.takes_time:
            self._say(logging.WARNING, "the server refuses requests by time: gaps may stay open")
        self.warnings = tuple(map(selector_warning, connection.refused_selectors))
        for warning in self.warnings:
            self._say(logging.WARNING, warning)

    def _follow(self, connection: Connection) -> None:
        """Returns when it is time to subscribe again."""
        feed, renewal = self._feed, time.monotonic() + RENEW_S
        for batch in feed.transfer(connection, feed.settings.timeout_s):
            for sequence, packet in batch:
                if (station := feed.buffer.station_number(packet.station)) is not None:
                    self._marks[station] = Mark(sequence, packet.start_ns)
            if batch and self.uni_station and not self._marks:
                raise LinkError(
                    "the server refuses every station, and in uni-station mode it sends "
                    f"{connection.quote(batch[0][1].station)}, which is not in the station file"
                )
            if time.monotonic() > renewal:
                ages_s = feed.buffer.ages_s()
                own = (ages_s[station] for station in feed.stations)
                if self.takes_time and any(age is None or age > RENEW_S for age in own):
                    return
                renewal += RENEW_S
        raise LinkError("the server ended the transfer")

    def _report(self, error: Exception) -> None:
        self._error, self.connected = describe(error), False
        self._reconnects += 1
        if isinstance(error, SilenceError):
            self._records_at_silence = self._feed.records
        if isinstance(error, LinkError | OSError):
            self._say(logging.WARNING, f"{self._error}; trying again")
        else:
            _log.exception("%s: ingest failed; trying again", self._feed.address)

    def _say(self, level: int, message: str) -> None:
        """Each message once, until data have flowed again: an outage must not fill the journal."""
        if message not in self._said:
            self._said = {*list(self._said)[:20], message}
            _log.log(level, "%s: %s", self._feed.address, message)
