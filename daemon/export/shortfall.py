"""Saying so when an export covers less than was asked for."""

from collections.abc import Iterable, Iterator

from groundhum.daemon.status import duration, whole_time
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import DAY, HOUR, MINUTE, SECOND, Span, include
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

_PERIODS_NS = {"10min": 10 * MINUTE, "hour": HOUR, "day": DAY}
#: Channels of a live buffer start and end with their records, which are not in step.
_RAGGED_END_NS = 30 * SECOND


def results_shortfall(
    results: Results, plan: Plan, horizon: str | None, at_ns: int | None
) -> Iterator[str]:
    """Periods are whole blocks, so less than a block and a window is no shortfall."""
    slack_ns = plan.block_ns + plan.window_ns
    span = f"from {whole_time(results.start_ns)} to {whole_time(results.end_ns)}"
    asked_ns, used_ns = _PERIODS_NS.get(horizon or "", 0), results.windows * plan.step_ns
    if used_ns < asked_ns - slack_ns:
        yield (
            f"the results hold {duration(used_ns / SECOND)} of usable data, {span}, "
            f"of the {duration(asked_ns / SECOND)} asked for."
        )
    if at_ns is not None and results.end_ns < at_ns - slack_ns:
        yield f"the results are {span}: there are no usable data from then to {whole_time(at_ns)}."


class Covered:
    """The time that each channel's packets cover."""

    def __init__(self) -> None:
        self._spans: dict[tuple[str, str, str], list[Span]] = {}

    def noting(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            spans = self._spans.setdefault((packet.station, packet.location, packet.channel), [])
            # A sample's length more, so that the jitter of time stamps leaves no gaps.
            include(spans, packet.start_ns, packet.end_ns + round(SECOND / packet.rate_hz))
            yield packet

    def shortfall(self, stations: int, start_ns: int | None, end_ns: int | None) -> Iterator[str]:
        """What is lacking of these times, once some packet has been noted."""
        channels = self._spans.values()
        first_ns, last_ns = min(s[0][0] for s in channels), max(s[-1][1] for s in channels)
        if first_ns > (start_ns or first_ns) + SECOND or last_ns < (end_ns or last_ns) - SECOND:
            yield (
                f"the buffer holds only {whole_time(first_ns)} to {whole_time(last_ns)} of the "
                "time asked for. Older samples are in the archive, if [archive] has a path."
            )
        lacking = {
            station
            for (station, *_), spans in self._spans.items()
            if len(spans) > 1 or max(spans[0][0] - first_ns, last_ns - spans[0][1]) > _RAGGED_END_NS
        }
        if lacking:
            yield f"the samples of {', '.join(sorted(lacking))} have gaps."
        if (found := len({station for station, *_ in self._spans})) < stations:
            yield f"only {found} of the {stations} stations have samples in that time."
