"""When a window closes. It is told the time, and reads no clock."""

import math
from collections import deque
from collections.abc import Sequence


class WindowCloser:
    """The data time up to which windows are closed.

    It follows the slowest channel. A channel that keeps a window waiting for `wait_s` is passed
    over, and is not waited for again until it has caught up. `reach_ns` is how far the data
    reached at the start: those have waited long enough.
    """

    def __init__(self, wait_s: float, reach_ns: int | None = None) -> None:
        self.time_ns = reach_ns
        self._wait_s = wait_s
        self._overdue_ns = reach_ns
        self._reached: deque[tuple[float, int]] = deque()

    def advance(self, ends: Sequence[int | None], reach_ns: int | None, now_s: float) -> int | None:
        """`ends` has each channel's end, None if it never sent; `reach_ns` is the array's."""
        if reach_ns is None:
            return self.time_ns
        if self.time_ns is not None and reach_ns < self.time_ns:
            # The buffer has taken back a leap of the whole array's stamps.
            self.time_ns = self._overdue_ns = reach_ns
            self._reached.clear()
        if not self._reached or self._reached[-1][1] != reach_ns:
            self._reached.append((now_s, reach_ns))
        while self._reached and now_s - self._reached[0][0] >= self._wait_s:
            self._overdue_ns = self._reached.popleft()[1]
        if self._overdue_ns is None and None in ends:
            return self.time_ns
        overdue = -math.inf if self._overdue_ns is None else self._overdue_ns
        awaited = [end for end in ends if end is not None and end >= overdue]
        closed = min([reach_ns, *awaited])
        self.time_ns = closed if self.time_ns is None else max(self.time_ns, closed)
        return self.time_ns
