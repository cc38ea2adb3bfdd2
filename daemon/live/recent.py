"""The blocks of the last hour, open one included, and the count of windows since the start."""

import threading

import numpy as np

from groundhum.daemon.store.pyramid import level_spans
from groundhum.processing.arrays import Integers
from groundhum.processing.block import BlockSums
from groundhum.processing.plan import Plan
from groundhum.processing.results.findings import WINDOW_STATES

_GAP = WINDOW_STATES.index("gap")
_BLOCKS_TALLIED = 288


class RecentBlocks:
    """The hour that ends with the newest block in which a window was used. Thread-safe."""

    def __init__(self, plan: Plan) -> None:
        self.length = level_spans(plan.block_ns)[1]
        #: Rises whenever `parts` may have changed.
        self.revision = 0
        self._lock = threading.Lock()
        self._blocks: dict[int, BlockSums] = {}

    def put(self, index: int, sums: BlockSums, *, provisional: bool = False) -> bool:
        """In place of any earlier sums of that block. False if that changes nothing.

        `provisional` sums only replace those with fewer windows.
        """
        with self._lock:
            held = self._blocks.get(index)
            if provisional and held is not None and held.windows >= sums.windows:
                return False
            blocks = self._blocks | {index: sums}
            oldest_used = self._newest_used(blocks) - self.length
            oldest_empty = max(blocks) - self.length
            self._blocks = {
                at: block
                for at, block in sorted(blocks.items())
                if at > (oldest_used if block.windows else oldest_empty)
            }
            self.revision += index in self._blocks
            return index in self._blocks

    @property
    def newest(self) -> int:
        return max(self._blocks, default=-1)

    def forget_after(self, index: int) -> None:
        with self._lock:
            self._blocks = {at: block for at, block in self._blocks.items() if at <= index}
            self.revision += 1

    def parts(self) -> list[BlockSums]:
        """In order of time; empty while no window has been used."""
        blocks = self._blocks
        newest = self._newest_used(blocks)
        return [block for index, block in blocks.items() if index <= newest]

    @staticmethod
    def _newest_used(blocks: dict[int, BlockSums]) -> int:
        return max((index for index, block in blocks.items() if block.windows), default=-1)


class Tally:
    """Counts that only rise: a block that is seen again adds just what is new in it.

    `windows` is (station, window state). `gaps` counts each station's runs of blocks with a gap.
    """

    def __init__(self, stations: int) -> None:
        self.windows = np.zeros((stations, len(WINDOW_STATES)), np.int64)
        self.gaps = np.zeros(stations, np.int64)
        self.used = 0
        self._lock = threading.Lock()
        self._seen: dict[int, tuple[int, Integers]] = {}

    def count(self, index: int, sums: BlockSums) -> None:
        with self._lock:
            used, before = self._seen.pop(index, (0, np.zeros_like(self.windows)))
            after = np.maximum(before, sums.quality.windows)
            self._seen[index] = max(used, sums.windows), after
            self.used += max(sums.windows - used, 0)
            self.windows = self.windows + after - before
            if index - 1 in self._seen:
                was_whole = self._seen[index - 1][1][:, _GAP] + before[:, _GAP] == 0
                self.gaps = self.gaps + (was_whole & (after[:, _GAP] > 0))
            if len(self._seen) > _BLOCKS_TALLIED:
                del self._seen[next(iter(self._seen))]
