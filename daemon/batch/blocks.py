"""An archive's blocks, computed on threads or on a Dask cluster and handed back in order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from groundhum.daemon.files.archive import Archive
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums, compute_block

# Each thread holds a block of samples and spectra, and beyond a few the interpreter's lock rules.
_MOST_THREADS = 4


@dataclass(frozen=True)
class Computed:
    """`damaged` holds a message for each corrupt record that was passed over."""

    index: int
    sums: BlockSums
    damaged: frozenset[str]


@dataclass(frozen=True)
class Workers:
    """`submit(index)` starts `compute` and returns a future; `count()` run at once."""

    submit: Callable[[int], Any]
    count: Callable[[], int]


def compute(plan: Plan, archive: Archive, index: int) -> Computed:
    sums = compute_block(plan, archive, index, (archive.start_ns, archive.end_ns))
    return Computed(index, sums, frozenset(archive.damaged))


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@contextmanager
def threads(plan: Plan, archive: Archive) -> Iterator[Workers]:
    own = threading.local()

    def start() -> None:
        # A thread keeps its reader, so that records on the edge of two blocks are decoded once.
        own.archive = replace(archive, damaged=set())

    pool = ThreadPoolExecutor(thread_count(), "block", start)
    try:
        yield Workers(
            lambda index: pool.submit(lambda: compute(plan, own.archive, index)), thread_count
        )
    finally:
        pool.shutdown(cancel_futures=True)


def computed_blocks(indices: Iterable[int], workers: Workers) -> Iterator[Computed]:
    """Only a few blocks are under way at any time, so memory does not grow with the record."""
    under_way: deque[Any] = deque()
    for index in indices:
        under_way.append(workers.submit(index))
        while len(under_way) >= 2 * workers.count():
            yield under_way.popleft().result()
    while under_way:
        yield under_way.popleft().result()
