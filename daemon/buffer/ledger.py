"""What the buffer knows besides its samples. It is kept in the group's attributes."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from groundhum.daemon.buffer.coverage import Coverage
from groundhum.daemon.buffer.digitisers import Report
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run
from groundhum.daemon.streams.spans import MINUTE, Span
from groundhum.processing.spectra.header_flags import NO_FLAGS


@dataclass
class Ledger:
    """Written after the pages that it describes, so it never claims samples that are not durable.

    `revision` counts the writes that added samples. The engine has been told of those up to
    `taken_revision`, and has finished with all of them but `unfinished`. Pages of a later revision
    are news to it, also after a kill. Those up to `archived_revision` are in the archive
    that `archive_id` names.
    """

    coverage: dict[StreamId, Coverage] = field(default_factory=dict)
    data_time_ns: int | None = None
    evicted_ns: int = 0
    revision: int = 0
    taken_revision: int = 0
    unfinished: list[Span] = field(default_factory=list)
    archive_id: str = ""
    archived_revision: int = 0
    reports: dict[StreamId, Report] = field(default_factory=dict)

    def cover(self, stream: StreamId, run: Run) -> None:
        end_ns = run.end_ns
        if stream in self.coverage:
            self.coverage[stream].add(run.start_ns, end_ns, round(0.5e9 / run.rate_hz))
        else:
            self.coverage[stream] = Coverage(run.start_ns, end_ns)
        if stream in self.reports or run.flags != NO_FLAGS:
            self.reports.setdefault(stream, Report()).hear(run)

    def lose(self, minute: int) -> None:
        for coverage in self.coverage.values():
            coverage.lose(minute * MINUTE, (minute + 1) * MINUTE)

    def forget_before(self, time_ns: int) -> None:
        self.evicted_ns = max(self.evicted_ns, time_ns)
        for coverage in self.coverage.values():
            coverage.forget_before(time_ns)

    def forget_after(self, time_ns: int) -> None:
        """Undo a stretch of data time that proved to be a mistake."""
        for stream, coverage in list(self.coverage.items()):
            end_ns = coverage.steady_end(time_ns)
            if end_ns is None:
                del self.coverage[stream]
            else:
                coverage.end_ns = min(end_ns, time_ns)
                coverage.gaps = [gap for gap in coverage.gaps if gap[1] <= time_ns]
        self.unfinished = [span for span in self.unfinished if span[0] < time_ns]
        self.reports = {s: r for s, r in self.reports.items() if r.end_ns <= time_ns}
        if self.evicted_ns > time_ns:
            self.evicted_ns = 0

    def to_attributes(self) -> dict[str, Any]:
        streams = [
            {"stream": stream, "start_ns": c.start_ns, "end_ns": c.end_ns, "gaps": list(c.gaps)}
            for stream, c in sorted(self.coverage.items())
        ]
        return {
            "streams": streams,
            "data_time_ns": self.data_time_ns,
            "evicted_ns": self.evicted_ns,
            "revision": self.revision,
            "taken_revision": self.taken_revision,
            "unfinished": list(self.unfinished),
            "archive_id": self.archive_id,
            "archived_revision": self.archived_revision,
            "reports": [(stream, asdict(report)) for stream, report in self.reports.items()],
        }

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> Self:
        coverage = {
            tuple(s["stream"]): Coverage(s["start_ns"], s["end_ns"], [(a, b) for a, b in s["gaps"]])
            for s in attributes["streams"]
        }
        return cls(
            coverage,
            attributes["data_time_ns"],
            attributes["evicted_ns"],
            attributes["revision"],
            attributes["taken_revision"],
            [(a, b) for a, b in attributes["unfinished"]],
            attributes.get("archive_id", ""),
            attributes.get("archived_revision", 0),
            {tuple(stream): Report(**report) for stream, report in attributes.get("reports", ())},
        )
