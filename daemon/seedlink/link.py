"""The live connection to one server, made anew for as long as the daemon runs."""

import logging
import random
import time

from groundhum.config.times import format_time
from groundhum.daemon.seedlink.backfill import resume_time
from groundhum.daemon.seedlink.connection import Connection, LinkError, describe
from groundhum.daemon.seedlink.feed import Feed, SilenceError
from groundhum.daemon.status import LinkStatus
from groundhum.daemon.streams.spans import DAY

#: A station that was refused or has fallen silent is asked for again this often.
RENEW_S = 600.0

_FIRST_RETRY_S = 0.5

_log = logging.getLogger(__name__)


def retry_pause(failures: int, longest_s: float) -> float:
    """Doubles with each failure. The jitter keeps a fleet from returning all at once."""
    return min(_FIRST_RETRY_S * 2 ** min(failures, 20), longest_s) * random.uniform(0.5, 1)


class Link:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self.connected = False
        #: Whether the server takes requests by time, and where this connection began.
        self.takes_time, self.resumed_ns = True, 0
        self._error, self._reconnects = "not connected yet", 0
        #: The last sequence number under each station name that this server has sent.
        self._sequences: dict[str, int] = {}
        self._records_at_silence: int | None = None
        self._said: set[str] = set()

    @property
    def _is_mute(self) -> bool:
        """A server that fell silent does not count as up for greeting, but for sending a record."""
        return self._feed.records == self._records_at_silence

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
        feed, buffer = self._feed, self._feed.buffer
        sequences = {buffer.station_number(name): last for name, last in self._sequences.items()}
        ends: dict[int, list[int]] = {station: [] for station in feed.stations}
        for reach in buffer.reaches():
            ends.get(reach.station, []).append(reach.end_ns)
        served = [station for station in ends if station in sequences and ends[station]] or ends
        resume_ns = resume_time([end for station in served for end in ends[station]], feed.start_ns)
        # Silence may mean that the buffer's time is wrong, so that no next sample will ever come.
        if self._is_mute and (resume_ns or 0) > time.time_ns() + DAY:
            resume_ns = None

        answers = {}
        for station in feed.stations:
            own_ns = resume_time(ends[station], None) or 0
            times_ns = [] if resume_ns is None else [max(resume_ns, own_ns)]
            name = buffer.stations[station].id
            answers[name] = connection.request(name, times_ns, sequences.get(station))
        refused = [name for name, answer in answers.items() if answer == "refused"]
        if len(refused) == len(answers):
            raise LinkError("the server refuses every station")
        self.takes_time, self.resumed_ns = "untimed" not in answers.values(), resume_ns or 0
        self.connected = True

        since = format_time(resume_ns) if resume_ns and self.takes_time else "now"
        self._say(logging.INFO, f"connected with SeedLink {connection.protocol}, from {since}")
        if refused:
            self._say(logging.WARNING, f"the server refuses {', '.join(refused)}")
        if not self.takes_time:
            self._say(logging.WARNING, "the server refuses requests by time: gaps may stay open")

    def _follow(self, connection: Connection) -> None:
        """Returns when it is time to subscribe again."""
        feed, renewal = self._feed, time.monotonic() + RENEW_S
        for batch in feed.transfer(connection, feed.settings.timeout_s):
            for sequence, packet in batch:
                if packet.station in self._sequences or len(self._sequences) < 10_000:
                    self._sequences[packet.station] = sequence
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
