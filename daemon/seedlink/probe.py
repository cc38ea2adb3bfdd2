"""Trying a server as the daemon would use it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server
from groundhum.config.station_ids import find_station, same_station
from groundhum.daemon.seedlink.connection import Connection, Endpoint, LinkError, describe
from groundhum.daemon.seedlink.listing import OfferedStream, list_offer
from groundhum.daemon.seedlink.records import CorruptRecordError, Decoder
from groundhum.daemon.seedlink.selectors import is_selected
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import MINUTE


@dataclass(frozen=True)
class Offer:
    """`streams` are those that the selectors let through; None where the server will not list any.

    Where it lists none, `heard` has those that it sent within the time allowed. `sends_backlog` is
    None where that was not put to the test.
    """

    software: str
    protocol: int
    streams: tuple[OfferedStream, ...] | None
    unselected: tuple[OfferedStream, ...] = ()
    heard: tuple[OfferedStream, ...] = ()
    refused_stations: tuple[str, ...] = ()
    refused_selectors: tuple[str, ...] = ()
    uni_station: bool = False
    sends_backlog: bool | None = None


def probe(server: Server, timeout_s: float = 10, stations: Sequence[str] = ()) -> Offer:
    """What a server lists, and how it answers a request for `stations`, named as in their file.

    Raises GroundhumError where the server cannot be reached or refuses the credentials.
    """
    endpoint = Endpoint(server)
    try:
        with closing(Connection(endpoint, timeout_s)) as connection:
            connection.open()
            listing = list_offer(connection, "STREAMS", timeout_s)
        offer = Offer(connection.software, connection.protocol, None)
        if listing is not None:
            streams = [stream for own in listing.values() for stream in own]
            passes = [is_selected(server.selectors, s.location, s.channel) for s in streams]
            offer = replace(
                offer,
                streams=tuple(s for s, passed in zip(streams, passes, strict=True) if passed),
                unselected=tuple(
                    s for s, passed in zip(streams, passes, strict=True) if not passed
                ),
            )
        if not listing and any("." not in station for station in stations):
            with closing(Connection(endpoint, timeout_s)) as connection:
                connection.open()
                listing = list_offer(connection, "STATIONS", timeout_s)
        names = [("." not in s and find_station(s, listing or ())) or s for s in stations]
        return _try_out(offer, endpoint, names, timeout_s) if names else offer
    except (LinkError, OSError) as error:
        raise GroundhumError(f"{server.address}: {describe(error)}") from None


def _try_out(offer: Offer, endpoint: Endpoint, names: list[str], timeout_s: float) -> Offer:
    listed = (*(offer.streams or ()), *offer.unselected)
    # A request for live data would do. With a time in it, a refusal of those shows too.
    times_ns = [max(stream.end_ns or 0 for stream in listed) or time.time_ns()] if listed else []
    heard: dict[tuple[str, str, str], Packet] = {}
    with closing(Connection(endpoint, timeout_s)) as connection:
        connection.open()
        answers = connection.subscribe(dict.fromkeys(names, (times_ns, None)))
        taken = [name for name in names if answers[name] != "refused"]
        offer = replace(
            offer,
            refused_stations=tuple(name for name in names if name not in taken),
            refused_selectors=tuple(connection.refused_selectors),
            uni_station=connection.uni_station,
            sends_backlog=False if "untimed" in answers.values() else None,
        )
        for packets in _listen(connection, timeout_s) if taken and not listed else ():
            for packet in packets:
                heard.setdefault((packet.station, packet.location, packet.channel), packet)
            if _has_all(heard, taken):
                break
    if not heard:
        return offer
    streams = tuple(OfferedStream(*stream, None, packet.end_ns) for stream, packet in heard.items())
    first = next(iter(heard.values()))
    return replace(offer, heard=streams, sends_backlog=_sends_again(first, endpoint, timeout_s))


def _has_all(heard: dict[tuple[str, str, str], Packet], names: list[str]) -> bool:
    """Whether three components of one sensor have come from each station."""
    sensors = [(station, location, channel[:-1]) for station, location, channel in heard]
    whole = {sensor[0] for sensor in sensors if sensors.count(sensor) >= 3}
    return all(any(same_station(name, station) for station in whole) for name in names)


def _sends_again(packet: Packet, endpoint: Endpoint, timeout_s: float) -> bool:
    """Whether a request by time reaches a record that the server has just sent."""
    with closing(Connection(endpoint, timeout_s)) as connection:
        connection.open()
        answers = connection.subscribe({packet.station: ([packet.start_ns - MINUTE], None)})
        accepted = answers[packet.station] == "accepted"
        for packets in _listen(connection, timeout_s) if accepted else ():
            for other in packets:
                if (other.location, other.channel) == (packet.location, packet.channel):
                    return other.start_ns <= packet.start_ns
    return False


def _listen(connection: Connection, timeout_s: float) -> Iterator[list[Packet]]:
    decoder, deadline = Decoder(), time.monotonic() + timeout_s
    with suppress(LinkError):
        for frames in connection.records():
            packets = []
            for frame in frames:
                with suppress(CorruptRecordError):
                    if frame.kind == "record" and (packet := decoder.decode(frame.payload)):
                        packets.append(packet)
            yield packets
            if time.monotonic() > deadline:
                return
