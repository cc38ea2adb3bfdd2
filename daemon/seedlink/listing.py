"""The stations and streams that a server lists in answer to INFO."""

import json
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pymseed import MiniSEEDError, timestr2nstime
from seedlink_client import SeedLinkError
from seedlink_client.mseed import extract_info_text
from seedlink_client.protocol import parse_info_xml

from groundhum.config.station_ids import station_id
from groundhum.daemon.seedlink.connection import Connection, LinkError
from groundhum.daemon.seedlink.records import stream_of


@dataclass(frozen=True)
class OfferedStream:
    station: str
    location: str
    channel: str
    start_ns: int | None
    end_ns: int | None


Listing = dict[str, list[OfferedStream]]


def list_offer(connection: Connection, level: str, timeout_s: float) -> Listing | None:
    """Each station with its streams of samples; None where the server will not say.

    `level` is STATIONS, which lists no streams, or STREAMS. The connection serves nothing after it.
    """
    try:
        parts = _info(connection, level, time.monotonic() + timeout_s)
        if connection.protocol == 4:
            return dict(_from_json(parts[0]))
        # SeisComP's refusal is an empty list, in records of the channel ERR.
        if stream_of(parts[0])[2] == "ERR":
            return None
        return dict(_from_xml("".join(map(extract_info_text, parts))))
    except (LinkError, OSError, SeedLinkError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _info(connection: Connection, level: str, deadline: float) -> list[bytes]:
    parts = []
    for frames in connection.frames(f"INFO {level}"):
        for frame in frames:
            if frame.kind not in ("info", "more_info"):
                raise LinkError("no list")
            parts.append(frame.payload)
            if frame.kind == "info":
                return parts
        if time.monotonic() > deadline:
            break
    raise TimeoutError


def _from_json(text: bytes) -> Iterator[tuple[str, list[OfferedStream]]]:
    for station in json.loads(text)["station"]:
        name, streams = station_id(*station["id"].rpartition("_")[::2]), []
        for stream in station.get("stream", ()):
            location, *codes = stream["id"].split("_")
            times = _time(stream.get("start_time")), _time(stream.get("end_time"))
            if stream.get("subformat", "D") == "D":
                streams.append(OfferedStream(name, location, "".join(codes), *times))
        yield name, _newest(streams)


def _from_xml(text: str) -> Iterator[tuple[str, list[OfferedStream]]]:
    document = parse_info_xml(text.rstrip("\0"))["seedlink"]
    if "error" in document:
        raise LinkError("no list")
    for station in document.get("station", ()):
        name, streams = station_id(station.get("network", ""), station["name"]), []
        for stream in station.get("stream", ()):
            codes = stream.get("location", "").strip(), stream["seedname"]
            times = _time(stream.get("begin_time")), _time(stream.get("end_time"))
            # A channel's event, calibration and timing records are listed apart from its samples.
            if stream.get("type", "D") == "D":
                streams.append(OfferedStream(name, *codes, *times))
        yield name, _newest(streams)


def _newest(streams: Iterable[OfferedStream]) -> list[OfferedStream]:
    """A channel is listed once for each format that it has been sent in."""
    newest: dict[tuple[str, str], OfferedStream] = {}
    for stream in streams:
        known = newest.setdefault((stream.location, stream.channel), stream)
        if (stream.end_ns or 0) > (known.end_ns or 0):
            newest[stream.location, stream.channel] = stream
    return list(newest.values())


def _time(text: str | None) -> int | None:
    try:
        return timestr2nstime(text.replace("/", "-").replace(" ", "T")) if text else None
    except (MiniSEEDError, ValueError):
        return None
