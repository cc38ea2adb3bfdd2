"""The blocks of the last hour, open one included, and the count of windows since the start."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

import numpy as np

from groundhum.daemon.store.pyramid import level_spans
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums, without_positions
from groundhum.processing.numerics.arrays import Integers
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.setups.periods import Span, overlaps
from groundhum.processing.spectra.window import Spectra

_GAP = WINDOW_STATES.index("gap")
_BLOCKS_TALLIED = 288
_HOUR_BYTES = 300e6
# Errors come from the spread between parts, so an hour keeps four at least.
_LARGEST_GROUP = 3
_SPARE_WINDOWS = 4


def blocks_held_together(plan: Plan) -> int:
    """Over 1 for an array whose hour would take too much memory."""
    # Cross-spectral sums take 17 numbers for each ordered pair of stations and each frequency.
    block_bytes = 4 * 17 * len(plan.stations) ** 2 * len(plan.frequency_hz)
    return min(math.ceil(level_spans(plan.block_ns)[1] * block_bytes / _HOUR_BYTES), _LARGEST_GROUP)


class RecentBlocks:
    """The hour that ends with the newest block in which a window was used. Thread-safe.

    A large array's older blocks are held as sums of a few, and its hour is shorter by up to that
    many. When one of them changes, `load` gives the others from the store. Of a set-up that is
    not `placed` only the H/V and the quality are held, and of one that is not `is_kept` nothing.
    """

    def __init__(
        self,
        plan: Plan,
        load: Callable[[int], BlockSums | None],
        placed: bool = True,
        is_kept: bool = True,
    ) -> None:
        self._placed, self._is_kept = placed, is_kept
        self.length = level_spans(plan.block_ns)[1]
        self._group = blocks_held_together(plan)
        self._load = load
        self.spectra = RecentSpectra(plan)
        self._lock = threading.Lock()
        #: By first block. Every group but the newest is one part.
        self._parts: dict[int, BlockSums] = {}
        self.newest = -1

    def put(self, index: int, sums: BlockSums, *, provisional: bool = False) -> bool:
        """In place of any earlier sums of that block. False if that changes nothing.

        `provisional` sums only replace those with fewer windows.
        """
        with self._lock:
            self.newest = max(self.newest, index)
            if not self._is_kept:
                return False
            first = self._first_of(index)
            is_merged = self._group > 1 and first < self._first_of(self.newest)
            held = self._parts.get(first if is_merged else index)
            if provisional and held is not None and (is_merged or held.windows >= sums.windows):
                return False
            if is_merged:
                if first <= _newest_used(self._parts) - self.length:
                    return False
                group = (
                    sums if at == index else self._load(at)
                    for at in range(first, first + self._group)
                )
                index, sums = first, reduce(add, filter(None, group))
            sums = sums if self._placed else without_positions(sums)
            self._parts = self._tidy(self._parts | {index: sums})
            return index in self._parts

    def forget_after(self, index: int) -> None:
        with self._lock:
            self._parts = {at: part for at, part in self._parts.items() if at <= index}
            self.newest = max(self._parts, default=-1)

    def parts(self) -> list[BlockSums]:
        """In order of time; empty while no window has been used."""
        parts = self._parts
        newest = _newest_used(parts)
        return [part for index, part in parts.items() if index <= newest]

    def _first_of(self, index: int) -> int:
        return index - index % self._group

    def _tidy(self, parts: dict[int, BlockSums]) -> dict[int, BlockSums]:
        merged: dict[int, BlockSums] = {}
        for index, part in sorted(parts.items()):
            at = index if index >= self._first_of(self.newest) else self._first_of(index)
            merged[at] = merged[at] + part if at in merged else part
        oldest_used, oldest_empty = _newest_used(merged) - self.length, self.newest - self.length
        return {
            at: part
            for at, part in merged.items()
            if at > (oldest_used if part.windows else oldest_empty)
        }


def _newest_used(parts: dict[int, BlockSums]) -> int:
    return max((index for index, part in parts.items() if part.windows), default=-1)


class RecentSpectra:
    """The window loop's spectra, kept for the block loop so that a window is transformed once."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._spectra: dict[int, Spectra] = {}

    def put(self, spectra: Spectra) -> None:
        self._spectra[spectra.start_ns] = spectra
        # A block is due once its last window is in. The block loop may be busy for a few more.
        for start_ns in sorted(self._spectra.copy())[
            : -self._plan.windows_per_block - _SPARE_WINDOWS
        ]:
            self.take(start_ns)

    def take(self, start_ns: int) -> Spectra | None:
        return self._spectra.pop(start_ns, None)

    def forget(self, changed: Sequence[Span]) -> None:
        """Late samples have come for these times."""
        for start_ns in self._spectra.copy():
            if overlaps(changed, start_ns, start_ns + self._plan.window_ns):
                self.take(start_ns)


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
