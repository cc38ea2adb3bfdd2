"""Where in a set of recordings each stream's samples lie."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from groundhum.daemon.files.parts import LAST_NS, Recording, Run
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.numerics.arrays import Integers
from groundhum.processing.numerics.cached import cached_property

#: A recording's number, and the offset and length of a part of it.
Part = tuple[int, int, int]

# No more than a record's worth of samples at a rate of their own come from a damaged header.
_STRAY_SAMPLES = 7000
_START = itemgetter(0)


def merge_spans(spans: Integers, slack_ns: float) -> Integers:
    """The union of (span, 2) starts and ends, bridging gaps of up to `slack_ns`."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    breaks = spans[1:, 0] > reach[:-1] + round(slack_ns)
    first, last = np.append(True, breaks)[: len(spans)], np.append(breaks, True)[: len(spans)]
    return np.column_stack([spans[first, 0], reach[last]])


@dataclass(frozen=True, eq=False)
class StreamIndex:
    """`runs` is (run, 5) in order of time: start, end and `Part`. `rate_hz` is the highest."""

    runs: Integers
    rate_hz: float

    @cached_property
    def spans(self) -> Integers:
        """(span, 2): the stretches without a gap."""
        return merge_spans(self.runs[:, :2], 0.5e9 / self.rate_hz)

    @cached_property
    def _bounds(self) -> tuple[Integers, Integers]:
        return self.runs[:, 0].copy(), np.maximum.accumulate(self.runs[:, 1])

    @property
    def duration_s(self) -> float:
        return float(np.diff(self.spans).sum()) / 1e9

    def overlapping(self, start_ns: int, end_ns: int) -> Integers:
        starts, reach = self._bounds
        runs = self.runs[reach.searchsorted(start_ns, "right") : starts.searchsorted(end_ns)]
        return runs[runs[:, 1] > start_ns]

    def next_start_ns(self, time_ns: int) -> int:
        """Of the first run that starts at or after a time."""
        starts, _ = self._bounds
        following = starts.searchsorted(time_ns)
        return int(starts[following]) if following < len(starts) else LAST_NS


@dataclass
class _AtOneRate:
    rate_hz: float
    samples: float = 0
    rows: "array[int]" = field(default_factory=lambda: array("q"))


class IndexBuilder:
    def __init__(self) -> None:
        self._recordings: dict[int, Recording] = {}
        self._streams: dict[StreamId, dict[str, _AtOneRate]] = {}

    def add(self, recording: Recording, runs: Iterable[Run]) -> set[StreamId]:
        """Returns the streams that the recording holds."""
        number = len(self._recordings)
        self._recordings[number] = recording
        streams = set()
        for run in runs:
            streams.add(run.stream)
            rates = self._streams.setdefault(run.stream, {})
            group = rates.setdefault(f"{run.rate_hz:.3g}", _AtOneRate(run.rate_hz))
            group.rows.extend((run.start_ns, run.end_ns, number, run.offset, run.length))
            group.samples += (run.end_ns - run.start_ns) * run.rate_hz / 1e9
        return streams

    def build(self) -> "Index":
        streams = {}
        for stream, rates in sorted(self._streams.items()):
            least = min(_STRAY_SAMPLES, max(group.samples for group in rates.values()) / 10)
            groups = [group for group in rates.values() if group.samples >= least]
            runs = np.concatenate([group.rows for group in groups]).reshape(-1, 5)
            runs = runs[np.argsort(runs[:, 0], kind="stable")]
            streams[stream] = StreamIndex(runs, max(group.rate_hz for group in groups))
        return Index(self._recordings, streams)


@dataclass(frozen=True, eq=False)
class Index:
    """It takes 40 bytes for each part of a file and stream in it, and holds no samples."""

    recordings: Mapping[int, Recording]
    streams: Mapping[StreamId, StreamIndex]

    def spans(self, slack_ns: float = 0) -> Integers:
        """(span, 2): when any stream has data."""
        return merge_spans(np.concatenate([s.spans for s in self.streams.values()]), slack_ns)

    def select(self, streams: Iterable[StreamId], start_ns: int, end_ns: int) -> "Index":
        """Those of `streams` that have data between two times, with only the runs that do."""
        chosen = {}
        for stream in streams:
            whole = self.streams[stream]
            if len(runs := whole.overlapping(start_ns, end_ns)):
                chosen[stream] = StreamIndex(runs, whole.rate_hz)
        numbers = {n for part in chosen.values() for n in part.runs[:, 2].tolist()}
        return Index({number: self.recordings[number] for number in sorted(numbers)}, chosen)


class _Held(NamedTuple):
    """A stream's parts and packets, which serve spans that start and end within these times."""

    starts: range
    last_end_ns: int
    parts: list[Part]
    packets: list[tuple[int, int, Packet]]


class Reader:
    """Decodes each part once while time moves forward, and keeps only those in use."""

    def __init__(self, index: Index, damaged: set[str]) -> None:
        self._index = index
        self._damaged = damaged
        self._parts: dict[Part, dict[StreamId, list[Packet]]] = {}
        self._held: dict[StreamId, _Held] = {}

    def read(self, start_ns: int, end_ns: int) -> Iterator[tuple[StreamId, list[Packet]]]:
        """Each stream's packets that overlap a span, whole and in order of time."""
        self._move_to(int(start_ns), end_ns)
        for stream in self._index.streams:
            packets = self._held[stream].packets
            yield stream, [p for first, last, p in packets if first < end_ns and last > start_ns]

    def _move_to(self, start_ns: int, end_ns: int) -> None:
        """A part lasts for many windows, so most streams keep what they hold."""
        stale = {}
        for stream, index in self._index.streams.items():
            held = self._held.get(stream)
            if not (held and start_ns in held.starts and end_ns <= held.last_end_ns):
                runs = index.overlapping(start_ns, end_ns).tolist()
                starts = range(start_ns, min((run[1] for run in runs), default=LAST_NS))
                parts = list(dict.fromkeys((run[2], run[3], run[4]) for run in runs))
                stale[stream] = _Held(starts, index.next_start_ns(end_ns), parts, [])
        if not stale:
            return
        kept = {stream: held for stream, held in self._held.items() if stream not in stale}
        in_use = {part for held in (kept | stale).values() for part in held.parts}
        self._held = kept
        self._parts = {part: held for part, held in self._parts.items() if part in in_use}
        for stream, held in stale.items():
            packets = (p for part in held.parts for p in self._decoded(part).get(stream, ()))
            held.packets.extend(sorted(((p.start_ns, p.end_ns, p) for p in packets), key=_START))
            self._held[stream] = held

    def _decoded(self, part: Part) -> dict[StreamId, list[Packet]]:
        if part not in self._parts:
            streams: dict[StreamId, list[Packet]] = {}
            number, offset, length = part
            for packet in self._index.recordings[number].read(offset, length, self._damaged):
                stream = packet.station, packet.location, packet.channel
                streams.setdefault(stream, []).append(packet)
            self._parts[part] = streams
        return self._parts[part]
