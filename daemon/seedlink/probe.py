"""Asking a server what it offers."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass

from pymseed import MiniSEEDError, timestr2nstime
from seedlink_client import SeedLinkError
from seedlink_client.mseed import extract_info_text
from seedlink_client.protocol import parse_info_xml

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server
from groundhum.config.station_ids import station_id
from groundhum.daemon.seedlink.connection import Connection, Endpoint, LinkError, describe


@dataclass(frozen=True)
class OfferedStream:
    station: str
    location: str
    channel: str
    start_ns: int | None
    end_ns: int | None


@dataclass(frozen=True)
class Offer:
    """`streams` is None where the server will not list them."""

    software: str
    protocol: int
    streams: tuple[OfferedStream, ...] | None


def probe(server: Server, timeout_s: float = 10) -> Offer:
    """Raises GroundhumError where the server cannot be reached or refuses the credentials."""
    connection = Connection(Endpoint(server), timeout_s)
    try:
        connection.open()
        return Offer(connection.software, connection.protocol, _streams(connection, timeout_s))
    except (LinkError, OSError) as error:
        raise GroundhumError(f"{server.address}: {describe(error)}") from None
    finally:
        connection.close()


def _streams(connection: Connection, timeout_s: float) -> tuple[OfferedStream, ...] | None:
    try:
        parts = _info(connection, time.monotonic() + timeout_s)
        if connection.protocol == 4:
            return tuple(_from_json(parts[0]))
        return tuple(_from_xml("".join(map(extract_info_text, parts))))
    except (LinkError, OSError, SeedLinkError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _info(connection: Connection, deadline: float) -> list[bytes]:
    parts = []
    for frames in connection.frames("INFO STREAMS"):
        for frame in frames:
            if frame.kind not in ("info", "more_info"):
                raise LinkError("no list of streams")
            parts.append(frame.payload)
            if frame.kind == "info":
                return parts
        if time.monotonic() > deadline:
            break
    raise TimeoutError


def _from_json(text: bytes) -> Iterator[OfferedStream]:
    for station in json.loads(text)["station"]:
        network, _, name = station["id"].rpartition("_")
        for stream in station.get("stream", ()):
            location, *codes = stream["id"].split("_")
            times = _time(stream.get("start_time")), _time(stream.get("end_time"))
            yield OfferedStream(station_id(network, name), location, "".join(codes), *times)


def _from_xml(text: str) -> Iterator[OfferedStream]:
    document = parse_info_xml(text.rstrip("\0"))["seedlink"]
    if "error" in document:
        raise LinkError("no list of streams")
    for station in document.get("station", ()):
        name = station_id(station.get("network", ""), station["name"])
        for stream in station.get("stream", ()):
            times = _time(stream.get("begin_time")), _time(stream.get("end_time"))
            yield OfferedStream(
                name, stream.get("location", "").strip(), stream["seedname"], *times
            )


def _time(text: str | None) -> int | None:
    try:
        return timestr2nstime(text.replace("/", "-").replace(" ", "T")) if text else None
    except (MiniSEEDError, ValueError):
        return None
