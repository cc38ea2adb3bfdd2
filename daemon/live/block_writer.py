"""Turns the buffer's samples into stored blocks: new ones, late data, and all after a change."""

import contextlib
import logging
import time
from functools import partial

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.backlog import Backlog, Task
from groundhum.daemon.live.recent import RecentBlocks, Tally
from groundhum.daemon.runtime.stages import StageFailed, Stages, pause_after
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.streams.spans import DAY, HOUR
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums, read_block
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.setups.planned import StationsOf

log = logging.getLogger(__name__)

_GAP = WINDOW_STATES.index("gap")
# The buffer keeps unfinished blocks, so one that can never be computed must be let go.
_MOST_FAILURES = 10
# When behind, f-k is shed if blocks with it take more than this share of the time they cover.
_AFFORDABLE_SHARE = 0.5


class BlockWriter:
    """A block is computed from the buffer and replaces the stored one, so none counts twice.

    `stored` counts the blocks written, and `stored_recent` those of them within the last hour.
    """

    def __init__(
        self,
        plan: Plan,
        buffer: Buffer,
        store: StoreWriter,
        stages: Stages,
        backlog: Backlog,
        recent: RecentBlocks,
        tally: Tally,
    ) -> None:
        self._plan = plan
        self._buffer = buffer
        self.store = store
        self._stages = stages
        self.backlog = backlog
        self._recent = recent
        self._tally = tally
        self._without_fk: set[int] = set()
        self._full_block_s = 0.0
        self._fk_failures = 0
        self._fk_not_before_s = 0.0
        self._damaged = 0
        self.stored = 0
        self.stored_recent = 0
        self.recomputed = 0

    def load_recent(self) -> None:
        for index in self.store.block_indices()[-self._recent.length :]:
            if sums := self.store.block(index):
                self._recent.put(index, sums, provisional=True)
        self.stored_recent += 1

    def find_missing(self) -> None:
        """Queue the buffer's blocks that the store lacks."""
        self._damaged = self.store.damaged
        missing = self.backlog.blocks(self._buffer.spans()) - set(self.store.block_indices())
        self.backlog.touch(index for index in missing if not self.store.is_final(index))

    def do_next(self) -> bool:
        """Store one block. False if none is due."""
        if self.store.damaged != self._damaged:
            self.find_missing()
        self._undo_leap()
        task = self.backlog.take(time.monotonic(), self._recent.length)
        if task is None:
            return False
        try:
            sums = self._compute(task.index)
        except StageFailed:
            if task.failures < _MOST_FAILURES:
                self.backlog.put_back(task, time.monotonic())
                return True
            log.error("block %d is left out until the next start", task.index)
            sums = None
        try:
            if sums is not None:
                self._keep(task, sums)
        except StageFailed:
            self.backlog.put_back(task, time.monotonic())
        else:
            self.backlog.finish(task)
        return True

    def make_up(self) -> bool:
        """With time to spare, queue one block whose f-k was shed or failed. False if none."""
        oldest = -(-self._buffer.evicted_ns // self._plan.block_ns)
        self.backlog.forget_before(oldest)
        self._without_fk = {index for index in self._without_fk if index >= oldest}
        idle = self._without_fk.difference(self.backlog.unfinished())
        if not idle or time.monotonic() < self._fk_not_before_s:
            return False
        self.backlog.touch([max(idle)])
        return True

    def _undo_leap(self) -> None:
        """Drop blocks from the future, once both the data and the wall clock say that it is."""
        reach_ns, future_ns = self._buffer.data_time_ns, time.time_ns() + DAY
        last = future_ns // self._plan.block_ns
        if reach_ns is None or reach_ns > future_ns - HOUR or self._recent.newest <= last:
            return
        log.warning("the array's time stamps had leapt ahead: dropping the results of that time")
        self._stages.run("store", partial(self.store.forget_after, last))
        self.backlog.forget_after(last)
        self._recent.forget_after(last)
        self.load_recent()
        self.stored += 1

    def _compute(self, index: int) -> BlockSums | None:
        """None where the buffer has no window of it."""
        started_s = time.monotonic()
        self._without_fk.discard(index)
        plan, spans = self._plan, self.store.setup.spans
        source = StationsOf(plan, self._buffer, self._buffer.stations)
        block = self._stages.run(
            "block",
            partial(read_block, plan, source, index, spans, transformed=self._recent.spectra.take),
        )
        if not block.has_samples:
            return None
        block_s = self._plan.block_ns / 1e9
        if (
            self.backlog.lag_s(started_s) > block_s
            and self._full_block_s > _AFFORDABLE_SHARE * block_s
        ):
            self._stages.shed("fk")
        elif started_s >= self._fk_not_before_s:
            with contextlib.suppress(StageFailed):
                sums = self._stages.run("fk", block.close)
                self._full_block_s, self._fk_failures = time.monotonic() - started_s, 0
                return sums
            self._fk_not_before_s = time.monotonic() + pause_after(self._fk_failures)
            self._fk_failures += 1
        self._without_fk.add(index)
        return self._stages.run("block", partial(block.close, optional=False))

    def _keep(self, task: Task, sums: BlockSums) -> None:
        buffer = self._buffer
        if task.index * self._plan.block_ns < buffer.evicted_ns or buffer.state().damaged_files:
            sums = self._stages.run("block", partial(self._better_of, task.index, sums))
        self._tally.count(task.index, sums)
        # The live estimate has it even if the disk is full.
        self.stored_recent += self._recent.put(task.index, sums)
        if self._stages.run("store", partial(self.store.put_block, task.index, sums)):
            self.stored += 1
            self.recomputed += task.again

    def _better_of(self, index: int, sums: BlockSums) -> BlockSums:
        """The stored sums, where the buffer has since dropped or lost samples that they hold."""
        stored = self.store.block(index)
        return stored if stored is not None and _gaps(stored) < _gaps(sums) else sums


def _gaps(sums: BlockSums) -> int:
    return int(sums.quality.windows[:, _GAP].sum())
