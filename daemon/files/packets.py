"""Recordings as packets in order of time, as a digitiser would have sent them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from groundhum.daemon.files.catalogue import read_catalogue, time_span
from groundhum.daemon.files.index import Index, Reader
from groundhum.daemon.files.parts import LAST_NS
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet


@dataclass(frozen=True, eq=False)
class Recordings:
    """Every channel of some files. `damaged` gathers what is found unreadable on the way."""

    index: Index
    start_ns: int
    end_ns: int
    warnings: tuple[str, ...]
    damaged: set[str] = field(default_factory=set)

    @property
    def streams(self) -> list[StreamId]:
        return list(self.index.streams)

    def packets(self, start_ns: int | None = None, seconds: float = 10.0) -> Iterator[Packet]:
        """From the slice of `seconds` that holds `start_ns`: one slice of all channels at a time.

        Slices are aligned to UTC, so every call cuts the same packets.
        """
        step_ns = round(seconds * 1e9)
        reader = Reader(self.index, self.damaged)
        following = max(start_ns or self.start_ns, self.start_ns) // step_ns
        for first_ns, last_ns in self.index.spans().tolist():
            stop = -(-min(last_ns, self.end_ns) // step_ns)
            for number in range(max(following, first_ns // step_ns), stop):
                low, high = number * step_ns, (number + 1) * step_ns
                cut = (_cut(p, low, high) for _, packets in reader.read(low, high) for p in packets)
                yield from sorted(filter(None, cut), key=lambda packet: packet.start_ns)
            following = max(following, stop)


def open_recordings(paths: Iterable[Path | str]) -> Recordings:
    catalogue = read_catalogue(paths)
    # With a time asked for, records that lie years apart are all kept.
    start_ns, end_ns, strays = time_span(catalogue.index, None, LAST_NS)
    return Recordings(catalogue.index, start_ns, end_ns, (*catalogue.warnings, *strays))


def _cut(packet: Packet, start_ns: int, end_ns: int) -> Packet | None:
    """The samples stamped from one time up to another."""
    first, stop = (
        max(math.ceil((time_ns - packet.start_ns) * packet.rate_hz / 1e9), 0)
        for time_ns in (start_ns, end_ns)
    )
    samples = packet.samples[first:stop]
    stamp_ns = packet.start_ns + round(first * 1e9 / packet.rate_hz)
    return replace(packet, start_ns=stamp_ns, samples=samples) if len(samples) else None
