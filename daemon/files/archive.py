"""Recordings as a source of windows."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from groundhum.config.settings import Settings
from groundhum.config.station_files.read import open_station_file
from groundhum.config.stations import Setup, Station
from groundhum.daemon.files.catalogue import Catalogue, read_catalogue, time_span
from groundhum.daemon.files.index import Index, Reader
from groundhum.daemon.files.matching import Locator, match_stations
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run, cut
from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.spectra.window import Segment, Window


@dataclass(frozen=True, eq=False)
class Archive:
    """A `WindowSource` that holds only the samples around the last window. One to a thread.

    stations     those with data, in order of id, where they last stood.
    setups       where they stood when, as the station file has it.
    warnings     what was skipped or assumed on opening.
    damaged      what has been found unreadable since.
    fingerprint  changes with the files, the span and the choice of channels.
    """

    stations: tuple[Station, ...]
    start_ns: int
    end_ns: int
    warnings: tuple[str, ...]
    fingerprint: str
    index: Index
    rows: tuple[StreamId | None, ...]
    setups: tuple[Setup, ...]
    damaged: set[str] = field(default_factory=set)

    @property
    def max_rate_hz(self) -> float:
        return max((stream.rate_hz for stream in self.index.streams.values()), default=0.0)

    def window(self, start_ns: int, length_s: float) -> Window:
        end_ns = start_ns + round(length_s * 1e9)
        segments: dict[StreamId | None, Segment | None] = {}
        if self.start_ns - self._slack_ns <= start_ns and end_ns <= self.end_ns + self._slack_ns:
            for stream, packets in self._reader.read(
                start_ns - self._slack_ns, end_ns + self._slack_ns
            ):
                runs = [Run(p.start_ns, p.rate_hz, p.samples, p.flags) for p in packets]
                segments[stream] = cut(runs, start_ns, length_s, partial(self._disputed, stream))
        return Window(start_ns, tuple(segments.get(stream) for stream in self.rows))

    def blocks(self, plan: Plan) -> list[int]:
        """The blocks in which some channel has a whole window, in order."""
        blocks: set[int] = set()
        for stream in self.index.streams.values():
            slack_ns = round(0.5e9 / stream.rate_hz)
            for start_ns, end_ns in stream.spans.tolist():
                first = -((slack_ns - max(start_ns, self.start_ns)) // plan.step_ns)
                last = (min(end_ns, self.end_ns) + slack_ns - plan.window_ns) // plan.step_ns
                if first <= last:
                    blocks.update(
                        range(first // plan.windows_per_block, last // plan.windows_per_block + 1)
                    )
        return sorted(blocks)

    def between(self, start_ns: int, end_ns: int) -> "Archive":
        """The same windows, for those that lie between two times, with a smaller index."""
        index = self.index.select(
            self.index.streams, start_ns - self._slack_ns, end_ns + self._slack_ns
        )
        return replace(self, index=index, damaged=set())

    def _disputed(self, stream: StreamId) -> None:
        self.damaged.add(
            f"{stream[0]} {stream[2]}: left out times for which the recordings "
            "overlap with different samples"
        )

    @cached_property
    def _slack_ns(self) -> int:
        """The nearest sample may lie half an interval outside a window."""
        return round(0.5e9 / min((s.rate_hz for s in self.index.streams.values()), default=1)) + 1

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self.index, self.damaged)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_reader"}


def open_archive(
    paths: Iterable[Path | str],
    settings: Settings | None = None,
    station_file: Path | str | None = None,
    start_ns: int | None = None,
    end_ns: int | None = None,
) -> Archive:
    """Index files, folders, patterns or an SDS archive.

    Positions come from `station_file`, else from the settings' station file, else from SAC headers.
    """
    settings = settings or Settings()
    station_file = station_file or settings.array.stations
    locate = open_station_file(Path(station_file), settings.array) if station_file else None
    catalogue = read_catalogue(paths, start_ns, end_ns, station_file, settings.waveforms)
    return make_archive(catalogue, locate, settings, start_ns, end_ns)


def make_archive(
    catalogue: Catalogue,
    locate: Locator | None,
    settings: Settings,
    start_ns: int | None,
    end_ns: int | None,
) -> Archive:
    first_ns, last_ns, strays = time_span(catalogue.index, start_ns, end_ns)
    matched = match_stations(catalogue, locate, settings.array, first_ns, last_ns)
    index = catalogue.index.select(filter(None, matched.rows), first_ns - 10**9, last_ns + 10**9)
    first_ns, last_ns, _ = time_span(index, first_ns, last_ns)
    identity = repr((catalogue.fingerprint, first_ns, last_ns, matched.rows))
    return Archive(
        stations=matched.stations,
        start_ns=first_ns,
        end_ns=last_ns,
        warnings=(*catalogue.warnings, *strays, *matched.warnings),
        fingerprint=hashlib.sha256(identity.encode()).hexdigest()[:32],
        index=index,
        rows=matched.rows,
        setups=matched.setups,
    )
