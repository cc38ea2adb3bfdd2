"""Stretches of time, and sorted lists of them that never touch one another."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter

#: From `start_ns` up to `end_ns`.
Span = tuple[int, int]

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_START, _END = itemgetter(0), itemgetter(1)


def include(spans: list[Span], start: int, end: int) -> None:
    first = bisect_left(spans, start, key=_END)
    stop = bisect_right(spans, end, key=_START)
    if first < stop:
        start, end = min(start, spans[first][0]), max(end, spans[stop - 1][1])
    spans[first:stop] = [(start, end)]


def exclude(spans: list[Span], start: int, end: int, slack: int = 0) -> None:
    """Take a stretch out, along with any remnant no longer than `slack`."""
    first = bisect_right(spans, start, key=_END)
    stop = bisect_left(spans, end, key=_START)
    if first < stop:
        remnants = ((spans[first][0], start), (end, spans[stop - 1][1]))
        spans[first:stop] = [(a, b) for a, b in remnants if b - a > slack]


def merged(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in spans:
        include(result, start, end)
    return result
