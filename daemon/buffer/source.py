"""Windows and packets from pages, wherever those are held."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from groundhum.config.stations import Station
from groundhum.daemon.buffer.layout import Page
from groundhum.daemon.buffer.selection import Selection
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.runs import cut, joined
from groundhum.daemon.streams.spans import MINUTE, SECOND, Span, merged
from groundhum.processing.spectra.window import Segment, Window


class PageSource(ABC):
    """A `WindowSource`. Pages name their streams, so the list of stations may change."""

    def __init__(self, stations: Sequence[Station], patterns: Sequence[str]) -> None:
        self.stations = tuple(stations)
        self._patterns = tuple(patterns)
        self._last_rows: tuple[set[StreamId], dict[StreamId, int]] = (set(), {})

    @abstractmethod
    def _minutes(self) -> list[int]:
        """Those that have a page, in order."""

    @abstractmethod
    def _page(self, minute: int) -> Page:
        """A page that nobody changes; empty where there is none."""

    def spans(self) -> list[Span]:
        """The stretches that hold any data, to the minute."""
        return merged((minute * MINUTE, (minute + 1) * MINUTE) for minute in self._minutes())

    def window(self, start_ns: int, length_s: float) -> Window:
        # The samples nearest the window's ends may lie just outside it.
        first, last = start_ns - SECOND, start_ns + math.ceil(length_s * 1e9) + SECOND
        runs: Page = {}
        for minute in range(first // MINUTE, last // MINUTE + 1):
            for stream, more in self._page(minute).items():
                near = [run for run in more if run.start_ns <= last and run.end_ns >= first]
                if near:
                    runs.setdefault(stream, []).extend(near)
        channels: list[Segment | None] = [None] * (3 * len(self.stations))
        for stream, row in self._rows(set(runs)).items():
            channels[row] = cut(runs[stream], start_ns, length_s)
        return Window(start_ns, tuple(channels))

    def packets(self, start_ns: int | None = None, end_ns: int | None = None) -> Iterator[Packet]:
        """Every sample stamped from `start_ns` up to `end_ns`, minute by minute."""
        start_ns, end_ns = start_ns or 0, 2**63 if end_ns is None else end_ns
        for minute in self._minutes():
            if not start_ns // MINUTE <= minute <= end_ns // MINUTE:
                continue
            for stream, runs in sorted(self._page(minute).items()):
                for run in joined(runs):
                    part = run.part(run.count_before(start_ns), run.count_before(end_ns))
                    if len(part.samples):
                        yield part.as_packet(stream)

    def packets_of(self, minute: int) -> Iterator[Packet]:
        """Every sample of one minute since 1970."""
        for stream, runs in sorted(self._page(minute).items()):
            yield from (run.as_packet(stream) for run in joined(runs))

    def _rows(self, streams: set[StreamId]) -> dict[StreamId, int]:
        known, rows = self._last_rows
        if streams != known:
            selection = Selection(self.stations, self._patterns)
            for stream in sorted(streams):
                selection.offer(stream)
            rows = selection.rows
            self._last_rows = (streams, rows)
        return rows
