"""Runs of samples with their own time stamps: adding to them, and cutting a window from them.

No sample is moved to a grid, and none is overwritten. Where two runs disagree both are kept and no
window is cut across the place, so the order in which they came cannot decide a result.
"""

import math
from bisect import insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import MINUTE
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags, worst
from groundhum.processing.spectra.window import Segment

# Digitisers that report their measured rate vary it from record to record by less than this.
_RATE_TOLERANCE = 1e-4
# A stamp that falls midway between two samples may jitter to either side.
_NEAREST_SAMPLES = 0.51
# A stopped clock stamps every record alike. Three versions of a minute are evidence enough.
_MOST_SECONDS_IN_A_MINUTE = 180
_SINGLE_PRECISION = 1e-6
# A damaged header can stretch one record over hours. No digitiser changes its rate this much.
_STRAY_RATE_SHARE = 0.01

_BY_START = attrgetter("start_ns")


class Run(NamedTuple):
    """Evenly spaced samples. `start_ns` is the stamp of the first."""

    start_ns: int
    rate_hz: float
    samples: NDArray[Any]
    flags: HeaderFlags = NO_FLAGS

    def stamp(self, index: int) -> int:
        return self.start_ns + round(index * 1e9 / self.rate_hz)

    def position(self, time_ns: int) -> float:
        """The fractional index of a time."""
        return (time_ns - self.start_ns) * self.rate_hz / 1e9

    def count_before(self, time_ns: int) -> int:
        return min(max(math.ceil(self.position(time_ns) - 1e-6), 0), len(self.samples))

    def part(self, first: int, stop: int) -> "Run":
        return Run(self.stamp(first), self.rate_hz, self.samples[first:stop], self.flags)

    def as_packet(self, stream: StreamId) -> Packet:
        return Packet(*stream, self.start_ns, self.rate_hz, self.samples, self.flags)

    @property
    def end_ns(self) -> int:
        return self.stamp(len(self.samples))


def by_minute(run: Run) -> Iterator[tuple[int, Run]]:
    """The parts of a run in each minute since 1970."""
    first, last = run.start_ns // MINUTE, run.stamp(len(run.samples) - 1) // MINUTE
    if first == last:
        yield first, run
        return
    done = 0
    for minute in range(first, last + 1):
        stop = run.count_before((minute + 1) * MINUTE)
        if stop > done:
            yield minute, run.part(done, stop)
        done = stop


def add(runs: list[Run], new: Run) -> list[Run]:
    """Put what `runs` does not hold yet into it, in order of time. Returns those parts."""
    if not runs or runs[-1].position(new.start_ns) > len(runs[-1].samples) - 0.5:
        runs.append(new)
        return [new]
    if sum(len(run.samples) / run.rate_hz for run in runs) > _MOST_SECONDS_IN_A_MINUTE:
        return []
    unknown = np.zeros(len(new.samples) + 2, dtype=np.bool_)
    unknown[1:-1] = True
    for run in runs:
        shift = round(new.position(run.start_ns))
        first, stop = max(shift, 0), min(shift + len(run.samples), len(new.samples))
        if (
            first < stop
            and _same_rate(run, new)
            and _equal(new.samples[first:stop], run.samples[first - shift : stop - shift])
        ):
            unknown[first + 1 : stop + 1] = False
    edges = np.flatnonzero(unknown[1:] != unknown[:-1]).tolist()
    parts = [new.part(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]
    for part in parts:
        insort(runs, part, key=_BY_START)
    return parts


def joined(runs: Iterable[Run]) -> list[Run]:
    """The same samples in fewer runs. Only exact continuations join, so no stamp is lost."""
    groups: list[list[Run]] = []
    for run in runs:
        if groups and _continues(groups[-1][-1], run):
            groups[-1].append(run)
        else:
            groups.append([run])
    return [
        group[0]._replace(samples=np.concatenate([run.samples for run in group]))
        if len(group) > 1
        else group[0]
        for group in groups
    ]


def cut(
    runs: Sequence[Run], start_ns: int, length_s: float, disputed: Callable[[], None] = lambda: None
) -> Segment | None:
    """A window of runs that are in order of time. None across a gap, a dispute or a new rate.

    `disputed` is called where two runs give different samples for one time.
    """
    head = _from_nearest_sample(runs, start_ns)
    if head is None:
        return None
    count = round(length_s * head.rate_hz)
    if len(runs) == 1 and 0 < count <= len(head.samples):
        return Segment(head.samples[:count], head.rate_hz, head.start_ns, head.flags)
    parts: list[NDArray[Any]] = []
    filled, flags = 0, set()
    for run in runs:
        shift = round(head.position(run.start_ns))
        if shift >= count:
            break
        if not _same_rate(run, head):
            is_stray = run.rate_hz < _STRAY_RATE_SHARE * head.rate_hz
            if not is_stray and run.stamp(len(run.samples) - 1) >= head.start_ns:
                return None
            continue
        first, stop = max(shift, 0), min(shift + len(run.samples), count)
        if stop <= 0:
            continue
        if first > filled:
            return None
        part = run.samples[first - shift : stop - shift]
        if first < filled and not _agree(part[: filled - first], np.concatenate(parts)[first:stop]):
            disputed()
            return None
        flags.add(run.flags)
        if stop > filled:
            parts.append(part[filled - first :])
            filled = stop
    if not 0 < count == filled:
        return None
    samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return Segment(samples, head.rate_hz, head.start_ns, worst(flags))


def _from_nearest_sample(runs: Sequence[Run], time_ns: int) -> Run | None:
    nearest, least_s = None, math.inf
    for run in runs:
        position = run.position(time_ns)
        index = min(max(math.floor(position + 0.5), 0), len(run.samples) - 1)
        away = abs(position - index)
        if away <= _NEAREST_SAMPLES and away / run.rate_hz <= least_s:
            nearest, least_s = run.part(index, len(run.samples)), away / run.rate_hz
    return nearest


def _continues(before: Run, after: Run) -> bool:
    return (
        before.rate_hz == after.rate_hz
        and abs(before.end_ns - after.start_ns) <= 1
        and before.samples.dtype == after.samples.dtype
        and before.flags == after.flags
    )


def _same_rate(a: Run, b: Run) -> bool:
    return abs(a.rate_hz - b.rate_hz) <= _RATE_TOLERANCE * a.rate_hz


def _equal(a: NDArray[Any], b: NDArray[Any]) -> bool:
    """Bit for bit, so that a NaN equals its copy."""
    return a.tobytes() == b.tobytes()


def _agree(a: NDArray[Any], b: NDArray[Any]) -> bool:
    """A copy in another format may have been rounded to single precision."""
    if a.dtype == b.dtype:
        return _equal(a, b)
    return np.allclose(a, b, rtol=_SINGLE_PRECISION, atol=0, equal_nan=True)
