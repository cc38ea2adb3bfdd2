"""The threads that fill the buffer from every server, and flush it."""

import logging
import threading
import time

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import SeedLinkSettings, Server
from groundhum.config.station_ids import normal_id
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.seedlink.connection import Endpoint
from groundhum.daemon.seedlink.feed import Feed
from groundhum.daemon.seedlink.gap_filler import GapFiller
from groundhum.daemon.seedlink.link import Link
from groundhum.daemon.status import LinkStatus

# A thread that is still connecting cannot be interrupted. It writes nothing once it returns.
_JOIN_S = 2.0

_log = logging.getLogger(__name__)


class Ingest:
    """Raises GroundhumError for settings that can never work. A server that is down is retried."""

    def __init__(self, settings: SeedLinkSettings, buffer: Buffer) -> None:
        if not settings.servers:
            raise GroundhumError('seedlink.servers is empty. Add servers = ["HOST:PORT"].')
        self._buffer = buffer
        self._stopping = threading.Event()
        self._feeds = [
            Feed(Endpoint(server), _stations_of(server, buffer), settings, buffer)
            for server in settings.servers
        ]
        self._links = [Link(feed) for feed in self._feeds]
        jobs = {"flush": self._flush}
        for feed, link in zip(self._feeds, self._links, strict=True):
            jobs[f"link {feed.address}"] = link.run
            jobs[f"gaps {feed.address}"] = GapFiller(feed, link).run
        self._threads = [
            threading.Thread(target=job, name=name, daemon=True) for name, job in jobs.items()
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """The caller closes the buffer afterwards."""
        self._stopping.set()
        for feed in self._feeds:
            feed.stop()
        deadline = time.monotonic() + _JOIN_S
        for thread in self._threads:
            if thread.is_alive():
                thread.join(max(deadline - time.monotonic(), 0))

    @property
    def alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def links(self) -> tuple[LinkStatus, ...]:
        return tuple(link.status() for link in self._links)

    def warnings(self) -> tuple[str, ...]:
        """Lasting faults of links that are up."""
        links = zip(self._feeds, self._links, strict=True)
        return tuple(f"{feed.address}: {text}" for feed, link in links for text in link.warnings)

    def _flush(self) -> None:
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._buffer.flush()
            except Exception:
                _log.exception("flushing the buffer failed")
            self._stopping.wait(self._buffer.flush_s - (time.monotonic() - began))


def _stations_of(server: Server, buffer: Buffer) -> list[int]:
    numbers = set()
    for name in server.stations:
        number = buffer.station_number(normal_id(name))
        if number is None:
            known = ", ".join(station.id for station in buffer.stations)
            raise GroundhumError(
                f'seedlink.servers: {server.address} lists station "{name}", which is not in the '
                f"station file. The stations are {known}."
            )
        numbers.add(number)
    return sorted(numbers or range(len(buffer.stations)))
