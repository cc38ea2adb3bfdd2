"""Sets of times, as spans in order that never touch one another."""

from collections.abc import Iterable

#: From a start up to an end, in nanoseconds since 1970.
Span = tuple[int, int]
Spans = tuple[Span, ...]

#: Stands for an open end.
EVER = 2**62
ALL_TIME: Span = (-EVER, EVER)
MINUTE_NS = 60 * 10**9


def union(spans: Iterable[Span]) -> Spans:
    joined: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return tuple(joined)


def without(spans: Iterable[Span], removed: Iterable[Span]) -> Spans:
    edges = [-EVER, *(edge for span in union(removed) for edge in span), EVER]
    return within(spans, zip(edges[::2], edges[1::2], strict=True))


def within(spans: Iterable[Span], bounds: Iterable[Span]) -> Spans:
    bounds = tuple(bounds)
    return union((max(a, c), min(b, d)) for a, b in spans for c, d in bounds)


def covers(spans: Iterable[Span], start_ns: int, end_ns: int) -> bool:
    return any(start <= start_ns and end_ns <= end for start, end in spans)


def overlaps(spans: Iterable[Span], start_ns: int, end_ns: int) -> bool:
    return any(start < end_ns and start_ns < end for start, end in spans)


def length_ns(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)
