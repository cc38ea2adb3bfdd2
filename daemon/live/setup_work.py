"""The work on one arrangement of set-ups. It is made anew whenever that changes."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.backlog import Backlog
from groundhum.daemon.live.block_writer import BlockWriter
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.quick_loop import QuickLoop
from groundhum.daemon.live.recent import RecentBlocks, RecentSpectra, Tally
from groundhum.daemon.live.slow_loop import SlowLoop
from groundhum.daemon.runtime.stages import Stages
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.streams.spans import Span
from groundhum.processing.setups.periods import EVER


@dataclass(frozen=True)
class Work:
    """Every set-up has a block writer. Only the latest has a live estimate."""

    buffer: Buffer
    writers: tuple[BlockWriter, ...]
    latest: Latest
    spectra: RecentSpectra
    quick: QuickLoop
    slow: SlowLoop

    def touch(self, spans: Sequence[Span], now_s: float) -> None:
        self.spectra.forget(spans)
        for writer in self.writers:
            writer.backlog.touch(writer.backlog.blocks(spans), now_s)

    def unfinished(self) -> list[Span]:
        backlogs = (writer.backlog for writer in self.writers)
        return [backlog.span(index) for backlog in backlogs for index in backlog.unfinished()]

    def close_to(self, closed_ns: int, cleared_ns: int) -> None:
        is_all = cleared_ns >= (self.buffer.data_time_ns or 0)
        for writer in self.writers:
            writer.backlog.close_to(closed_ns, EVER if is_all else cleared_ns)

    def lag_s(self) -> float:
        return sum(writer.backlog.lag_s(time.monotonic()) for writer in self.writers)


def start_work(
    stores: Sequence[StoreWriter],
    tallies: Iterable[Tally],
    buffer: Buffer,
    stages: Stages,
    latest: Latest,
    deployment: StoredDeployment,
) -> Work:
    """With the blocks that the stores lack already queued."""
    writers = []
    for store, tally in zip(stores, tallies, strict=True):
        setup = store.setup
        plan = setup.plan
        backlog = Backlog(plan, plan.settings.daemon.wait_s, store.block_indices(), setup.has_block)
        recent = RecentBlocks(plan, store.block, setup.placed, is_kept=store is stores[-1])
        writers.append(BlockWriter(plan, buffer, store, stages, backlog, recent, tally))
        writers[-1].find_missing()
    *earlier, current = writers
    current.load_recent()
    quick = QuickLoop(setup, buffer, stages, backlog, recent, tally, latest)
    slow = SlowLoop(deployment, store, stages, backlog, recent, latest, current, earlier)
    return Work(buffer, tuple(writers), latest, recent.spectra, quick, slow)
