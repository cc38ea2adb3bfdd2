"""How far a stream reaches, and what it lacks on the way."""

from dataclasses import dataclass, field

from groundhum.daemon.streams.spans import Span, exclude, include

# Beyond this many, the oldest gap is no longer asked for.
_MOST_GAPS = 200


@dataclass
class Coverage:
    start_ns: int
    end_ns: int
    gaps: list[Span] = field(default_factory=list)

    def add(self, start_ns: int, end_ns: int, slack_ns: int) -> None:
        """Note samples. Stretches no longer than `slack_ns` are not gaps."""
        if start_ns > self.end_ns + slack_ns:
            self.gaps.append((self.end_ns, start_ns))
        elif end_ns < self.start_ns - slack_ns:
            self.gaps.insert(0, (end_ns, self.start_ns))
        elif self.gaps:
            exclude(self.gaps, start_ns, end_ns, slack_ns)
        del self.gaps[:-_MOST_GAPS]
        self.start_ns = min(self.start_ns, start_ns)
        self.end_ns = max(self.end_ns, end_ns)

    def lose(self, start_ns: int, end_ns: int) -> None:
        start_ns, end_ns = max(start_ns, self.start_ns), min(end_ns, self.end_ns)
        if start_ns < end_ns:
            include(self.gaps, start_ns, end_ns)

    def forget_before(self, time_ns: int) -> None:
        exclude(self.gaps, 0, time_ns)
        self.start_ns = min(max(self.start_ns, time_ns), self.end_ns)

    def steady_end(self, trusted_ns: int) -> int | None:
        """The end, without stretches that begin after `trusted_ns`: they may be stray stamps."""
        end_ns = self.end_ns
        for gap_start, gap_end in reversed(self.gaps):
            if gap_end <= trusted_ns:
                return end_ns
            end_ns = gap_start
        return end_ns if self.start_ns <= trusted_ns else None
