"""What a deployment has missed: samples that never arrived, and time without a valid curve."""

from collections.abc import Iterable, Iterator, Sequence

from groundhum.config.stations import Setup
from groundhum.daemon.buffer.rolling import Reach
from groundhum.daemon.runtime.health import listed
from groundhum.daemon.status import Problem, Status, duration, whole_time
from groundhum.daemon.streams.spans import DAY, HOUR, MINUTE, SECOND, Span, merged
from groundhum.processing.results.record import Results

#: A loss is a problem for this long, so that a daily look at the status sees it.
REMEMBERED_NS = DAY
#: A gap counts alone once it is as long as a block, and shorter ones once they add up to an hour.
_LONG_GAP_NS, _MANY_GAPS_NS = 5 * MINUTE, HOUR
_MOST_OUTAGES = 5


def recent_gaps(
    reaches: Iterable[Reach], ids: Sequence[str], setups: Sequence[Setup], now_ns: int
) -> list[list[Span]]:
    """For each station, the gaps in any of its channels that ended within the last day.

    Only the time in which it had a position counts: between set-ups it is being carried.
    """
    gaps: list[list[Span]] = [[] for _ in ids]
    for reach in reaches:
        gaps[reach.station] += [gap for gap in reach.gaps if gap[1] > now_ns - REMEMBERED_NS]

    def while_placed(name: str, own: list[Span]) -> Iterator[Span]:
        for setup in setups if own else ():
            if any(station.id == name for station in setup.stations):
                for start, end in own:
                    yield max(start, setup.start_ns or start), min(end, setup.end_ns or end)

    placed = map(while_placed, ids, gaps)
    return [merged((start, end) for start, end in own if start < end) for own in placed]


def expected_stations(setups: Sequence[Setup], now_ns: int | None) -> set[str]:
    """Those of the last set-up to have begun. The others are not missed."""
    begun = [setup for setup in setups if now_ns is None or (setup.start_ns or 0) <= now_ns]
    return {station.id for station in (begun[-1] if begun else setups[0]).stations}


def gap_problems(ids: Sequence[str], gaps: Sequence[Sequence[Span]]) -> Iterator[Problem]:
    """One for each outage, however many stations it took, and one for frequent short gaps."""
    long = [[(start, end) for start, end in own if end - start >= _LONG_GAP_NS] for own in gaps]
    for start, end in merged(gap for own in long for gap in own)[-_MOST_OUTAGES:]:
        hit = [
            name
            for name, own in zip(ids, long, strict=True)
            if any(start <= gap[0] < end for gap in own)
        ]
        message = (
            f"Data of {'every station' if len(hit) == len(ids) else listed(hit)} are missing "
            f"between {whole_time(start)} and {whole_time(end)} "
            f"({duration((end - start) / SECOND)})."
        )
        yield Problem("warning", "lost", message, whole_time(end))
    ragged = [
        name
        for name, own, own_long in zip(ids, gaps, long, strict=True)
        if length_ns(own) - length_ns(own_long) >= _MANY_GAPS_NS
    ]
    if ragged:
        message = f"Short gaps took over an hour of the last day from {listed(ragged)}."
        yield Problem("warning", "lost", message, "short gaps")


def length_ns(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


class CurveWatch:
    """Counts the usable data since the Rayleigh curve was valid. It goes on from `before`."""

    def __init__(self, before: Status, step_ns: int) -> None:
        self._step_ns = step_ns
        self._end_ns = before.results_end_ns or 0
        self.absent_s, self.was_seen = before.no_curve_s, before.had_curve

    def see(self, results: Results) -> None:
        if results.dispersion is not None and results.dispersion.rayleigh.valid.any():
            self.absent_s, self.was_seen = 0.0, True
        else:
            new_ns = max(results.end_ns - self._end_ns, 0)
            self.absent_s += min(new_ns, results.windows * self._step_ns) / SECOND
        self._end_ns = results.end_ns
