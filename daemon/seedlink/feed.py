"""What the connections to one server share: opening them, and storing what they bring."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import SeedLinkSettings
from groundhum.config.station_ids import find_station
from groundhum.config.times import to_ns
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.seedlink.connection import Connection, Endpoint, LinkError
from groundhum.daemon.seedlink.frames import Frame
from groundhum.daemon.seedlink.listing import list_offer
from groundhum.daemon.seedlink.records import CorruptRecordError, Decoder
from groundhum.daemon.streams.packet import Packet

_COMPLAINT_S = 600.0
# A data centre's list of stations is large, and a digitiser may never answer for one.
_LIST_AGAIN_S, _LIST_TIMEOUT_S = 600.0, 10.0

_log = logging.getLogger(__name__)


class SilenceError(LinkError):
    """The server is there, or was, but sends no records."""


class Feed:
    """`stations` are those to ask this server for, as numbers into the buffer's."""

    def __init__(
        self,
        endpoint: Endpoint,
        stations: Sequence[int],
        settings: SeedLinkSettings,
        buffer: Buffer,
    ) -> None:
        self._endpoint = endpoint
        self.address = endpoint.server.address
        self.stations, self.settings, self.buffer = stations, settings, buffer
        self.start_ns = to_ns(settings.start) if settings.start else None
        self.stopping = threading.Event()
        self.records = self.new_records = self.bad_records = 0
        self._connections: set[Connection] = set()
        self._next_complaint = self._next_listing = 0.0
        self._names: dict[int, str] = {}

    def stop(self) -> None:
        self.stopping.set()
        for connection in self._connections.copy():
            connection.interrupt()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        connection = Connection(self._endpoint, self.settings.timeout_s)
        self._connections.add(connection)
        try:
            connection.open()
            yield connection
        finally:
            self._connections.discard(connection)
            connection.close()

    def name_of(self, station: int) -> str:
        """What to call a station when asking this server for it."""
        return self._names.get(station, self.buffer.stations[station].id)

    def learn_names(self) -> None:
        """Find the networks that the station file leaves out, in the server's list of stations.

        SeisComP's seedlink takes a name without a network for one in its own default network.
        """
        unknown = [station for station in self.stations if "." not in self.name_of(station)]
        if not unknown or time.monotonic() < self._next_listing:
            return
        with self.connect() as connection:
            timeout_s = min(self.settings.timeout_s, _LIST_TIMEOUT_S)
            listing = list_offer(connection, "STATIONS", timeout_s) or {}
        self._next_listing = time.monotonic() + _LIST_AGAIN_S
        for station in unknown:
            try:
                if name := find_station(self.name_of(station), listing):
                    self._names[station] = name
            except GroundhumError as error:
                _log.warning("%s: %s", self.address, connection.quote(str(error)))

    def forget_names(self) -> None:
        self._names, self._next_listing = {}, 0.0

    def transfer(
        self, connection: Connection, silence_s: float
    ) -> Iterator[list[tuple[int, Packet]]]:
        """Store records until the server ends the transfer.

        Yields each batch once it is stored, with sequence numbers; an empty one now and then.
        """
        decoder, heard = Decoder(), time.monotonic()
        for frames in connection.records():
            while not self.stopping.is_set() and not self.buffer.has_room():
                self.stopping.wait(0.2)
                heard = time.monotonic()
            if self.stopping.is_set():
                return
            batch = [(f.sequence, p) for f in frames if (p := self._store(f, decoder))]
            yield batch
            if frames and frames[-1].kind == "end":
                return
            if frames and frames[-1].kind == "error":
                raise LinkError(f'the server says "{connection.quote(frames[-1].payload)}"')
            if any(frame.kind == "record" for frame in frames):
                heard = time.monotonic()
            elif time.monotonic() - heard > silence_s:
                raise SilenceError(f"no data for {silence_s:g} s")

    def _store(self, frame: Frame, decoder: Decoder) -> Packet | None:
        if frame.kind == "garbage":
            self._complain("bytes that are no SeedLink packet were skipped")
        if frame.kind != "record":
            return None
        self.records += 1
        try:
            packet = decoder.decode(frame.payload, frame.doubtful)
        except CorruptRecordError as error:
            self._complain(f"a corrupt record was dropped ({ascii(str(error))[1:-1]:.160})")
            return None
        if packet and self.buffer.write(packet):
            self.new_records += 1
        return packet

    def _complain(self, message: str) -> None:
        self.bad_records += 1
        if time.monotonic() >= self._next_complaint:
            self._next_complaint = time.monotonic() + _COMPLAINT_S
            _log.warning("%s: %s", self.address, message)
