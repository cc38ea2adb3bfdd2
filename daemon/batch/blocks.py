"""An archive's blocks, computed in processes, on threads or on Dask, and handed back in order."""

import math
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle
from typing import Any

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import Archive
from groundhum.daemon.runtime.forks import Fork, core_count
from groundhum.processing.block import BlockSums, read_block
from groundhum.processing.setups.planned import PlannedSetup, StationsOf
from groundhum.processing.setups.signature import INTERVAL_NS, INTERVAL_S, Signature, signature
from groundhum.processing.spectra.window import Window

# Each holds a block of samples and spectra, and beyond a few the one that stores them limits all.
_MOST_THREADS = 4
# Blocks for each worker: about as long as the rest of the analysis takes to load.
_HEAD_START = 5
# A worker that skips a block decodes the records on its edges again, which adds half to reading.
_IN_A_ROW = 4


@dataclass(frozen=True)
class Task:
    """Block `index` of set-up `number`: its `sums`, its `signatures`, or both in one reading."""

    number: int
    index: int
    sums: bool = True
    signatures: bool = False


@dataclass(frozen=True)
class Computed:
    """`damaged` holds a message for each corrupt record that was passed over."""

    task: Task
    sums: BlockSums | None
    signatures: tuple[Signature, ...]
    damaged: frozenset[str]


@dataclass(frozen=True)
class Workers:
    """`submit(setup, task)` starts `compute` and returns a future; `count()` run at once.

    Each worker takes up to `in_a_row` tasks that follow each other.
    """

    submit: Callable[[PlannedSetup, Task], Any]
    count: Callable[[], int]
    in_a_row: int = 1


def compute(setup: PlannedSetup, archive: Archive, task: Task) -> Computed:
    plan, sums = setup.plan, None
    start_ns, end_ns = task.index * plan.block_ns, (task.index + 1) * plan.block_ns
    starts = range(start_ns - start_ns % -INTERVAL_NS, end_ns, INTERVAL_NS)
    source = _Signed(archive, plan.settings, starts if task.signatures else ())
    if task.sums:
        own, recorded = (
            StationsOf(plan, source, archive.stations),
            (archive.start_ns, archive.end_ns),
        )
        sums = read_block(plan, own, task.index, setup.spans, recorded).close()
    source.sign_up_to(end_ns)
    return Computed(task, sums, tuple(source.signatures), frozenset(archive.damaged))


class _Signed:
    """A `WindowSource` that takes signatures in passing, so that no record is decoded twice."""

    def __init__(self, archive: Archive, settings: Settings, starts: Iterable[int]) -> None:
        self._archive = archive
        self._settings = settings
        self._starts = deque(starts)
        self.signatures: list[Signature] = []

    def window(self, start_ns: int, length_s: float) -> Window:
        self.sign_up_to(start_ns)
        window = self._archive.window(start_ns, length_s)
        if length_s == INTERVAL_S and self._starts and self._starts[0] == start_ns:
            self._sign(window)
        return window

    def sign_up_to(self, time_ns: int) -> None:
        while self._starts and self._starts[0] < time_ns:
            self._sign(self._archive.window(self._starts[0], INTERVAL_S))

    def _sign(self, window: Window) -> None:
        self._starts.popleft()
        self.signatures.append(signature(self._archive.stations, self._settings, window))


def thread_count() -> int:
    return min(core_count(), _MOST_THREADS)


@contextmanager
def processes(archive: Archive, blocks: int) -> Iterator[Workers]:
    """For about so many `blocks`, and only where `may_fork`. Half of a block's work holds the
    interpreter's lock."""
    # One copy of a set-up in each process keeps the tables that are cached for its plan.
    packed, unpacked = cache(pickle.dumps), cache(pickle.loads)

    def work(setup: bytes, task: Task) -> Computed:
        return compute(unpacked(setup), archive, task)

    with ExitStack() as stack:
        forks = [stack.enter_context(Fork(work)) for _ in range(thread_count())]
        runs = len(forks) * math.ceil(blocks / len(forks) / _IN_A_ROW)
        turns = cycle(forks[number * runs // blocks % len(forks)] for number in range(blocks))

        def submit(setup: PlannedSetup, task: Task) -> Any:
            return next(turns).submit(packed(setup), task)

        yield Workers(submit, forks.__len__, _IN_A_ROW)


@contextmanager
def threads(archive: Archive) -> Iterator[Workers]:
    own = threading.local()

    def start() -> None:
        # A thread keeps its reader, so that records on the edge of two blocks are decoded once.
        own.archive = replace(archive, damaged=set())

    pool = ThreadPoolExecutor(thread_count(), "block", start)
    try:
        yield Workers(
            lambda setup, task: pool.submit(lambda: compute(setup, own.archive, task)), thread_count
        )
    finally:
        pool.shutdown(cancel_futures=True)


def started_on(workers: Workers, setups: Sequence[PlannedSetup], tasks: Sequence[Task]) -> Workers:
    """Already at work on the first of these tasks, which are likely to be submitted."""
    started = {
        (id(setups[task.number]), task): workers.submit(setups[task.number], task)
        for task in tasks[: _HEAD_START * workers.count()]
    }

    def submit(setup: PlannedSetup, task: Task) -> Any:
        return started.pop((id(setup), task), None) or workers.submit(setup, task)

    return replace(workers, submit=submit)


def computed_blocks(
    setups: Sequence[PlannedSetup], tasks: Iterable[Task], workers: Workers
) -> Iterator[Computed]:
    """Only a few blocks are under way at any time, so memory does not grow with the record."""
    under_way: deque[Any] = deque()
    for task in tasks:
        under_way.append(workers.submit(setups[task.number], task))
        while len(under_way) >= (workers.in_a_row + 1) * workers.count():
            yield under_way.popleft().result()
    while under_way:
        yield under_way.popleft().result()
