"""Which blocks have samples that are not in the results store yet, and which to do next."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from groundhum.daemon.runtime.stages import pause_after
from groundhum.processing.array.plan import Plan

Span = tuple[int, int]


@dataclass(frozen=True)
class Task:
    """`again` is true for a block that the store already has. `failures` counts those in a row."""

    index: int
    again: bool
    failures: int = 0


@dataclass
class _Entry:
    touched_s: float
    not_before_s: float = -math.inf
    failures: int = 0


class Backlog:
    """A set of block numbers, so it cannot outgrow the buffer. Any thread may call it.

    A new block is due as soon as its last window has closed. One that was stored before, or at
    which the recording stops, is due once no sample has come for it in `wait_s`.
    """

    def __init__(
        self,
        plan: Plan,
        wait_s: float,
        stored: Iterable[int] = (),
        is_own: Callable[[int], bool] = lambda _: True,
    ) -> None:
        self._is_own = is_own
        self._cleared_ns = math.inf
        self._plan = plan
        self._wait_s = wait_s
        self._lock = threading.Lock()
        self._entries: dict[int, _Entry] = {}
        self._stored = set(stored)
        self._working: int | None = None
        self._closed_ns = -math.inf
        self._touched_s = -math.inf
        self._took_newest = False

    def blocks(self, spans: Iterable[Span]) -> set[int]:
        """The set-up's own, with a window that overlaps any of these spans."""
        plan = self._plan
        overhang_ns = plan.window_ns - plan.step_ns
        return {
            index
            for start, end in spans
            for index in range((start - overhang_ns) // plan.block_ns, -(-end // plan.block_ns))
            if self._is_own(index)
        }

    def span(self, index: int) -> Span:
        plan = self._plan
        return index * plan.block_ns, plan.window_starts(index)[-1] + plan.window_ns

    def touch(self, indices: Iterable[int], now_s: float = -math.inf) -> None:
        """These blocks have new samples. Without a time, there is no need to wait for more."""
        with self._lock:
            for index in indices:
                entry = self._entries.setdefault(index, _Entry(now_s))
                entry.touched_s = max(entry.touched_s, now_s)
                self._touched_s = max(self._touched_s, now_s)

    def close_to(self, closed_ns: int, cleared_ns: float = math.inf) -> None:
        """No block is due that reaches beyond `cleared_ns`, after which a move may yet be found."""
        self._closed_ns, self._cleared_ns = closed_ns, cleared_ns

    def take(self, now_s: float, recent_blocks: int) -> Task | None:
        """The oldest block that is due; but every other time the newest, if that is recent.

        Current results then come soon, and nothing waits until the buffer has dropped it.
        """
        with self._lock:
            due = [
                index for index in self._due(now_s) if now_s >= self._entries[index].not_before_s
            ]
            if not due:
                return None
            recent = max(due) >= self._closed_ns // self._plan.block_ns - recent_blocks
            self._took_newest = recent and not self._took_newest
            index = self._working = max(due) if self._took_newest else min(due)
            return Task(index, index in self._stored, self._entries.pop(index).failures)

    def finish(self, task: Task) -> None:
        with self._lock:
            self._working = None
            self._stored.add(task.index)

    def put_back(self, task: Task, now_s: float) -> None:
        """It failed, and is tried again after a pause that doubles."""
        with self._lock:
            self._working = None
            entry = self._entries.setdefault(task.index, _Entry(-math.inf))
            entry.failures = task.failures + 1
            entry.not_before_s = now_s + pause_after(task.failures)

    def forget_before(self, index: int) -> None:
        with self._lock:
            self._stored = {stored for stored in self._stored if stored >= index}

    def forget_after(self, index: int) -> None:
        with self._lock:
            self._stored = {stored for stored in self._stored if stored <= index}
            self._entries = {at: entry for at, entry in self._entries.items() if at <= index}

    def unfinished(self) -> list[int]:
        """In order, with the one that is being worked on."""
        with self._lock:
            working = () if self._working is None else (self._working,)
            return sorted({*self._entries, *working})

    def lag_s(self, now_s: float) -> float:
        """The length of the blocks that are due, with the one that is being worked on."""
        with self._lock:
            blocks = len(self._due(now_s)) + (self._working is not None)
        return blocks * self._plan.block_ns / 1e9

    def is_quiet(self, now_s: float) -> bool:
        """Whether no sample at all has come for `wait_s`."""
        return now_s - self._touched_s >= self._wait_s

    def _due(self, now_s: float) -> list[int]:
        return [index for index in self._entries if self._is_due(index, now_s)]

    def _is_due(self, index: int, now_s: float) -> bool:
        plan, entry = self._plan, self._entries[index]
        if index * plan.block_ns + plan.window_ns > self._closed_ns:
            return False
        if self.span(index)[1] > self._cleared_ns:
            return False
        if now_s - entry.touched_s >= self._wait_s:
            return True
        return index not in self._stored and self.span(index)[1] <= self._closed_ns
