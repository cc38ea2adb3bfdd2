"""Records for `replay` to serve."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pymseed import MS3Record

from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.miniseed import pack
from groundhum.daemon.streams.packet import Packet


class Record(NamedTuple):
    """A miniSEED record. `end_ns` is when the sample after its last is due."""

    stream: StreamId
    start_ns: int
    end_ns: int
    data: bytes


def from_packets(packets: Iterable[Packet]) -> Iterator[Record]:
    header = MS3Record()
    for packet in packets:
        stream = (packet.station, packet.location, packet.channel)
        for data in pack(packet) if len(packet.samples) else ():
            header.parse_into(data)
            end_ns = header.starttime + round(header.samplecnt * 1e9 / packet.rate_hz)
            yield Record(stream, header.starttime, end_ns, data)
