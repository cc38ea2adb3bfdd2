"""The records that `replay` holds, and the pace at which it releases them."""

import math
import threading
import time
from collections.abc import Iterable

from groundhum.daemon.replay.recordings import Record
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.spans import Span

#: About 700 MB. A longer recording passes through at the pace of the fastest client.
MOST_RECORDS = 1_000_000

_BATCH = 256


class Ring:
    """Records are numbered from 1, in the order of their release."""

    def __init__(self, speed: float, paced_from_ns: int | None, keep_s: float) -> None:
        self._speed, self._paced_from_ns, self._keep_s = speed, paced_from_ns, keep_s
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._records: list[Record] = []
        self._first = 1
        self._furthest_read = 0
        self._began: float | None = None
        self._spans: dict[StreamId, Span] = {}
        self.finished = False

    @property
    def closed(self) -> bool:
        return self._closing.is_set()

    def close(self) -> None:
        self._closing.set()
        with self._changed:
            self._changed.notify_all()

    def fill(self, records: Iterable[Record]) -> None:
        """Release each record once it is due. Returns after the last, or on closing."""
        try:
            for record in records:
                self._wait_until_due(record)
                if self.closed:
                    return
                self._release(record)
        finally:
            with self._changed:
                self.finished = True
                self._changed.notify_all()

    def join(self) -> int:
        """A client starts a transfer: the first starts the clock. Returns the live position.

        Unpaced, a recording is over at once, so there the live position is its beginning.
        """
        with self._changed:
            first = self._began is None
            if first:
                self._began = time.monotonic()
                self._changed.notify_all()
            return self._first + (0 if first or math.isinf(self._speed) else len(self._records))

    def read(self, sequence: int, timeout_s: float) -> tuple[int, list[Record]]:
        """Some records from `sequence` on, or from the oldest, and the number of the first."""
        with self._changed:
            if sequence >= self._first + len(self._records) and not self.closed:
                self._changed.wait(timeout_s)
            offset = max(sequence - self._first, 0)
            if len(self._records) >= MOST_RECORDS:
                self._changed.notify_all()
            self._furthest_read = max(self._furthest_read, sequence)
            return self._first + offset, self._records[offset : offset + _BATCH]

    def contents(self) -> tuple[dict[StreamId, Span], range]:
        """The time that each stream covers, and the numbers of the records held."""
        with self._changed:
            return dict(self._spans), range(self._first, self._first + len(self._records))

    def announce(self, streams: Iterable[StreamId], time_ns: int) -> None:
        """List streams before their first record is due."""
        with self._changed:
            self._spans = dict.fromkeys(streams, (time_ns, time_ns)) | self._spans

    def _wait_until_due(self, record: Record) -> None:
        if self._paced_from_ns is None:
            self._paced_from_ns = record.start_ns
        delay_s = (record.end_ns - self._paced_from_ns) / 1e9 / self._speed
        if delay_s <= 0:
            return
        with self._changed:
            self._changed.wait_for(lambda: self._began is not None or self.closed)
        remaining_s = (self._began or 0) + delay_s - time.monotonic()
        if remaining_s > 0:
            self._closing.wait(min(remaining_s, threading.TIMEOUT_MAX))

    def _release(self, record: Record) -> None:
        with self._changed:
            records, tenth = self._records, MOST_RECORDS // 10
            if len(records) >= MOST_RECORDS:
                self._changed.wait_for(
                    lambda: self._furthest_read > self._first + tenth or self.closed
                )
                self._drop(tenth)
            elif len(records) > _BATCH and (
                record.end_ns - records[_BATCH].end_ns > self._keep_s * 1e9
            ):
                self._drop(_BATCH)
            records.append(record)
            start_ns, _ = self._spans.get(record.stream, (record.start_ns, 0))
            self._spans[record.stream] = (start_ns, record.end_ns)
            self._changed.notify_all()

    def _drop(self, count: int) -> None:
        for record in self._records[:count]:
            self._spans[record.stream] = (record.end_ns, self._spans[record.stream][1])
        del self._records[:count]
        self._first += count
