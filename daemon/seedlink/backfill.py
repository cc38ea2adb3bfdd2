"""What to ask a server for: where to resume, and which gaps to ask for again.

Requests go by time, since a server that crashes starts its sequence numbers anew.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from groundhum.daemon.buffer.rolling import Reach
from groundhum.daemon.streams.spans import MINUTE, SECOND, Span, merged

#: Requests begin this much early. What arrives twice changes nothing.
OVERLAP_NS = SECOND
#: Pauses before each request for one gap. Late records often close it by themselves.
PAUSES_S = (2.0, 15.0, 45.0, 120.0, 600.0, 3600.0, 10800.0)

# Some servers send every station from the earliest time asked for any. So a channel further behind
# than this does not hold back the rest: what it lacks is asked for separately.
_STRAGGLER_NS = 5 * MINUTE
_MOST_AT_ONCE = 300


def resume_time(ends_ns: Sequence[int], start_ns: int | None) -> int | None:
    """Where a connection starts, given its channels' ends. None is the live position."""
    if not ends_ns:
        return start_ns
    resume_ns = min(end for end in ends_ns if end >= max(ends_ns) - _STRAGGLER_NS) - OVERLAP_NS
    return max(resume_ns, start_ns or 0)


class Mark(NamedTuple):
    """A record's place on a server. Its stamp shows whether the number still means that record."""

    sequence: int
    start_ns: int


@dataclass(frozen=True, order=True)
class Gap:
    start_ns: int
    end_ns: int
    station: int

    @property
    def key(self) -> tuple[int, int]:
        return self.station, self.end_ns

    def shared_ns(self, other: "Gap") -> int:
        shared = min(self.end_ns, other.end_ns) - max(self.start_ns, other.start_ns)
        return max(shared, 0) if self.station == other.station else 0


def find_gaps(
    reaches: Iterable[Reach], stations: Collection[int], wanted: Span, from_start: bool
) -> list[Gap]:
    """What these stations lack. `wanted` runs from the oldest time of use to `resume_time`.

    With `from_start`, the time before a station's first sample counts too.
    """
    oldest_ns, resumed_ns = wanted
    own: dict[int, list[Reach]] = {station: [] for station in stations}
    for reach in reaches:
        own.get(reach.station, []).append(reach)
    gaps = []
    for station, channels in own.items():
        spans = [gap for channel in channels for gap in channel.gaps]
        # One dead channel is no reason to fetch its two neighbours again and again.
        ends = [channel.end_ns for channel in channels]
        if ends or from_start:
            spans.append(((resume_time(ends, None) or 0) + OVERLAP_NS, resumed_ns))
        if ends and from_start:
            first_ns = max(channel.start_ns for channel in channels)
            spans += [(oldest_ns, first_ns)] if first_ns > oldest_ns + SECOND else []
        spans = [(max(start, oldest_ns), end) for start, end in spans]
        gaps += [Gap(*span, station) for span in merged(s for s in spans if s[0] < s[1])]
    return sorted(gaps)


class Schedule:
    """Asks for each gap a few times, ever more rarely. A gap is known by its station and end."""

    def __init__(self) -> None:
        self._tries: dict[tuple[int, int], tuple[int, float]] = {}

    def due(self, gaps: Sequence[Gap], now_s: float) -> list[Gap]:
        """The oldest gap whose turn it is, with those near enough to share its request."""
        self._tries = {g.key: self._tries.get(g.key, (0, now_s + PAUSES_S[0])) for g in gaps}
        batch: list[Gap] = []
        reach_ns = 0
        for gap in gaps:
            if self._tries[gap.key][1] > now_s:
                continue
            if batch and (gap.start_ns > reach_ns + _STRAGGLER_NS or len(batch) >= _MOST_AT_ONCE):
                break
            batch.append(gap)
            reach_ns = max(reach_ns, gap.end_ns)
        return batch

    def is_untried(self, gap: Gap) -> bool:
        return self._tries[gap.key][0] == 0

    def asked(self, gaps: Iterable[Gap], now_s: float) -> None:
        for gap in gaps:
            tries = self._tries[gap.key][0] + 1
            self._tries[gap.key] = tries, now_s + (*PAUSES_S, math.inf)[tries]
